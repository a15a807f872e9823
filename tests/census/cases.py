"""Draws the parameters of a random link."""

from dataclasses import dataclass, replace

import numpy as np

# Repeats make a choice more likely.
LAYOUTS = (
    *("comb", "scattered", "block", "preamble", "irregular"),
    *("lte", "nr", "dvbt", "wifi", "comb", "lte"),
)
CHANNELS = ("flat", "two-ray", "rician", "dense", "clustered", "tdl")
FFT_LEN_OF_PRB = {6: 128, 15: 256, 25: 512, 50: 1024}
# After the sync words, these have only a few tracking pilots.
WITH_PREAMBLE = ("preamble", "wifi")
FAULT_RANGES = {
    "cfo": (1e-3, 0.03),
    "clock_ppm": (1, 20),
    "phase_noise_deg": (0.3, 3),
    "iq_image": (0.01, 0.056),
    "dc": (0.03, 0.18),
    "bits": (6, 9),
    "backoff": (2, 3.2),
}
# Pilots cannot follow half a cycle from one pilot symbol to the next, so links stay below that.
MOST_CYCLES_BETWEEN_PILOTS = 0.4
# Every pattern of pilots and every packet's length divides this.
WHOLE_PATTERNS = 280
STREAMS = ("case", "layout", "data", "paths", "fading", "packets", "noise", "oscillator")


@dataclass(frozen=True)
class Faults:
    """Of the radios. Each is absent at 0."""

    cfo: float = 0  # cycles a symbol
    clock_ppm: float = 0
    phase_noise_deg: float = 0  # a random walk's step in a symbol
    iq_image: float = 0  # amplitude, over the signal's
    dc: float = 0  # the same
    bits: float = 0  # of the converter, rounded down
    backoff: float = 0  # the amplifier's limit, over the RMS amplitude


@dataclass(frozen=True)
class Case:
    """Delays are in samples, and Doppler shifts in cycles a symbol."""

    seed: int
    index: int
    layout: str
    fft_len: int
    cp_len: int
    carrier_step: int  # from one pilot to the next
    symbol_step: int
    boost_db: float  # of the pilots
    notch: float  # a hole in the band, as a share of it
    n_prb: int  # for LTE and NR
    packet_len: int  # 0 for a continuous stream
    redraws: bool  # whether each packet meets new fading
    jitter: int  # the most by which a packet's timing is off
    channel: str
    spectrum: str  # "jakes", or "own" if each path comes from one direction
    change: str  # what strong paths do: "drift", "appear", "vanish" or nothing
    delay_spread: float
    first_delay: float
    doppler: float
    snr_db: float
    qam: int
    load: float  # the share of data cells in use
    faults: Faults
    symbols: int
    tells_cp: bool  # whether the estimator is given cp_len

    def random(self, purpose):
        return _stream(self.seed, self.index, purpose)

    @property
    def frame_starts(self):
        """Without row 0."""
        length = self.packet_len or self.symbols
        return list(range(length, self.symbols, length))


def draw(seed, index, **changes):
    """A case depends only on the seed and its index.

    `changes` replace fields of the finished case, so those that were drawn to suit them stay.
    `symbols` must hold a whole number of packets, or of patterns of pilot positions.
    """
    dice = _Dice(_stream(seed, index, "case"))
    fields = _waveform(dice)
    fields |= _packets(dice, **fields)
    fields |= _channel(dice, **fields)
    fields |= _traffic(dice, **fields)
    fields |= {"faults": _faults(dice, **fields), "symbols": _length(**fields)}
    return replace(Case(seed, index, tells_cp=dice.one_of(1, 1, 1, 0) == 1, **fields), **changes)


def _stream(seed, index, purpose):
    """Each purpose has its own, so that changing one part of a case leaves the others alone."""
    key = index, STREAMS.index(purpose)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@dataclass
class _Dice:
    random: np.random.Generator

    def one_of(self, *options):
        return options[self.random.integers(len(options))]

    def log_uniform(self, low, high):
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))


