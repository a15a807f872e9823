"""Timing on one core. It imports nothing of ours, so another NumPy can run it as a script:

    python timing.py WEIGHTS.npy BATCH

prints the seconds for each symbol of a dense product.
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np

_ROUNDS = 15
_ROUND_SECONDS = 0.01


def best_seconds(call: Callable[[], object]) -> float:
    """The time of a call in the quickest of several rounds, which is the least disturbed."""
    call()
    start = time.perf_counter()
    call()
    repeats = max(int(_ROUND_SECONDS / (time.perf_counter() - start)), 1)
    rounds = []
    for _ in range(_ROUNDS):
        start = time.perf_counter()
        for _ in range(repeats):
            call()
        rounds.append((time.perf_counter() - start) / repeats)
    return min(rounds)


def _dense_seconds(path: str, batch: int) -> float:
    """The product alone, with the pilots already extracted, in its quickest memory order."""
    weights = np.load(path)
    pilots = np.ones((batch, len(weights)), np.complex64)
    out = np.empty((batch, weights.shape[1]), np.complex64)
    transposed = [np.ascontiguousarray(array.T) for array in (weights, pilots, out)]
    products = (
        lambda: np.matmul(pilots, weights, out=out),
        lambda: np.matmul(pilots, transposed[0].T, out=out),
        lambda: np.matmul(transposed[0], transposed[1], out=transposed[2]),
    )
    return min(map(best_seconds, products)) / batch


if __name__ == "__main__":
    seconds = _dense_seconds(sys.argv[1], int(sys.argv[2]))
    print(json.dumps({"numpy": np.__version__, "seconds": seconds}))
