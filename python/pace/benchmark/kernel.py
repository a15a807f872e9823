"""The kernel against a dense product and against memcpy."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from .. import _native
from ..checks import Array
from ..filter_design.weights import Weights, packed_weights
from ..layouts.layout import Layout
from . import timing
from .grids import BenchGrid, random_symbols
from .timing import best_seconds

# Other work on the machine comes and goes, so ours and the baselines take turns.
_TURNS = 3
_LATENCY_CALLS = 2000
_LARGEST_DENSE = 1 << 23


def measure(grid: BenchGrid) -> dict[str, Any]:
    """Nanoseconds for each symbol, and ratios of them."""
    weights = grid.design()
    layout = weights.layout
    symbols, out = (random_symbols(grid.batch, layout.fft_len) for _ in range(2))
    targets = [name for name in _native.simd_targets() if name != "plain"]
    streams = {name: _native.Estimator(packed_weights(weights), name) for name in targets}
    calls = {
        "estimate": lambda: weights.estimate(symbols, out),
        "memcpy": lambda: np.copyto(out, symbols),
        **{name: lambda s=stream: s.estimate(symbols, out) for name, stream in streams.items()},
    }
    pilots, carriers = np.count_nonzero(layout.pilot_values[0]), np.count_nonzero(layout.active)
    ours, dense = dict.fromkeys(calls, np.inf), []
    with tempfile.TemporaryDirectory() as folder:
        matrix = Path(folder, "weights.npy")
        if pilots * carriers <= _LARGEST_DENSE:
            np.save(matrix, dense_weights(weights))
        for _ in range(_TURNS):
            for name, call in calls.items():
                ours[name] = min(ours[name], best_seconds(call) / grid.batch * 1e9)
            if matrix.exists():
                dense += [_dense(python, matrix, grid.batch) for python in _interpreters()]
    dense_ns, numpy = min(dense, default=(np.nan, None))
    return {
        "pilots": pilots,
        "carriers": carriers,
        "batch": grid.batch,
        "ns": ours["estimate"],
        "ns_per_carrier": ours["estimate"] / carriers,
        "memcpy_ns": ours["memcpy"],
        "dense_ns": dense_ns,
        "dense_numpy": numpy,
        "speedup": dense_ns / ours["estimate"],
        "speedup_by_target": {name: dense_ns / ours[name] for name in targets},
        "latency_ns": _latency(weights, symbols[0], out[0]),
    }


def dense_weights(weights: Weights) -> Array:
    """What the kernel applies to the first symbol's pilots, as (pilots, carriers)."""
    layout: Layout = weights.layout
    rows = []
    for pilot in np.flatnonzero(layout.pilot_values[0]):
        impulse = np.arange(layout.fft_len) == pilot
        rows.append(weights.estimate(impulse)[layout.active])
    return np.array(rows)


def _interpreters() -> list[str]:
    """GNU Radio's NumPy is often old, so a newer one may stand by in another interpreter."""
    return [sys.executable, *filter(None, [os.environ.get("PACE_BENCH_PYTHON")])]


def _dense(python: str, matrix: Path, batch: int) -> tuple[float, str]:
    free = {name: value for name, value in os.environ.items() if "OPENBLAS" not in name}
    done = subprocess.run(
        [python, "-I", timing.__file__, matrix, str(batch)],
        env=free | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise ValueError(f"{python} could not run NumPy; correct or unset PACE_BENCH_PYTHON")
    result = json.loads(done.stdout)
    return result["seconds"] * 1e9, result["numpy"]


def _latency(weights: Weights, symbol: Array, out: Array) -> dict[str, float]:
    """Of `Weights.estimate` on one symbol, with Python's call included."""
    times = []
    for _ in range(_LATENCY_CALLS):
        start = time.perf_counter_ns()
        weights.estimate(symbol, out)
        times.append(time.perf_counter_ns() - start)
    return {"median": float(np.median(times)), "p99": float(np.percentile(times, 99))}
