"""Packets as samples that a radio can send."""

import math
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ...blocks.streaming import Collector
from ...checks import Array
from ...layouts import wifi_legacy
from .constellations import points
from .transmitter import ofdm_tx

_LENGTH_KEY = "packet_length"
_GAP_SAMPLES = 400
_HEADROOM = 0.98


def _full_scale_gain(bps_payload: int) -> float:
    """Keeps samples within 1 even if all carriers add up, as they do for repeated bytes."""
    point = float(np.abs(points(bps_payload)).max())
    return _HEADROOM / (len(wifi_legacy.DATA_CARRIERS) * point + len(wifi_legacy.PILOT_CARRIERS))


def packet_samples(payload_bytes: int, bps_payload: int) -> int:
    """With sync words, header, CRC and the silence after it."""
    bits_per_symbol = bps_payload * len(wifi_legacy.DATA_CARRIERS)
    symbols = 3 + math.ceil((payload_bytes + 4) * 8 / bits_per_symbol)
    return symbols * wifi_legacy.FFT_LEN * 5 // 4 + _GAP_SAMPLES


def modulate(batches: Iterable[list[bytes]], bps_payload: int) -> Iterator[Array]:
    """The stock transmitter's signal for each batch, with a short silence after each packet."""
    top, source, sink = gr.top_block(), blocks.vector_source_b([]), Collector(1, 1)
    top.connect(source, ofdm_tx(packet_length_tag_key=_LENGTH_KEY, bps_payload=bps_payload), sink)
    for payloads in batches:
        sizes = [len(payload) for payload in payloads]
        source.set_data(
            list(b"".join(payloads)), list(map(_length_tag, accumulate([0, *sizes]), sizes))
        )
        top.run()
        ends = np.cumsum([packet_samples(size, bps_payload) - _GAP_SAMPLES for size in sizes])
        samples = sink.take().ravel() * _full_scale_gain(bps_payload)
        yield np.insert(samples, np.repeat(ends, _GAP_SAMPLES), 0)


def _length_tag(offset: int, size: int) -> Any:
    return gr.python_to_tag(
        {"offset": offset, "key": pmt.intern(_LENGTH_KEY), "value": pmt.from_long(size)}
    )
