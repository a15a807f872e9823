"""Finds LTE cells anywhere in the band of a stream of samples."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy import fft

from ...checks import Array
from ...dsp.sample_reader import SampleReader
from ...filter_design.blas import single_threaded
from .band_scan import BRIEF, QUICK, STEP_HZ, THOROUGH, Grain, scan
from .cell import Cell
from .confirm import SEARCH_SUBFRAMES, by_mib, by_pilots, neighbours
from .identify import guesses
from .timing import SUBFRAME_S, SUBFRAMES, USUAL_RATE, Demodulator

SHORTEST_S = 5e-3
MOST_PPM = 150
# How far a clock may be from the value that the user gives.
_STATED_PPM_ERROR = 20
# How far a cell may be from the offset that the user gives.
_STATED_OFFSET_ERROR_HZ = 200e3
_SYNC_HALF_BAND_HZ = 470e3
# A thorough scan is slow, so only one look in so many ends with it.
_LOOKS_PER_THOROUGH = 4
# So is reading a MIB, and an idle cell's pilots make many wrong guesses look likely.
_MIB_TRIES = 2
# A band of so many steps has room for only one carrier.
_FEW_STEPS = 11
# A cell that is too faint to change the spectrum is looked for this often, at least.
_LONGEST_GAP_S = 2


@dataclass(frozen=True)
class Hints:
    """What narrows a search. Offsets are those of the samples as they are."""

    cell_id: int | None = None
    offset_hz: float | None = None  # the cell is here, or nowhere
    ppm: float | None = None
    oscillator_hz: float = 0.0  # by which the receiver's error moves a cell


class CellSearch:
    """It prefers a cell near the centre, and then the strongest.

    Attributes:
        passed_over: the cells that were heard, but not wanted.
        loudest: of the samples that were searched in vain.
    """

    def __init__(self, sample_rate: float, hints: Hints) -> None:
        self._rate, self._hints = sample_rate, hints
        self._demodulator = Demodulator(USUAL_RATE)
        self._looks, self._mib_tries = count(), 0
        self._found_in: Array = np.zeros(0, np.complex64)
        self.passed_over: list[Cell] = []
        self.loudest = self._found_in

    def first(
        self, reader: SampleReader, start_s: float = 0, end_s: float = math.inf
    ) -> Cell | None:
        """In a stream of `(antennas, samples)`."""
        rate = self._rate
        length, gap = math.ceil(SEARCH_SUBFRAMES * SUBFRAME_S * rate), int(_LONGEST_GAP_S * rate)
        found = reader.search(round(start_s * rate), length, self.look, gap, end_s * rate)
        if not found:
            return None
        position, cell = found
        # Much of that stretch was empty, so one that starts with the cell knows its clock better.
        if cell.timing.start > SUBFRAMES * SUBFRAME_S:
            later = position + round(cell.timing.start * rate)
            if again := self.look(reader.read(later, length)):
                position, cell = later, again
        return _counted_from(cell, -position / rate)

    @single_threaded()
    def look(self, samples: Array) -> Cell | None:
        """On each antenna in turn."""
        if samples.shape[1] < SHORTEST_S * self._rate:
            return None
        scans = [(centres_hz, QUICK) for centres_hz in self._centres()]
        if next(self._looks) % _LOOKS_PER_THOROUGH == 0:
            scans.append((scans[0][0], THOROUGH))
        for centres_hz, grain in scans:
            self._mib_tries = _MIB_TRIES
            for antenna in filter(np.any, samples):
                if cell := self._chosen(self._heard(antenna, centres_hz, grain)):
                    self._found_in = antenna
                    return cell
        self.loudest = max(*samples, self.loudest, key=lambda each: np.abs(each).sum(dtype=float))
        return None

    @single_threaded()
    def beside(self, cell: Cell) -> list[Cell]:
        """The others in the samples that gave this one, strongest first."""
        centres_hz = self._centres()[0 if self._hints.offset_hz is not None else -1]
        grain = QUICK if centres_hz.size <= _FEW_STEPS else BRIEF
        self._mib_tries = 0
        others = [
            each
            for each in self._heard(self._found_in, centres_hz, grain)
            # What is mirrored is the receiver's own image of another.
            if not each.is_same(cell) and each.timing.is_mirrored == cell.timing.is_mirrored
        ]
        return sorted(others, key=lambda each: -each.power)

    def _chosen(self, heard: Iterator[Cell]) -> Cell | None:
        wanted = []
        for cell in heard:
            if self._is_wanted(cell):
                wanted.append(cell)
                if self._hints.cell_id is not None:
                    break
            elif not any(map(cell.is_same, self.passed_over)):
                self.passed_over.append(cell)
        return max(wanted, key=lambda each: each.power, default=None)

    def _is_wanted(self, cell: Cell) -> bool:
        hints, timing = self._hints, cell.timing
        if hints.cell_id not in (None, cell.cell_id):
            return False
        if hints.offset_hz is None:
            return True
        # The offset that is given may or may not allow for the oscillator.
        given_hz = hints.offset_hz, hints.offset_hz + hints.oscillator_hz
        distances = np.subtract.outer((timing.offset_hz, timing.seen_offset_hz), given_hz)
        return bool(np.abs(distances).min() < _STATED_OFFSET_ERROR_HZ)

    def _centres(self) -> list[Array]:
        """Those to scan, the likelier first."""
        near_hz = STEP_HZ * np.arange(-1, 2)
        if (stated_hz := self._hints.offset_hz) is not None:
            # With I and Q swapped, the user may mean either side.
            sides = (1, -1) if abs(stated_hz) > STEP_HZ else (1,)
            return [side * stated_hz + near_hz for side in sides]
        reach = round((self._rate / 2 - _SYNC_HALF_BAND_HZ) / STEP_HZ)
        all_hz = STEP_HZ * np.arange(-reach, reach + 1)
        if all_hz.size <= _FEW_STEPS:
            return [all_hz]
        return [self._hints.oscillator_hz + near_hz, all_hz]

    def _heard(self, samples: Array, centres_hz: Array, grain: Grain) -> Iterator[Cell]:
        """Lazily, as a caller that knows its cell stops there."""
        ppm = self._hints.ppm
        middle, reach = (0, MOST_PPM) if ppm is None else (ppm, _STATED_PPM_ERROR)
        band, seen = _Band(samples, self._rate), list[Cell]()
        for peak in scan(samples, self._rate, grain, centres_hz, (middle - reach, middle + reach)):
            narrow = band.around(peak.centre_hz)
            for cell in self._on_carrier(narrow, guesses(narrow, peak, self._demodulator)):
                placed = band.restored(cell, peak.centre_hz)
                if not any(map(placed.is_same, seen)):
                    seen.append(placed)
                    yield placed

    def _on_carrier(self, narrow: Array, guessed: list[Cell]) -> Iterator[Cell]:
        def sure(cells: list[Cell]) -> Iterator[Cell]:
            tested = (by_pilots(narrow, cell, self._demodulator) for cell in cells)
            for cell, is_certain in filter(None, tested):
                if is_certain:
                    # A fainter one could not be the strongest.
                    self._mib_tries *= self._hints.cell_id is not None
                    yield cell
                elif self._mib_tries and self._hints.cell_id in (None, cell.cell_id):
                    self._mib_tries -= 1
                    yield from filter(None, [by_mib(narrow, cell, self._demodulator)])

        if not (strongest := next(sure(guessed), None)):
            return
        yield strongest
        if self._hints.cell_id not in (None, strongest.cell_id):
            yield from sure([replace(strongest, cell_id=self._hints.cell_id)])
        others = neighbours(narrow, strongest, self._demodulator)
        yield from sure([each for each in others if each.cell_id != strongest.cell_id])


class _Band:
    """Cuts narrow bands at 1.92 MS/s out of samples at any rate."""

    def __init__(self, samples: Array, rate: float) -> None:
        # Some silence keeps the end from running into the start.
        milliseconds = math.ceil(samples.size / rate / SUBFRAME_S) + 1
        size = round(milliseconds * SUBFRAME_S * rate)
        self._scale = float(np.abs(samples).max())
        self._spectrum = fft.fft(samples / np.float32(self._scale), size, norm="forward")
        self._narrow_size = round(milliseconds * SUBFRAME_S * USUAL_RATE)
        self._bin_hz = rate / size
        # Rounding the size has made each second of a narrow band this long.
        self._second = USUAL_RATE / self._narrow_size / self._bin_hz

    def around(self, centre_hz: float) -> Array:
        """With any strong tone cut down."""
        reach = min(self._narrow_size, self._spectrum.size) // 2
        bins = np.arange(-reach, reach)
        band = self._spectrum.take(bins + round(centre_hz / self._bin_hz), mode="wrap")
        limit = 5 * np.quantile(np.abs(band), 0.9) + 1e-20
        spectrum = np.zeros(self._narrow_size, np.complex64)
        spectrum[bins] = band * (limit / np.maximum(np.abs(band), limit))
        return fft.ifft(spectrum, norm="forward", overwrite_x=True)

    def restored(self, cell: Cell, centre_hz: float) -> Cell:
        """In terms of the whole band."""
        timing, centre_hz = cell.timing, round(centre_hz / self._bin_hz) * self._bin_hz
        timing = replace(
            timing,
            start=timing.start * self._second,
            period=timing.period * self._second,
            offset_hz=timing.offset_hz / self._second
            + (-centre_hz if timing.is_mirrored else centre_hz),
        )
        # Past the band's edge, it is the same cell as at the other edge.
        rate = self._bin_hz * self._spectrum.size
        timing = replace(timing, offset_hz=math.remainder(timing.offset_hz, rate))
        return replace(cell, timing=timing, power=cell.power * self._scale**2)


def _counted_from(cell: Cell, time_s: float) -> Cell:
    mib = cell.mib and replace(cell.mib, time_s=cell.mib.time_s - time_s)
    return replace(cell, timing=cell.timing.counted_from(time_s), mib=mib)
