"""What a receiver costs while its signal is not there."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from scipy import fft

from .. import layouts
from ..blocks.ofdm_demod import ofdm_demod
from ..checks import Array
from ..simulation.paths import complex_gaussian
from ..standards.dvbt.demod import dvbt_demod
from ..standards.dvbt.parameters import SAMPLE_RATE_8_MHZ
from ..standards.dvbt.receiver import dvbt_rx
from ..standards.gnuradio.receiver import ofdm_rx
from ..standards.lte.demod import lte_demod
from ..standards.nr.block import nr_rx
from ..standards.wifi.receiver import wifi_rx
from .cores import cores

_SECONDS, _LOOP_SAMPLES, _NOISE_AMPLITUDE = 5, 3_000_000, 0.01
_SOURCE_BUFFER = 1 << 17
# The share of the air that bursts fill, their length in seconds, and their most amplitude.
_BUSY_SHARE, _BURST_S, _BURST_AMPLITUDE = 0.3, 2e-3, 0.3
# A stranger's OFDM, with the prefix of LTE and NR.
_FFT_LEN, _CP_LEN, _FILLED = 1024, 72, 0.8


@dataclass(frozen=True)
class Searcher:
    label: str
    make: Callable[[float], Any]
    sample_rate: float = 20e6


SEARCHERS = {
    "lte_narrow": Searcher("lte_demod, 1.92 MS/s", lte_demod, 1.92e6),
    "lte": Searcher("lte_demod, 20 MS/s", lte_demod),
    "nr_rx": Searcher("nr_rx, 20 MS/s", nr_rx),
    "dvbt": Searcher("dvbt_demod, 9.14 MS/s", lambda _: dvbt_demod(), SAMPLE_RATE_8_MHZ),
    "dvbt_rx": Searcher("dvbt_rx, 20 MS/s", dvbt_rx),
    "wifi_rx": Searcher("wifi_rx, 20 MS/s", wifi_rx),
    "ofdm_rx": Searcher("ofdm_rx, 20 MS/s", lambda _: ofdm_rx()),
    "ofdm_demod": Searcher("ofdm_demod, 20 MS/s", lambda _: ofdm_demod(layouts.selva(), 32)),
}


def measure(searcher: Searcher) -> dict[str, float]:
    """CPU time over the time that the samples last, with the source's and from a cold start."""
    random = np.random.default_rng(0)
    noise = _NOISE_AMPLITUDE * complex_gaussian(random, (_LOOP_SAMPLES,))
    airs = {
        "noise": noise,
        "bursts": noise + _bursts(random, round(_BURST_S * searcher.sample_rate)),
        "other_signal": noise + _stranger(random),
    }
    with cores(2):
        return {name: _cpu_seconds(searcher, each) / _SECONDS for name, each in airs.items()}


def _cpu_seconds(searcher: Searcher, samples: Array) -> float:
    top, receiver = gr.top_block(), searcher.make(searcher.sample_rate)
    head = blocks.head(gr.sizeof_gr_complex, round(_SECONDS * searcher.sample_rate))
    source = blocks.vector_source_c(samples, True)
    # With the usual buffer, waking the source's thread costs more than some searches do.
    source.set_min_output_buffer(_SOURCE_BUFFER)
    head.set_min_output_buffer(_SOURCE_BUFFER)
    top.connect(source, head, receiver)
    if (outputs := receiver.output_signature()).min_streams():
        top.connect(receiver, blocks.null_sink(outputs.sizeof_stream_item(0)))
    start = time.process_time()
    top.run()
    return time.process_time() - start


def _bursts(random: np.random.Generator, length: int) -> Array:
    count = _LOOP_SAMPLES // length + 1
    levels = random.uniform(0, _BURST_AMPLITUDE, count) * (random.random(count) < _BUSY_SHARE)
    return np.repeat(levels, length)[:_LOOP_SAMPLES] * complex_gaussian(random, (_LOOP_SAMPLES,))


def _stranger(random: np.random.Generator) -> Array:
    points = 1j ** random.integers(4, size=(_LOOP_SAMPLES // _FFT_LEN, _FFT_LEN))
    symbols = fft.ifft(points * (np.abs(fft.fftfreq(_FFT_LEN)) < _FILLED / 2), norm="ortho")
    return _BURST_AMPLITUDE * np.c_[symbols[:, -_CP_LEN:], symbols].ravel()[:_LOOP_SAMPLES]
