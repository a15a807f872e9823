"""A stream of samples, from a file or a radio."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from gnuradio import filter as filters
from gnuradio.fft import window

from ..blocks.streaming import StreamingFlowgraph
from ..checks import Array

T = TypeVar("T")

CHUNK_SAMPLES = 1 << 16
_MOST_PHASES = 20_000
_MOST_DECIMATION = 256
_LARGEST_SAMPLE = 1e12


@dataclass(frozen=True)
class Signal:
    """Its chunks can be read once."""

    chunks: Iterator[Array]
    sample_rate: float
    length: int | None = None
    frequency: float | None = None
    files: tuple[Path, ...] = ()

    def cleaned(self) -> "Signal":
        """Without NaN, or the DC that a receiver adds, which passes for a sync word."""
        return replace(self, chunks=map(_cleaned, self.chunks))

    def first(self, seconds: float) -> "Signal":
        count = round(seconds * self.sample_rate)

        def chunks() -> Iterator[Array]:
            left = count
            for chunk in self.chunks:
                yield chunk[:left]
                if (left := left - chunk.size) <= 0:
                    return

        return replace(self, chunks=chunks(), length=min(count, self.length or count))

    def at_rate(self, sample_rate: float) -> Iterator[Array]:
        """Flat up to 0.44 of the lower of the two rates."""
        if not 1 / _MOST_DECIMATION <= sample_rate / self.sample_rate <= _MOST_DECIMATION:
            raise ValueError(
                f"the sample rate is {self.sample_rate:g} Hz, over {_MOST_DECIMATION} times off "
                f"the signal's {sample_rate:g} Hz; check --sample-rate"
            )
        slow, fast = sorted((sample_rate, self.sample_rate))
        ratio = Fraction(slow / fast).limit_denominator(_MOST_PHASES)
        if ratio == 1:
            return self.chunks
        up, down = sorted(ratio.as_integer_ratio(), reverse=sample_rate == fast)
        taps = filters.firdes.low_pass_2(up, max(up, down), 0.5, 0.08, 70, window.WIN_KAISER, 6.5)
        resampler = filters.rational_resampler_ccf(up, down, taps)
        resampler.set_min_output_buffer(0, 2 * CHUNK_SAMPLES)
        return _through(resampler, self.chunks)


def _through(block: Any, chunks: Iterator[Array]) -> Iterator[Array]:
    graph = StreamingFlowgraph()
    graph.top.connect(graph.input, block)
    sink = graph.collect(block)
    for _ in graph.run(chunks):
        if (samples := sink.take()).size:
            yield samples.ravel()


def _cleaned(chunk: Array) -> Array:
    if not np.abs(chunk.view(np.float32)).max(initial=0) < _LARGEST_SAMPLE:
        is_sound = (np.abs(chunk.real) < _LARGEST_SAMPLE) & (np.abs(chunk.imag) < _LARGEST_SAMPLE)
        chunk = np.where(is_sound, chunk, np.complex64(0))
    return chunk - chunk.mean() if chunk.size else chunk


class SampleReader:
    """Reads a stream by position, and remembers it back to the last release."""

    def __init__(self, chunks: Iterator[Array]) -> None:
        self._chunks = chunks
        self._kept: deque[Array] = deque()
        self._first = self._end = self._released = 0

    def read(self, first: int, count: int) -> Array:
        """Zeros stand in for what came before, and the end of the stream cuts it short."""
        while self._end < first + count and (chunk := next(self._chunks, None)) is not None:
            self._kept.append(chunk)
            self._end += chunk.size
            self.release(self._released)
        parts, position = (
            [np.zeros(min(max(self._first - first, 0), count), np.complex64)],
            self._first,
        )
        for chunk in self._kept:
            parts.append(chunk[max(first - position, 0) : max(first + count - position, 0)])
            position += chunk.size
        return np.concatenate(parts)

    def release(self, position: int) -> None:
        self._released = position
        while self._kept and self._first + self._kept[0].size <= position:
            self._first += self._kept.popleft().size

    def rest(self) -> Iterator[Array]:
        """All that is remembered or yet to come."""
        while self._kept:
            yield self._kept.popleft()
        yield from self._chunks

    def search(
        self, first: int, count: int, look: Callable[[Array], T | None], longest_gap: int
    ) -> tuple[int, T] | None:
        """The first stretch in which `look` finds something, and what it found.

        Searching is much slower than receiving, so it skips up to an eighth of what has passed.
        """
        origin = first
        while True:
            self.release(first)
            samples = self.read(first, count)
            if samples.size and (found := look(samples)) is not None:
                return first, found
            if samples.size < count:
                return None
            first += count + min((first - origin) // 8, longest_gap)
