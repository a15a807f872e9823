"""SS/PBCH blocks from py3gpp, sampled exactly at any rate, through paths that are known."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import py3gpp

PREFIX = 144 / 2048
CARRIERS = np.arange(240) - 120
# TS 38.213, 4.1: the spacing, and each beam's first symbol in its half frame.
CASES = {
    "A": (15e3, [first + 14 * n for n in range(4) for first in (2, 8)]),
    "B": (30e3, [first + 28 * n for n in range(2) for first in (4, 8, 16, 20)]),
    "C": (30e3, [first + 14 * n for n in range(4) for first in (2, 8)]),
}
# After the frame number: 30 kHz, k_SSB 6, DM-RS in symbol 2, CORESET 0 number 10, search space 3,
# not barred, reselection allowed, and a spare bit.
MIB_BITS = "1" "0110" "0" "1010" "0011" "1" "0" "0"  # fmt: skip


@cache
def _scrambling(cell_id):
    return py3gpp.nrPBCHPRBS(cell_id, 0, 8 * 864).astype(int).reshape(8, -1)


@cache
def _coded(cell_id, frame, half, fields):
    mib = np.array([int(bit) for bit in f"0{frame >> 4:06b}{fields}"])
    return py3gpp.nrBCH(mib, frame, half, 8, 0, cell_id).astype(int)


_dmrs, _sss = cache(py3gpp.nrPBCHDMRS), cache(py3gpp.nrSSS)


def block_grid(cell_id, beam=0, frame=0, half=0, most_beams=8, fields=MIB_BITS):
    """`(4, 240)`."""
    grid = np.zeros(960, complex)
    grid[py3gpp.nrPSSIndices()] = py3gpp.nrPSS(cell_id)
    grid[py3gpp.nrSSSIndices()] = _sss(cell_id)
    grid[py3gpp.nrPBCHDMRSIndices(cell_id)] = _dmrs(cell_id, beam + 4 * half * (most_beams == 4))
    bits = _coded(cell_id, frame, half, fields) ^ _scrambling(cell_id)[beam]
    grid[py3gpp.nrPBCHIndices(cell_id)] = py3gpp.nrSymbolModulate(bits, "QPSK")
    return grid.reshape(4, 240)


def symbol_start_s(symbol, spacing):
    """Of its prefix. The first of each half millisecond is longer."""
    longer = -(-symbol // round(7 * spacing / 15e3))
    return symbol * (1 + PREFIX) / spacing + longer * 16 / 30.72e6


def response(paths, spacing, delay_s=0.0, carriers=CARRIERS):
    """`paths` are pairs of a delay in seconds and a gain. `delay_s` is taken off each."""
    return sum(
        gain * np.exp(-2j * np.pi * carriers * spacing * (at - delay_s)) for at, gain in paths
    )


def random_paths(rng, spacing, rms=0.15):
    """Six Rayleigh paths within the prefix, whose profile decays in `rms` of it. Power is 1."""
    delays = np.minimum(rng.exponential(rms, 6), 0.9) * PREFIX / spacing
    paths = list(zip(delays - delays.min(), noise(rng, 6), strict=True))
    size = np.sqrt(np.mean(np.abs(response(paths, spacing)) ** 2))
    return [(at, gain / size) for at, gain in paths]


def noise(rng, shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def cell_noise(rng, shape, rate, spacing, snr_db):
    """So far below a cell of unit amplitude, after the FFT."""
    return noise(rng, shape) * np.sqrt(rate / spacing) * 10 ** (-snr_db / 20)


def add_symbols(samples, rate, grid, spacing, start_s, offset_hz, paths=((0, 1),), step=0.0):
    """A cell of amplitude 1 is a tone of amplitude 1. `step` is the phase term, in cycles."""
    from scipy.signal import czt

    width = grid.shape[1]
    for number, row in enumerate(grid):
        for delay_s, gain in paths:
            begins_s = start_s + delay_s + number * (1 + PREFIX) / spacing
            ends = np.ceil(np.array([begins_s, begins_s + (1 + PREFIX) / spacing]) * rate - 1e-6)
            first, end = np.clip(ends, 0, len(samples)).astype(int)
            if first < end:
                places = np.arange(first, end)
                cycles = (places / rate - begins_s) * spacing - PREFIX
                turn = np.exp(2j * np.pi * spacing / rate)
                wave = czt(row, end - first, turn, np.exp(-2j * np.pi * cycles[0]))
                cycles = offset_hz * places / rate - width // 2 * cycles + step * number
                samples[first:end] += gain * wave * np.exp(2j * np.pi * cycles)


@dataclass
class Cell:
    cell_id: int = 500
    case: str = "C"
    offset_hz: float = 0.0
    beams_db: tuple = (0,)  # None for a beam that is not sent
    most_beams: int = 8
    period_s: float = 0.02
    start_s: float = 1e-3  # of the first burst's half frame
    first_half_frame: int = 0  # counted from frame 0
    paths: tuple = ((0, 1),)
    step: float = 0.37
    pss_db: float = 0.0
    ppm: float = 0.0  # of the receiver's clock

    def blocks(self, seconds):
        """Each one's time, beam, frame and half frame."""
        spacing, symbols = CASES[self.case]
        for burst in range(int((seconds - self.start_s) / self.period_s) + 1):
            frame, half = divmod(self.first_half_frame + burst * round(self.period_s / 5e-3), 2)
            for beam, gain_db in enumerate(self.beams_db):
                time_s = (
                    self.start_s + burst * self.period_s + symbol_start_s(symbols[beam], spacing)
                )
                if gain_db is not None and 0 <= time_s <= seconds - 4 * (1 + PREFIX) / spacing:
                    yield time_s, beam, frame % 1024, half

    def samples(self, rate, seconds):
        samples, spacing = np.zeros(round(rate * seconds), complex), CASES[self.case][0]
        for time_s, beam, frame, half in self.blocks(seconds):
            grid = block_grid(self.cell_id, beam, frame, half, self.most_beams)
            grid[0] *= 10 ** (self.pss_db / 20)
            grid *= 10 ** (self.beams_db[beam] / 20)
            true_rate = rate * (1 + 1e-6 * self.ppm)
            add_symbols(
                samples, true_rate, grid, spacing, time_s, self.offset_hz, self.paths, self.step
            )
        return samples


