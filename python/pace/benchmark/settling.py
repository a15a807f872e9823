"""The adaptive block's own CPU time, at its start and once it has settled."""

import time
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _native
from ..blocks.adaptive_estimator import adaptive_estimator
from ..blocks.buffers import reserve_output
from ..checks import Array
from .adaptive import LiveSignal
from .flowgraph import LARGE_BUFFER_BYTES
from .timing import best_seconds

_START_S, _SETTLED_S, _END_S = 0.1, 1, 5
_TURNS = 5
UNPACED = 1e12


def measure(signal: LiveSignal) -> dict[str, float]:
    """The same flowgraph without the block gives the time of the source and the sink."""
    layout = signal.make_layout()
    symbols = signal.symbols(layout)
    start, settled, end = (round(s * signal.symbol_rate) for s in (_START_S, _SETTLED_S, _END_S))
    own = {}
    for count in (start, settled, end):
        turns = [
            [cpu_seconds(symbols, count, *chain) for chain in ([adaptive_estimator(layout)], [])]
            for _ in range(_TURNS)
        ]
        own[count] = -np.diff(np.min(turns, axis=0))[0]
    each, copy = (own[end] - own[settled]) / (end - settled), symbols.copy()
    return {
        "settled_ns": each * 1e9,
        "settled_over_memcpy": each * len(symbols) / best_seconds(lambda: np.copyto(copy, symbols)),
        "start_over_settled": own[start] / start / each,
    }


def cpu_seconds(symbols: Array, count: int, *chain: Any, is_roomy: bool = True) -> float:
    """Of all threads, while `count` symbols go from a source through some blocks to a sink."""
    size, top = symbols[0].nbytes, gr.top_block()
    source = _native.PacedSource(symbols, UNPACED, count)
    for each in (source, *chain) if is_roomy else ():
        reserve_output(each, LARGE_BUFFER_BYTES // size)
    top.connect(source, *chain, blocks.null_sink(size))
    start = time.process_time()
    top.run()
    return time.process_time() - start
