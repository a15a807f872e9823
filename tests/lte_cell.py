"""An LTE downlink, written plainly from 3GPP TS 36.211."""

import numpy as np
from gnuradio import pace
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


def frames(random, cell_id, n_prb, count, fft_len, pattern="D" * 10, special_symbols=10):
    """Samples with carriers of unit power.

    Subframes are D for downlink, M for broadcast, S for special, and U for uplink: strong noise.
    """
    layout = pace.layouts.lte(n_prb, cell_id, fft_len=fft_len)
    middle = fft_len // 2 + np.r_[-31:0, 1:32]
    primary, secondary = (16, 13) if "U" in pattern else (6, 5)
    parts = []
    for _ in range(count):
        grid = layout.pilot_values + layout.data * 1j ** random.integers(4, size=layout.data.shape)
        for subframe in (0, 5):
            grid[14 * subframe + primary, middle] = _primary(cell_id)
            grid[14 * subframe + secondary, middle] = _secondary(cell_id, subframe)
        for number, symbol in enumerate(fft.ifft(fft.ifftshift(grid, axes=1), norm="ortho")):
            kind, prefix = pattern[number // 14], (144 if number % 7 else 160) * fft_len // 2048
            samples = np.concatenate([symbol[-prefix:], symbol])
            if kind == "U":
                samples = 3 * reference.noise(random, samples.size)
            parts.append(samples * (number % 14 < {"S": special_symbols, "M": 2}.get(kind, 14)))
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
