"""Keeps a search from costing more than a share of the time that its samples last.

Work is counted, in the seconds that it takes a usual core. So no result depends on the machine.
"""

from typing import NamedTuple

# Reading and watching the samples take the rest of a half.
_SHARE = 0.2


class Patience(NamedTuple):
    reserve_s: float  # the work that may be saved up
    is_exhaustive: bool = False  # whether a search begins with every pass, whatever that costs


FILE = Patience(8.0, is_exhaustive=True)
# The samples that come meanwhile must fit in a radio's backlog, or in a block's buffer.
RADIO, BLOCK = Patience(1.5), Patience(0.25)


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
    """The `reserve` pays for a first look, and for one wherever the power rises.

    The `routine` pays for going round, so a band that never holds still cannot hide a faint signal.
    """

    def __init__(self, patience: Patience) -> None:
        self.is_exhaustive = patience.is_exhaustive
        self.reserve = Account(patience.reserve_s, patience.reserve_s)
        self.routine = Account(0, BLOCK.reserve_s)

    def earn(self, stream_s: float) -> None:
        half_s = _SHARE * stream_s / 2
        self.routine.credit(half_s + self.reserve.credit(half_s))
