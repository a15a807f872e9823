"""The pilot symbols that learning looks at."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array
from ..filter_design.patterns import Pattern
from ..filter_design.statistics import delay_ramps


@dataclass(frozen=True)
class Record:
    """Arrays with a row for each pilot symbol, oldest first."""

    patterns: list[Pattern]
    fft_len: int
    values: Array  # received over sent, in order of carrier, padded with zeros
    pattern: Array  # its number
    times: Array  # symbols since the stream began
    positions: Array  # symbols since the frame began
    runs: Array  # equal where the channel has gone on without a break

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | Array) -> "Record":
        return Record(self.patterns, self.fft_len, *(array[rows] for array in self._arrays()))

    def __add__(self, later: "Record") -> "Record":
        pairs = zip(self._arrays(), later._arrays(), strict=True)
        return Record(self.patterns, self.fft_len, *map(np.concatenate, pairs))

    def by_pattern(self) -> Iterator[tuple[Pattern, Array, Array]]:
        """Each pattern that occurs, with its rows and their values."""
        for number in np.unique(self.pattern):
            pattern, rows = self.patterns[number], np.flatnonzero(self.pattern == number)
            yield pattern, rows, self.values[rows, : pattern.carriers.size]

    def amplitude(self) -> float:
        """The root mean square of the values, whatever their scale."""
        parts = self.values.view(np.float32).ravel()
        peak = float(max(parts.max(), -parts.min(), 1e-37))
        scaled = parts * np.float32(1 / peak)
        count = sum(
            self.patterns[n].carriers.size * k for n, k in enumerate(np.bincount(self.pattern))
        )
        return peak * float(scaled @ scaled / count) ** 0.5

    def scaled(self, factors: Array | float) -> "Record":
        """With one factor, or one for each symbol."""
        return replace(self, values=self.values * np.asarray(factors, np.complex64).reshape(-1, 1))

    def delayed(self, samples: Array) -> "Record":
        """With each symbol's paths later by so many samples."""
        if not samples.any():
            return self
        values = self.values.copy()
        for pattern, rows, own in self.by_pattern():
            ramps = delay_ramps(pattern.carriers, samples[rows], self.fft_len, np.complex64)
            values[rows, : own.shape[1]] = own * ramps.T
        return replace(self, values=values)

    def _arrays(self) -> tuple[Array, ...]:
        return self.values, self.pattern, self.times, self.positions, self.runs
