"""What every kind of input gives to those who save, draw and summarise it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple, Protocol

from ..checks import Array
from ..layouts.layout import Layout

Segments = dict[int, dict[str, float]]


class Received(NamedTuple):
    """Symbols that can be estimated again."""

    layouts: Sequence[Layout]
    symbols: Array  # (antennas, rows, fft_len), with NaN for what was not sent
    positions: Array  # each row's in its frame, which a break may start anywhere


@dataclass(frozen=True)
class Batch:
    """Rows of estimates, and notes on each row that follows a break, by its overall number."""

    estimates: Array
    segments: Segments = field(default_factory=dict)
    other_ports: Array | tuple[()] = ()  # the same rows for each further port
    other_antennas: Array | tuple[()] = ()  # and for each further antenna, all of its ports
    # What was received, as (antennas, rows, fft_len). The rows may come before their estimates.
    symbols: Array | None = None
    received: Received | None = None

    @classmethod
    def of(
        cls,
        channel: Array,
        segments: Segments,
        symbols: Array | None = None,
        received: Received | None = None,
    ) -> "Batch":
        """From a channel of `(antennas, ports, rows, fft_len)`."""
        return cls(channel[0, 0], segments, channel[0, 1:], channel[1:], symbols, received)

    def links(self) -> list[Array]:
        """All of an antenna's ports come before the next antenna."""
        return [self.estimates, *chain(self.other_ports, *self.other_antennas)]


class Survey(Protocol):
    """A signal that has been found, and whose channel is then estimated from end to end."""

    @property
    def layout(self) -> Layout: ...

    @property
    def ports(self) -> int: ...

    @property
    def antennas(self) -> int: ...

    @property
    def frequency(self) -> float | None:
        """What the receiver was tuned to where the signal was found."""

    @property
    def sample_rate(self) -> float | None:
        """After any resampling: fft_len times the carrier spacing."""

    @property
    def row_rate(self) -> float | None:
        """Estimates for each second, if they come regularly."""

    def batches(self) -> Iterator[Batch]: ...

    def report(self) -> dict[str, Any]:
        """Once the batches have ended."""


class Averages:
    """Weighted means by name; NaN for a name that has had no value."""

    def __init__(self) -> None:
        self._sums: dict[str, float] = defaultdict(float)
        self._weights: dict[str, float] = defaultdict(float)

    def add(self, values: dict[str, float], weight: float = 1.0) -> None:
        for key, value in values.items():
            if math.isfinite(value):
                self._sums[key] += weight * value
                self._weights[key] += weight

    def __getitem__(self, key: str) -> float:
        return self._sums[key] / (self._weights[key] or math.nan)
