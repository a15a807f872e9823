"""WAV, RF64, Wave64 and FLAC, with I and Q as two channels."""

import os
import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from ..checks import Array
from ..diagnostics import Diagnostic
from .raw import as_chunk, read_samples
from .signal import CHUNK_SAMPLES, MOST_ANTENNAS
from .source import Recording, Source, pieces_of, stream_of
from .wav_chunks import find_chunks

_TYPES = {"PCM_U8": "u1", "PCM_16": "<i2", "PCM_32": "<i4", "FLOAT": "<f4", "DOUBLE": "<f8"}
_PART_BYTES = {"PCM_24": 3, **{name: np.dtype(each).itemsize for name, each in _TYPES.items()}}
_LONGEST_AUXI_BYTES = 1 << 16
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
    places, false_claim = find_chunks(descriptor, size)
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
    start, data_bytes = places.get(b"data", (0, 0))
    part_bytes = _PART_BYTES.get(sound.subtype)
    # libsndfile stops where the header says. No recorder of I/Q writes the codecs that are left.
    if part_bytes and (held := data_bytes // (sound.channels * part_bytes)) > length:
        file = source.stack.enter_context(open(descriptor, "rb", closefd=False))  # noqa: SIM115
        file.seek(start)
        data = stream_of(pieces_of(file, data_bytes))
        if dtype is None:
            chunks = read_samples(stream_of(_widened(data)), np.dtype("<i4"), antennas)
        else:
            chunks = read_samples(data, dtype, antennas)
        length = held
    if false_claim:
        source.warnings.append(
            Diagnostic(
                "wrong_wav_size",
                f"The header of {source.path} counts {false_claim} bytes of samples, but "
                f"{data_bytes} follow it. {length} samples were read.",
            )
        )
    return Recording(chunks, length, sound.samplerate, frequency, dtype, antennas)


def _widened(file: IO[bytes]) -> Iterator[bytes]:
    """From 24 bits to 32, as NumPy has no type for them."""
    while data := file.read(3 * CHUNK_SAMPLES):
        parts = np.frombuffer(data, np.uint8, len(data) // 3 * 3).reshape(-1, 3)
        yield np.pad(parts, ((0, 0), (1, 0))).tobytes()


def _frequency(auxi: bytes) -> float | None:
    """SDR Console writes XML, and the others SpectraVue's record."""
    text = auxi.replace(b"\0", b"")
    if b"<?xml" in text[:8] or b"<SDR-XML" in text:
        found = re.search(rb'RadioCenterFreq="(\d{1,12})"', text)
        return (found and float(found[1])) or None
    field = auxi[_FREQUENCY_PLACE : _FREQUENCY_PLACE + 4]
    return float(int.from_bytes(field, "little")) or None if len(field) == 4 else None
