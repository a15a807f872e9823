"""A time-domain OFDM link of stock blocks, with our channel, estimators and equalizer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gnuradio import blocks, digital, fft, gr

from .. import _native
from ..blocks.adaptive_estimator import adaptive_estimator
from ..blocks.arrays import ArrayFlowgraph
from ..blocks.buffers import reserve_output
from ..blocks.channel_estimator import channel_estimator
from ..blocks.equalizer import equalizer
from ..checks import Array, noise_ratio
from ..filter_design.statistics import delay_ramp
from ..filter_design.weights import Weights
from ..layouts.layout import Layout
from .multipath import multipath_channel
from .paths import ChannelModel, Paths
from .synchronised import Radio, synchronised

MAX_CELLS = 1 << 23
# Paths this far from both ends of the prefix ring into no other symbol.
_MARGIN = _native.MULTIPATH_LEAD
_LENGTH_TAG = "packet_len"
QPSK = np.exp(0.25j * np.pi * np.arange(1, 8, 2)).astype(np.complex64)
# The adaptive estimator on the pilots alone, and with the data too.
LEARNING = ("adaptive", "data_aided")


@dataclass(frozen=True)
class Loopback:
    """What a run saw. Arrays have a row for each symbol and a column for each bin."""

    layout: Layout
    sent: Array
    is_data: Array
    response: Array
    estimates: dict[Any, Array]
    equalized: dict[Any, Array]
    warnings: list[str]  # the adaptive estimator's
    synchroniser: dict[str, Any]  # its report; empty if the timing was ideal

    def after(self, count: int) -> "Loopback":
        """Without its first symbols."""
        return Loopback(
            self.layout,
            self.sent[count:],
            self.is_data[count:],
            self.response[count:],
            {name: each[count:] for name, each in self.estimates.items()},
            {name: each[count:] for name, each in self.equalized.items()},
            self.warnings,
            self.synchroniser,
        )

    def squared_error(self, name: Any) -> Array:
        """On the active bins, over the channel's mean power."""
        truth = self.response[:, self.layout.active]
        error = np.abs(self.estimates[name][:, self.layout.active] - truth) ** 2
        return error / np.mean(np.abs(truth) ** 2)

    def error_vector_power(self, name: Any) -> float:
        return float(np.mean(np.abs((self.equalized[name] - self.sent)[self.is_data]) ** 2))

    def bit_error_rate(self, name: Any) -> float:
        return qpsk_bit_error_rate(self.equalized[name][self.is_data], self.sent[self.is_data])


@dataclass(frozen=True)
class _InsidePrefix(ChannelModel):
    """A model's paths, later by the margin."""

    model: ChannelModel

    @property
    def longest_delay(self) -> float:
        return self.model.longest_delay + _MARGIN

    def paths(self, seed: int, symbol: int, symbol_len: int) -> Paths:
        paths = self.model.paths(seed, symbol, symbol_len)
        return replace(paths, delays=paths.delays + _MARGIN)


def random_qpsk(random: np.random.Generator, count: int) -> Array:
    return QPSK[random.integers(4, size=count)]


def learning_estimator(name: str, layout: Layout, points: Any = QPSK) -> adaptive_estimator:
    """Of `LEARNING`."""
    return adaptive_estimator(layout, constellation=points if name == "data_aided" else None)


def qpsk_bit_error_rate(received: Array, sent: Array) -> float:
    wrong = ((received.real > 0) != (sent.real > 0), (received.imag > 0) != (sent.imag > 0))
    return float(np.mean(wrong))


def run_loopback(
    layout: Layout,
    model: ChannelModel,
    estimators: Mapping[Any, Weights | None],
    snr_db: float,
    n_symbols: int,
    seed: int,
    equalize: bool = True,
    radio: Radio | None = None,
) -> Loopback:
    """Sends one frame of QPSK, and gives every estimator the same received symbols.

    An estimator without weights is one of `LEARNING`. The receiver leaves a timing margin and
    takes its phase ramp out, so it sees the model's own delays. With a `radio`, the symbols
    are those that the synchroniser finds, and the layout's pilots must be the same in all.
    """
    fft_len = layout.fft_len
    rows = layout.rows(n_symbols)
    is_data = layout.data[rows]
    sent = layout.pilot_values[rows]
    sent[is_data] = random_qpsk(np.random.default_rng(seed), np.count_nonzero(is_data))
    cp_len = math.ceil(model.longest_delay) + 2 * _MARGIN
    advance = delay_ramp(layout.carriers, -_MARGIN, fft_len).astype(np.complex64)

    graph = ArrayFlowgraph()
    scale = [fft_len**-0.5] * fft_len
    channel = multipath_channel(_InsidePrefix(model), fft_len, cp_len, snr_db, seed, layout.shifted)
    received = blocks.multiply_const_vcc(advance)
    graph.top.connect(
        _allocate(graph, layout, sent[is_data], is_data),
        fft.fft_vcc(fft_len, False, scale, layout.shifted),
        digital.ofdm_cyclic_prefixer(fft_len, fft_len + cp_len),
        channel,
        blocks.keep_m_in_n(gr.sizeof_gr_complex, fft_len, fft_len + cp_len, cp_len),
        blocks.stream_to_vector(gr.sizeof_gr_complex, fft_len),
        fft.fft_vcc(fft_len, True, scale, layout.shifted),
        received,
    )
    graph.collect("response", (channel, 1), fft_len)
    response, report = None, {}
    if radio:
        graph.collect("samples", channel, 1)
        graph.collect("ideal", received, fft_len)
        air = graph.run()
        found = synchronised(layout, air["samples"].ravel(), cp_len, air["ideal"], radio)
        sent, is_data, report = sent[found.numbers], is_data[found.numbers], found.report
        response = air["response"][found.numbers] * found.turns
        graph = ArrayFlowgraph()
        received = graph.source(found.symbols)
    learning = {
        name: learning_estimator(name, layout) for name in estimators if not estimators[name]
    }
    for name, weights in estimators.items():
        estimator = channel_estimator(weights) if weights else learning[name]
        graph.top.connect(received, estimator)
        graph.collect(("estimate", name), estimator, fft_len)
        if equalize:
            divider = equalizer(layout, "mmse", noise_ratio(snr_db))
            graph.top.connect((estimator, 1), (divider, 0))
            graph.top.connect((estimator, 0), (divider, 1))
            graph.collect(("equalized", name), divider, fft_len)

    arrays = graph.run()
    estimates = {name: arrays["estimate", name] for name in estimators}
    equalized = {name: arrays["equalized", name] for name in estimators if equalize}
    said = (text for each in learning.values() for text in each.report().get("warnings", []))
    warnings = list(dict.fromkeys(said))
    truth = (arrays["response"] if response is None else response) * advance
    return Loopback(layout, sent, is_data, truth, estimates, equalized, warnings, report)


def _allocate(graph: ArrayFlowgraph, layout: Layout, data: Array, is_data: Array) -> Any:
    """The stock allocator, fed the frame as a single packet."""
    tagger = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, data.size, _LENGTH_TAG)
    allocator = digital.ofdm_carrier_allocator_cvc(
        layout.fft_len,
        [layout.carriers[row].tolist() for row in layout.data[layout.n_sync_words :]],
        layout.pilot_carriers,
        layout.pilot_symbols,
        layout.sync_words,
        _LENGTH_TAG,
        layout.shifted,
    )
    reserve_output(tagger, data.size)
    reserve_output(allocator, len(is_data) + layout.period)
    graph.top.connect(graph.source(data), tagger, allocator)
    return allocator
