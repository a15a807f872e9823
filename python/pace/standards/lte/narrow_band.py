"""Cuts the middle of an LTE cell out of samples at any rate."""

import math
from dataclasses import replace

import numpy as np
from scipy import fft

from ...checks import Array
from .cell import Cell
from .timing import SUBFRAME_S, USUAL_RATE

# A bin with so many times the size of this quantile is a tone. One bin in so many shows that.
_MOST_SIZE, _STRONG, _SAMPLED = 5, 0.9, 17


class Band:
    """Its narrow bands are at 1.92 MS/s."""

    def __init__(self, samples: Array, rate: float) -> None:
        self.seconds = samples.size / rate
        # Some silence keeps the end from running into the start.
        milliseconds = math.ceil(self.seconds / SUBFRAME_S) + 1
        size = round(milliseconds * SUBFRAME_S * rate)
        self.peak = float(np.abs(samples).max())
        self._spectrum = fft.fft(samples / np.float32(self.peak), size, norm="forward")
        self._narrow_size = round(milliseconds * SUBFRAME_S * USUAL_RATE)
        self._bin_hz = rate / size
        # Rounding the size has made each second of a narrow band this long.
        self._second = USUAL_RATE / self._narrow_size / self._bin_hz

    def around(self, centre_hz: float) -> Array:
        """With any strong tone cut down."""
        reach = min(self._narrow_size, self._spectrum.size) // 2
        bins = np.arange(-reach, reach)
        band = self._spectrum.take(bins + round(centre_hz / self._bin_hz), mode="wrap")
        sizes = np.abs(band)
        limit = np.float32(_MOST_SIZE * np.quantile(sizes[::_SAMPLED], _STRONG) + 1e-20)
        spectrum = np.zeros(self._narrow_size, np.complex64)
        band *= limit / np.maximum(sizes, limit)
        spectrum[:reach], spectrum[-reach:] = band[reach:], band[:reach]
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
        return replace(cell, timing=timing, power=cell.power * self.peak**2)