def _waveform(dice):
    layout = dice.one_of(*LAYOUTS)
    fft_len = dice.one_of(64, 64, 128, 256, 256, 512, 1024, 2048)
    carrier_step = dice.one_of(3, 4, 6, 8, *((12, 16) if fft_len >= 256 else ()))
    symbol_step, fft_over_cp = 1, dice.one_of(4, 8, 8, 16)
    boost_db, notch = dice.one_of(0, 0, 2.5, 6), dice.one_of(0, 0, 0, 0, 0.1)
    n_prb = dice.one_of(*FFT_LEN_OF_PRB)
    if layout == "scattered":
        symbol_step = dice.one_of(1, 2, 4)
    elif layout == "block":
        carrier_step, symbol_step = dice.one_of(1, 1, 2), dice.one_of(4, 7, 10)
    elif layout == "preamble":
        carrier_step, fft_len = dice.one_of(1, 1, 2), min(fft_len, 512)
    elif layout in ("lte", "nr", "dvbt", "wifi"):
        boost_db = notch = 0
        fft_len, carrier_step, symbol_step, fft_over_cp = {
            "lte": (FFT_LEN_OF_PRB[n_prb], 6, 4, 14.2),
            "nr": (FFT_LEN_OF_PRB[n_prb], 2, dice.one_of(5, 9, 14), 14.2),
            "dvbt": (2048, 12, 1, dice.one_of(4, 8, 16, 32)),
            "wifi": (64, 1, 1, 4),
        }[layout]
    return {
        "layout": layout,
        "fft_len": fft_len,
        "cp_len": round(fft_len / fft_over_cp),
        "carrier_step": carrier_step,
        "symbol_step": symbol_step,
        "boost_db": boost_db,
        "notch": notch,
        "n_prb": n_prb,
    }


def _packets(dice, layout, **_):
    if layout in WITH_PREAMBLE or (dice.random.random() < 0.2 and layout not in ("nr", "dvbt")):
        return {
            "packet_len": dice.one_of(10, 20, 40),
            "redraws": dice.one_of(False, True),
            "jitter": dice.one_of(0, 1),
        }
    return {"packet_len": 0, "redraws": False, "jitter": 0}


def _channel(dice, layout, fft_len, cp_len, carrier_step, symbol_step, packet_len, jitter, **_):
    channel, spectrum = dice.one_of(*CHANNELS), dice.one_of("jakes", "own")
    change = dice.one_of("", "", "", "drift", "appear", "vanish")
    # One link in twelve may overrun the prefix, but none what its pilots can tell apart.
    room = (cp_len - 2 * jitter) * dice.one_of(*[1] * 11, 1.5)
    reach = min(0.9 * fft_len / carrier_step, room)
    spread = 0 if channel == "flat" else reach * dice.log_uniform(0.08, 1)
    first_delay = jitter + dice.random.random() * min(reach - spread, cp_len / 4)
    if layout in WITH_PREAMBLE:
        # Tracking pilots follow only a common phase, so these must be slow within a packet.
        fastest = 0.1 / packet_len
    else:
        fastest = min(MOST_CYCLES_BETWEEN_PILOTS / symbol_step, 0.15)
    return {
        "channel": channel,
        "spectrum": spectrum,
        "change": change,
        "delay_spread": spread,
        "first_delay": first_delay,
        "doppler": dice.one_of(0, 1, 1, 1, 1, 1) * fastest * dice.log_uniform(0.005, 1),
    }


def _traffic(dice, layout, **_):
    snr_db, qam = dice.random.uniform(-5, 45), dice.one_of(4, 16, 64, 256)
    load = dice.one_of(1, 1, 1, 0.5, 0.1)
    fills_every_cell = layout in ("nr", "dvbt", "wifi")
    return {"snr_db": snr_db, "qam": qam, "load": 1 if fills_every_cell else load}


def _faults(dice, symbol_step, doppler, **_):
    names = dice.random.choice(list(FAULT_RANGES), dice.one_of(0, 1, 2), replace=False)
    faults = Faults(**{str(name): dice.log_uniform(*FAULT_RANGES[name]) for name in names})
    return replace(faults, cfo=min(faults.cfo, MOST_CYCLES_BETWEEN_PILOTS / symbol_step - doppler))


def _length(fft_len, symbol_step, **_):
    """About the same work for each case, but with enough pilot symbols to learn from."""
    wanted = min(max(400_000 // fft_len, 400, 120 * symbol_step), 2000)
    return (wanted // WHOLE_PATTERNS + 1) * WHOLE_PATTERNS
