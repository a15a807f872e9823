"""Blocks under the scheduler."""

import time
from collections.abc import Callable
from typing import Any

from gnuradio import blocks, fft, gr

from ..blocks.buffers import reserve_output
from ..blocks.channel_estimator import channel_estimator
from ..checks import Array
from .grids import BenchGrid, random_symbols

_SAMPLES = 1 << 25
LARGE_BUFFER_BYTES = 1 << 20
_TURNS = 3


def run_seconds(values: Array, count: int, *chain: Any, buffer_items: int = 0) -> float:
    """The time that `count` items, repeating `values`, take through a chain of blocks."""
    width = values[0].size
    source = blocks.vector_source_c(values.ravel(), True, width)
    head = blocks.head(gr.sizeof_gr_complex * width, count)
    if buffer_items:
        for block in (source, head, *chain):
            reserve_output(block, buffer_items // 2)
    sink = blocks.null_sink(chain[-1].output_signature().sizeof_stream_item(0))
    top = gr.top_block()
    top.connect(source, head, *chain, sink)
    start = time.perf_counter()
    top.run()
    return time.perf_counter() - start


def measure(grid: BenchGrid) -> dict[str, Any]:
    """Samples a second through the estimator and through the FFT, each between the same ends."""
    weights = grid.design()
    fft_len = weights.layout.fft_len
    symbols = random_symbols(4, fft_len)
    makers: dict[str, Callable[[], Any]] = {
        "estimator": lambda: channel_estimator(weights),
        "fft": lambda: fft.fft_vcc(fft_len, True, (), True),
    }
    results = {}
    for name, size in (("default", 0), ("large", LARGE_BUFFER_BYTES)):
        rates = dict.fromkeys(makers, 0.0)
        for _ in range(_TURNS):
            for key, make in makers.items():
                items = size // symbols[0].nbytes
                seconds = run_seconds(symbols, _SAMPLES // fft_len, make(), buffer_items=items)
                rates[key] = max(rates[key], _SAMPLES / seconds)
        results[name] = {
            "samples_per_s": rates["estimator"],
            "fft_samples_per_s": rates["fft"],
            "over_fft": rates["estimator"] / rates["fft"],
        }
    return results
