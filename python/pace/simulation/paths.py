"""The models behind `channel_models`: a channel's paths, symbol by symbol."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array

MAX_PATHS = 1024


@dataclass(frozen=True)
class Paths:
    """The paths during one OFDM symbol. Gains that move do so in a straight line."""

    delays: Array  # in samples
    gains: Array
    end_gains: Array | None = None


class ChannelModel(ABC):
    """A channel that depends on a seed and the symbol's number alone."""

    @property
    @abstractmethod
    def longest_delay(self) -> float:
        """In samples."""

    @abstractmethod
    def paths(self, seed: int, symbol: int, symbol_len: int) -> Paths:
        """The paths during the numbered symbol, of `symbol_len` samples."""


def complex_gaussian(random: np.random.Generator, shape: int | tuple[int, ...]) -> Array:
    """Values of unit power."""
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)) * 0.5**0.5


class ListedPaths(ChannelModel):
    """Fixed paths, given as (delay, gain) pairs."""

    def __init__(self, pairs: Any) -> None:
        table = np.atleast_2d(checks.finite_array("paths", pairs))
        if table.ndim != 2 or table.shape[1] != 2 or not 1 <= len(table) <= MAX_PATHS:
            raise checks.refusal(
                "paths", pairs, f"give 1 to {MAX_PATHS} (delay, gain) pairs, such as [(0, 1)]"
            )
        delays = table[:, 0].real
        if (delays < 0).any() or (delays != table[:, 0]).any():
            raise checks.refusal("paths", pairs, "put a delay of 0 or more first in each pair")
        self._paths = Paths(delays.astype(float), table[:, 1].astype(complex))

    @property
    def longest_delay(self) -> float:
        return float(self._paths.delays.max())

    def paths(self, seed: int, symbol: int, symbol_len: int) -> Paths:
        return self._paths


@dataclass(frozen=True)
class SelvaPaths(ChannelModel):
    """The paper's random channel."""

    spread: float
    offset: float
    redraw_every: int

    @property
    def longest_delay(self) -> float:
        return self.offset + self.spread

    def paths(self, seed: int, symbol: int, symbol_len: int) -> Paths:
        random = np.random.default_rng(
            [seed, symbol // self.redraw_every if self.redraw_every else 0]
        )
        count = 1 + random.poisson(9)
        powers = np.exp(-2 * np.arange(count) / count)
        delays = self.offset + self.spread * random.random(count)
        return Paths(delays, complex_gaussian(random, count) * np.sqrt(powers / powers.sum()))
