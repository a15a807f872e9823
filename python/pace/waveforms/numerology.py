"""The FFT length and the prefix of an OFDM signal, from its samples alone."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..checks import Array

_SHORTEST_FFT = 8
# Over the power that chance gives a lag, or a symbol rate. Noise passes it once in 10^11.
_SIGNIFICANT = 25
# The prefix is at most the FFT's length, and the samples hold this many symbols at least.
_FEWEST_SYMBOLS = 4
_TRIED_LAGS = 8
_HARMONICS = 4


class Numerology(NamedTuple):
    fft_len: int
    cp_len: float  # on average


def find_numerology(samples: Array) -> Numerology | None:
    """A prefix comes again after `fft_len` samples, and does so once in each symbol.

    Pilots, echoes and tones repeat at other lags, but all the time.
    """
    best, found = float(_SIGNIFICANT), None
    peak = np.abs(samples).max(initial=0)
    if not peak or len(samples) < 4 * _FEWEST_SYMBOLS * _SHORTEST_FFT:
        return None
    samples = samples / peak
    for lag in _repeating_lags(samples):
        strength, symbol_len = _pulsing(samples[lag:] * samples[:-lag].conj(), lag)
        if strength > best:
            best, found = strength, Numerology(lag, symbol_len - lag)
    return found


def _repeating_lags(samples: Array) -> list[int]:
    count = len(samples)
    powers = np.abs(fft.fft(samples, fft.next_fast_len(2 * count))) ** 2
    # Lines, such as those of steady pilots, would repeat at many lags.
    level = ndimage.uniform_filter1d(powers, max(len(powers) // 64, 1), mode="wrap")
    flattened = np.minimum(powers, 8 * level)
    peaks = np.abs(fft.ihfft(flattened)[: count // _FEWEST_SYMBOLS + 2]) ** 2
    is_peak = (peaks[1:-1] >= peaks[:-2]) & (peaks[1:-1] > peaks[2:])
    lags = np.flatnonzero(is_peak) + 1
    lags = lags[lags >= _SHORTEST_FFT]
    lags = lags[peaks[lags] > _SIGNIFICANT / 2 * np.median(peaks) / np.log(2)]
    # A short lag is the likelier to be an echo's, or the band's own.
    return lags[np.argsort(-peaks[lags] * np.sqrt(lags))[:_TRIED_LAGS]].tolist()


def _pulsing(products: Array, lag: int) -> tuple[float, float]:
    """How far beyond chance the products' mean comes and goes, and its period in samples."""
    size = fft.next_fast_len(4 * len(products))
    powers = np.abs(fft.fft(products - products.mean(), size)) ** 2
    rates = np.arange(size // (2 * lag), size // (lag + 1) + 2)
    chance = np.median(powers[rates[0] : _HARMONICS * rates[-1] + 1]) / np.log(2)
    if not chance:
        return 0.0, np.nan
    harmonics = np.outer(np.arange(1, _HARMONICS + 1), rates)
    # A pulse has a line at each multiple of its rate, on both sides.
    lines = (powers[harmonics % size] + powers[-harmonics % size]) / chance
    best = np.argmax(np.sqrt(lines).sum(axis=0) * np.sqrt(lines[0]))
    # The first line must be there, or a multiple of the true period would do.
    return float(lines[0, best] - 2), size / rates[best]
