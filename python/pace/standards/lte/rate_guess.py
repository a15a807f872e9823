"""Names the true sample rate of an LTE signal that was given another."""

import numpy as np
from scipy import fft, ndimage

from ...checks import Array
from ...dsp.sample_reader import SampleReader
from ...receiver.finder import Hint
from .search import CellSearch
from .timing import CARRIER_SPACING_HZ

# Those that radios and their tools offer, and those that suit LTE.
_USUAL_RATES = 1e6 * np.unique(
    np.r_[
        1.4, 1.6, 2.048, 2.4, 2.56, 2.8, 3.2, 4.096, 8.192, 64 / 7, 1.5:62:0.5, 1.92:62:0.96
    ].round(9)
)
_TRIES = 3
_LONGEST_SYMBOL, _MOST_SAMPLES = 4200, 1 << 21
# Noise reaches this multiple of the median once in a thousand rates.
_LEAST_PEAK = 10


def true_rate(samples: Array) -> float | None:
    """Each prefix repeats a symbol later. A rate that this suggests must then give a cell."""
    used = samples[:_MOST_SAMPLES]
    if used.size < 4 * _LONGEST_SYMBOL or not used.any():
        return None
    power = np.abs(fft.fft(used / np.abs(used).max())).astype(float) ** 2
    # Flattening it keeps filters from showing as repeats, and clipping it keeps tones from it.
    flat = power / (ndimage.uniform_filter1d(power, power.size >> 4, mode="wrap") + 1e-20)
    repeats = np.abs(fft.ifft(np.minimum(flat, 10))[: _LONGEST_SYMBOL + 1]) ** 2
    peaks = ndimage.maximum_filter1d(repeats, 3) / np.median(repeats)
    # An idle cell's pilots repeat more strongly still, after a third of a symbol or two.
    lags = np.round(np.outer(_USUAL_RATES / CARRIER_SPACING_HZ, [1 / 3, 2 / 3, 1])).astype(int)
    scores = peaks[lags].sum(axis=1) * (repeats[lags[:, -1]] > _LEAST_PEAK * np.median(repeats))
    for index in np.argsort(-scores)[:_TRIES]:
        rate = float(_USUAL_RATES[index])
        if scores[index] and CellSearch(rate, None, Hint()).first(
            SampleReader(iter([used[None, : round(0.04 * rate)]]))
        ):
            return rate
    return None
