"""Finds packets by running their receiver on parts of the band, or at other rates."""

import math
from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np

from ..checks import Array
from ..dsp.band import Cutter
from ..layouts.wifi_legacy import FFT_LEN
from .band_search import band_grid
from .centring import Centred
from .finder import REACH, Finder, Hit, Place, usual_passes
from .packets import SYMBOL_LEN, ListenerMaker, Packet, heard_in
from .rate_guess import USUAL_RATE_ERROR, symbol_lengths

# In the signal's own samples, and at most in the input's.
_STRETCH, _LONGEST_STRETCH = 1 << 17, 1 << 21
# An intact packet counts for more than any SNR.
_INTACT_DB = 1000
# A part of a preamble, or its mirror image, can pass for a damaged packet. It mostly has 0 dB, and
# has had 7. Its cause is then a better signal within this share of the signal's rate.
_LEAST_SNR_DB, _SURE_SNR_DB, _OVERLAP = 3, 12, 0.75
# Of the FFT's length in the input. A lower rate than this would cut the signal.
_SHORTEST_LAG = 52
# Of a rate that is measured, at best.
_LEAST_RATE_ERROR = 5e-4
# No header is read at a rate that is further off.
_MOST_RATE_ERROR = 0.015
_BETTER_DB = 1.5
# The work of starting the receivers, and of cutting out or receiving a sample.
_START_S, _SAMPLE_S = 10e-3, 30e-9


class PacketFinder(Finder):
    """`makers` are receivers with all the settings that a header may need."""

    is_continuous = False
    shortest = 4 * SYMBOL_LEN

    def __init__(self, input_rate: float, own_rate: float, makers: Sequence[ListenerMaker]) -> None:
        self._input_rate, self.own_rate, self._makers = input_rate, own_rate, makers
        self.stretch = min(round(_STRETCH * input_rate / own_rate), _LONGEST_STRETCH)
        fixed_s = _START_S + _SAMPLE_S * self.stretch
        place_s = _SAMPLE_S * len(makers) * self.stretch * own_rate / input_rate
        self.passes = usual_passes(self._look, self.stretch, fixed_s, place_s)

    def _look(self, samples: Array, places: list[Place]) -> list[Hit]:
        rivals = hits = self._hits(samples, places)
        if hits and hits[0].merit < _SURE_SNR_DB:
            steps_hz = np.arange(-_OVERLAP, _OVERLAP + REACH, REACH) * self.own_rate
            around = hits[0].place.captured_hz + steps_hz
            rivals = hits + self._hits(samples, [p for hz in around for p in Place.both(hz)])
        return [hit for hit in hits if not any(self._explains(each, hit) for each in rivals)]

    def _hits(self, samples: Array, places: list[Place]) -> list[Hit]:
        """The best packet near each place, and the best of those first."""
        best: dict[tuple[int, bool], Hit] = {}
        heard = self._heard(samples, places, self.own_rate)
        for place, packet in sorted(heard, key=lambda each: -_merit(each[1])):
            key = round(place.centre_hz / self.own_rate / REACH), place.is_swapped
            best.setdefault(key, Hit(place, _merit(packet)))
        return list(best.values())

    def _explains(self, real: Hit, ghost: Hit) -> bool:
        gap = abs(real.place.captured_hz - ghost.place.captured_hz) / self.own_rate
        return ghost.merit < _SURE_SNR_DB < real.merit and REACH < gap < _OVERLAP + REACH

    def _heard(
        self, samples: Array, places: list[Place], rate: float
    ) -> list[tuple[Place, Packet]]:
        """One run of the receivers takes each place in turn, as starting them costs more."""
        cutter = Cutter(samples, self._input_rate / rate)

        def turns() -> Iterator[Array]:
            for place in places:
                part = cutter.at(place.captured_hz / self._input_rate)
                yield part.conj() if place.is_swapped else part

        heard = []
        for packets, _ in heard_in(turns(), self._makers):
            for packet in packets:
                turn = (packet.fields["sample_index"] + SYMBOL_LEN) // cutter.size
                place = places[min(turn, len(places) - 1)]
                offset = packet.fields["cfo_carriers"] / FFT_LEN
                if abs(offset) <= REACH and _merit(packet) > _LEAST_SNR_DB:
                    heard.append(
                        (place._replace(centre_hz=place.centre_hz + offset * rate), packet)
                    )
        return heard

    def better_rate(self, search: Centred) -> float | None:
        """The signal's own, if it is plainly received better at another than was taken."""
        samples, first = search.evidence, search.first
        if first and first.hit:
            return self._refined_rate(samples, first.hit.place)
        lags = symbol_lengths(samples, _SHORTEST_LAG, 64 * FFT_LEN)
        heard = [
            (_merit(packet), rate)
            for rate in (self._input_rate * FFT_LEN / lag for lag in lags)
            for _, packet in self._heard(
                samples, band_grid(self._input_rate, 2 * REACH * rate), rate
            )
        ]
        _, rate = max(heard, default=(0, self.own_rate))
        return rate if abs(rate / self.own_rate - 1) > USUAL_RATE_ERROR else None

    def _refined_rate(self, samples: Array, place: Place) -> float | None:
        own = Cutter(samples, self._input_rate / self.own_rate).at(
            place.captured_hz / self._input_rate
        )
        for lag in symbol_lengths(own, _SHORTEST_LAG, 2 * FFT_LEN):
            if _LEAST_RATE_ERROR < abs(lag / FFT_LEN - 1) < _MOST_RATE_ERROR:
                rate = self.own_rate * FFT_LEN / lag
                before, after = (self._snr_db(samples, place, e) for e in (self.own_rate, rate))
                return rate if after > before + _BETTER_DB else None
        return None

    def _snr_db(self, samples: Array, place: Place, rate: float) -> float:
        heard = self._heard(samples, [place], rate)
        return median([packet.fields["snr_db"] for _, packet in heard] or [-math.inf])


def _merit(packet: Packet) -> float:
    return packet.fields["snr_db"] + _INTACT_DB * bool(packet.payloads)
