"""The broadcast channel's code (TS 38.212, 7.1), and the MIB that it carries (TS 38.331)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import _native
from ...checks import Array
from ...layouts.sequences import gold_signs
from .structure import DMRS_INDICES

_PAYLOAD_LEN, _CRC_LEN, _CODE_LEN, _SENT_LEN = 32, 24, 512, 864
_CRC_POLYNOMIAL = 0x1B2B117
# fmt: off
# Where the payload's interleaver puts the frame number, the half frame, three bits of which the
# first belongs to k_SSB, and the rest of the MIB.
_PLACES = np.array([
    16, 23, 18, 17, 8, 30, 10, 6, 24, 7, 0, 5, 3, 2, 1, 4,
    9, 11, 12, 13, 14, 15, 19, 20, 21, 22, 25, 26, 27, 28, 29, 31,
])
# The standard's tables for polar codes, reduced to 56 bits in 512.
_INTERLEAVER = np.array([
    0, 2, 3, 5, 7, 10, 11, 12, 14, 15, 18, 19, 21, 24, 26, 30, 31, 32,
    1, 4, 6, 8, 13, 16, 20, 22, 25, 27, 33, 9, 17, 23, 28, 34, 29, *range(35, 56),
])
_INFORMATION_BITS = np.array([
    247, 253, 254, 255, 367, 375, 379, 381, 382, 383, 415, 431, 439, 441, *range(443, 448),
    463, 469, 470, 471, *range(473, 480), 483, 485, 486, 487, *range(489, 496), *range(497, 512),
])
_SUB_BLOCKS = np.array([
    0, 1, 2, 4, 3, 5, 6, 7, 8, 16, 9, 17, 10, 18, 11, 19,
    12, 20, 13, 21, 14, 22, 15, 23, 24, 25, 26, 28, 27, 29, 30, 31,
])
# fmt: on
_SENT_BITS = np.resize(np.arange(_CODE_LEN).reshape(32, -1)[_SUB_BLOCKS], _SENT_LEN)
_GENERATOR = (_INFORMATION_BITS[:, None] & _SENT_BITS == _SENT_BITS).astype(np.float32)
_SCRAMBLING_PHASE, _HALF_FRAME = _PLACES[7:9], _PLACES[10]
_SCRAMBLED = np.setdiff1d(_PLACES, [*_SCRAMBLING_PHASE, _HALF_FRAME])
_DECODER = _native.NrPolarDecoder(_CODE_LEN, _INFORMATION_BITS.tolist())

# A list of 8 would let noise through the CRC once in 2 million tries. So the word must also agree
# with the soft bits by this many standard deviations, as the best of all 2^32 words does with
# noise less than once in 10^8 tries, whatever the noise's distribution (Hoeffding's bound).
_LEAST_AGREEMENT = 9.0


class Mib(NamedTuple):
    frame_number: int
    half_frame: int
    common_spacing_hz: float
    k_ssb: int
    dmrs_type_a_position: int
    coreset_zero: int
    search_space_zero: int
    cell_barred: bool
    intra_frequency_reselection: bool


class Broadcast(NamedTuple):
    mib: Mib
    beam: int
    points: Array  # as they were sent


def decode(points: Array, cell_id: int, dmrs_index: int) -> Broadcast | None:
    """From the data cells, each times the conjugate of its channel over the noise's variance."""
    # A cell with at most 4 beams puts its half frame in the top bit of the DM-RS's index.
    for beam in dict.fromkeys((dmrs_index, dmrs_index % 4)):
        scrambling = _scrambling(cell_id)[beam * _SENT_LEN :][:_SENT_LEN]
        soft = np.ascontiguousarray(points, np.complex64).view(np.float32) * scrambling
        words = np.array(_DECODER.decode(np.bincount(_SENT_BITS, soft)), np.uint64)
        lists = (words.view(np.int64)[:, None] >> np.arange(_INTERLEAVER.size)[::-1]) & 1
        for bits in lists[np.bitwise_xor.reduce(lists * _syndromes(), axis=1) == 0]:
            signs = 1 - 2 * ((bits.astype(np.float32) @ _GENERATOR).astype(np.int8) & 1)
            mib = _mib(bits[np.argsort(_INTERLEAVER)][:_PAYLOAD_LEN], cell_id)
            is_clear = soft @ signs > _LEAST_AGREEMENT * np.linalg.norm(soft)
            if is_clear and (beam == dmrs_index or mib.half_frame):
                return Broadcast(mib, beam, (signs * scrambling).view(np.complex64) * 0.5**0.5)
    return None


def encode(cell_id: int, frame_number: int) -> Array:
    """The data cells of beam 0 in a frame's first half. The rest of the MIB is zeros."""
    payload = np.zeros(_PAYLOAD_LEN, int)
    payload[_PLACES[:10]] = [int(bit) for bit in f"{frame_number:010b}"]
    _scramble(payload, cell_id)
    bits = np.append(payload, np.zeros(_CRC_LEN, int))[_INTERLEAVER]
    crc = int(np.bitwise_xor.reduce(bits * _syndromes()))
    bits = np.append(payload, [int(bit) for bit in f"{crc:024b}"])[_INTERLEAVER]
    signs = (1 - 2 * (bits @ _GENERATOR % 2)) * _scrambling(cell_id)[:_SENT_LEN]
    return signs.astype(float).view(complex) * 0.5**0.5


@lru_cache(maxsize=64)
def _scrambling(cell_id: int) -> Array:
    return gold_signs(cell_id, DMRS_INDICES * _SENT_LEN).astype(np.float32)


@lru_cache(maxsize=1)
def _syndromes() -> Array:
    """What each information bit adds to the CRC's remainder."""
    remainders = [1]
    while len(remainders) < _INTERLEAVER.size:
        doubled = remainders[-1] << 1
        remainders.append(doubled ^ _CRC_POLYNOMIAL * (doubled >> _CRC_LEN))
    return np.array(remainders[::-1])[_INTERLEAVER]


def _scramble(payload: Array, cell_id: int) -> None:
    """In place. It undoes itself."""
    first = int(payload[_SCRAMBLING_PHASE] @ (2, 1)) * _SCRAMBLED.size
    payload[_SCRAMBLED] ^= _scrambling(cell_id)[first : first + _SCRAMBLED.size] < 0


def _mib(payload: Array, cell_id: int) -> Mib:
    _scramble(payload, cell_id)
    bits = "".join(map(str, payload[_PLACES].tolist()))
    return Mib(
        frame_number=int(bits[:10], 2),
        half_frame=int(bits[10]),
        common_spacing_hz=30e3 if bits[15] == "1" else 15e3,
        k_ssb=int(bits[11] + bits[16:20], 2),
        dmrs_type_a_position=2 + int(bits[20]),
        coreset_zero=int(bits[21:25], 2),
        search_space_zero=int(bits[25:29], 2),
        cell_barred=bits[29] == "0",
        intra_frequency_reselection=bits[30] == "0",
    )
