"""The points that each number of bits is sent as."""

import numpy as np
from gnuradio import digital

from ... import checks
from ...checks import Array

MODULATIONS = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}
USUAL_MODULATION = "qpsk"
STOCK = {
    1: digital.constellation_bpsk,
    2: digital.constellation_qpsk,
    3: digital.constellation_8psk,
}


def points(bits: int) -> Array:
    """The stock ones, or square QAM of unit power with a Gray code of the low bits on I."""
    if bits in STOCK:
        return np.array(STOCK[bits]().points())
    places = np.arange(1 << bits // 2)
    levels = np.zeros(places.size)
    levels[places ^ places >> 1] = 2 * places - places[-1]
    square = (levels + 1j * levels[:, None]).ravel()
    return square / np.sqrt(np.mean(np.abs(square) ** 2))


def payload_bits(value: object) -> int:
    bits = checks.integer("bps_payload", value, 1, max(MODULATIONS.values()))
    if bits not in MODULATIONS.values():
        raise checks.refusal("bps_payload", value, "choose 1, 2, 3, 4, 6 or 8")
    return bits
