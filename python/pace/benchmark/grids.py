"""The grids that are measured. All have pilots in every symbol."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import layouts
from ..checks import Array
from ..filter_design.api import design
from ..filter_design.weights import Weights, aligned_empty
from ..layouts.layout import Layout
from ..simulation.paths import complex_gaussian

SNR_DB = 30.0


@dataclass(frozen=True)
class BenchGrid:
    label: str
    make_layout: Callable[[], Layout]
    delay_spread: float
    batch: int

    def design(self) -> Weights:
        return design(self.make_layout(), self.delay_spread, SNR_DB)


def _first_symbol(layout: Layout) -> Layout:
    return Layout.from_grid(layout.pilot_values[0], layout.active)


def _huge() -> Layout:
    """Every twelfth carrier, and some more at random as in DVB-T2."""
    carriers = np.arange(-12_600, 12_601)
    comb = carriers[::12]
    extra = np.random.default_rng(0).choice(np.setdiff1d(carriers, comb), 2300 - comb.size, False)
    return Layout(32768, carriers, np.union1d(comb, extra), np.ones(2300))


GRIDS = {
    "paper": BenchGrid("Paper", layouts.selva, 8, 64),
    "lte": BenchGrid("LTE 20 MHz", lambda: _first_symbol(layouts.lte(100, 0)), 144, 64),
    "nr": BenchGrid("NR 100 MHz", lambda: _first_symbol(layouts.nr_dmrs(273, 1, (0,))), 288, 16),
    "dvbt": BenchGrid("DVB-T 8k", lambda: layouts.dvbt("8k"), 256, 64),
    "32k": BenchGrid("32,768 bins", _huge, 1024, 16),
}


def random_symbols(count: int, fft_len: int) -> Array:
    """Noise, aligned to a cache line as a flowgraph's buffers are."""
    symbols = aligned_empty((count, fft_len))
    symbols[:] = complex_gaussian(np.random.default_rng(0), symbols.shape)
    return symbols
