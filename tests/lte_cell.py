"""An LTE downlink, written plainly from 3GPP TS 36.211."""

import numpy as np
from gnuradio import pace
from gnuradio.pace.receiver.finder import Hint
from gnuradio.pace.receiver.settings import Settings
from gnuradio.pace.receiver.standard import Request
from gnuradio.pace.recordings.signal import Signal
from gnuradio.pace.standards.lte.survey import LteSurvey
from scipy import fft, signal

import reference


def _signs(taps):
    x = [0, 0, 0, 0, 1]
    for i in range(26):
        x.append(sum(x[i + tap] for tap in taps) % 2)
    return 1 - 2 * np.array(x)


def _secondary(cell_id, subframe):
    group, sector = divmod(cell_id, 3)
    # Table 6.11.2.1-1 lists the pairs by their distance.
    m0, m1 = [(m, m + step) for step in range(1, 8) for m in range(31 - step)][group]
    if subframe == 5:
        m0, m1 = m1, m0
    s, c, z = _signs((0, 2)), _signs((0, 3)), _signs((0, 1, 2, 4))
    even = np.roll(s, -m0) * np.roll(c, -sector)
    odd = np.roll(s, -m1) * np.roll(c, -sector - 3) * np.roll(z, -(m0 % 8))
    return np.column_stack([even, odd]).ravel()


def _primary(cell_id):
    root = (25, 29, 34)[cell_id % 3]
    exponents = [n * (n + 1) if n < 31 else (n + 1) * (n + 2) for n in range(62)]
    return np.exp(-1j * np.pi * root * np.array(exponents) / 63)


def broadcast_bits(cell_id, n_prb, ports, frame_number, size=480):
    """One frame's, from TS 36.212, 5.3.1 and 5.1.4.2."""
    text = f"{[6, 15, 25, 50, 75, 100].index(n_prb):03b}010{frame_number // 4:08b}{0:010b}"
    rest = int(text, 2) << 16
    for shift in range(23, -1, -1):
        rest ^= (0x11021 << shift) * (rest >> shift + 16 & 1)
    bits = np.array(list(text + f"{rest ^ {1: 0, 2: 0xFFFF, 4: 0x5555}[ports]:016b}"), int)
    columns = [
        first + step
        for first in (1, 9, 5, 13, 3, 11, 7, 15, 0, 8, 4, 12, 2, 10, 6, 14)
        for step in (0, 16)
    ]
    coded = []
    for lags in ((0, 2, 3, 5, 6), (0, 1, 2, 3, 6), (0, 1, 2, 4, 6)):
        padded = [None] * 24 + list(sum(np.roll(bits, lag) for lag in lags) % 2)
        coded += [padded[row + at] for at in columns for row in (0, 32) if row + at >= 24]
    x1, x2 = [1] + [0] * 30, [cell_id >> n & 1 for n in range(31)]
    for n in range(1600 + 4 * size):
        x1.append(x1[n] ^ x1[n + 3])
        x2.append(x2[n] ^ x2[n + 1] ^ x2[n + 2] ^ x2[n + 3])
    scrambled = np.resize(coded, 4 * size) ^ (np.array(x1) ^ x2)[1600:][: 4 * size]
    return scrambled.reshape(4, size)[frame_number % 4]


