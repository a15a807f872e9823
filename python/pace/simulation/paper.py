"""The experiments of Selva's paper, through the time-domain loopback."""

import math
from dataclasses import dataclass

import numpy as np

from ..checks import Array
from ..filter_design.api import design
from ..filter_design.weights import Weights
from ..layouts import selva
from .loopback import run_loopback
from .paths import ChannelModel, Paths, SelvaPaths

SNR_DB = 30.0
# The paper does not say where ML's taps sit. Each placement gets its best number of taps.
PLACEMENTS = {
    "best": "best first tap",
    "symmetric": "symmetric about delay 0",
    "from_zero": "starting at delay 0",
}
SWEPT_DELAYS = 33


@dataclass(frozen=True)
class Experiment:
    """Mean squared errors of "pe", "pe_inf" and ML in each placement, by carrier."""

    spread: float
    ml_taps: dict[str, range]
    errors: dict[str, Array]


@dataclass(frozen=True)
class _DelaySweep(ChannelModel):
    """One path of unit gain, which steps through the window symbol by symbol."""

    spread: float

    @property
    def longest_delay(self) -> float:
        return self.spread

    def paths(self, seed: int, symbol: int, symbol_len: int) -> Paths:
        delay = self.spread * (symbol % SWEPT_DELAYS) / (SWEPT_DELAYS - 1)
        return Paths(np.array([delay]), np.ones(1))


def random_channels(spread: float, n_symbols: int, seed: int) -> Experiment:
    """Errors of shape (carriers,), over the paper's random channel."""
    return _run(spread, SelvaPaths(spread, 0, 1), (n_symbols,), seed)


def single_paths(spread: float, n_symbols: int, seed: int) -> Experiment:
    """Errors of shape (delays, carriers), for a single path across the window."""
    return _run(spread, _DelaySweep(spread), (n_symbols // SWEPT_DELAYS, SWEPT_DELAYS), seed)


def _run(spread: float, model: ChannelModel, shape: tuple[int, ...], seed: int) -> Experiment:
    layout = selva()

    def ml(taps: range) -> Weights:
        return design(layout, spread, SNR_DB, method="ml", ml_taps=taps)

    counts = range(1, np.count_nonzero(layout.pilot_values) + 1)
    candidates = {
        "best": [range(first, first + n) for n in counts for first in range(-6, 2)],
        "symmetric": [range(-(n // 2), n - n // 2) for n in counts],
        "from_zero": [range(n) for n in counts],
    }
    taps = {
        name: min(options, key=lambda option: ml(option).mse.sum())
        for name, options in candidates.items()
    }
    estimators = {name: ml(chosen) for name, chosen in taps.items()}
    estimators["pe"] = design(layout, spread, SNR_DB)
    estimators["pe_inf"] = design(layout, spread, math.inf)
    link = run_loopback(layout, model, estimators, SNR_DB, math.prod(shape), seed, equalize=False)
    errors = {
        name: link.squared_error(name).reshape(*shape, -1).mean(axis=0) for name in estimators
    }
    return Experiment(spread, taps, errors)
