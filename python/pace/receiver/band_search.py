"""Decides where in a band, and when in a stream, a finder looks for its signal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..dsp.band_watch import BandWatch
from ..dsp.cleaning import cleaned
from ..dsp.sample_reader import SampleReader
from .budget import FILE, Account, Budget
from .finder import REACH, Finder, Hint, Hit, Pass, Place

# Of a stretch. It holds a preamble and header that the last one's end cut short.
_OVERLAP = 1 / 8
# With less work in a part of a wide pass, most of it would be the fixed cost.
_LEAST_PART_S = 0.1
# The first look of a search is the likeliest to succeed, so it is made on credit.
_MOST_DEBT_S = 1.0
# A continuous signal shows in a part of the samples, and watching more would cost too much.
_MOST_WATCHED_RATE = 3e6


class Outcome(NamedTuple):
    """Of one stretch."""

    first: int  # the stream's sample at which `samples` begin
    samples: Array  # `(antennas, samples)`, cleaned if there are hits
    hits: list[Hit]  # the best comes first
    look: tuple[Pass, list[Place]] | None = None  # that had them

    @property
    def is_likely(self) -> bool:
        return self.look is not None and not self.look[0].is_wide


@dataclass
class _Progress:
    """Of a pass, which goes round the band in parts if it must."""

    how: Pass
    spent_s: float = 0.0
    next_place: int = 0


class BandSearch:
    """It begins with each pass in turn, looks where the power rises, and else goes round.

    A file gets each pass again at its end, for a continuous signal that began unnoticed.

    Attributes:
        is_narrowed: whether it keeps to the likely places.
        evidence: one antenna's samples, the strongest of those that were searched in vain.
    """

    def __init__(
        self,
        finder: Finder,
        sample_rate: float,
        hint: Hint,
        frequency: float | None = None,
        budget: Budget | None = None,
    ) -> None:
        """A receiver that searches again and again gives each search the same `budget`."""
        self._finder, self._rate = finder, sample_rate
        self._overlap = round(_OVERLAP * finder.stretch)
        self._budget = budget or Budget(hint.patience or FILE)
        self.likely, self.is_narrowed = hint.places(frequency), hint.offset_hz is not None
        self._all = band_grid(sample_rate, REACH * finder.own_rate)
        self._progress = [_Progress(each) for each in finder.passes]
        watched = min(_MOST_WATCHED_RATE / sample_rate, 1) if finder.is_continuous else 1
        self._watch = BandWatch(sample_rate / finder.own_rate, finder.shortest, watched)
        self._is_opening = True
        self.evidence: Array = np.zeros(0, np.complex64)
        self._strongest = 0.0

    def first_hit(self, reader: SampleReader, first: int, end: float) -> Outcome | None:
        """In a stretch that begins before `end`. It releases what it has searched in vain."""
        last = first
        for outcome in self.outcomes(reader, first):
            if outcome.hits:
                return outcome
            last = outcome.first + outcome.samples.shape[1]
            reader.release(max(last - self._overlap, outcome.first))
            if reader.released >= end:
                return None
        reader.release(last)
        return None

    def again(self, found: Outcome, reader: SampleReader, first: int) -> Outcome | None:
        """The look that had those hits, in a later stretch."""
        assert found.look
        samples = cleaned(np.atleast_2d(reader.read(first, self._finder.stretch)))
        how, places = found.look
        hits = self._hits(how, samples, places, self._budget.reserve)
        return Outcome(first, samples, hits, found.look) if hits else None

    def outcomes(self, reader: SampleReader, first: int = 0) -> Iterator[Outcome]:
        """One for each stretch from that sample on. The caller releases the samples."""
        stretch, overlap, seen = self._finder.stretch, self._overlap, 0
        while (samples := np.atleast_2d(reader.read(first, stretch))).shape[1] > seen:
            self._budget.earn((samples.shape[1] - seen) / self._rate, self._rate)
            yield self._searched(reader, first, samples)
            first, seen = first + stretch - overlap, overlap

    def _searched(self, reader: SampleReader, first: int, samples: Array) -> Outcome:
        clean: dict[int, Array] = {}
        for start, how, places, account in self._looks(reader, first, samples):
            if start not in clean:
                own = samples if start == first else reader.read(start, self._finder.stretch)
                clean[start] = cleaned(np.atleast_2d(own))
            if hits := self._hits(how, clean[start], places, account):
                return Outcome(start, clean[start], hits, (how, places))
        for antenna in chain(*clean.values()):
            if (
                power := float(np.linalg.norm(antenna))
            ) > self._strongest or not self.evidence.size:
                self.evidence, self._strongest = antenna, power
        return Outcome(first, samples, [])

    def _looks(
        self, reader: SampleReader, first: int, samples: Array
    ) -> Iterator[tuple[int, Pass, list[Place], Account]]:
        """Each with the sample at which it starts, and what pays for it."""
        budget, is_opening, self._is_opening = self._budget, self._is_opening, False
        passes = [e for e in self._progress if not (e.how.is_wide and self.is_narrowed)]
        if is_opening:
            # A stream that ends so soon has nothing to keep up with.
            is_free = budget.is_exhaustive or samples.shape[1] < self._finder.stretch
            account = Account(math.inf, math.inf) if is_free else budget.routine
            for each in passes:
                if account.balance_s > (-_MOST_DEBT_S if each is passes[0] else 0):
                    yield first, each.how, self._next_part(each, account, len(samples)), account
        risen, onset = self._risen(samples)
        start = first + onset * self._finder.is_continuous
        at_rise = [each.how for each in passes if start > first or not is_opening]
        for how in sorted(at_rise, key=lambda how: how.is_for_faint):
            places = [place for place in risen if how.is_wide or place in self.likely]
            if places and budget.reserve.balance_s > 0:
                count = _affordable(how, budget.reserve, len(samples))
                yield start, how, places[:count], budget.reserve
        for each in passes if not is_opening and self._ends_file(reader, first, samples) else ():
            if budget.reserve.balance_s > 0:
                each.next_place = 0
                places = self._next_part(each, budget.reserve, len(samples))
                yield first, each.how, places, budget.reserve
        for each in () if is_opening else sorted(passes, key=lambda each: each.spent_s):
            if budget.routine.balance_s > 0:
                places = self._next_part(each, budget.routine, len(samples))
                yield first, each.how, places, budget.routine

    def _ends_file(self, reader: SampleReader, first: int, samples: Array) -> bool:
        """Whether this is the last whole stretch."""
        stretch = self._finder.stretch
        return (
            self._budget.is_exhaustive
            and self._finder.is_continuous
            and samples.shape[1] == stretch
            and not reader.read(first + 2 * stretch - self._overlap - 1, 1).size
        )

    def _next_part(self, progress: _Progress, account: Account, antennas: int) -> list[Place]:
        how, places = progress.how, self.likely
        if how.is_wide:
            places = self._all[progress.next_place :][: _affordable(how, account, antennas)]
            progress.next_place = (progress.next_place + len(places)) % len(self._all)
        if math.isfinite(account.balance_s):
            progress.spent_s += how.work_s(len(places))
        return places

    def _risen(self, samples: Array) -> tuple[list[Place], int]:
        """The highest first, and a sample before the earliest rise."""
        places = list(dict.fromkeys(self.likely + ([] if self.is_narrowed else self._all)))
        centres = np.array([each.captured_hz for each in places]) / self._rate
        numbers, onset = self._watch.risen(samples[:, : self._finder.watched], centres)
        return [places[each] for each in numbers], onset

    def _hits(self, how: Pass, samples: Array, places: list[Place], account: Account) -> list[Hit]:
        hits, before_s = [], self._finder.unplanned_s
        for antenna, own in enumerate(samples):
            if own.any():
                hits += [hit._replace(antenna=antenna) for hit in how.look(own, places)]
                account.balance_s -= how.work_s(len(places))
        account.balance_s -= self._finder.unplanned_s - before_s
        return sorted(hits, key=lambda each: -each.merit)


def band_grid(sample_rate: float, step_hz: float) -> list[Place]:
    """All over the band, from the centre outwards."""
    centres = np.fft.fftfreq(math.ceil(sample_rate / step_hz), 1 / sample_rate)
    return [place for each in sorted(centres, key=abs) for place in Place.both(each)]


def _affordable(how: Pass, account: Account, antennas: int) -> int | None:
    """The places of one part, in pairs. None is for all."""
    if math.isinf(account.balance_s):
        return None
    work_s = max(account.balance_s, _LEAST_PART_S, 2 * how.fixed_s) / antennas
    return 2 * math.ceil(work_s / how.place_s / 2)