def _add_broadcast(grids, cell_id, bits):
    symbols = ((1 - 2 * bits[::2]) + 1j * (1 - 2 * bits[1::2])) / 2**0.5
    spread, ports = np.zeros((len(grids), symbols.size), complex), len(grids)
    spread[0] = symbols * (ports == 1)
    for turn in range(ports // 2):
        first, second = (np.s_[2 * turn + n :: ports] for n in (0, 1))
        pair = np.array([symbols[first], symbols[second]]) / 2**0.5
        spread[turn, first], spread[turn, second] = pair
        spread[turn + ports // 2, first], spread[turn + ports // 2, second] = (
            -pair[1].conj(),
            pair[0].conj(),
        )
    bins = grids.shape[2] // 2 + np.r_[-36:0, 1:37]
    slot = grids.shape[1] // 20
    free = (2, 3) if slot == 7 else (2,)
    cells = [
        (slot + n, bins[k])
        for n in range(4)
        for k in range(72)
        if n in free or k % 3 != cell_id % 3
    ]
    grids[(slice(None), *np.transpose(cells))] = spread


def frames(
    random,
    cell_id,
    n_prb,
    count,
    fft_len,
    pattern="D" * 10,
    special_symbols=10,
    gains=(1,),
    frame_number=0,
    prefix="normal",
    load=1,
):
    """Samples with carriers of unit power.

    Subframes are D for downlink, M for broadcast, S for special, and U for uplink: strong noise.
    The pattern may last several frames. Each port has a gain, and data fills `load` of the cells.
    """
    layouts = [pace.layouts.lte(n_prb, cell_id, n, fft_len, prefix) for n in range(len(gains))]
    pilots = np.array([each.pilot_values for each in layouts], complex)
    is_data = layouts[0].active & ~pilots.any(axis=0)
    middle, slot = fft_len // 2 + np.r_[-31:0, 1:32], {"normal": 7, "extended": 6}[prefix]
    primary, secondary = (2 * slot + 2, 2 * slot - 1) if "U" in pattern else (slot - 1, slot - 2)
    lengths = np.array([160] + [144] * 6 if slot == 7 else [512] * 6) * fft_len // 2048
    parts = []
    for frame in range(frame_number, frame_number + count):
        grids = pilots.copy()
        data = is_data * 1j ** random.integers(4, size=is_data.shape)
        grids[0] += data if load == 1 else data * (random.random(data.shape) < load)
        bits = broadcast_bits(cell_id, n_prb, len(gains), frame % 1024, 480 if slot == 7 else 432)
        _add_broadcast(grids, cell_id, bits)
        grid = np.tensordot(gains, grids, 1)
        for subframe in (0, 5):
            grid[2 * slot * subframe + primary, middle] = _primary(cell_id)
            grid[2 * slot * subframe + secondary, middle] = _secondary(cell_id, subframe)
        for number, symbol in enumerate(fft.ifft(fft.ifftshift(grid, axes=1), norm="ortho")):
            subframe, place = divmod(number, 2 * slot)
            kind = pattern[(10 * frame + subframe) % len(pattern)]
            samples = np.concatenate([symbol[-lengths[number % slot] :], symbol])
            if kind == "U":
                samples = 3 * reference.noise(random, samples.size)
            if kind == "M" and place > 1:
                samples = (
                    load**0.5
                    * (12 * n_prb / fft_len) ** 0.5
                    * reference.noise(random, samples.size)
                )
            parts.append(samples * (kind != "S" or place < special_symbols))
    return np.concatenate(parts)


def received(random, samples, fft_len, rate, snr_db=20, cfo_hz=0, ppm=0, paths=((0, 1),)):
    """Through paths of (seconds, gain), into a receiver whose clock is fast by `ppm`."""
    frequencies = fft.fftshift(fft.fftfreq(samples.size, 1 / (15e3 * fft_len)))
    spectrum = fft.fftshift(
        fft.fft(samples + 10 ** (-snr_db / 20) * reference.noise(random, samples.size))
    )
    noiseless = fft.fftshift(fft.fft(samples))
    response = sum(gain * np.exp(-2j * np.pi * frequencies * delay) for delay, gain in paths)
    spectrum = (spectrum + noiseless * (response - 1)) * (abs(frequencies + cfo_hz) < 0.48 * rate)
    step = 1 / (rate * (1 + ppm * 1e-6))
    times = np.arange(0, samples.size / (15e3 * fft_len), step)
    turn = np.exp(2j * np.pi * (frequencies[1] - frequencies[0]) * step)
    read = signal.czt(spectrum, times.size, turn) / samples.size
    return (read * np.exp(2j * np.pi * (frequencies[0] + cfo_hz) * times)).astype(np.complex64)


PATHS = [(0, 0.8), (1e-6, 0.6j)]


def survey(samples, rate, facts=(), **settings):
    """Runs one to its end. `facts` are those of the Signal."""
    antennas, settings = len(np.atleast_2d(samples)), Settings(**settings)
    chunks = iter(np.array_split(samples.astype(np.complex64), 7, axis=-1))
    signal = Signal(chunks, rate, antennas=antennas, **dict(facts))
    found = LteSurvey(Request(signal, settings, Hint(settings.offset, settings.ppm)))
    found.all = batches = list(found.batches())
    segments = {row: notes for batch in batches for row, notes in batch.segments.items()}
    return found, np.concatenate([batch.estimates for batch in batches]), segments
