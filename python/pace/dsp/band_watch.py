"""Tells where in a band a signal may have begun, for less than it costs to look for one."""

from collections import deque

import numpy as np
from scipy import fft

from ..checks import Array
from .cleaning import cleaned

# Of the signal's own sample rate: all the bins, and those that it fills.
_BINS, _FILLED_BINS = 16, 13
# A bin's usual power is this quantile of it, in the quietest of the last few stretches.
_QUIET, _REMEMBERED = 0.25, 3
# Over the root of the frames that are averaged. Noise lies 0.9 over the usual power, with a
# deviation of 0.45.
_RISEN = 3.35
_GAIN_DRIFT = 0.02
# Each bin counts for no more than this, so that a narrow burst is not enough.
_MOST_RISE = 3
_FEWEST_FRAMES = 16


class BandWatch:
    """For a signal with `ratio` times fewer samples, which lasts `shortest` of its own or more.

    It reads about `share` of the samples.
    """

    def __init__(self, ratio: float, shortest: int, share: float) -> None:
        self._bins, self._frames = fft.next_fast_len(round(_BINS * ratio)), shortest // _BINS
        self._step = max(min(round(1 / share), self._frames // _FEWEST_FRAMES), 1)
        self._window = np.hanning(self._bins + 2)[1:-1].astype(np.float32)
        self._quiet: deque[Array] = deque(maxlen=_REMEMBERED)

    def risen(self, samples: Array, centres: Array) -> tuple[Array, int]:
        """The centres around which the power rises, highest first, and a sample before the first.

        `samples` have a row for each antenna, and `centres` are in cycles for each sample.
        """
        cell = self._frames * self._bins
        if not (cells := samples.shape[1] // cell):
            return np.arange(len(centres)), 0
        frames = samples[:, : cells * cell].reshape(len(samples), cells, self._frames, self._bins)
        read = frames[:, :, :: self._step]
        clean = cleaned(read.reshape(len(samples), -1)).reshape(read.shape)
        spectra = fft.fft(clean * self._window, overwrite_x=True)
        powers = np.mean(np.abs(spectra) ** 2, axis=2, dtype=float)
        self._quiet.append(np.quantile(powers, _QUIET, axis=1, keepdims=True))
        rises = np.minimum(powers / (np.min([*self._quiet], axis=0) + 1e-60), _MOST_RISE)
        firsts = np.round(centres * self._bins).astype(int) - _FILLED_BINS // 2
        bands = rises.take(firsts[:, None] + np.arange(_FILLED_BINS), axis=2, mode="wrap")
        heights = bands.mean(axis=3).max(axis=0)
        is_risen = heights > 1 + _GAIN_DRIFT + _RISEN / read.shape[2] ** 0.5
        order = np.argsort(-heights.max(axis=0), kind="stable")
        onset = max(int(is_risen.any(axis=1).argmax()) - 1, 0) * cell
        return order[is_risen.any(axis=0)[order]], onset
