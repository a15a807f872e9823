"""Finds where in the captured band a signal lies, and brings it to the centre."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..checks import Array
from ..dsp.band import gathered, shifted
from ..dsp.band_watch import BandWatch
from ..dsp.cleaning import cleaned
from ..recordings.signal import Signal
from .retunes import captures, frequencies, listed

# These are shares of the signal's own sample rate.
# A receiver is trusted with this offset. It is also the step between the places that are tried.
REACH = 1 / 8
# The resampler passes a signal whole that is this far off.
_NEGLIGIBLE = 1 / 64
# On each side of the centre, for all the standards here.
_HALF_WIDTH = 0.41

# Where no power has risen, the likely places are tried in one of so many stretches, and the whole
# band so many times more seldom each time.
_STRETCHES_PER_LOOK = 4
# In samples, of all antennas. At 40 MS/s it is two of Wi-Fi's beacon intervals.
_LONGEST_WAIT = 1 << 23
# Of a stretch. It holds a preamble and header that the last one's end cut short.
_OVERLAP = 1 / 8
_GLANCE = 1 / 8


class Place(NamedTuple):
    centre_hz: float  # from the capture's, once any swap is undone
    is_swapped: bool = False

    @classmethod
    def both(cls, captured_hz: float) -> tuple["Place", "Place"]:
        """Without a swap, and with one."""
        return cls(float(captured_hz)), cls(-float(captured_hz), True)

    @property
    def captured_hz(self) -> float:
        """Where the samples have it as they are."""
        return -self.centre_hz if self.is_swapped else self.centre_hz


class Hint(NamedTuple):
    """What the user knows of the place. A receiver on a live radio has no time to search."""

    offset_hz: float | None = None
    ppm: float | None = None
    may_search: bool = True

    def places(self, frequency: float | None) -> list[Place]:
        """The likeliest is first. An offset may have been read off a mirrored spectrum."""
        offset_hz, error_hz = self.offset_hz or 0.0, (self.ppm or 0) * 1e-6 * (frequency or 0)
        swapped = dict.fromkeys((offset_hz - error_hz, -offset_hz - error_hz))
        return [Place(offset_hz - error_hz), *(Place(each, True) for each in swapped)]


class Hit(NamedTuple):
    place: Place
    merit: float
    details: Any = None  # the finder's own
    antenna: int = 0


class Finder(Protocol):
    """What a standard supplies."""

    own_rate: float
    stretch: int  # the input's samples for one look
    shortest: int  # the signal's own samples that it lasts at least
    # Such a signal need not be waited for, and is another one on another frequency.
    is_continuous: bool

    def look(self, samples: Array, places: list[Place]) -> list[Hit]:
        """What is within reach of those places, in finite samples of one antenna."""


@dataclass
class Tuning:
    """What is known of the captures at one frequency."""

    frequency: float | None
    likely: list[Place]
    watches: list[BandWatch]
    hit: Hit | None = None
    is_settled: bool = False
    looks: int = 0
    next_sweep: int = 1  # the look that tries all of the band
    waited: int = 0  # samples since a hit off the centre


class Stretch(NamedTuple):
    """How a run of samples was given."""

    frequency: float | None
    moved: Place  # this was brought to the centre
    hit: Hit | None


class BandSearch:
    """Prefers a signal at the centre, and else the best of the first that it hears.

    Time is kept. Samples in which nothing is found pass as if the signal were where it is expected.
    """

    def __init__(
        self, signal: Signal, finder: Finder, hint: Hint, half_width: float = _HALF_WIDTH
    ) -> None:
        self._half_width = half_width
        self.signal, self.finder, self.hint = signal, finder, hint
        self.first: Stretch | None = None  # that has a hit
        # One antenna's samples, to diagnose: those of the first hit, or else the strongest.
        self.evidence: Array = np.zeros(0, np.complex64)
        self._strongest = 0.0
        self._reach_hz = REACH * finder.own_rate
        # Otherwise a receiver hears all of the band, wherever its centre is.
        self.is_selective = hint.offset_hz is not None or signal.sample_rate > finder.own_rate
        self._tunings: dict[float | None, Tuning] = {}
        self._starts: list[int] = []
        self._stretches: list[Stretch] = []
        self._others: list[float] = []
        self._position = 0

    def chunks(self) -> Iterator[Array]:
        """At the input's rate."""
        for frequency, chunks in captures(self.signal):
            if self.finder.is_continuous and self.first and self.first.frequency != frequency:
                chunks = map(np.zeros_like, chunks)
                tuning = Tuning(frequency, [Place(0)], [], is_settled=True)
            else:
                tuning = self._tuning(frequency)
            for chunk in self._searched(tuning, chunks):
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

    def warnings(self) -> list[str]:
        sentences = []
        hits = [each.hit for each in self._tunings.values() if each.hit]
        room_hz = self.signal.sample_rate / 2 - self._half_width * self.finder.own_rate
        if any(abs(hit.place.centre_hz) > room_hz + self._reach_hz / 8 for hit in hits):
            sentences.append(
                "The signal reaches past the edge of the captured band, so its outer carriers may "
                "be cut; tune closer to it, or raise the sample rate."
            )
        if self._others and self.hint.offset_hz is None:
            step_hz = 10 ** math.floor(math.log10(self._reach_hz / 2))
            offsets = listed(sorted(round(each / step_hz) * step_hz for each in self._others))
            sentences.append(f"Another signal was heard; to choose it, give --offset {offsets}.")
        return sentences + self.left_out()

    def left_out(self) -> list[str]:
        """A sentence, if a continuous signal's file has captures at other frequencies."""
        chosen = self.finder.is_continuous and self.first and self.first.frequency
        if not chosen or not (others := [f for f in frequencies(self.signal) if f != chosen]):
            return []
        return [
            f"Only the captures at {listed([chosen])} are used; "
            f"for the others, give --frequency {listed(others)}."
        ]

    def _tuning(self, frequency: float | None) -> Tuning:
        if frequency not in self._tunings:
            ratio = self.signal.sample_rate / self.finder.own_rate
            watches = [BandWatch(ratio, self.finder.shortest) for _ in range(self.signal.antennas)]
            self._tunings[frequency] = Tuning(
                frequency, self.hint.places(frequency), watches, is_settled=not self.hint.may_search
            )
        return self._tunings[frequency]

    def _searched(self, tuning: Tuning, chunks: Iterator[Array]) -> Iterator[Array]:
        """Each only when the search has got past it."""
        held: deque[Array] = deque()
        overlap = round(_OVERLAP * self.finder.stretch)
        for piece in () if tuning.is_settled else gathered(chunks, self.finder.stretch):
            joined = np.concatenate([held[-1][..., -overlap:], piece], axis=-1) if held else piece
            held.append(piece)
            self._look(tuning, np.atleast_2d(cleaned(joined)))
            if tuning.is_settled:
                break
            tuning.waited += piece.size if tuning.hit else 0
            while len(held) > 1 and not 0 < tuning.waited < _LONGEST_WAIT:
                yield held.popleft()
        while held:
            yield held.popleft()
        yield from chunks

    def _look(self, tuning: Tuning, samples: Array) -> None:
        tuning.looks += 1
        for part, places, is_likely in self._trials(tuning, samples):
            if hits := self._hits(part, places):
                self._settle(tuning, samples, hits, is_likely)
                return
        powers = np.linalg.norm(samples, axis=1)
        if not self.first and powers.max() > self._strongest:
            self.evidence, self._strongest = samples[powers.argmax()], powers.max()

    def _trials(
        self, tuning: Tuning, samples: Array
    ) -> Iterator[tuple[Array, list[list[Place]], bool]]:
        """Samples, each antenna's places, and whether those are the likely ones."""
        likely, antennas = tuning.likely, len(samples)
        if tuning.looks == 1:
            # In the usual case, a glance is enough.
            yield samples[:, : round(_GLANCE * self.finder.stretch)], [likely[:1]] * antennas, True
        if is_due := tuning.looks % _STRETCHES_PER_LOOK == 1:
            yield samples, [likely] * antennas, True
        is_narrowed = self.hint.offset_hz is not None or tuning.hit is not None
        others = [] if is_narrowed else self.grid(self._reach_hz)
        risen = self._risen(tuning, samples, likely + others)
        if not is_due:
            yield samples, [[each for each in likely if each in own] for own in risen], True
        if sweeps := tuning.looks == tuning.next_sweep:
            tuning.next_sweep *= _STRETCHES_PER_LOOK
        yield samples, [[each for each in others if sweeps or each in own] for own in risen], False

    def grid(self, step_hz: float) -> list[Place]:
        """All over the band."""
        count = math.ceil(self.signal.sample_rate / step_hz)
        centres = np.fft.fftfreq(count, 1 / self.signal.sample_rate)
        return [place for each in centres for place in Place.both(each)]

    def _risen(self, tuning: Tuning, samples: Array, places: list[Place]) -> list[set[Place]]:
        """For each antenna."""
        centres = np.array([each.captured_hz for each in places]) / self.signal.sample_rate
        return [
            {places[number] for number in np.flatnonzero(watch.risen(own, centres))}
            for watch, own in zip(tuning.watches, samples, strict=True)
        ]

    def _hits(self, samples: Array, places: list[list[Place]]) -> list[Hit]:
        """The best comes first. Each antenna has its own places."""
        hits = [
            hit._replace(antenna=antenna)
            for antenna, own in enumerate(places)
            if own and samples[antenna].any()
            for hit in self.finder.look(samples[antenna], own)
        ]
        return sorted(hits, key=lambda each: -each.merit)

    def _settle(self, tuning: Tuning, samples: Array, hits: list[Hit], is_likely: bool) -> None:
        # Packets at the centre may yet come. Those that come too late are only told of.
        tuning.is_settled = is_likely or self.finder.is_continuous or not self.is_selective
        if tuning.waited >= _LONGEST_WAIT:
            self.note_other(hits[0].place.centre_hz)
            return
        earlier, tuning.hit = [tuning.hit] if tuning.hit else [], hits[0]
        for other in earlier + hits:
            if not self.is_near(other.place.centre_hz, tuning.hit.place):
                self.note_other(other.place.centre_hz)
        if not self.first or self.first.frequency == tuning.frequency:
            self.first, self.evidence = self._stretch(tuning), samples[tuning.hit.antenna]

    def _stretch(self, tuning: Tuning) -> Stretch:
        place = tuning.hit.place if tuning.hit else tuning.likely[0]
        if abs(place.centre_hz) < _NEGLIGIBLE * self.finder.own_rate:
            place = Place(0.0, place.is_swapped)
        return Stretch(tuning.frequency, place, tuning.hit)

    def _moved(self, tuning: Tuning, chunk: Array) -> Array:
        stretch = self._stretch(tuning)
        if self._stretches[-1:] != [stretch]:
            self._starts.append(self._position)
            self._stretches.append(stretch)
        chunk = chunk.conj() if stretch.moved.is_swapped else chunk
        if cycles := stretch.moved.centre_hz / self.signal.sample_rate:
            chunk = shifted(chunk, -cycles, self._position)
        self._position += chunk.shape[-1]
        return chunk
