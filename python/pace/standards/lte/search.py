"""Finds LTE cells anywhere in the band of a stream of samples."""

import math
from dataclasses import replace

from ...checks import Array
from ...dsp.sample_reader import SampleReader
from ...receiver.band_search import BandSearch
from ...receiver.budget import Budget
from ...receiver.finder import Hint
from .cell import Cell
from .finder import CellFinder
from .timing import SUBFRAME_S, SUBFRAMES


class CellSearch(BandSearch):
    """It prefers a cell near the centre, and then the strongest."""

    def __init__(
        self,
        sample_rate: float,
        cell_id: int | None,
        hint: Hint,
        frequency: float | None = None,
        budget: Budget | None = None,
    ) -> None:
        self._cells = CellFinder(sample_rate, cell_id, hint, frequency)
        super().__init__(self._cells, sample_rate, hint, frequency, budget)
        self.passed_over = self._cells.passed_over
        self._found_in: Array = self.evidence

    def first(
        self, reader: SampleReader, start_s: float = 0, end_s: float = math.inf
    ) -> Cell | None:
        """In a stream of `(antennas, samples)`."""
        rate = self._rate
        if not (found := self.first_hit(reader, round(start_s * rate), end_s * rate)):
            return None
        # Much of that stretch was empty, so one that starts with the cell knows its clock better.
        if (onset_s := found.hits[0].details.timing.start) > SUBFRAMES * SUBFRAME_S:
            found = self.again(found, reader, found.first + round(onset_s * rate)) or found
        self._found_in = found.samples[found.hits[0].antenna]
        return _counted_from(found.hits[0].details, -found.first / rate)

    def beside(self, cell: Cell) -> list[Cell]:
        """The others in the samples that gave this one, strongest first."""
        return self._cells.beside(cell, self._found_in)


def _counted_from(cell: Cell, time_s: float) -> Cell:
    mib = cell.mib and replace(cell.mib, time_s=cell.mib.time_s - time_s)
    return replace(cell, timing=cell.timing.counted_from(time_s), mib=mib)
