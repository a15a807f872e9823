"""Finds the lags at which a signal repeats, as an OFDM symbol does after its FFT's length."""

import numpy as np
from scipy import fft

from ..checks import Array

# A tone repeats at every lag. Bins are limited to this times the mean of their strip.
_STRIP, _MOST_POWER = 256, 4
# Lags are compared with the others in a run of this ratio, as short ones are all alike.
_RUN = 1.5
# Over their median. One lag of noise in 65,000 has this.
_LEAST_SCORE = 4
_FINE = np.linspace(-1, 1, 401)
_TAPS = np.arange(-16, 17)


def repeat_lags(samples: Array, shortest: int, longest: int, count: int) -> list[float]:
    """The clearest, with their fractions. `shortest` is 16 or more."""
    longest = min(longest, samples.size // 4)
    if longest < shortest * _RUN:
        return []
    size = _STRIP * fft.next_fast_len(-(-samples.size // _STRIP))
    strips = np.abs(fft.fft(samples, size)).astype(float).reshape(-1, _STRIP) ** 2
    # The median of a bin's power is 0.69 of its mean.
    limits = _MOST_POWER / np.log(2) * np.median(strips, axis=1, keepdims=True)
    correlation = fft.ifft(np.minimum(strips, limits).ravel())
    sizes = np.abs(correlation[: longest + 1])
    scores = np.zeros(sizes.size)
    first = shortest
    while first < longest:
        end = round(first * _RUN)
        scores[first:end] = sizes[first:end] / (np.median(sizes[first:end]) + 1e-300)
        first = end
    peaks = 1 + np.flatnonzero((sizes[1:-1] > sizes[:-2]) & (sizes[1:-1] >= sizes[2:]))
    peaks = peaks[scores[peaks] > _LEAST_SCORE]
    # A repeat is strong as well as distinct.
    best = peaks[np.argsort(-scores[peaks] * sizes[peaks])[:count]]
    between = np.sinc(_FINE[:, None] - _TAPS) * np.hanning(_TAPS.size + 2)[1:-1]
    return [float(lag + _FINE[np.abs(between @ correlation[lag + _TAPS]).argmax()]) for lag in best]
