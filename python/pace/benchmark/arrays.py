"""`estimate` beside the FFT of the same symbols."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from .. import layouts
from ..learning.whole_grid import estimate
from .adaptive import SIGNALS, LiveSignal
from .timing import best_seconds

_SLOT_SYMBOLS = 14
_NR = LiveSignal("", lambda: layouts.nr_dmrs(24, 1, (2, 11)), 15.36e6, 28e3, "EVA", 100, 280, 4)


@dataclass(frozen=True)
class Grids:
    """Each of `count` has a channel of its own."""

    label: str
    signal: LiveSignal
    symbols: int
    count: int
    is_batch: bool = False


CASES = {
    "slot": Grids("One NR slot of 24 PRB", _NR, _SLOT_SYMBOLS, 20),
    "batch": Grids("A batch of 200", _NR, _SLOT_SYMBOLS, 200, True),
    "long": Grids("0.2 s of LTE 20 MHz", replace(SIGNALS["lte"], loop=2800, levels=4), 2800, 1),
}


def measure(case: Grids) -> dict[str, float]:
    layout = case.signal.make_layout()
    grids = np.array(
        [case.signal.symbols(layout, seed=seed, count=case.symbols) for seed in range(case.count)],
        np.complex64,
    )

    def seconds(call: Callable[..., object]) -> float:
        """The results are dropped as they come, as a simulation's are."""
        given = grids[None] if case.is_batch else grids
        return best_seconds(lambda: all(call(each) is not None for each in given)) / case.count

    ours = seconds(lambda symbols: estimate(layout, symbols, batch=case.is_batch))
    return {"seconds": ours, "over_fft": ours / seconds(scipy.fft.fft)}
