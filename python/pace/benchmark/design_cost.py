"""What a design costs."""

import time
import tracemalloc

from ..filter_design.api import design
from .grids import SNR_DB, BenchGrid


def measure(grid: BenchGrid) -> dict[str, float]:
    """Its time, and in a second run the peak of its arrays' memory."""
    layout = grid.make_layout()
    start = time.perf_counter()
    design(layout, grid.delay_spread, SNR_DB)
    seconds = time.perf_counter() - start
    tracemalloc.start()
    try:
        design(layout, grid.delay_spread, SNR_DB)
        return {"seconds": seconds, "peak_bytes": tracemalloc.get_traced_memory()[1]}
    finally:
        tracemalloc.stop()
