"""WAV, RF64, Wave64 and FLAC, with I and Q as two channels."""

import os
import re
import struct
from collections.abc import Iterator

import numpy as np

from ..checks import Array
from .raw import as_chunk, read_samples
from .signal import CHUNK_SAMPLES, MOST_ANTENNAS
from .source import Recording, Source

_TYPES = {"PCM_U8": "u1", "PCM_16": "<i2", "PCM_32": "<i4", "FLOAT": "<f4", "DOUBLE": "<f8"}
_MOST_CHUNKS, _LONGEST_AUXI_BYTES = 100, 1 << 16
_FREQUENCY_PLACE = 32  # in auxi, after the times of the start and the stop


def is_wav(head: bytes) -> bool:
    return head[8:12] == b"WAVE" or head.startswith(
        (b"riff\x2e\x91\xcf\x11", b"fLaC\0", b"fLaC\x80")
    )


def read_wav(source: Source) -> Recording:
    import soundfile

    size, descriptor = source.make_seekable(), source.file.fileno()
    unreadable = ValueError(f"{source.path} is not a readable WAV file; rename it if it is raw")
    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        # libsndfile may close the descriptor of a file that it refuses, so it gets its own.
        sound = source.stack.enter_context(soundfile.SoundFile(os.dup(descriptor)))
    # soundfile has its own kind of RuntimeError only from 0.11.
    except RuntimeError:
        raise unreadable from None
    antennas, is_odd = divmod(sound.channels, 2)
    if is_odd or antennas > MOST_ANTENNAS:
        raise ValueError(f"{source.path} has {sound.channels} channels; give I and Q as two")
    places = _chunk_places(descriptor, size)
    frequency = None
    if b"auxi" in places:
        start, length = places[b"auxi"]
        frequency = _frequency(os.pread(descriptor, min(length, _LONGEST_AUXI_BYTES), start))
    dtype = np.dtype(_TYPES[sound.subtype]) if sound.subtype in _TYPES else None

    def decoded() -> Iterator[Array]:
        try:
            while len(parts := sound.read(CHUNK_SAMPLES, dtype="float32")):
                yield as_chunk(parts)
        except RuntimeError:
            raise unreadable from None

    chunks, length = decoded(), sound.frames
    # A recorder that was killed has not yet counted its samples.
    if length == 0 and dtype is not None and b"data" in places:
        start = places[b"data"][0]
        file = source.stack.enter_context(open(descriptor, "rb", closefd=False))  # noqa: SIM115
        file.seek(start)
        chunks = read_samples(file, dtype, antennas)
        length = (size - start) // (sound.channels * dtype.itemsize)
    return Recording(chunks, length, sound.samplerate, frequency, dtype, antennas)


def _chunk_places(descriptor: int, size: int) -> dict[bytes, tuple[int, int]]:
    """Each one's start and length."""
    places: dict[bytes, tuple[int, int]] = {}
    place = 12
    for _ in range(_MOST_CHUNKS):
        if place + 8 > size:
            break
        name, length = struct.unpack("<4sI", os.pread(descriptor, 8, place))
        if name == b"data" and b"ds64" in places:  # RF64 has the true length there
            length = int.from_bytes(os.pread(descriptor, 8, places[b"ds64"][0] + 8), "little")
        places.setdefault(name, (place + 8, length))
        place += 8 + length + length % 2
    return places


def _frequency(auxi: bytes) -> float | None:
    """SDR Console writes XML, and the others SpectraVue's record."""
    text = auxi.replace(b"\0", b"")
    if b"<?xml" in text[:8] or b"<SDR-XML" in text:
        found = re.search(rb'RadioCenterFreq="(\d{1,12})"', text)
        return (found and float(found[1])) or None
    field = auxi[_FREQUENCY_PLACE : _FREQUENCY_PLACE + 4]
    return float(int.from_bytes(field, "little")) or None if len(field) == 4 else None
