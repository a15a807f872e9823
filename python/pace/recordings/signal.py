"""A stream of samples, from a file or a radio."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..checks import Array
from ..dsp.resampling import resampled
from .clipping import ClippingWatch

CHUNK_SAMPLES = 1 << 16
MOST_ANTENNAS = 8
_LARGEST_SAMPLE = 1e12


@dataclass(frozen=True)
class Signal:
    """Its chunks can be read once. With several antennas, each is `(antennas, samples)`."""

    chunks: Iterator[Array]
    sample_rate: float
    length: int | None = None
    frequency: float | None = None  # at the start
    files: tuple[Path, ...] = ()
    antennas: int = 1
    retunes: tuple[tuple[float, float], ...] = ()  # each later frequency: (seconds, hertz)
    # Sentences for the user. The list grows as the chunks are read, and copies share it.
    warnings: list[str] = field(default_factory=list)

    def cleaned(self) -> "Signal":
        """Without NaN, or the DC that a receiver adds. Packet receivers need no such help."""
        return replace(self, chunks=map(_cleaned, self.chunks))

    def watched(self) -> "Signal":
        """The same samples, with a warning if they clip. It must see them before any filter."""
        return replace(self, chunks=map(ClippingWatch(self.warnings).passed, self.chunks))

    def first(self, seconds: float) -> "Signal":
        count = round(seconds * self.sample_rate)

        def chunks() -> Iterator[Array]:
            left = count
            for chunk in self.chunks:
                yield chunk[..., :left]
                if (left := left - chunk.shape[-1]) <= 0:
                    return

        return replace(
            self,
            chunks=chunks(),
            length=min(count, self.length or count),
            retunes=tuple(each for each in self.retunes if each[0] < seconds),
        )

    def frequency_at(self, seconds: float) -> float | None:
        past = (hertz for start, hertz in reversed(self.retunes) if start <= seconds)
        return next(past, self.frequency)

    def at_rate(self, sample_rate: float) -> Iterator[Array]:
        return resampled(self.chunks, self.sample_rate, sample_rate, self.antennas)


def _cleaned(chunk: Array) -> Array:
    chunk = np.ascontiguousarray(chunk)
    if not np.abs(chunk.view(np.float32)).max(initial=0) < _LARGEST_SAMPLE:
        is_sound = (np.abs(chunk.real) < _LARGEST_SAMPLE) & (np.abs(chunk.imag) < _LARGEST_SAMPLE)
        chunk = np.where(is_sound, chunk, np.complex64(0))
    return chunk - chunk.mean(axis=-1, keepdims=True) if chunk.size else chunk