def on_air(cells, rate, seconds, snr_db=20, seed=0):
    """The SNR is that of a beam of 0 dB in the first cell."""
    samples = sum(cell.samples(rate, seconds) for cell in cells)
    rng, spacing = np.random.default_rng(seed), CASES[cells[0].case][0]
    return (samples + cell_noise(rng, samples.shape, rate, spacing, snr_db)).astype(np.complex64)


def lone_block(
    seed, snr_db, has_echoes, rates=(7.68e6, 10e6, 11.52e6, 15.36e6, 20e6), spare_s=1e-3
):
    """Samples, and the truth about the one block that is somewhere in them."""
    rng = np.random.default_rng(seed)
    rate, spacing = rng.choice(rates), rng.choice([15e3, 30e3])
    most_beams = rng.choice([4, 8])
    sent = {"cell_id": 1008, "beam": most_beams, "frame": 1024, "half": 2}
    sent = {key: int(rng.integers(count)) for key, count in sent.items()}
    grid = block_grid(**sent, most_beams=most_beams)
    grid[0] *= rng.choice([1, 2**0.5])
    truth = {
        "spacing": spacing,
        "start_s": rng.uniform(0, spare_s),
        "offset_hz": rng.uniform(-0.5, 0.5) * (rate - 242 * spacing),
        "paths": random_paths(rng, spacing) if has_echoes else [(0, 1)],
    }
    samples = cell_noise(rng, round((spare_s + 4.3 / spacing) * rate), rate, spacing, snr_db)
    add_symbols(samples, rate, grid, **truth, step=rng.random())
    return samples.astype(np.complex64), rate, sent | truth


def squared_error(channel, time_s, truth):
    """Of 240 estimates whose delays count from `time_s`. Their common phase is free."""
    true = response(truth["paths"], truth["spacing"], time_s - truth["start_s"])
    return np.mean(abs(channel * np.exp(-1j * np.angle(np.vdot(true, channel))) - true) ** 2)


def traffic(rng, rate, seconds, spacing, width, start_s=0.0, offset_hz=0.0):
    """OFDM with QPSK on `width` carriers."""
    samples, rows = np.zeros(round(rate * seconds), complex), int(seconds * spacing)
    grid = np.exp(0.5j * np.pi * (rng.integers(4, size=(rows, width)) + 0.5))
    add_symbols(samples, rate, grid, spacing, start_s, offset_hz)
    return samples


def is_read(report, truth):
    """Whether a summary has that block. It fails if it has anything else."""
    mib, (beam,) = report["mib"], report["beams"]
    read = report["cell_id"], beam["index"], mib["frame_number"], mib["half_frame"]
    assert read == tuple(truth[key] for key in ("cell_id", "beam", "frame", "half"))
    assert abs(report["cfo_hz"] - truth["offset_hz"]) < 0.2 * truth["spacing"]
    return report["other_cells"] == []
