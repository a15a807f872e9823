"""What GNU Radio's File Meta Sink writes: segments, with their headers between them or apart.

pmt's deserialiser crashes, or allocates gigabytes, on damaged bytes. So the few fields that
matter are picked out of a header by their serialised keys.
"""

# NumPy 1.21 cannot evaluate np.dtype[Any].
from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterator
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from ..diagnostics import Diagnostic
from .datatype_check import DatatypeCheck
from .raw import read_samples
from .source import Recording, Source, beside, damage, pieces_of, stream_of, tuning

_FIXED_BYTES = 149  # then come the stream's other tags
_MOST_TAG_BYTES = 1 << 20
_MOST_RETUNES = 100_000
_KEYS = (b"rx_rate", b"rx_freq", b"type", b"strt", b"bytes")
_FIELD = re.compile(
    rb"\x07\x02\0(%s)(?=(.)(.{0,8}))"
    % b"|".join(re.escape(bytes([len(key)])) + key for key in _KEYS),
    re.DOTALL,
)
_NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}
_TYPES = dict(enumerate(("i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8")))


class _Segment(NamedTuple):
    start: int
    size: int
    dtype: str
    rate: float
    frequency: float | None


def is_file_meta(head: bytes) -> bool:
    starts = head.startswith(
        (b"\x09\x07\x02\0", b"\x07\x07\x02\0")
    )  # a dictionary, or of old a list
    return starts and b"\x02\0\x07rx_rate" in head[:_FIXED_BYTES]


def detached_header(source: Source) -> Source | None:
    path = beside(source.path, f"{source.name}.hdr") if source.path.is_file() else None
    if path and path.is_file() and path.stat().st_size:
        header = source.open(path)
        return header if is_file_meta(header.head) else None
    return None


def read_file_meta(source: Source, dtype: np.dtype[Any] | None, antennas: int) -> Recording:
    """From the file that has the headers."""
    if not source.name.lower().endswith(".hdr"):
        return read_segments(source, source, dtype, antennas)
    if (path := beside(source.path, name := source.name[: -len(".hdr")])) is None:
        raise ValueError(f"{source.path} has no samples beside it; add {name}")
    return read_segments(source, source.open(path), dtype, antennas)


def read_segments(
    headers: Source, data: Source, dtype: np.dtype[Any] | None, antennas: int
) -> Recording:
    """Real numbers are taken as I and Q in turn, as Complex To IShort gives them.

    The header cannot say that bytes are unsigned, so `dtype` may. Nor can it say whether a vector
    runs over antennas or over time.
    """
    if (first := next(_segments(headers, data), None)) is None:
        raise ValueError(f"{data.path} has no samples; record it again")
    if dtype is None or dtype.itemsize > 1 or first.dtype != "i1":
        dtype = np.dtype(first.dtype)
    sample_bytes = 2 * dtype.itemsize * antennas
    size, frequencies = 0, [(0, first.frequency)]
    check = DatatypeCheck(dtype, data.warnings) if dtype.itemsize == 1 else None

    def is_alike(segment: _Segment) -> bool:
        return (segment.rate, segment.dtype) == (first.rate, first.dtype)

    for segment in _segments(headers, data):
        sample = size // sample_bytes
        if not is_alike(segment):
            data.warnings.append(
                Diagnostic(
                    "format_changes",
                    f"The sample rate or type of {data.path} changes after {sample} samples, "
                    "and the rest was not read.",
                )
            )
            break
        if segment.frequency != frequencies[-1][1]:
            frequencies.append((sample, segment.frequency))
        if len(frequencies) > _MOST_RETUNES:
            raise ValueError(f"{data.path} has over {_MOST_RETUNES} retunes; give a part of it")
        size += segment.size

    def pieces() -> Iterator[bytes]:
        for segment in takewhile(is_alike, _segments(headers, data)):
            data.file.seek(segment.start)
            yield from pieces_of(data.file, segment.size)

    frequency, retunes = tuning(frequencies)
    return Recording(
        read_samples(stream_of(pieces()), dtype, antennas, check),
        size // sample_bytes,
        None if first.rate == 1 else first.rate,  # the block's default
        frequency,
        dtype,
        antennas,
        retunes,
        states_antennas=False,
    )


def _segments(headers: Source, data: Source) -> Iterator[_Segment]:
    """Those that hold samples."""
    headers_end, end, is_attached = headers.make_seekable(), data.make_seekable(), headers is data
    place = start = 0

    def read(at: int, size: int) -> bytes:
        return os.pread(headers.file.fileno(), size, at)

    while place + _FIXED_BYTES <= headers_end:
        fields = _fields(read(place, _FIXED_BYTES))
        length, size = fields.get("strt"), fields.get("bytes")
        if not (
            isinstance(length, int)
            and isinstance(size, int)
            and length >= _FIXED_BYTES
            and size >= 0
            and fields.get("type") in _TYPES
            and fields.get("rx_rate", -1) >= 0
        ):
            raise damage(headers.path, f"there is no header at byte {place}")
        tags = _fields(read(place + _FIXED_BYTES, min(length - _FIXED_BYTES, _MOST_TAG_BYTES)))
        place = min(place + length, headers_end)
        start = place if is_attached else start
        # A flowgraph that was killed has not yet counted its last segment.
        if size == 0 and not is_file_meta(read(place, _FIXED_BYTES)):
            size = end
        size = min(size, end - start)
        if size:
            hertz = tags.get("rx_freq", 0)
            frequency = float(hertz) if 0 < hertz < float("inf") else None
            yield _Segment(start, size, _TYPES[fields["type"]], fields["rx_rate"], frequency)
        start += size
        place = start if is_attached else place


def _fields(header: bytes) -> dict[str, Any]:
    return {
        key[1:].decode(): struct.unpack_from(_NUMBERS[kind], value.ljust(8))[0]
        for key, kind, value in _FIELD.findall(header)
        if kind in _NUMBERS
    }
