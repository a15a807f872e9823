"""Reads a stream of samples by position."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from scipy import fft

from ..checks import Array

T = TypeVar("T")
# A stretch that is searched has so many blocks, whose spectra are compared with later ones'.
_BLOCKS = 8
_BINS, _BAND_COUNTS = 256, (1, 4, 16, 64)
# A band's power has changed if it moves by so many standard deviations, and a receiver's drift.
_CHANGE_DEVIATIONS, _GAIN_DRIFT = 6.0, 0.02

# In a band that never holds still, only so many changes in a row get a look of their own.
_MOST_CREDIT = 12


class SampleReader:
    """Reads a stream by position, and remembers it back to the last release.

    Chunks may have a row for each antenna.
    """

    def __init__(self, chunks: Iterator[Array]) -> None:
        self._chunks = chunks
        self._kept: deque[Array] = deque()
        self._first = self._end = self.released = 0
        self._rows: tuple[int, ...] = ()

    def read(self, first: int, count: int) -> Array:
        """Zeros stand in for what came before, and the end of the stream cuts it short."""
        while self._end < first + count and (chunk := next(self._chunks, None)) is not None:
            self._kept.append(chunk)
            self._end, self._rows = self._end + chunk.shape[-1], chunk.shape[:-1]
            self.release(self.released)
        missing = min(max(self._first - first, 0), count)
        parts, position = [np.zeros((*self._rows, missing), np.complex64)], self._first
        for chunk in self._kept:
            parts.append(chunk[..., max(first - position, 0) : max(first + count - position, 0)])
            position += chunk.shape[-1]
        return np.concatenate(parts, axis=-1)

    def release(self, position: int) -> None:
        self.released = position
        while self._kept and self._first + self._kept[0].shape[-1] <= position:
            self._first += self._kept.popleft().shape[-1]

    def search(
        self,
        first: int,
        count: int,
        look: Callable[[Array], T | None],
        longest_gap: int,
        end: float,
    ) -> tuple[int, T] | None:
        """The first stretch that starts before `end` and in which `look` finds something.

        Searching is much slower than receiving. So while the spectrum stays as it was where
        nothing was found, it skips as much as has passed, up to `longest_gap`. `look` need be
        thorough only in the first half of a stretch.
        """
        origin, credit = first, _MOST_CREDIT
        while first < end:
            self.release(first)
            samples = self.read(first, count)
            if samples.size and (found := look(samples)) is not None:
                return first, found
            if samples.shape[-1] <= count // 2:
                break
            if samples.shape[-1] < count:
                first += count // 2 - count // _BLOCKS
                continue
            last = first + count - count // _BLOCKS + min(first - origin, longest_gap)
            change = self._next_change(first, samples, last) if credit else None
            first, credit = change or last, min(credit + (-1 if change else 1), _MOST_CREDIT)
        return None

    def _next_change(self, first: int, searched: Array, last: int) -> int | None:
        """A position just before it, or before the stream's end."""
        size, half = searched.shape[-1] // _BLOCKS, _BLOCKS // 2
        blocks = np.split(searched[..., : half * size], half, axis=-1)
        usual = np.median([_band_powers(block) for block in blocks], axis=0)
        values = np.concatenate([np.full(count, size / count) for count in _BAND_COUNTS])
        limits = _CHANGE_DEVIATIONS / np.sqrt(values) + _GAIN_DRIFT
        for start in range(first + half * size, last + size, size):
            self.release(start - size)
            block = self.read(start, size)
            if block.shape[-1] < size or np.any(np.abs(_band_powers(block) - usual) > limits):
                return start - size
        return None


@np.errstate(all="ignore")
def _band_powers(block: Array) -> Array:
    """Their logarithms, for the whole band and its parts, on each antenna."""
    whole = block[..., : block.shape[-1] // _BINS * _BINS].reshape(*block.shape[:-1], -1, _BINS)
    power = np.square(np.abs(fft.fft(whole)), dtype=float).sum(axis=-2)
    bands = [power.reshape(*power.shape[:-1], count, -1).sum(axis=-1) for count in _BAND_COUNTS]
    return np.log(np.nan_to_num(np.concatenate(bands, axis=-1)) + 1e-300)
