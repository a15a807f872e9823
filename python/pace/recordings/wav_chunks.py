"""A WAV file's chunks, and how long its samples really are."""

import os
import re
import struct

_FIRST_CHUNK, _MOST_CHUNKS = 12, 100
_HEADER = struct.Struct("<4sI")
# A size has 32 bits. SDR++ and SDRangel record on past that, and let it wrap.
_WRAP = 1 << 32
# So much after the last chunk is taken for a tag or for padding to a disk's block.
_MOST_PADDING_BYTES = 1 << 12


def find_chunks(descriptor: int, size: int) -> tuple[dict[bytes, tuple[int, int]], int | None]:
    """Each one's start and length, and the length that the samples claim if it is not theirs.

    A size that wrapped, or that was never filled in, claims nothing.
    """
    places: dict[bytes, tuple[int, int]] = {}
    place, false_claim = _FIRST_CHUNK, None
    # Wave64, FLAC and big-endian RIFX are laid out otherwise.
    is_riff = os.pread(descriptor, 4, 0) in (b"RIFF", b"RF64")
    for _ in range(_MOST_CHUNKS if is_riff else 0):
        if place + _HEADER.size > size:
            break
        name, length = _HEADER.unpack(os.pread(descriptor, _HEADER.size, place))
        place += _HEADER.size
        if name == b"data" and name not in places:
            if b"ds64" in places:  # RF64 has the length there
                length = int.from_bytes(os.pread(descriptor, 8, places[b"ds64"][0] + 8), "little")
            length, false_claim = _data_length(descriptor, place, length, size)
        places.setdefault(name, (place, length))
        place += length + length % 2
    return places, false_claim


def _data_length(descriptor: int, start: int, claimed: int, size: int) -> tuple[int, int | None]:
    rest = size - start
    if claimed >= rest:
        return rest, None
    unwrapped = claimed + (rest - claimed) // _WRAP * _WRAP
    padding = _MOST_PADDING_BYTES if unwrapped else 0
    if _holds_no_samples(descriptor, start + unwrapped + unwrapped % 2, size, padding):
        return unwrapped, None
    return rest, claimed or None


def _holds_no_samples(descriptor: int, place: int, size: int, padding: int) -> bool:
    """From there to the end. Samples may pass for a chunk's name, but its length must fit too."""
    for _ in range(_MOST_CHUNKS):
        if size - place <= padding:
            return True
        header = os.pread(descriptor, _HEADER.size, place)
        # Taggers append ID3 as it is, with a picture that may be large.
        if re.match(rb"ID3[\2-\4]\0", header):
            return True
        if not re.match(rb"(?!RIFF|data)[ -~]{4}.{4}", header, re.DOTALL):
            return False
        length = _HEADER.unpack(header)[1]
        if (place := place + _HEADER.size + length) > size:
            return False
        place += length % 2
    return False
