"""What antennas, ports and soft bits cost."""

import time
import timeit
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from .. import _native, layouts
from ..blocks.adaptive_estimator import adaptive_estimator, mimo_estimator
from ..blocks.mimo_equalizer import mimo_equalizer
from ..checks import Array
from ..detection.demapping import soft_bits
from ..layouts.layout import Layout
from ..learning.estimates import detect
from ..learning.whole_grid import estimate
from ..simulation.paths import complex_gaussian
from .adaptive import SIGNALS
from .cores import cores
from .settling import UNPACED
from .timing import best_seconds

_SECONDS, _TOGETHER_SECONDS, _TURNS = 1.0, 3.0, 3
_DETECTED_SYMBOLS, _DEMAPPED_SYMBOLS = 420, 1 << 14


@dataclass(frozen=True)
class Size:
    antennas: int
    ports: int

    @property
    def label(self) -> str:
        return f"{self.antennas} x {self.ports}, LTE 20 MHz"


@dataclass(frozen=True)
class Qam:
    points: int

    @property
    def label(self) -> str:
        return f"{self.points}-QAM"


SIZES = {f"{a}x{p}": Size(a, p) for a, p in ((2, 2), (4, 2), (8, 4))}
QAMS = {f"{points}qam": Qam(points) for points in (4, 16, 64, 256)}


def measure(size: Size) -> dict[str, float]:
    """CPU time over a signal's first second, when it learns most."""
    signal = SIGNALS["lte"]
    ports = [layouts.lte(100, 0, port) for port in range(size.ports)]
    antennas = [signal.symbols(*ports, seed=seed) for seed in range(size.antennas)]
    count = round(_SECONDS * signal.symbol_rate)
    single, whole = np.min(
        [
            (
                _cpu_seconds(antennas[:1], count, adaptive_estimator(ports[0])),
                _cpu_seconds(antennas, count, mimo_estimator(ports, size.antennas)),
            )
            for _ in range(_TURNS)
        ],
        axis=0,
    )
    symbols = np.array([each[:_DETECTED_SYMBOLS] for each in antennas])
    found = estimate(ports, symbols)
    detecting = min(timeit.repeat(lambda: detect(symbols, found), number=1, repeat=_TURNS))
    with cores(2):
        together = min(_together_seconds(antennas, ports) for _ in range(_TURNS))
    return {
        "together_real_time": _TOGETHER_SECONDS / together,
        "pair_over_single": whole / (size.antennas * size.ports) / single,
        "real_time": _SECONDS / whole,
        "detect_real_time": _DETECTED_SYMBOLS / signal.symbol_rate / detecting,
    }


def _together_seconds(antennas: list[Array], ports: list[Layout]) -> float:
    """The estimator and the equalizer by the clock, from a cold start."""
    top, count = gr.top_block(), round(_TOGETHER_SECONDS * SIGNALS["lte"].symbol_rate)
    estimator, equalizer = (make(ports, len(antennas)) for make in (mimo_estimator, mimo_equalizer))
    for port, symbols in enumerate(antennas):
        top.connect(_native.PacedSource(symbols, UNPACED, count), (estimator, port))
    for source, target in enumerate((1, 0, 2, 3)):
        top.connect((estimator, source), (equalizer, target))
    for layer in range(len(ports)):
        top.connect((equalizer, layer), blocks.null_sink(antennas[0][0].nbytes))
    start = time.perf_counter()
    top.run()
    return time.perf_counter() - start


def _cpu_seconds(antennas: list[Array], count: int, block: Any) -> float:
    top = gr.top_block()
    for port, symbols in enumerate(antennas):
        top.connect(_native.PacedSource(symbols, UNPACED, count), (block, port))
    top.connect(block, blocks.null_sink(block.output_signature().sizeof_stream_item(0)))
    start = time.process_time()
    top.run()
    return time.process_time() - start


def measure_soft_bits(qam: Qam) -> dict[str, float]:
    """Against the same formula in NumPy, as one product for all bits."""
    constellation = digital.qam_constellation(qam.points, False, digital.mod_codes.GRAY_CODE)
    symbols = complex_gaussian(np.random.default_rng(0), (_DEMAPPED_SYMBOLS,)).astype(np.complex64)
    points = np.array(constellation.points(), np.complex64)
    ones = (
        np.arange(qam.points)[:, None] >> np.arange(constellation.bits_per_symbol()) & 1
    ).astype(np.float32)

    def plain() -> Array:
        likelihoods = np.exp(-(np.abs(symbols[:, None] - points) ** 2))
        return np.log((likelihoods @ ones) / (likelihoods @ (1 - ones)))

    seconds = best_seconds(lambda: soft_bits(symbols, 1.0, constellation))
    return {"symbols_per_s": symbols.size / seconds, "over_numpy": best_seconds(plain) / seconds}
