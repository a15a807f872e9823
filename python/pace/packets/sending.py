"""Packets as samples that a radio can send."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from gnuradio import blocks, digital

from ..blocks.streaming import StreamingFlowgraph
from ..checks import Array
from ..layouts import wifi_legacy
from .receiver import CONSTELLATIONS
from .transmitter import ofdm_tx

_LENGTH_KEY = "packet_length"
_GAP_SAMPLES = 400
_HEADROOM = 0.98


def full_scale_gain(bps_payload: int) -> float:
    """Keeps samples within 1 even if all carriers add up, as they do for repeated bytes."""
    point = np.abs(CONSTELLATIONS[bps_payload]().points()).max()
    return _HEADROOM / (len(wifi_legacy.DATA_CARRIERS) * point + len(wifi_legacy.PILOT_CARRIERS))


def packet_samples(payload_bytes: int, bps_payload: int) -> int:
    """With sync words, header, CRC and the silence after it."""
    bits_per_symbol = bps_payload * len(wifi_legacy.DATA_CARRIERS)
    symbols = 3 + math.ceil((payload_bytes + 4) * 8 / bits_per_symbol)
    return symbols * wifi_legacy.FFT_LEN * 5 // 4 + _GAP_SAMPLES


def modulate(payloads: Iterable[bytes], bps_payload: int) -> Iterator[Array]:
    """The stock transmitter's signal, with a short silence after each packet."""
    return StreamingFlowgraph(np.uint8, length_tag=_LENGTH_KEY).filter(
        (np.frombuffer(payload, np.uint8) for payload in payloads),
        ofdm_tx(packet_length_tag_key=_LENGTH_KEY, bps_payload=bps_payload),
        blocks.multiply_const_cc(full_scale_gain(bps_payload)),
        digital.burst_shaper_cc([], 0, _GAP_SAMPLES, False, _LENGTH_KEY),
    )
