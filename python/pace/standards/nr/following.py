"""Finds a cell in a stream, and then looks where its blocks are due."""

import math
from collections.abc import Iterable, Iterator
from itertools import count

from ...dsp.sample_reader import SampleReader
from ...receiver.band_search import BandSearch
from ...receiver.budget import Budget
from ...receiver.finder import Hint
from .finder import CellFinder
from .listening import Block, is_same, listen
from .search import Candidate
from .spectrum import Band
from .structure import LONGEST_PERIOD_S, USUAL_PERIOD_S, block_s
from .tally import Tally

_STRETCH_S = USUAL_PERIOD_S
# One stretch in so many is searched for new beams and cells. It shares no factor with a period.
_SEARCHED_EVERY = 25
# A cell is lost after three of the longest periods.
_PATIENCE_S = 0.5
# A clock that is 150 ppm off moves a block so far in that time.
_DRIFT_S = 75e-6
# Samples on each side of a burst, without which a notch for a tone would be a carrier wide.
_CONTEXT_S = 5e-4
# Blocks that are closer are read together.
_LONGEST_GAP_S = 1e-3
# Of a block: an eighth of a symbol may be missing.
_SLACK = 1 / 32
_OFFSET_GAIN = 0.2


class Follower:
    """Its times count from the reader's first sample.

    Attributes:
        finder, search: whose `heard` and `evidence` tell of a search that has failed.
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
        self.search = BandSearch(self.finder, rate, hint, frequency, budget)

    def find(self, seconds: float = math.inf, memory: float = math.inf) -> Tally | None:
        """It searches on from where the reader has got to. The tally has only other cells yet."""
        first = self._reader.released
        if not (found := self.search.first_hit(self._reader, first, first + seconds * self._rate)):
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
        time_s = found.first / self._rate + block.time_s
        self._found = Candidate(math.inf, time_s, block.offset_hz, block.cell_id)
        return tally

    def follow(self, tally: Tally, first_s: float = 0) -> Iterator[list[Block]]:
        """The found cell's blocks in each stretch, until it is lost or the samples end.

        They are added to the tally. `first_s` is the time of the reader's first sample.
        """
        reader, rate, start_s = self._reader, self._rate, self._reader.released / self._rate
        # When each beam was last heard, for each half frame of a stretch.
        heard_s, latest_s = dict[tuple[int, int], float](), start_s
        before = list[Block]()
        for number in count():
            begins_s = start_s + number * _STRETCH_S
            if begins_s > latest_s + _PATIENCE_S or not reader.read(round(begins_s * rate), 1).size:
                reader.release(round(begins_s * rate))
                return
            reader.release(max(round((begins_s - _DRIFT_S - _CONTEXT_S) * rate), reader.released))
            self._budget.earn(_STRETCH_S, rate)
            if number * _STRETCH_S <= LONGEST_PERIOD_S or number % _SEARCHED_EVERY == 0:
                heard = self._heard(begins_s, begins_s + _STRETCH_S, None)
            else:
                heard = [
                    each
                    for from_s, to_s in _due(heard_s.values(), begins_s)
                    for each in self._heard(from_s, to_s, self._cell_id)
                ]
            before = [each for each in heard if not any(is_same(each, old) for old in before)]
            for each in before:
                if each.cell_id == self._cell_id:
                    half_frame = 2 * (each.mib.frame_number % 2) + each.mib.half_frame
                    heard_s[each.beam, half_frame] = latest_s = each.time_s
                    offset_hz = self._carrier.offset_hz
                    offset_hz += _OFFSET_GAIN * (each.offset_hz - offset_hz)
                    tally.carrier = self._carrier = self._carrier._replace(offset_hz=offset_hz)
            yield tally.add([each._replace(time_s=first_s + each.time_s) for each in before])

    def _heard(self, start_s: float, end_s: float, only_cell: int | None) -> list[Block]:
        """The whole blocks that begin between about those times."""
        rate, length_s = self._rate, block_s(self._carrier.spacing_hz)
        first = max(round((start_s - _CONTEXT_S) * rate), self._reader.released)
        samples = self._reader.read(first, round((end_s + length_s + _CONTEXT_S) * rate) - first)
        band = Band(samples, rate, first_s=first / rate)
        expected = self._found if start_s - _DRIFT_S < self._found.time_s < end_s else None
        earliest_s = max(start_s - _DRIFT_S, band.first_s - _SLACK * length_s)
        latest_s = band.first_s + samples.shape[1] / rate - (1 - _SLACK) * length_s
        return [
            each
            for each in listen(band, self._carrier, only_cell, expected)
            if earliest_s < each.time_s < min(latest_s, end_s + _DRIFT_S)
        ]


def _due(heard_s: Iterable[float], begins_s: float) -> list[list[float]]:
    """The first and last time of each burst in a stretch, if blocks repeat a stretch apart."""
    due_s = [
        each_s + stretches * _STRETCH_S
        for each_s in heard_s
        if begins_s - each_s < _PATIENCE_S
        for stretches in range(
            max(math.ceil((begins_s - _DRIFT_S - each_s) / _STRETCH_S), 1),
            math.ceil((begins_s - each_s) / _STRETCH_S) + 1,
        )
    ]
    spans: list[list[float]] = []
    for time_s in sorted(due_s):
        if spans and time_s - spans[-1][1] < _LONGEST_GAP_S:
            spans[-1][1] = time_s
        else:
            spans.append([time_s, time_s])
    return spans
