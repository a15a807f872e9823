"""ofdm_demod with the estimator behind it, against real time, and the cost of searching."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import layouts
from ..blocks.adaptive_estimator import adaptive_estimator
from ..blocks.ofdm_demod import ofdm_demod
from ..checks import Array
from ..layouts.layout import Layout
from ..simulation.paths import complex_gaussian
from ..waveforms.modulation import modulate
from .cores import cores
from .flowgraph import run_seconds

SAMPLE_RATE = 20e6
_SAMPLES = round(3 * SAMPLE_RATE)
_LOOP_SYMBOLS = 1400
_ECHO_DELAY, _ECHO_GAIN, _NOISE_AMPLITUDE, _CFO_CARRIERS = 3, 0.5j, 0.1, 3.3


@dataclass(frozen=True)
class Signal:
    label: str
    make_layout: Callable[[], Layout]
    cp_len: tuple[int, ...]
    frame_len: int = 0
    gap: int = 0


SIGNALS = {
    "paper": Signal("The paper's", layouts.selva, (32,)),
    "lte": Signal(
        "LTE's pilots, 20 MHz", lambda: layouts.lte(100, 0, fft_len=2048), (160, *[144] * 6)
    ),
    "bursts": Signal("The paper's, in bursts of 50", layouts.selva, (32,), 50, 2000),
    "narrow_bursts": Signal("802.11a's pilots, in bursts of 50", layouts.wifi, (16,), 50, 400),
}


def measure(signal: Signal) -> dict[str, float]:
    """On two cores. Searching is timed in noise, and in a signal with the wrong pilots."""
    layout, random = signal.make_layout(), np.random.default_rng(0)
    samples = _loop(signal, layout, random)
    others = [
        complex_gaussian(random, samples.shape),
        _loop(signal, _with_other_pilots(layout, random), random),
    ]
    with cores(2):
        follower, *searchers = (
            ofdm_demod(layout, signal.cp_len, signal.frame_len) for _ in range(3)
        )
        estimator = adaptive_estimator(layout, "frame", cp_len=max(signal.cp_len))
        seconds, following = _timed(samples, follower, estimator)
        in_noise, in_signal = (_timed(*each)[1] for each in zip(others, searchers, strict=True))
    return {
        "real_time": _SAMPLES / SAMPLE_RATE / seconds,
        "found_share": follower.status()["symbols"] / (_LOOP_SYMBOLS * _SAMPLES / samples.size),
        "noise_over_following": in_noise / following,
        "wrong_pilots_over_following": in_signal / following,
    }


def _timed(samples: Array, *chain: Any) -> tuple[float, float]:
    """Seconds on the clock, and of CPU time."""
    start = time.process_time()
    return run_seconds(samples, _SAMPLES, *chain), time.process_time() - start


def _loop(signal: Signal, layout: Layout, random: np.random.Generator) -> Array:
    """Samples that repeat without a seam."""
    positions = np.arange(_LOOP_SYMBOLS) % (signal.frame_len or _LOOP_SYMBOLS)
    points = 1j ** random.integers(4, size=layout.data[layout.rows_at(positions)].sum())
    sent = modulate(layout, points, signal.cp_len, signal.frame_len, signal.gap)
    cycles = round(_CFO_CARRIERS * sent.size / layout.fft_len)
    turns = np.exp(2j * np.pi * cycles * np.arange(sent.size) / sent.size)
    noise = _NOISE_AMPLITUDE * complex_gaussian(random, sent.shape)
    return (sent + _ECHO_GAIN * np.roll(sent, _ECHO_DELAY)) * turns + noise


def _with_other_pilots(layout: Layout, random: np.random.Generator) -> Layout:
    def turned(rows: Any) -> list[Array]:
        return [np.multiply(row, 1j ** random.integers(4, size=len(row))) for row in rows]

    return Layout(
        layout.fft_len,
        layout.occupied_carriers,
        layout.pilot_carriers,
        turned(layout.pilot_symbols),
        turned(layout.sync_words),
    )
