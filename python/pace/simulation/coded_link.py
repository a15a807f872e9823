"""Coded bits through the streaming blocks, on our estimate and on the true channel."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, digital, fec, gr

from ..blocks.arrays import ArrayFlowgraph
from ..blocks.equalizer import equalizer
from ..blocks.soft_demapper import soft_demapper
from ..checks import Array, noise_ratio
from .comparison import SETTLING, Scenario
from .impairments import reception
from .loopback import learning_estimator
from .paths import complex_gaussian

RECEIVERS = {
    "adaptive": "Adaptive",
    "data_aided": "Adaptive, with data",
    "perfect": "Perfect knowledge",
}
LOST_SHARE = 0.1
# The code of Wi-Fi and DVB-T: rate 1/2, with a constraint length of 7.
_BLOCK_BITS, _POLYNOMIALS = 1032, [109, 79]
_CONSTELLATION = digital.qam_constellation(16, False, digital.mod_codes.GRAY_CODE)
_BITS_PER_CELL = 4
# gr-fec's decoder clips its input at 2.65, which most ratios would pass.
_SOFT_BIT_SCALE = 0.25
# A block is written in rows and sent in columns. With an odd number of rows, neighbours in the code
# are far apart in frequency and take turns at a cell's weaker bits.
_COLUMNS = 16
# In decibels. The search ends within the last step, and a line between its ends gives the rest.
_LOWEST_SNR, _HIGHEST_SNR, _LAST_STEP = -2.0, 30.0, 1.0


class CodedLink:
    """Blocks are interleaved over a symbol's carriers. Every SNR has the same bits and noise."""

    def __init__(self, scenario: Scenario, count: int, seed: int) -> None:
        self._layout = layout = scenario.layout
        random, rows = np.random.default_rng(seed), layout.rows(count)
        is_data = layout.data[rows]
        cells = np.count_nonzero(is_data)
        self._bits = random.integers(
            2, size=(cells * _BITS_PER_CELL // 2 // _BLOCK_BITS, _BLOCK_BITS)
        )
        coded = random.integers(2, size=cells * _BITS_PER_CELL)
        coded[: 2 * self._bits.size] = (
            _encoded(self._bits).reshape(len(self._bits), -1, _COLUMNS).swapaxes(1, 2).ravel()
        )
        points = np.array(_CONSTELLATION.points())
        sent = layout.pilot_values[rows]
        sent[is_data] = points[coded.reshape(cells, -1) @ (1 << np.arange(_BITS_PER_CELL))[::-1]]

        self._radio = reception(layout, count, scenario.impairments, seed)
        channel = scenario.channel(count, seed)
        self._signal, self._noise = channel * sent, complex_gaussian(random, sent.shape)
        self._channel = channel
        # A block counts if all its cells came after the settling, while the signal was on.
        is_scored = (self._radio.is_on & (self._radio.times >= SETTLING))[np.nonzero(is_data)[0]]
        by_block = is_scored[: 2 * self._bits.size // _BITS_PER_CELL].reshape(len(self._bits), -1)
        self._is_scored = by_block.all(axis=1)

    def needed_snr_db(self, receiver: str) -> float:
        """For `LOST_SHARE` of the blocks to have an error. NaN if no SNR in range gives that."""
        if not self._is_scored.any():
            return math.nan
        return _crossing(lambda snr_db: self._lost_share(receiver, snr_db))

    def _lost_share(self, receiver: str, snr_db: float) -> float:
        graph, noise = ArrayFlowgraph(), noise_ratio(snr_db)
        divide, added = equalizer(self._layout, "zf", noise), self._noise * noise**0.5
        if receiver == "perfect":
            # It is spared the impairments too.
            graph.top.connect(graph.source(self._signal + added), (divide, 0))
            graph.top.connect(graph.source(self._channel), (divide, 1))
        else:
            estimator = learning_estimator(receiver, self._layout, _CONSTELLATION)
            graph.top.connect(graph.source(self._radio.symbols(self._signal, added)), estimator)
            for port, into in enumerate((1, 0, 2, 3, 4)):
                graph.top.connect((estimator, port), (divide, into))
        demapper = soft_demapper(_CONSTELLATION, self._layout, scale=_SOFT_BIT_SCALE)
        for port in range(2):
            graph.top.connect((divide, port), (demapper, port))
        decoder = fec.cc_decoder.make(_BLOCK_BITS, 7, 2, _POLYNOMIALS, 0, -1, fec.CC_TAILBITING)
        sink = blocks.vector_sink_b()
        graph.top.connect(
            demapper,
            *_deinterleaver(),
            fec.extended_decoder(decoder, None, puncpat="11"),
            sink,
        )
        graph.run()
        decoded = np.array(sink.data(), np.uint8).reshape(-1, _BLOCK_BITS)
        is_lost = (decoded != self._bits[: len(decoded)]).any(axis=1)
        return float(is_lost[self._is_scored[: len(decoded)]].mean())


def _encoded(bits: Array) -> Array:
    """Each row as a tail-biting block, by gr-fec's convention: the lowest tap is the newest bit."""
    streams = [
        sum(np.roll(bits, lag, axis=1) for lag in range(7) if taps >> lag & 1) % 2
        for taps in _POLYNOMIALS
    ]
    return np.stack(streams, axis=2).reshape(len(bits), -1)


def _deinterleaver() -> list[Any]:
    size = 2 * _BLOCK_BITS
    order = np.arange(size).reshape(_COLUMNS, -1).T.ravel()
    return [
        blocks.stream_to_vector(gr.sizeof_float, size),
        blocks.vector_map(gr.sizeof_float, [size], [[(0, int(place)) for place in order]]),
        blocks.vector_to_stream(gr.sizeof_float, size),
    ]


def _crossing(lost_share: Callable[[float], float]) -> float:
    low, high, shares = _LOWEST_SNR, _HIGHEST_SNR, {}
    while high - low > _LAST_STEP:
        middle = (low + high) / 2
        shares[middle] = lost_share(middle)
        low, high = (middle, high) if shares[middle] > LOST_SHARE else (low, middle)
    if low not in shares or high not in shares:
        return math.nan
    return low + (high - low) * (shares[low] - LOST_SHARE) / (shares[low] - shares[high])
