"""Opens a file of I/Q samples, in any of the formats."""

# NumPy 1.21 cannot evaluate np.dtype[Any].
from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from .. import checks
from ..diagnostics import Diagnostic
from . import (
    archives,
    file_meta,
    hdf5,
    labels,
    matlab,
    numpy_files,
    raw,
    sdriq,
    sigmf_input,
    text,
    wav,
)
from .datatype_check import DatatypeCheck
from .signal import NOMINAL_RATE, Signal
from .source import STANDARD_INPUT, Recording, Source

__all__ = ["STANDARD_INPUT", "open_capture"]

_READERS = (
    (lambda head: head.startswith(numpy_files.MAGIC), numpy_files.read_npy),
    (hdf5.is_hdf5, hdf5.read_hdf5),
    (matlab.is_mat, matlab.read_mat),
    (wav.is_wav, wav.read_wav),
    (sdriq.is_sdriq, sdriq.read_sdriq),
)
_CONVERT, _UNPACK = "convert it to SigMF or raw I/Q", "unpack it first"
# By how they start. None of these may be taken for raw samples.
_FOREIGN = {
    rb"# Created by Octave|Octave-1-[LB]": "in Octave's own format; save it with -v7",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": f"a 7z or RAR archive; {_UNPACK}",
    rb"\x04\x22\x4d\x18": f"compressed with LZ4; {_UNPACK}",
    rb"\x80[\x04\x05]\x95.{4}\0{4}|\x80[\x02\x03]cnumpy": "a pickle; save it with numpy.save",
    rb"BLUE(EEEI|IEEE)": f"a MIDAS Blue file; {_CONVERT}",
    rb"ZIQ_": f"SatDump's ZIQ; {_CONVERT}",
    rb"TDSm": f"a TDMS file; {_CONVERT}",
    rb"\{TYPE: ?SMU-": f"a Rohde & Schwarz waveform; {_CONVERT}",
    rb"\xd4\xc3\xb2\xa1\x02\0|\n\r\r\n.{4}\x4d\x3c": "a packet capture; give I/Q samples",
    rb"\x89PNG\r\n|%PDF-|\x7fELF[\x01\x02]{2}\x01": "a picture, PDF or program; give I/Q samples",
}
# Where the name promises a format that the bytes are not.
_MISNAMED = {
    (".npy", ".npz"): "not a NumPy file; rename it if it is raw",
    (".mat",): "not a MAT-file of version 5 or later; save it with -v7",
    (".sdriq",): "not an .sdriq file with a good header; mend it with SDRangel's rescuesdriq",
    sigmf_input.ARCHIVES: "not a whole SigMF archive; copy or pack it again",
    (".csv", ".tsv"): "no table of numbers; rename it if it is raw",
}
# A WAV's rate is a whole number, and a typed one has few digits.
_SAME_RATE = 1e-6


@contextmanager
def open_capture(
    path: Path, datatype: str | None, sample_rate: float | None, needs_rate: bool = True
) -> Iterator[Signal]:
    """A rate that is given overrides the file's own, and a datatype that of SigMF or a name."""
    dtype = None if datatype is None else raw.check_datatype("--datatype", datatype)
    with ExitStack() as stack:
        source = Source(sigmf_input.main_file(path), stack, [], [])
        named = labels.from_file_name(source.name)
        found = _read(source, dtype, named)
        if dtype is not None and (found.dtype is None or found.dtype != dtype):
            source.warnings.append(
                Diagnostic(
                    "datatype_ignored", f"--datatype was ignored, as {path} says what it holds."
                )
            )
        if found.length == 0:
            raise ValueError(f"{path} is empty of samples; record or copy it again")
        stated = named.sample_rate if found.sample_rate is None else found.sample_rate
        has_rate = needs_rate or bool(sample_rate) or stated is not None
        rate = _rate(path, sample_rate, stated, source.warnings) if has_rate else NOMINAL_RATE
        yield Signal(
            found.chunks,
            rate,
            found.length,
            _frequency(found, named),
            tuple(source.files),
            found.antennas,
            tuple((sample / rate, hertz) for sample, hertz in found.retunes),
            source.warnings,
            has_rate,
        )


def _read(source: Source, dtype: np.dtype[Any] | None, named: labels.Stated) -> Recording:
    """The bytes decide before the name does."""
    path, head, name = source.path, source.head, source.name.lower()
    if name.endswith(sigmf_input.META):
        return sigmf_input.read_pair(source, dtype)
    for is_format, read in _READERS:
        if is_format(head):
            return read(source)
    if archives.is_archive(head):
        members = archives.members(source)
        if members and all(each.endswith(".npy") for each in members):
            return numpy_files.read_npz(source, members)
        return sigmf_input.read_archive(source, members, dtype)
    if file_meta.is_file_meta(head):
        return file_meta.read_file_meta(source, dtype)
    if header := file_meta.detached_header(source):
        return file_meta.read_segments(header, source, dtype)
    for start, cause in _FOREIGN.items():
        if re.match(start, head, re.DOTALL):
            raise ValueError(f"{path} is {cause}")
    if encoding := text.find_encoding(head):
        return text.read_text(source, encoding)
    if name.endswith(".wav"):
        return wav.read_wav(source)
    for endings, cause in _MISNAMED.items():
        if name.endswith(endings):
            raise ValueError(f"{path} is {cause}")
    if dtype is None:
        dtype = raw.component_type(PurePath(name).suffix)
    if dtype is None and (dtype := raw.component_type(named.datatype or "")) is None:
        raise ValueError(f"{path} has no datatype; add --datatype cf32, ci16, ci8 or cu8")
    chunks = raw.read_samples(source.file, dtype, check=DatatypeCheck(dtype, source.warnings))
    return Recording(chunks, source.size and source.size // (2 * dtype.itemsize), dtype=dtype)


def _frequency(found: Recording, named: labels.Stated) -> float | None:
    # A WAV has only 32 bits for it.
    is_wrapped = named.frequency and named.frequency % 2**32 == found.frequency
    return named.frequency if found.frequency is None or is_wrapped else found.frequency


def _rate(path: Path, given: float | None, stated: Any, warnings: list[Diagnostic]) -> float:
    if not given:
        if stated is None:
            raise ValueError(
                f"{path} has no sample rate; add the one that it was recorded at, "
                "as in --sample-rate 10M"
            )
        return checks.real(f"the sample rate of {path}", stated, 1, 1e12, "Hz")
    if isinstance(stated, int | float) and not math.isclose(given, stated, rel_tol=_SAME_RATE):
        warnings.append(
            Diagnostic(
                "sample_rate_overridden",
                f"{path} says that its sample rate is {stated / 1e6:.7g} MS/s, but it was read at "
                f"{given / 1e6:.7g} MS/s. Leave out --sample-rate unless the file is wrong.",
            )
        )
    return given
