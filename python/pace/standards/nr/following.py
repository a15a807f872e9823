"""Finds a cell in a stream, and then looks where its blocks are due."""

import math
from collections.abc import Iterator
from itertools import count

from ...dsp.sample_reader import SampleReader
from ...receiver.band_search import BandSearch
from ...receiver.budget import Budget
from ...receiver.finder import Hint
from .finder import CellFinder
from .listening import is_same, listen
from .reading import Block
from .spectrum import Band
from .structure import LONGEST_PERIOD_S, block_s
from .tally import Tally

# Every period is a factor or a multiple of two of these, so a beam keeps to the odd or the even.
STRETCH_S = 0.01
# One stretch in so many is searched for new beams and cells. It shares no factor with a period.
_SEARCHED_EVERY = 15
# A cell is lost after three of the longest periods.
_PATIENCE_S = 0.5
# No clock moves a block so far in the longest period.
_DRIFT_S = 1e-4
# Of a block: an eighth of a symbol may be missing.
_SLACK = 1 / 32
_OFFSET_GAIN = 0.2


class Follower:
    """Its times count from the reader's first sample.

    Attributes:
        finder: whose `heard` has the cells that the search has come across.
    """

    def __init__(
        self,
        reader: SampleReader,
        rate: float,
        cell_id: int | None,
        hint: Hint,
        frequency: float | None,
        budget: Budget,
    ) -> None:
        self._reader, self._rate, self._budget = reader, rate, budget
        self.finder = CellFinder(rate, cell_id, hint, frequency)
        self._search = BandSearch(self.finder, rate, hint, frequency, budget)

    def find(self, seconds: float = math.inf, memory: float = math.inf) -> Tally | None:
        """It searches on from where the reader has got to. The tally has only other cells yet."""
        first = self._reader.released
        if not (found := self._search.first_hit(self._reader, first, first + seconds * self._rate)):
            return None
        self._reader.release(found.first)
        carrier, block = found.hits[0].details
        tally = Tally(self._rate, carrier, block, memory)
        # What is mirrored is the receiver's own image of another.
        tally.add_others(
            other._replace(time_s=found.first / self._rate)
            for own, other in (each.details for each in self.finder.heard.values())
            if own.is_swapped == carrier.is_swapped
        )
        self._carrier, self._cell_id = carrier, block.cell_id
        return tally

    def follow(self, tally: Tally, first_s: float = 0) -> Iterator[list[Block]]:
        """The found cell's blocks in each stretch, until it is lost or the samples end.

        They are added to the tally. `first_s` is the time of the reader's first sample.
        """
        reader, rate = self._reader, self._rate
        start, length_s = reader.released, block_s(self._carrier.spacing_hz)
        slack_s, due_until_s, heard = _SLACK * length_s, [_PATIENCE_S] * 2, list[Block]()
        for number in count():
            since_s = number * STRETCH_S
            reader.release(first := start + round(since_s * rate))
            if since_s > max(due_until_s) or not reader.read(first, 1).size:
                return
            self._budget.earn(STRETCH_S)
            is_searched = since_s < LONGEST_PERIOD_S or number % _SEARCHED_EVERY == 0
            if not is_searched and since_s > due_until_s[number % 2]:
                yield []
                continue
            samples = reader.read(first, round((STRETCH_S + length_s + 2 * slack_s) * rate))
            band = Band(samples, rate, first_s=first_s + first / rate)
            # One that is cut short at either end is whole in the neighbouring stretch.
            earliest_s = -slack_s if number == 0 else slack_s / 2
            latest_s = min(samples.shape[1] / rate - length_s + slack_s, STRETCH_S + 2 * slack_s)
            heard = [
                each
                for each in listen(band, self._carrier, None if is_searched else self._cell_id)
                if earliest_s < each.time_s - band.first_s < latest_s
                and not any(is_same(each, other) for other in heard)
            ]
            tally.add_others(heard)
            own = [each for each in heard if each.cell_id == self._cell_id]
            for each in own:
                tally.add(each)
                offset_hz = self._carrier.offset_hz
                offset_hz += _OFFSET_GAIN * (each.offset_hz - offset_hz)
                tally.carrier = self._carrier = self._carrier._replace(offset_hz=offset_hz)
                for moved_s in (-_DRIFT_S, _DRIFT_S):
                    later = math.floor((each.time_s - band.first_s + moved_s) / STRETCH_S)
                    due_until_s[(number + later) % 2] = since_s + _PATIENCE_S
            yield own
