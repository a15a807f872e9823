"""Cuts narrow bands out of a stretch of samples, at whatever rate suits the next stage."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...checks import Array

# Zeros on both sides, so that a block may begin with the first sample and end with the last.
_MARGIN_S = 1e-4
# Every narrow rate is a multiple of this.
_RATE_STEP = 64 * 15e3
# Rounding the length to a whole number then changes a rate by at most 15 ppm.
_LEAST_LEN = 1 << 15
_SIMPLE = 128
_STRIP_HZ, _STRIP_PROBES = 240e3, 15
# Over the median of its strip and of both neighbours. Repeated sync signals stay below this.
_TONE_POWER = 100


class Band(NamedTuple):
    samples: Array  # finite, with a row for each antenna
    rate: float
    centre_hz: float = 0.0
    first_s: float = 0.0

    def mirrored(self) -> "Band":
        return self._replace(samples=self.samples.conj(), centre_hz=-self.centre_hz)

    def between(self, start_s: float, end_s: float) -> "Band":
        first, end = (max(round((s - self.first_s) * self.rate), 0) for s in (start_s, end_s))
        first_s = self.first_s + first / self.rate
        return self._replace(samples=self.samples[:, first:end], first_s=first_s)


class Spectrum:
    def __init__(self, band: Band) -> None:
        samples, rate, self._centre_hz, first_s = band
        lead, ratio = math.ceil(_MARGIN_S * rate), rate / _RATE_STEP
        # With a simple ratio, all lengths are quick to transform, and exact.
        simple = Fraction(ratio).limit_denominator(_SIMPLE)
        step, least = (simple.denominator, 0) if math.isclose(simple, ratio) else (1, _LEAST_LEN)
        wanted = max(samples.shape[-1] + 2 * lead, least)
        self._steps = step * fft.next_fast_len(math.ceil(wanted / ratio / step), real=True)
        padded = np.zeros((len(samples), round(self._steps * ratio)), np.complex64)
        padded[:, lead : lead + samples.shape[-1]] = samples
        self._bins = fft.fft(padded, norm="forward", overwrite_x=True)
        self._bin_hz, self._length_s = rate / padded.shape[-1], samples.shape[-1] / rate
        self._first_s = first_s - lead / rate

    def cut(self, centre_hz: float, rate: float) -> Band:
        """Without its tones. What lies outside the captured band is 0."""
        size, total = self._steps * round(rate / _RATE_STEP), self._bins.shape[-1]
        centre = round((centre_hz - self._centre_hz) / self._bin_hz)
        bins, lowest = np.zeros((len(self._bins), size), np.complex64), centre - size // 2
        for first, end, shift in ((-(total // 2), 0, total), (0, (total + 1) // 2, 0)):
            low, high = max(first, lowest), min(end, lowest + size)
            if low < high:
                bins[:, low - lowest : high - lowest] = self._bins[:, low + shift : high + shift]
        _remove_tones(bins, round(_STRIP_HZ / self._bin_hz))
        samples = fft.ifft(fft.ifftshift(bins, axes=-1), norm="forward", overwrite_x=True)
        kept = math.ceil((self._length_s + 2 * _MARGIN_S) * rate)
        centre_hz = self._centre_hz + centre * self._bin_hz
        return Band(
            np.ascontiguousarray(samples[:, :kept]), size * self._bin_hz, centre_hz, self._first_s
        )


def _remove_tones(bins: Array, strip_len: int) -> None:
    sizes = np.abs(bins)
    firsts = np.arange(0, bins.shape[-1], strip_len)
    probes = firsts[:, None] + np.arange(_STRIP_PROBES) * strip_len // _STRIP_PROBES
    usual = np.sort(sizes.take(probes, -1, mode="clip"))[..., _STRIP_PROBES // 2]
    limits = _TONE_POWER**0.5 * ndimage.maximum_filter1d(usual, 3)
    for antenna, strip in np.argwhere(np.maximum.reduceat(sizes, firsts, axis=-1) > limits):
        own = antenna, slice(firsts[strip], firsts[strip] + strip_len)
        bins[own][sizes[own] > limits[antenna, strip]] = 0
