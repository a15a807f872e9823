"""The adaptive estimator's cost beside the FFT's, and whether a radio would have to wait for it."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from statistics import median
from typing import Any

from gnuradio import blocks, fft, gr

from .. import _native
from ..blocks.adaptive_estimator import adaptive_estimator
from ..checks import Array
from .adaptive import SIGNALS, LiveSignal
from .settling import cpu_seconds

_START_S, _SETTLED_S, _END_S, _PACED_S = 0.5, 1, 5, 3
_TURNS = 3


@dataclass(frozen=True)
class Condition:
    label: str
    signal: LiveSignal
    impairments: tuple[str, ...] = ()


CONDITIONS = {
    "calm": Condition("LTE 20 MHz, calm", SIGNALS["lte"]),
    "disturbed": Condition(
        "Gain steps, slips, impulses", SIGNALS["lte"], ("gain-steps", "slips", "impulses")
    ),
}


def measure(condition: Condition) -> dict[str, float]:
    """Each block runs between the same source and sink, whose share is in both times."""
    layout, rate = condition.signal.make_layout(), condition.signal.symbol_rate
    symbols = condition.signal.symbols(layout, impairments=condition.impairments)
    makers: dict[str, Callable[[], Any]] = {
        "fft": lambda: fft.fft_vcc(layout.fft_len, True, (), True),
        "roomy_fft": lambda: fft.fft_vcc(layout.fft_len, True, (), True),
        "adaptive": lambda: adaptive_estimator(layout),
    }
    runs: dict[tuple[str, float], list[float]] = {}
    for _, seconds, name in product(range(_TURNS), (_START_S, _SETTLED_S, _END_S), makers):
        spent = cpu_seconds(
            symbols, round(seconds * rate), makers[name](), is_roomy=name == "roomy_fft"
        )
        runs.setdefault((name, seconds), []).append(spent)
    start = {name: median(runs[name, _START_S]) for name in makers}
    settled = {name: median(runs[name, _END_S]) - median(runs[name, _SETTLED_S]) for name in makers}
    backlog, capacity = _paced(symbols, rate, adaptive_estimator(layout))
    return {
        "start_over_fft": start["adaptive"] / start["fft"],
        "settled_over_fft": settled["adaptive"] / settled["fft"],
        "settled_over_roomy_fft": settled["adaptive"] / settled["roomy_fft"],
        "settled_cpu_share": settled["adaptive"] / (_END_S - _SETTLED_S),
        "backlog_s": backlog / rate,
        "buffer_s": capacity / rate,
    }


def _paced(symbols: Array, rate: float, block: Any) -> tuple[float, float]:
    source = _native.PacedSource(symbols, rate, round(_PACED_S * rate))
    top = gr.top_block()
    top.connect(source, block, blocks.null_sink(symbols[0].nbytes))
    with _beside_busy_python():
        top.run()
    return source.backlog()


@contextmanager
def _beside_busy_python() -> Iterator[None]:
    """On all cores, as that thread would otherwise take half of the only one."""
    done = threading.Event()

    def spin() -> None:
        while not done.is_set():
            pass

    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    if cores:
        os.sched_setaffinity(0, range(os.cpu_count() or 1))
    thread = threading.Thread(target=spin)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        if cores:
            os.sched_setaffinity(0, cores)
