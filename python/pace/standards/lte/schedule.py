"""Which of its pilot symbols a cell sends."""

import numpy as np

from ...checks import Array
from .timing import SUBFRAMES, Timing

# How many of a subframe's pilot symbols may be sent. Broadcast (MBSFN) subframes keep only the
# first, TDD's special ones the first few, and its uplink none.
_ALL, _BROADCAST, _SPECIAL, _ANY = (4,), (4, 1), (4, 3, 2, 1), (4, 1, 0)
_COUNTS = {
    "FDD": (_ALL, _BROADCAST, _BROADCAST, _BROADCAST, _ALL) * 2,
    "TDD": (_ALL, _SPECIAL, (0,), _ANY, _ANY, _ALL, _SPECIAL, _ANY, _ANY, _ANY),
}
# The subframes that have all of them, in each configuration that is common.
DOWNLINKS = {
    "FDD": (tuple(range(SUBFRAMES)), (0, 4, 5, 9)),
    "TDD": ((0, 5), (0, 4, 5, 9), (0, 3, 4, 5, 8, 9)),
}
# Broadcast subframes are allotted for one frame or for four. Only a strong cell shows a pattern
# that is longer still, by overruling what its earlier frames have said.
_PERIOD = 4 * SUBFRAMES
_KEPT_SHARE = 0.9
# These are logarithms of odds: the most that earlier frames say of a symbol, and what it takes
# to count on one that most frames lack.
_MOST_BELIEF, _SURE = 2.5, 4.0


def surely_sent(duplex: str) -> Array:
    """The `(10, 4)` pilot symbols that every cell sends."""
    return np.arange(4) < [[min(counts)] for counts in _COUNTS[duplex]]


class Schedule:
    """Weighs `Taps.of_symbols`, read with all pilots, against that of the symbols surely sent."""

    def __init__(self, duplex: str, strengths: Array, timing: Timing) -> None:
        self._sure = surely_sent(duplex)
        self._is_possible = np.array([np.isin(range(5), counts) for counts in _COUNTS[duplex]])
        self._odds = np.zeros((_PERIOD, 4))
        self._learn(strengths, timing)

    def ever_sent(self) -> Array:
        """The `(10, 4)` pilot symbols that some frames have."""
        by_frame, numbers = self._odds.reshape(-1, SUBFRAMES, 4), np.arange(SUBFRAMES)
        some = [self._likeliest(odds - _SURE, numbers) for odds in by_frame]
        return np.any([self._likeliest(by_frame.sum(axis=0), numbers), *some], axis=0)

    def sent(self, strengths: Array, timing: Timing) -> Array:
        """Which of these subframes' pilot symbols were sent."""
        numbers = timing.numbers(len(strengths))
        belief = np.clip(self._odds[self._places(strengths, timing)], -_MOST_BELIEF, _MOST_BELIEF)
        is_sure, times = self._sure[numbers], np.arange(strengths.size).reshape(-1, 4)
        if is_sure.any():
            # A fade must not pass for missing pilots.
            nearby = np.interp(times, times[is_sure], strengths[is_sure])
            belief += _log_odds(strengths, np.minimum(nearby, strengths[is_sure].mean()))
        self._learn(strengths, timing)
        return self._likeliest(belief, numbers)

    def _learn(self, strengths: Array, timing: Timing) -> None:
        for first in range(0, len(strengths), SUBFRAMES):
            frame, start = strengths[first : first + SUBFRAMES], timing.later(first)
            if (sure := frame[self._sure[start.numbers(len(frame))]]).size:
                places = self._places(frame, start)
                self._odds[places] = _KEPT_SHARE * self._odds[places] + _log_odds(
                    frame, sure.mean()
                )

    def _likeliest(self, odds: Array, numbers: Array) -> Array:
        """Without evidence, the most."""
        totals = np.cumsum(np.pad(odds + 1e-6, ((0, 0), (1, 0))), axis=1)
        counts = np.where(self._is_possible[numbers], totals, -np.inf).argmax(axis=1)
        return np.arange(4) < counts[:, None]

    @staticmethod
    def _places(strengths: Array, timing: Timing) -> Array:
        return (timing.subframe + np.arange(len(strengths))) % _PERIOD


def _log_odds(strengths: Array, usual: Array | float) -> Array:
    """That pilots were sent. Noise has long tails here, so the odds grow only linearly."""
    return (strengths - usual / 2) * np.clip(usual / 2, 0, 1)
