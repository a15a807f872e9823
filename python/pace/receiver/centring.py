"""Brings the signal that a band search finds to the centre."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..diagnostics import Diagnostic
from ..dsp.band import shifted
from ..dsp.sample_reader import SampleReader
from ..recordings.signal import Signal
from .band_search import BandSearch, Outcome
from .finder import REACH, Finder, Hint, Hit, Place
from .retunes import captures, frequencies, listed

# These are shares of the signal's own sample rate.
# The resampler passes a signal whole that is this far off.
_NEGLIGIBLE = 1 / 64
# On each side of the centre, for all the standards here.
_HALF_WIDTH = 0.41
# In samples, of all antennas. At 40 MS/s it is two of Wi-Fi's beacon intervals.
_LONGEST_WAIT = 1 << 23

BAND_CUT = Diagnostic(
    "band_cut",
    "The signal reaches past the edge of the captured band, so its outer carriers may be cut; "
    "tune closer to it, or raise the sample rate.",
)


@dataclass
class _Tuning:
    """What is known of the captures at one frequency."""

    frequency: float | None
    search: BandSearch
    is_settled: bool
    hit: Hit | None = None
    waited: int = 0  # samples since a hit off the centre


class Stretch(NamedTuple):
    """How a run of samples was given."""

    frequency: float | None
    moved: Place  # this was brought to the centre
    hit: Hit | None


class Centred:
    """Prefers a signal at the centre, and else the best of the first that it hears.

    Time is kept. Samples in which nothing is found pass as if the signal were where it is expected.
    """

    def __init__(
        self, signal: Signal, finder: Finder, hint: Hint, half_width: float = _HALF_WIDTH
    ) -> None:
        self._half_width = half_width
        self.signal, self.finder, self.hint = signal, finder, hint
        self.first: Stretch | None = None  # that has a hit
        self._found_in: Array | None = None
        self._reach_hz = REACH * finder.own_rate
        # Otherwise a receiver hears all of the band, wherever its centre is.
        self.is_selective = hint.offset_hz is not None or signal.sample_rate > finder.own_rate
        self._tunings: dict[float | None, _Tuning] = {}
        self._starts: list[int] = []
        self._stretches: list[Stretch] = []
        self._others: list[float] = []
        self._position = 0

    @property
    def evidence(self) -> Array:
        """One antenna's samples, to diagnose: those of the first hit, or else the strongest."""
        if self._found_in is not None:
            return self._found_in
        heard = [each.search.evidence for each in self._tunings.values()]
        return max(heard, key=lambda e: float(np.linalg.norm(e)), default=np.zeros(0, np.complex64))

    def chunks(self) -> Iterator[Array]:
        """At the input's rate."""
        for frequency, chunks in captures(self.signal):
            if frequency not in self._tunings:
                search = BandSearch(self.finder, self.signal.sample_rate, self.hint, frequency)
                self._tunings[frequency] = _Tuning(frequency, search, not self.hint.patience)
            tuning = self._tunings[frequency]
            if self.finder.is_continuous and self.first and self.first.frequency != frequency:
                chunks, tuning.is_settled = map(np.zeros_like, chunks), True
            for chunk in chunks if tuning.is_settled else self._searched(tuning, chunks):
                yield self._moved(tuning, chunk)

    def at(self, seconds: float) -> Stretch:
        """Of samples that have been given."""
        number = bisect_right(self._starts, seconds * self.signal.sample_rate)
        return self._stretches[max(number - 1, 0)]

    def is_near(self, centre_hz: float, place: Place) -> bool:
        return abs(centre_hz - place.centre_hz) <= self._reach_hz

    def note_other(self, centre_hz: float) -> None:
        """A signal of the same standard that is not the one chosen."""
        if not any(self.is_near(centre_hz, Place(each)) for each in self._others):
            self._others.append(centre_hz)

    def warnings(self) -> list[Diagnostic]:
        found = []
        hits = [each.hit for each in self._tunings.values() if each.hit]
        room_hz = self.signal.sample_rate / 2 - self._half_width * self.finder.own_rate
        if any(abs(hit.place.centre_hz) > room_hz + self._reach_hz / 8 for hit in hits):
            found.append(BAND_CUT)
        if self._others and self.hint.offset_hz is None:
            step_hz = 10 ** math.floor(math.log10(self._reach_hz / 2))
            offsets = listed(sorted(round(each / step_hz) * step_hz for each in self._others))
            sentence = f"Another signal was heard; to choose it, give --offset {offsets}."
            found.append(Diagnostic("other_signal", sentence))
        return found + self.left_out()

    def left_out(self) -> list[Diagnostic]:
        """If a continuous signal's file has captures at other frequencies."""
        chosen = self.finder.is_continuous and self.first and self.first.frequency
        if not chosen or not (others := [f for f in frequencies(self.signal) if f != chosen]):
            return []
        sentence = (
            f"Only the captures at {listed([chosen])} are used; "
            f"for the others, give --frequency {listed(others)}."
        )
        return [Diagnostic("captures_left_out", sentence)]

    def _searched(self, tuning: _Tuning, chunks: Iterator[Array]) -> Iterator[Array]:
        """Each only when the search has got past it."""
        reader = SampleReader(chunks)
        for outcome in tuning.search.outcomes(reader):
            if outcome.hits:
                self._settle(tuning, outcome)
            if tuning.is_settled:
                break
            tuning.waited += outcome.samples.size if tuning.hit else 0
            if not 0 < tuning.waited < _LONGEST_WAIT:
                yield from reader.release(outcome.first)
        yield from reader.rest()

    def _settle(self, tuning: _Tuning, outcome: Outcome) -> None:
        # Packets at the centre may yet come. Those that come too late are only told of.
        tuning.is_settled = outcome.is_likely or self.finder.is_continuous or not self.is_selective
        tuning.search.is_narrowed, hits = True, outcome.hits
        if tuning.waited >= _LONGEST_WAIT:
            self.note_other(hits[0].place.centre_hz)
            return
        earlier, tuning.hit = [tuning.hit] if tuning.hit else [], hits[0]
        for other in earlier + hits:
            if not self.is_near(other.place.centre_hz, tuning.hit.place):
                self.note_other(other.place.centre_hz)
        if not self.first or self.first.frequency == tuning.frequency:
            self.first, self._found_in = self._stretch(tuning), outcome.samples[tuning.hit.antenna]

    def _stretch(self, tuning: _Tuning) -> Stretch:
        place = tuning.hit.place if tuning.hit else tuning.search.likely[0]
        if abs(place.centre_hz) < _NEGLIGIBLE * self.finder.own_rate:
            place = Place(0.0, place.is_swapped)
        return Stretch(tuning.frequency, place, tuning.hit)

    def _moved(self, tuning: _Tuning, chunk: Array) -> Array:
        stretch = self._stretch(tuning)
        if self._stretches[-1:] != [stretch]:
            self._starts.append(self._position)
            self._stretches.append(stretch)
        chunk = chunk.conj() if stretch.moved.is_swapped else chunk
        if cycles := stretch.moved.centre_hz / self.signal.sample_rate:
            chunk = shifted(chunk, -cycles, self._position)
        self._position += chunk.shape[-1]
        return chunk
