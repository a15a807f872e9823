"""The paper's formulas written plainly, with none of the module's design code."""

import numpy as np


def decibels(power):
    return 10 * np.log10(np.maximum(power, 1e-30))


def noise(random, *shape):
    """Complex Gaussian values of unit power."""
    values = random.standard_normal(shape) + 1j * random.standard_normal(shape)
    return (values * 0.5**0.5).astype(np.complex64)


def pe_weights(layout, row, spread, snr_db, offset=0.0):
    """The (bins, pilots) matrix that acts on received pilots, and each bin's expected error."""
    is_pilot = layout.pilot_values[row] != 0
    values = layout.pilot_values[row, is_pilot].astype(complex)
    pilots, carriers = layout.carriers[is_pilot], layout.carriers
    width = spread / layout.fft_len
    gram = np.sinc(width * (pilots[:, None] - pilots))
    cross = np.sinc(width * (pilots[:, None] - carriers))
    loading = np.diag(1 / (10 ** (snr_db / 10) * np.abs(values) ** 2))
    weights = np.linalg.solve(gram + loading, cross)

    def ramp(on):
        return np.exp(-2j * np.pi * on * (offset + spread / 2) / layout.fft_len)

    matrix = ramp(carriers)[:, None] * weights.T * ramp(pilots).conj() / values
    return matrix * layout.active[:, None], (1 - np.sum(cross * weights, axis=0)) * layout.active


def pe_estimate(layout, symbols, spread, snr_db, offset=0.0, frame_starts=()):
    """Symbol by symbol. One without pilots repeats the last estimate."""
    estimates = np.zeros(symbols.shape, complex)
    known, position, last = {}, 0, 0
    for index, symbol in enumerate(symbols):
        position = 0 if index in frame_starts else position
        row = layout.rows(position + 1)[-1]
        is_pilot = layout.pilot_values[row] != 0
        if is_pilot.any():
            if row not in known:
                known[row] = pe_weights(layout, row, spread, snr_db, offset)[0]
            last = known[row] @ symbol[is_pilot]
        estimates[index] = last
        position += 1
    return estimates


def response(layout, delays, gains):
    """H on every active bin, for gains of shape (..., paths)."""
    ramps = np.exp(-2j * np.pi * np.outer(delays, layout.carriers) / layout.fft_len)
    return np.asarray(gains) @ ramps * layout.active


def received(layout, channel, snr_db, random):
    """One frame through a channel with a row for each symbol. Data bins hold QPSK."""
    rows = layout.rows(len(channel))
    data = 1j ** random.integers(4, size=channel.shape) * layout.data[rows]
    symbols = channel * (layout.pilot_values[rows] + data)
    return (symbols + noise(random, *channel.shape) * 10 ** (-snr_db / 20)).astype(np.complex64)


def nmse_db(estimate, truth):
    return decibels(np.sum(np.abs(estimate - truth) ** 2) / np.sum(np.abs(truth) ** 2))
