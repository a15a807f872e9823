"""Keeps a search from costing more than a share of the time that its samples last.

Work is counted, in the seconds that it takes a usual core. So no result depends on the machine.
"""

import math
from typing import NamedTuple

# Reading and watching the samples take the rest of a half, and more where there are more.
_SHARE, _LEAST_SHARE, _SAMPLE_S = 0.2, 0.06, 10e-9


class Patience(NamedTuple):
    """The work that may be done ahead of the stream."""

    opening_s: float  # on a first round of the passes
    reserve_s: float  # where the power rises

    @property
    def is_exhaustive(self) -> bool:
        return math.isinf(self.opening_s)


FILE = Patience(math.inf, 8.0)
# The samples that come meanwhile must fit in a radio's backlog, or in a block's buffer.
RADIO, BLOCK = Patience(1.5, 0.5), Patience(0.25, 0.15)


class Account:
    """It may go into debt by one look."""

    def __init__(self, balance_s: float, most_s: float) -> None:
        self.balance_s, self._most_s = balance_s, most_s

    def credit(self, seconds: float) -> float:
        """Returns what it has no room for."""
        total_s = self.balance_s + seconds
        self.balance_s = min(total_s, self._most_s)
        return total_s - self.balance_s


class Budget:
    """The `reserve` pays for a look wherever the power rises, and the `routine` for going round.

    So a band that never holds still cannot hide a faint signal, and a long round cannot delay the
    look at a strong one that has just begun.
    """

    def __init__(self, patience: Patience) -> None:
        self.is_exhaustive = patience.is_exhaustive
        self.reserve = Account(patience.reserve_s, patience.reserve_s)
        opening_s = 0 if self.is_exhaustive else patience.opening_s
        self.routine = Account(opening_s, max(opening_s, BLOCK.opening_s))

    def earn(self, stream_s: float, sample_rate: float) -> None:
        left = _SHARE if self.is_exhaustive else _SHARE + _LEAST_SHARE - _SAMPLE_S * sample_rate
        half_s = min(max(left, _LEAST_SHARE), _SHARE) * stream_s / 2
        self.routine.credit(half_s + self.reserve.credit(half_s))
