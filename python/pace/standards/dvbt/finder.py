"""Finds a DVB-T multiplex in a wider band, and keeps its neighbours out."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...checks import Array
from ...dsp.band import Cutter, band_passed, shifted
from ...receiver.centring import Centred
from ...receiver.finder import REACH, Finder, Hint, Hit, Place, usual_passes
from ...receiver.rate_guess import or_antennas
from ...recordings.signal import Signal
from . import status
from .following import SEARCH_SYMBOLS
from .parameters import (
    LONGEST,
    SAMPLE_RATE_8_MHZ,
    USUAL_BANDWIDTH_HZ,
    Parameters,
    is_broadcast,
    is_round,
    nominal_bandwidth,
    sample_rate_for,
)
from .search import SCAN_RATE, at_any_rate, at_stated_rate, hump_ratio, search_samples, stretch_for

# Shares of the signal's own rate, from its centre: past its last carrier, and before the first
# of the next channel.
_OWN_EDGE, _NEXT_EDGE = 0.425, 0.455
# A look holds 36 ms of samples several times over, which is 300 MB at this rate.
_MOST_RATE = 250e6
# Over the rate of a channel that is no broadcast's. A look then holds twice as much.
_MOST_RATIO = 80
_STRIPS = 512
# Of a stretch, for a clock's error and rounding.
_SPARE = 1.05
# Over the signal's usual strip, for something outside it to need a filter.
_CROWDING = 2
# Over the signal's whole power, for a strip to hide the pilots.
_STRONG_TONE = 0.2
# The work of cutting a sample out of the band, and of looking at a place.
_SAMPLE_S, _PLACE_S = 20e-9, 15e-3


class Multiplex(NamedTuple):
    parameters: Parameters
    own_rate: float  # if the input's is as stated
    is_crowded: bool
    has_tone: bool


class DvbtFinder(Finder):
    """It finds a channel of `bandwidth_hz`, and keeps out what lies beyond that.

    Given any broadcast's width, it finds the others too.
    """

    is_continuous = True
    shortest = SEARCH_SYMBOLS * LONGEST.symbol_len // 8

    def __init__(self, input_rate: float, bandwidth_hz: float | None) -> None:
        self._input_rate, self.own_rate = input_rate, sample_rate_for(bandwidth_hz)
        self.stretch, self._scan_rate = search_samples(input_rate), SCAN_RATE
        if not is_broadcast(bandwidth_hz):
            # It is scanned as if it were slowed or sped to 8 MHz.
            self._scan_rate *= self.own_rate / SAMPLE_RATE_8_MHZ
            self.stretch = stretch_for(_SPARE * input_rate / self.own_rate)
        self.passes = usual_passes(self._look, self.stretch, _SAMPLE_S * self.stretch, _PLACE_S)

    def _look(self, samples: Array, places: list[Place]) -> list[Hit]:
        if samples.size < self.stretch // 2:
            return []
        cutter = Cutter(samples, self._input_rate / self._scan_rate)
        centres = dict.fromkeys(each.captured_hz for each in places)
        hits = filter(None, (self._at(cutter, each) for each in centres))
        return [hit for hit in hits if any(self._reaches(each, hit.place) for each in places)]

    def _reaches(self, tried: Place, found: Place) -> bool:
        is_near = abs(tried.centre_hz - found.centre_hz) <= REACH * self.own_rate
        return is_near and tried.is_swapped == found.is_swapped

    def _at(self, cutter: Cutter, centre_hz: float) -> Hit | None:
        width = 2 * _OWN_EDGE * self.own_rate / self._scan_rate
        found = at_stated_rate(cutter.at(centre_hz / self._input_rate, width), SCAN_RATE)
        if not found:
            return None
        left_hz = found.cycles_per_sample * self._scan_rate
        centre_hz = (-centre_hz if found.is_mirrored else centre_hz) + left_hz
        half_hz = self._input_rate / 2
        place = Place((centre_hz + half_hz) % self._input_rate - half_hz, found.is_mirrored)
        own_rate = self._scan_rate / found.ratio
        company = self._company(cutter.spectrum, place, own_rate)
        return Hit(place, found.coherence, Multiplex(found.parameters, own_rate, *company))

    def _company(self, spectrum: Array, place: Place, own_rate: float) -> tuple[bool, bool]:
        """Whether it has a strong neighbour, and a strong tone that no filter would stop."""
        powers = np.abs(spectrum) ** 2
        powers = np.roll(powers, -round(place.captured_hz / self._input_rate * powers.size))
        width = round(powers.size * own_rate / self._input_rate / _STRIPS)
        firsts = np.arange(0, powers.size, width)
        strips = np.add.reduceat(powers, firsts)
        distances = np.minimum(firsts, powers.size - firsts) / width / _STRIPS
        own = strips[distances < _OWN_EDGE]
        usual = np.median(own)
        return (
            bool(strips[distances >= _OWN_EDGE].max(initial=0) > _CROWDING * usual),
            bool(strips[distances < _NEXT_EDGE].max() > _STRONG_TONE * usual * own.size),
        )


class DvbtSearch(Centred):
    """It keeps to the first frequency that has a multiplex."""

    def __init__(self, signal: Signal, bandwidth_hz: float | None, hint: Hint) -> None:
        most = _MOST_RATE
        if not is_broadcast(bandwidth_hz):
            most = min(most, _MOST_RATIO * sample_rate_for(bandwidth_hz))
        if signal.sample_rate > most:
            raise ValueError(
                f"the sample rate is {signal.sample_rate:g} Hz, and DVB-T is searched for at up "
                f"to {most:g}; check --sample-rate, or decimate the capture"
            )
        super().__init__(signal, DvbtFinder(signal.sample_rate, bandwidth_hz), hint)

    def chunks(self) -> Iterator[Array]:
        chunks = super().chunks()
        for chunk in chunks:
            if self.first and (hit := self.first.hit) and hit.details.is_crowded:
                rate, left_hz = self.signal.sample_rate, hit.place.centre_hz
                left_hz -= self.first.moved.centre_hz
                edges = (each * hit.details.own_rate / rate for each in (_OWN_EDGE, _NEXT_EDGE))
                yield from band_passed(chain([chunk], chunks), left_hz / rate, *edges)
                return
            yield chunk

    def whole_offset(self, left_hz: float, is_swapped: bool) -> dict[str, Any]:
        """A report's fields, from what a receiver finds in the samples that were given."""
        moved = self.first.moved if self.first else self.at(0).moved
        return {
            "cfo_hz": left_hz + (-moved.centre_hz if is_swapped else moved.centre_hz),
            "iq_swapped": is_swapped != moved.is_swapped,
        }

    def rate_advice(self) -> str:
        """If nothing was found. Empty unless the signal shows another rate."""
        rate = self.signal.sample_rate
        if self.evidence.size < self.finder.stretch // 2:
            return ""
        centred = shifted(self.evidence, -(self.hint.offset_hz or 0) / rate, 0)
        found = at_any_rate(centred, hump_ratio(centred) or rate / self.finder.own_rate)
        if not found or math.isclose(rate / found.ratio, self.finder.own_rate, rel_tol=1e-4):
            return ""
        return self.width_advice(rate / found.ratio)

    def width_advice(self, own_rate: float) -> str:
        """For a signal that has this rate of its own, if the input's is as stated."""
        rate = self.signal.sample_rate
        advice = status.wrong_rate(rate / own_rate, rate).sentence
        advice += or_antennas(self.signal, self.finder.own_rate / own_rate)
        if not is_round(width_hz := nominal_bandwidth(own_rate)):
            return advice
        width = (
            f"If the sample rate is right, the channel is {width_hz / 1e6:g} MHz wide; "
            f"give --bandwidth {width_hz / 1e6:g}M."
        )
        return width if width_hz == USUAL_BANDWIDTH_HZ else f"{advice} {width}"
