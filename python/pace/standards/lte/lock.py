"""What a cell's pilots have shown lately: its paths, and whether it is still there."""

import numpy as np

from ...checks import Array
from .taps import Taps, paths_of
from .timing import SUBFRAMES, Prefix

# In standard deviations. A frame with less than this, or half the usual, adds to the doubt.
_SOUND = 5.0
# Over the usual strength, the doubt at which the cell is lost: a strong one at once, and a weak
# one after several frames.
_MOST_DOUBT, _LEAST_USUAL = 100.0, 4.0
_PATH_MEMORY = 8  # frames
# Of the strongest path's power. A path's own sidelobes stay below this.
_LEAST_ECHO = 0.07


class Lock:
    def __init__(self, opening: Taps) -> None:
        self._excess, self._variance = opening.excess.sum(axis=0), float(opening.variance.sum())
        frames = max(len(opening.variance) / SUBFRAMES, 1)
        self._usual = (
            self._strength(opening, opening.of_subframes(self.paths()).sum()) / frames**0.5
        )
        self._delays, self.doubt = opening.delays, 0.0

    def paths(self) -> Array:
        return paths_of(self._excess, self._variance)

    def window_delay(self, delay: float, prefix: Prefix) -> float:
        """The mean's `delay`, or less if an early path would reach into the next symbol."""
        is_near = np.abs(self._delays - delay - prefix.mean_delay_s) < prefix.length_s
        is_echo = is_near & (self.paths() > 0) & (self._excess > _LEAST_ECHO * self._excess.max())
        if not is_echo.any():
            return delay
        first, last = self._delays[is_echo][[0, -1]]
        centred = (first + last - prefix.length_s) / 2
        return min(delay, max(first, centred) + prefix.advance_s)

    def update(self, taps: Taps, paths: Array, on_any_path: float, frames: float) -> bool:
        """Returns whether these taps are clear enough to steer by."""
        strength = self._strength(taps, max(taps.of_subframes(paths).sum(), on_any_path))
        bar = min(max(self._usual, _LEAST_USUAL) / 2, _SOUND) * frames**0.5
        self.doubt = max(self.doubt + bar - strength, 0)
        if is_clear := strength > bar:
            kept = 1 - 1 / _PATH_MEMORY
            self._excess = kept * self._excess + taps.excess.sum(axis=0)
            self._variance = kept**2 * self._variance + float(taps.variance.sum())
            self._usual += (strength - self._usual) / _PATH_MEMORY
        return is_clear

    def is_lost(self) -> bool:
        return self.doubt > _MOST_DOUBT / max(self._usual, _LEAST_USUAL)

    @staticmethod
    def _strength(taps: Taps, total: float) -> float:
        return float(total / (np.sqrt(taps.variance.sum()) or 1))
