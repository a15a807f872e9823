"""Looks for LTE cells at some places of a band, for the band search."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...checks import Array
from ...filter_design.blas import single_threaded
from ...receiver.band_search import band_grid
from ...receiver.finder import REACH, Finder, Hint, Hit, Pass, Place
from .band_scan import BRIEF, GLANCE, QUICK, STEP_HZ, THOROUGH, Grain, scan
from .cell import Cell
from .confirm import SEARCH_SUBFRAMES, by_mib, by_pilots, neighbours
from .identify import guesses
from .narrow_band import Band
from .timing import SUBFRAME_S, SUBFRAMES, USUAL_RATE, Demodulator

SHORTEST_S = 5e-3
MOST_PPM = 150
# How far a clock may be from the value that the user gives.
_STATED_PPM_ERROR = 20
# How far a cell may be from the offset that the user gives.
_STATED_OFFSET_ERROR_HZ = 200e3
# The scan finds a signal whose centre is this far from the edge of the band.
_LEAST_MARGIN_HZ = 380e3
# Reading a MIB is slow, and an idle cell's pilots make many wrong guesses look likely.
_MIB_TRIES = 2
# Away from the centre, no closer look follows this one.
_LAST_RESORT = QUICK._replace(fewest_peaks=THOROUGH.fewest_peaks)
# Over the peak of the part that was scanned. A later burst like this would ring through the cut.
_BURST = 30
# Such a band has room for only one carrier.
_NARROW_RATE = 3e6
# The work for a sample of the whole band, for a peak of the scan, for a guess, and for a MIB.
_SAMPLE_S, _PEAK_S, _GUESS_S, _MIB_S = 35e-9, 40e-3, 4e-3, 0.25


class CellFinder(Finder):
    """A hit's details are its `Cell`, and its merit is that one's power.

    Attributes:
        passed_over: the cells that were heard, but not wanted.
    """

    own_rate = STEP_HZ / REACH
    shortest = round(SUBFRAMES * SUBFRAME_S * own_rate)
    is_continuous = True

    def __init__(
        self, rate: float, cell_id: int | None, hint: Hint, frequency: float | None = None
    ) -> None:
        self._rate, self._cell_id, self._hint = rate, cell_id, hint
        self._likely = hint.places(frequency)
        self.stretch = math.ceil(SEARCH_SUBFRAMES * SUBFRAME_S * rate)
        self._demodulator, self._mib_tries = Demodulator(USUAL_RATE), 0
        self.passed_over: list[Cell] = []
        plan = [(QUICK, False), (GLANCE, True), (THOROUGH, False), (_LAST_RESORT, True)]
        if hint.offset_hz is None and rate <= _NARROW_RATE:
            plan = [(QUICK, True), (THOROUGH, True)]
        self.passes = [
            Pass(
                partial(self._look, grain, is_wide),
                is_wide,
                _SAMPLE_S * grain.seconds * rate,
                # A likely place has the centres beside it too.
                grain.centre_s * (1 / 2 if is_wide else 3 / 2),
                grain == THOROUGH,
            )
            for grain, is_wide in plan
        ]

    @single_threaded()
    def beside(self, cell: Cell, samples: Array) -> list[Cell]:
        """The others in the samples that gave this one, strongest first."""
        is_wide = self._hint.offset_hz is None
        centres_hz = self._centres(
            band_grid(self._rate, STEP_HZ) if is_wide else self._likely, is_wide
        )
        grain = BRIEF if is_wide and self._rate > _NARROW_RATE else _LAST_RESORT
        self._mib_tries = 0
        others = [
            each
            for each in self._heard(samples, centres_hz, grain)
            # What is mirrored is the receiver's own image of another.
            if not each.is_same(cell) and each.timing.is_mirrored == cell.timing.is_mirrored
        ]
        return sorted(others, key=lambda each: -each.power)

    @single_threaded()
    def _look(self, grain: Grain, is_wide: bool, samples: Array, places: list[Place]) -> list[Hit]:
        centres_hz = self._centres(places, is_wide)
        if samples.size < SHORTEST_S * self._rate or not centres_hz.size:
            return []
        self._mib_tries, hits = _MIB_TRIES, []
        for cell in self._heard(samples, centres_hz, grain):
            if self._is_wanted(cell):
                hits.append(
                    Hit(Place(cell.timing.offset_hz, cell.timing.is_mirrored), cell.power, cell)
                )
                if self._cell_id is not None:
                    break
            elif not any(map(cell.is_same, self.passed_over)):
                self.passed_over.append(cell)
        return hits

    def _is_wanted(self, cell: Cell) -> bool:
        if self._cell_id not in (None, cell.cell_id):
            return False
        if self._hint.offset_hz is None:
            return True
        # The offset that is given may or may not allow for the oscillator.
        given_hz = self._hint.offset_hz, self._likely[0].centre_hz
        distances = np.subtract.outer((cell.timing.offset_hz, cell.timing.seen_offset_hz), given_hz)
        return bool(np.abs(distances).min() < _STATED_OFFSET_ERROR_HZ)

    def _centres(self, places: list[Place], is_wide: bool) -> Array:
        """Those to scan, in ascending order. One scan serves with and without a swap."""
        captured_hz = np.array([each.captured_hz for each in places])
        if is_wide:
            return np.unique(captured_hz[np.abs(captured_hz) <= self._rate / 2 - _LEAST_MARGIN_HZ])
        near_hz = np.add.outer(captured_hz, STEP_HZ * np.arange(-1, 2)).ravel()
        return near_hz[np.unique(np.round((near_hz - near_hz[0]) / STEP_HZ), return_index=True)[1]]

    def _heard(self, samples: Array, centres_hz: Array, grain: Grain) -> Iterator[Cell]:
        """Lazily, as a caller that knows its cell stops there."""
        ppm, seen = self._hint.ppm, list[Cell]()
        middle, reach = (0, MOST_PPM) if ppm is None else (ppm, _STATED_PPM_ERROR)
        scanned = samples[: math.ceil(grain.seconds * self._rate)]
        if not scanned.any():
            return
        band = Band(scanned, self._rate)
        peaks = scan(band, grain, centres_hz, (middle - reach, middle + reach))
        if peaks and scanned.size < samples.size:
            is_burst = np.abs(samples) > _BURST * band.peak
            band = Band(np.where(is_burst, np.complex64(0), samples), self._rate)
            self.unplanned_s += _SAMPLE_S * samples.size
        for peak in peaks:
            narrow = band.around(peak.centre_hz)
            self.unplanned_s += _PEAK_S
            for cell in self._on_carrier(narrow, guesses(narrow, peak, self._demodulator)):
                placed = band.restored(cell, peak.centre_hz)
                if not any(map(placed.is_same, seen)):
                    seen.append(placed)
                    yield placed

    def _on_carrier(self, narrow: Array, guessed: list[Cell]) -> Iterator[Cell]:
        def sure(cells: list[Cell]) -> Iterator[Cell]:
            self.unplanned_s += _GUESS_S * len(cells)
            tested = (by_pilots(narrow, cell, self._demodulator) for cell in cells)
            for cell, is_certain in filter(None, tested):
                if is_certain:
                    # A fainter one could not be the strongest.
                    self._mib_tries *= self._cell_id is not None
                    yield cell
                elif self._mib_tries and self._cell_id in (None, cell.cell_id):
                    self._mib_tries -= 1
                    self.unplanned_s += _MIB_S
                    yield from filter(None, [by_mib(narrow, cell, self._demodulator)])

        if not (strongest := next(sure(guessed), None)):
            return
        yield strongest
        if self._cell_id not in (None, strongest.cell_id):
            yield from sure([replace(strongest, cell_id=self._cell_id)])
        others = neighbours(narrow, strongest, self._demodulator)
        yield from sure([each for each in others if each.cell_id != strongest.cell_id])
