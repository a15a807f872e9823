"""Interleaved I/Q samples as bytes."""

# NumPy 1.21 cannot evaluate np.dtype[Any].
from __future__ import annotations

import re
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from .. import checks
from ..checks import Array
from .datatype_check import DatatypeCheck
from .signal import CHUNK_SAMPLES

# As GNU Radio, UHD, SoapySDR, NumPy, URH and the radios' own tools name them.
_SPELLINGS = {
    "cf32": "fc32 cfile complex complex64 grcomplex float float32 f32 c64",
    "cf64": "fc64 complex128 double float64 f64 c128",
    "ci32": "cs32 sc32 int32 s32 i32",
    "ci16": "cs16 sc16 int16 short s16 i16 c16 sc16q11 complex32s",
    "ci8": "cs8 sc8 int8 s8 i8 hackrf complex16s",
    "cu32": "uc32 uint32 u32",
    "cu16": "uc16 uint16 u16 complex32u",
    "cu8": "uc8 uint8 u8 rtlsdr rtl complex16u",
}
_NAMES = {other: name for name, others in _SPELLINGS.items() for other in (name, *others.split())}


def component_type(datatype: str) -> np.dtype[Any] | None:
    """The type of I and of Q, for any spelling that is known."""
    spelling = re.sub(r"[\s_.-]", "", datatype.lower())
    for ending, order in (("", "<"), ("le", "<"), ("be", ">")):
        if name := _NAMES.get(spelling.removesuffix(ending)):
            return np.dtype(f"{order}{name[1]}{int(name[2:]) // 8}")
    return None


def check_datatype(name: str, datatype: object) -> np.dtype[Any]:
    if not isinstance(datatype, str) or (dtype := component_type(datatype)) is None:
        raise checks.refusal(name, datatype, "give a complex type: cf32, ci16, ci8 or cu8")
    return dtype


def read_samples(
    file: IO[bytes], dtype: np.dtype[Any], antennas: int = 1, check: DatatypeCheck | None = None
) -> Iterator[Array]:
    """To the end of the file. A last partial sample is dropped."""
    sample_bytes = 2 * dtype.itemsize * antennas
    while len(data := file.read(CHUNK_SAMPLES * sample_bytes)) >= sample_bytes:
        count = len(data) // sample_bytes
        parts = np.frombuffer(data, dtype, count * antennas * 2).reshape(count, -1)
        if check:
            check.add(parts[:, :2])
        yield as_chunk(scaled(parts))
    if check:
        check.finish()


def scaled(parts: Array) -> Array:
    """As float32, with an integer type's full scale as 1. No converter fills 64 bits."""
    with np.errstate(all="ignore"):
        values = parts.astype(np.float32)
    if parts.dtype.kind != "f" and parts.itemsize < 8:
        values *= 2.0 ** (1 - 8 * parts.itemsize)
        values -= parts.dtype.kind == "u"
    return values


def as_chunk(parts: Array) -> Array:
    """From a row for each sample, which has I and Q of each antenna in turn."""
    with np.errstate(all="ignore"):
        samples = np.ascontiguousarray(parts, np.float32).view(np.complex64)
    return samples[:, 0] if samples.shape[1] == 1 else np.ascontiguousarray(samples.T)


def centred(chunks: Iterator[Array]) -> Iterator[Array]:
    """An RTL-SDR's bytes, which lie about 128, keep that offset when they are saved as numbers."""
    is_bytes = None
    for chunk in chunks:
        with np.errstate(all="ignore"):
            if is_bytes is None:
                parts = np.array([chunk.real, chunk.imag])
                is_bytes = np.all(parts == parts.astype(np.uint8)) and abs(parts.mean() - 128) < 16
            samples = (chunk - np.complex64(128 + 128j)) / np.float32(128) if is_bytes else chunk
        yield samples
