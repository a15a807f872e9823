"""Looks for NR cells at some places of a band, for the band search."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...filter_design.blas import single_threaded
from ...receiver.finder import REACH, Finder, Hint, Hit, Pass, Place
from .listening import Block, Carrier, listen
from .search import FFT_LEN, Candidate, candidates, glimpses
from .spectrum import Band, Spectrum
from .structure import (
    CARRIERS,
    LONGEST_PERIOD_S,
    SPACINGS_HZ,
    SYNC_LEN,
    USUAL_PERIOD_S,
    block_s,
    raster,
)

_STEP_HZ = 480e3
# The parts of a stretch that a look may take. Each has room for a block at its end.
_USUAL_S, _REST_S = (0, USUAL_PERIOD_S + 5e-4), (USUAL_PERIOD_S, LONGEST_PERIOD_S + 5e-4)
_ALL_S = _USUAL_S[0], _REST_S[1]
# Of an oscillator, from what the user gives. One that is further off is found by the next pass.
_RASTER_PPM = 25
# A strong block also shows at a few wrong frequencies. Each has so many tries, of so many.
_TRIES, _MOST_TRIES = 2, 40
# The work for a sample, for each second and hertz of a glimpse and of a sweep, for a try, and for
# each second of listening.
_SAMPLE_S, _GLIMPSE_S, _SWEEP_S, _TRY_S, _LISTEN_S = 20e-9, 0.15e-6, 8e-6, 3e-3, 2.0


class Lead(NamedTuple):
    """Where a block may be."""

    carrier: Carrier
    time_s: float
    candidate: Candidate | None = None


class CellFinder(Finder):
    """A hit's details are its `Carrier` and its strongest `Block`, whose power is its merit.

    Attributes:
        heard: a hit for each cell on each carrier, wanted or not.
    """

    own_rate = _STEP_HZ / REACH
    shortest = round(block_s(max(SPACINGS_HZ)) * own_rate)
    is_continuous = True

    def __init__(
        self, rate: float, cell_id: int | None, hint: Hint, frequency: float | None
    ) -> None:
        self._rate, self._cell_id = rate, cell_id
        self._spacings_hz = [each for each in SPACINGS_HZ if CARRIERS * each <= rate]
        self._tuned_hz = (frequency or 0) * (1 + 1e-6 * (hint.ppm or 0))
        self._raster_reach_hz = min(1e-6 * _RASTER_PPM * self._tuned_hz, _STEP_HZ / 2)
        self.stretch = math.ceil(_REST_S[1] * rate)
        self.heard: dict[tuple[int, Place], Hit] = {}
        is_wide = hint.offset_hz is None
        # In an endless stream, the usual part of later stretches comes upon any period.
        is_exhaustive = bool(hint.patience and hint.patience.is_exhaustive)
        self.watched = None if is_exhaustive else math.ceil(_USUAL_S[1] * rate)
        plan = [
            (partial(self._glimpse, span_s == _ALL_S), span_s, is_wide, _GLIMPSE_S)
            for span_s in (_USUAL_S, *[_REST_S] * is_exhaustive, _ALL_S)
        ]
        if frequency and is_wide:
            # The raster is densest below 3 GHz, with a point for every 400 kHz.
            share = min(2 * self._raster_reach_hz / 400e3, 1)
            plan.append((partial(self._sweep, True), _USUAL_S, True, share * _SWEEP_S))
        plan.append((partial(self._sweep, False), _USUAL_S, is_wide, _SWEEP_S))
        if is_exhaustive:
            plan.append((partial(self._sweep, False), _REST_S, False, _SWEEP_S))
        self.passes = [
            Pass(
                partial(self._look, look, start_s, end_s),
                is_wide,
                _SAMPLE_S * (end_s - start_s) * rate,
                work_s * (end_s - start_s) * _STEP_HZ,
            )
            for look, (start_s, end_s), is_wide, work_s in plan
        ]

    @single_threaded()
    def _look(
        self,
        look: Callable[[Band, list[Place]], list[Hit]],
        start_s: float,
        end_s: float,
        samples: Array,
        places: list[Place],
    ) -> list[Hit]:
        band = Band(samples[None], self._rate).between(start_s, end_s)
        return look(band, places) if band.samples.any() else []

    def _glimpse(self, is_folded: bool, band: Band, places: list[Place]) -> list[Hit]:
        """All the cells that are strong enough. One look serves with and without a swap."""
        if is_folded and band.samples.size < USUAL_PERIOD_S * self._rate:
            return []
        spectrum, found, seconds = Spectrum(band), [], band.samples.size / self._rate
        centres_hz = np.unique([each.captured_hz for each in places])
        for run in np.split(centres_hz, np.flatnonzero(np.diff(centres_hz) > 2 * _STEP_HZ) + 1):
            for spacing_hz in self._spacings_hz:
                ends_hz = run[0] - _STEP_HZ / 2, run[-1] + _STEP_HZ / 2
                own = glimpses(spectrum, spacing_hz, *ends_hz, is_folded)
                # A run of places is widened by a sync signal's width.
                self.unplanned_s += _GLIMPSE_S * SYNC_LEN * spacing_hz * seconds
                found += [(each, spacing_hz) for each in own]
        leads = [
            Lead(Carrier(spacing_hz, -at_hz if is_swapped else at_hz, is_swapped), time_s)
            for (_, time_s, at_hz, is_swapped), spacing_hz in sorted(found, reverse=True)
        ]
        return self._followed_up(band, leads)

    def _sweep(self, keeps_to_raster: bool, band: Band, places: list[Place]) -> list[Hit]:
        """The cells of the first place that has any. It is too slow to go on for others."""
        for is_swapped in (False, True):
            spectrum = Spectrum(band.mirrored() if is_swapped else band)
            centres_hz = [each.centre_hz for each in places if each.is_swapped == is_swapped]
            reach_hz = _STEP_HZ / 2
            if keeps_to_raster:
                tuned_hz = self._tuned_hz + np.array(centres_hz)
                points_hz = (raster(each - reach_hz, each + reach_hz) for each in tuned_hz)
                centres_hz = [each - self._tuned_hz for each in chain(*points_hz)]
                reach_hz = self._raster_reach_hz
            for centre_hz, spacing_hz in product(centres_hz, self._spacings_hz):
                if abs(centre_hz) - reach_hz > (self._rate - SYNC_LEN * spacing_hz) / 2:
                    continue
                narrow = spectrum.cut(centre_hz, FFT_LEN * spacing_hz)
                leads = [
                    Lead(Carrier(spacing_hz, each.offset_hz, is_swapped), each.time_s, each)
                    for each in candidates(narrow, spacing_hz, math.ceil(reach_hz / spacing_hz))
                ]
                if hits := self._followed_up(band, leads):
                    return hits
        return []

    def _followed_up(self, band: Band, leads: list[Lead]) -> list[Hit]:
        """Where a lead's block can be read, it listens to all of the samples."""
        hits, listened, tries = [], list[Carrier](), Counter[Carrier]()
        for carrier, time_s, candidate in leads:
            if any(map(carrier.is_near, listened)) or tries[carrier] == _TRIES:
                continue
            if tries.total() == _MOST_TRIES:
                break
            tries[carrier] += 1
            self.unplanned_s += _TRY_S
            length_s = block_s(carrier.spacing_hz)
            around = band.between(time_s - length_s / 4, time_s + length_s * 5 / 4)
            if blocks := listen(around, carrier, expected=candidate):
                listened.append(carrier := carrier._replace(offset_hz=blocks[0].offset_hz))
                self.unplanned_s += _LISTEN_S * band.samples.size / self._rate
                blocks += listen(band, carrier)
                hits += self._hits(carrier, blocks)
        return hits

    def _hits(self, carrier: Carrier, blocks: list[Block]) -> list[Hit]:
        strongest = {each.cell_id: each for each in sorted(blocks, key=lambda each: each.power[0])}
        hits = []
        for cell_id, block in strongest.items():
            own = carrier._replace(offset_hz=block.offset_hz)
            hit = Hit(Place(own.offset_hz, own.is_swapped), block.power[0], (own, block))
            self.heard[cell_id, Place(round(own.offset_hz, -5), own.is_swapped)] = hit
            hits += [hit] * (self._cell_id in (None, cell_id))
        return hits
