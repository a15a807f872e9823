"""Tells where in a band a signal may have begun, for less than it costs to look for one."""

from collections import deque

import numpy as np
from scipy import fft

from ..checks import Array

# Of the signal's own sample rate: all the bins, and those that it fills.
_BINS, _FILLED_BINS = 16, 13
# A bin's usual power is this quantile of it, in the quietest of the last few stretches.
_QUIET, _REMEMBERED = 0.25, 3
# Over the usual power. Noise gives 1.2 with a deviation of 0.1, and a burst at 0 dB SNR gives 2.6.
_RISEN = 1.75
# Each bin counts for no more than this, so that a narrow burst is not enough.
_MOST_RISE = 3


class BandWatch:
    """For a signal with `ratio` times fewer samples, which lasts `shortest` of its own or more."""

    def __init__(self, ratio: float, shortest: int) -> None:
        self._bins, self._frames = fft.next_fast_len(round(_BINS * ratio)), shortest // _BINS
        self._window = np.hanning(self._bins + 2)[1:-1].astype(np.float32)
        self._quiet: deque[Array] = deque(maxlen=_REMEMBERED)

    def risen(self, samples: Array, centres: Array) -> Array:
        """Whether the power rises around each centre, in cycles for each sample."""
        cell = self._frames * self._bins
        if not (cells := samples.size // cell):
            return np.ones(len(centres), bool)
        frames = samples[: cells * cell].reshape(cells, self._frames, self._bins) * self._window
        powers = np.mean(np.abs(fft.fft(frames, overwrite_x=True)) ** 2, axis=1, dtype=float)
        self._quiet.append(np.quantile(powers, _QUIET, axis=0))
        rises = np.minimum(powers / (np.min([*self._quiet], axis=0) + 1e-60), _MOST_RISE)
        firsts = np.round(centres * self._bins).astype(int) - _FILLED_BINS // 2
        bands = rises.take(firsts[:, None] + np.arange(_FILLED_BINS), axis=1, mode="wrap")
        return bands.mean(axis=2).max(axis=0) > _RISEN
