"""SDRangel's .sdriq."""

import struct
import zlib

import numpy as np

from .raw import read_samples
from .source import Recording, Source, damage

# Rate, frequency, time, bits of I and of Q, filler, and a CRC-32 of those.
_HEADER = struct.Struct("<IQQIII")
# 24 bits lie at the low end of 32.
_TYPES_AND_GAINS = {16: ("<i2", 1), 24: ("<i4", 256)}


def is_sdriq(head: bytes) -> bool:
    size = _HEADER.size
    return len(head) >= size and _HEADER.unpack_from(head)[-1] == zlib.crc32(head[: size - 4])


def read_sdriq(source: Source) -> Recording:
    rate, frequency, _, bits, _, _ = _HEADER.unpack(source.file.read(_HEADER.size))
    if bits not in _TYPES_AND_GAINS:
        raise damage(source.path, f"its samples are said to have {bits} bits")
    dtype, gain = np.dtype(_TYPES_AND_GAINS[bits][0]), np.float32(_TYPES_AND_GAINS[bits][1])
    return Recording(
        (chunk * gain for chunk in read_samples(source.file, dtype)),
        source.size and (source.size - _HEADER.size) // (2 * dtype.itemsize),
        rate or None,
        float(frequency) or None,
        dtype,
    )
