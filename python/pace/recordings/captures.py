"""Opens a file of I/Q samples, in any of the formats."""

# NumPy 1.21 cannot evaluate np.dtype[Any].
from __future__ import annotations

import math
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
    foreign,
    hdf5,
    interleaving,
    labels,
    matlab,
    numpy_files,
    raw,
    sdriq,
    sigmf_collection,
    sigmf_input,
    text,
    wav,
)
from .datatype_check import DatatypeCheck
from .signal import MOST_ANTENNAS, NOMINAL_RATE, Signal
from .source import STANDARD_INPUT, Recording, Source

__all__ = ["STANDARD_INPUT", "check_antennas", "open_capture"]

_READERS = (
    (lambda head: head.startswith(numpy_files.MAGIC), numpy_files.read_npy),
    (matlab.is_mat, matlab.read_mat),
    (wav.is_wav, wav.read_wav),
    (sdriq.is_sdriq, sdriq.read_sdriq),
)
# A WAV's rate is a whole number, and a typed one has few digits.
_SAME_RATE = 1e-6


@contextmanager
def open_capture(
    path: Path,
    datatype: str | None,
    sample_rate: float | None,
    needs_rate: bool = True,
    antennas: int | None = None,
) -> Iterator[Signal]:
    """A rate that is given overrides the file's own, and a datatype that of SigMF or a name.

    `antennas` are interleaved, in a file that does not say how many it has.
    """
    if antennas is not None:
        antennas = checks.integer("--antennas", antennas, 1, MOST_ANTENNAS)
    dtype = None if datatype is None else raw.check_datatype("--datatype", datatype)
    with ExitStack() as stack:
        foreign.check_folder(main := sigmf_input.main_file(path))
        source = Source(main, stack, [], [])
        named = labels.from_file_name(source.name)
        found = _read(source, dtype, named, antennas)
        check_antennas(antennas, found.antennas, str(path))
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
        is_watched = not found.states_antennas and antennas is None
        yield Signal(
            interleaving.watched(found.chunks, source.warnings) if is_watched else found.chunks,
            rate,
            found.length,
            _frequency(found, named),
            tuple(source.files),
            found.antennas,
            tuple((sample / rate, hertz) for sample, hertz in found.retunes),
            source.warnings,
            has_rate,
            found.states_antennas,
        )


def check_antennas(given: int | None, stated: int, what: str) -> None:
    if given not in (None, stated):
        raise checks.refusal("--antennas", given, f"leave it out, as {what} has {stated}")


def _read(
    source: Source, dtype: np.dtype[Any] | None, named: labels.Stated, antennas: int | None
) -> Recording:
    """The bytes decide before the name does."""
    path, head, name = source.path, source.head, source.name.lower()
    if name.endswith(sigmf_input.META):
        return sigmf_input.read_pair(source, dtype)
    if name.endswith(sigmf_input.COLLECTION):
        return sigmf_collection.read_collection(source, dtype)
    if hdf5.is_hdf5(head):
        return _read_hdf5(source)
    for is_format, read in _READERS:
        if is_format(head):
            return read(source)
    if archives.is_archive(head):
        members = archives.members(source)
        if members and all(each.endswith(".npy") for each in members):
            return numpy_files.read_npz(source, members)
        if any(each.lower().endswith(sigmf_input.META) for each in members):
            return sigmf_collection.read_archive(source, members, dtype)
        raise foreign.archive_refusal(path, head, members)
    if file_meta.is_file_meta(head):
        return file_meta.read_file_meta(source, dtype, antennas or 1)
    if header := file_meta.detached_header(source):
        return file_meta.read_segments(header, source, dtype, antennas or 1)
    foreign.check_start(path, head)
    if encoding := text.find_encoding(head):
        return text.read_text(source, encoding)
    if name.endswith(".wav"):
        return wav.read_wav(source)
    foreign.check_raw_name(path, name, antennas)
    if dtype is None:
        dtype = raw.component_type(PurePath(name).suffix)
    if dtype is None and (dtype := raw.component_type(named.datatype or "")) is None:
        raise ValueError(f"{path} has no datatype; add --datatype cf32, ci16, ci8 or cu8")
    count = antennas or 1
    chunks = raw.read_samples(source.file, dtype, count, DatatypeCheck(dtype, source.warnings))
    length = source.size and source.size // (2 * dtype.itemsize * count)
    return Recording(chunks, length, dtype=dtype, antennas=count, states_antennas=False)


def _read_hdf5(source: Source) -> Recording:
    try:
        return hdf5.read_hdf5(source)
    except ValueError:
        foreign.check_digital_rf(source.path, source.name)
        raise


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
