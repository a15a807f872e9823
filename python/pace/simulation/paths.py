"""The models behind `channel_models`: a channel's paths, symbol by symbol."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array

MAX_PATHS = 1024
# In cycles a symbol. No receiver could tell more from less, so more was meant in hertz.
_MOST_DOPPLER = 0.5


@dataclass(frozen=True)
class Paths:
    """The paths during one OFDM symbol. Gains that move do so in a straight line."""

    delays: Array  # in samples
    gains: Array
    end_gains: Array | None = None
    dopplers: Array | None = None  # in cycles a symbol, by which `gains` rotate instead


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
    """Paths given as (delay, gain) or (delay, gain, Doppler shift)."""

    def __init__(self, listed: Any) -> None:
        table = np.atleast_2d(checks.finite_array("paths", _with_dopplers(listed)))
        if table.ndim != 2 or table.shape[1] not in (2, 3) or not 1 <= len(table) <= MAX_PATHS:
            remedy = (
                f"give 1 to {MAX_PATHS} of (delay, gain) or (delay, gain, Doppler), as [(0, 1)]"
            )
            raise checks.refusal("paths", listed, remedy)
        delays, dopplers = table[:, 0], table[:, 2:].sum(axis=1)
        if (delays.real < 0).any() or delays.imag.any():
            raise checks.refusal("paths", listed, "put a delay of 0 or more first in each path")
        if (abs(dopplers) > _MOST_DOPPLER).any() or dopplers.imag.any():
            remedy = (
                f"give each Doppler shift in cycles a symbol, within {_MOST_DOPPLER} of 0: "
                "hertz times a symbol's duration"
            )
            raise checks.refusal("paths", listed, remedy)
        self._delays, self._dopplers = delays.real.astype(float), dopplers.real.astype(float)
        self._gains = table[:, 1].astype(complex)

    @property
    def longest_delay(self) -> float:
        return float(self._delays.max())

    def paths(self, seed: int, symbol: int, symbol_len: int) -> Paths:
        if not self._dopplers.any():
            return Paths(self._delays, self._gains)
        gains = self._gains * np.exp(2j * np.pi * self._dopplers * symbol)
        return Paths(self._delays, gains, dopplers=self._dopplers)


def _with_dopplers(listed: Any) -> Any:
    """A list may mix paths that have one with paths that do not."""
    if not isinstance(listed, (list, tuple)):
        return listed
    return [(*x, 0) if isinstance(x, (list, tuple)) and len(x) == 2 else x for x in listed]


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
