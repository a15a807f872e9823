"""A stream of samples, from a file or a radio."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..checks import Array
from ..diagnostics import Diagnostic
from ..dsp.cleaning import cleaned
from .clipping import ClippingWatch

CHUNK_SAMPLES = 1 << 16
MOST_ANTENNAS = 8
# For a signal whose rate nobody knows, so that times are in samples.
NOMINAL_RATE = 1.0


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
    # The list grows as the chunks are read, and copies share it.
    warnings: list[Diagnostic] = field(default_factory=list)
    has_rate: bool = True  # or else it is NOMINAL_RATE
    states_antennas: bool = True  # or else only the user knows how many are interleaved

    @classmethod
    def of(cls, samples: Array, sample_rate: float | None) -> "Signal":
        """From `(n,)` or `(antennas, n)`, which is converted a chunk at a time."""
        rows = np.atleast_2d(samples)
        antennas, length = rows.shape

        def chunk(start: int) -> Array:
            with np.errstate(over="ignore"):
                part = rows[:, start : start + CHUNK_SAMPLES].astype(np.complex64, order="C")
            return part if antennas > 1 else part[0]

        chunks = map(chunk, range(0, length, CHUNK_SAMPLES))
        return cls(
            chunks,
            sample_rate or NOMINAL_RATE,
            length,
            antennas=antennas,
            has_rate=bool(sample_rate),
        )

    def cleaned(self) -> "Signal":
        """Without NaN, or the DC that a receiver adds. Packet receivers need no such help."""
        return replace(self, chunks=map(cleaned, self.chunks))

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
