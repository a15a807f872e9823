"""Finds and reads SigMF recordings: a pair of files, or an archive."""

# NumPy 1.21 cannot evaluate np.dtype[Any].
from __future__ import annotations

import json
import re
import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePath
from typing import IO, Any

import numpy as np

from .. import checks
from ..diagnostics import Diagnostic
from .archives import Member
from .datatype_check import DatatypeCheck
from .raw import check_datatype, component_type, read_samples
from .signal import MOST_ANTENNAS
from .source import (
    Recording,
    Source,
    beside,
    pieces_of,
    plain_name,
    saved_estimates,
    stream_of,
    tuning,
)
from .wav import is_wav, read_wav

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
COLLECTION = ".sigmf-collection"
ARCHIVES = (ARCHIVE, ".sigmf.zip")
# Parsed, it takes up to 30 times the room. So less is allowed where a small file could hold it.
_MOST_METADATA_BYTES, _MOST_PACKED_METADATA_BYTES = 1 << 28, 1 << 24
_WAV_CONVERTER = "Official SigMF WAV converter"


def main_file(path: Path) -> Path:
    """The metadata, archive or collection that a name stands for, or else the path itself."""
    name = plain_name(path)
    if path.is_file() and not name.lower().endswith(DATA):
        return path
    base = PurePath(name).stem if name.lower().endswith((META, DATA, ARCHIVE)) else path.name
    extensions = (META,) if path.is_file() else (META, *ARCHIVES, COLLECTION)
    return next(filter(None, (beside(path, base + each) for each in extensions)), path)


def read_pair(source: Source, dtype: np.dtype[Any] | None) -> Recording:
    meta = _metadata(source.file, source.path, is_packed=source.size is None)
    named = meta.get_global_field("core:dataset")
    name = PurePath(str(named)).name if named else PurePath(source.name).stem + DATA
    path = source.path.parent / name
    if not path.exists():
        path = beside(source.path, name) or path
    if not path.exists():
        raise ValueError(f"{source.path} has no samples beside it; add {name!r}")
    data = source.open(path)
    if meta.get_global_field("core:trailing_bytes"):
        data.make_seekable()
    found = _recording(meta, data.file, data.size, dtype, source)
    # SigMF's converter describes a whole WAV so, but trusts its size, and takes bytes as signed.
    is_converted = meta.get_global_field("core:recorder") == _WAV_CONVERTER
    if is_converted and is_wav(data.head):
        wav = read_wav(data)
        return replace(
            wav, sample_rate=found.sample_rate, frequency=found.frequency, retunes=found.retunes
        )
    return found


def read_member(
    source: Source, members: dict[str, Member], name: str, dtype: np.dtype[Any] | None
) -> Recording:
    """The recording in an archive whose metadata has that name."""
    path = source.path
    is_packed = members[name].size > (path.stat().st_size if path.is_file() else 0)
    meta = _metadata(stream_of(members[name].pieces()), path, is_packed)
    named = str(meta.get_global_field("core:dataset") or PurePath(name).stem + DATA)
    data = [each for key, each in members.items() if PurePath(key).name.lower() == named.lower()]
    if not data:
        raise ValueError(f"{path} lacks {named!r}; pack the samples with the metadata")
    return _recording(meta, stream_of(data[0].pieces()), data[0].size, dtype, source)


def _metadata(file: IO[bytes], path: Path, is_packed: bool) -> Any:
    try:
        import sigmf
    except ImportError as error:
        raise ValueError(
            f"reading SigMF needs the Python package {error.name}; see gr-pace doctor"
        ) from None
    most = _MOST_PACKED_METADATA_BYTES if is_packed else _MOST_METADATA_BYTES
    data = b"".join(pieces_of(file, most + 1))
    if b'"pace:format_version"' in data:
        raise saved_estimates(path)
    if len(data) > most:
        raise ValueError(f"{path} has over {most >> 20} MiB of metadata; remove its annotations")
    try:
        return sigmf.SigMFFile({"captures": [], **parse_json(data, path), "annotations": []})
    except (TypeError, KeyError, AttributeError, RecursionError, sigmf.error.SigMFError):
        raise ValueError(f"{path} has no SigMF metadata; it needs a 'global' object") from None


def parse_json(data: bytes, path: Path) -> Any:
    try:
        # JSON tells UTF-8, -16 and -32 apart, with or without a mark. No field that matters
        # here is harmed by a legacy code page.
        return json.loads(data.decode(json.detect_encoding(data), "replace"), parse_int=_whole)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"{path} has bad JSON in line {error.lineno} ({error.msg}); mend it"
        ) from None


def _whole(digits: str) -> float:
    """JSON allows whole numbers that no float can hold."""
    return int(digits) if len(digits) <= sys.float_info.max_10_exp else float(digits)


def _recording(
    meta: Any, file: IO[bytes], size: int | None, dtype: np.dtype[Any] | None, source: Source
) -> Recording:
    overall, captures = meta.get_global_info(), meta.get_captures()
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise checks.refusal("captures", captures, "give a list of objects")
    dtype, antennas = _sample_format(overall, dtype, source)
    sample_bytes = 2 * dtype.itemsize * antennas

    starts = [_count(each, "core:sample_start") for each in captures]
    # The parts of a split recording may count their samples from the start of the first.
    offset = _count(overall, "core:offset")
    offset = offset if min(starts, default=0) >= offset else 0
    by_start = dict(
        sorted(
            zip((each - offset for each in starts), captures, strict=True), key=lambda each: each[0]
        )
    )
    headers = {start: _count(each, "core:header_bytes") for start, each in by_start.items()}
    if size is not None:
        size = max(size - sum(headers.values()) - _count(overall, "core:trailing_bytes"), 0)

    def pieces() -> Iterator[bytes]:
        place, end = 0, sys.maxsize if size is None else size
        for start, header_bytes in headers.items():
            yield from pieces_of(file, min(start * sample_bytes, end) - place)
            place = min(start * sample_bytes, end)
            deque(pieces_of(file, header_bytes), maxlen=0)
        yield from pieces_of(file, end - place)

    length = size and size // sample_bytes
    frequency, retunes = tuning(
        (start if number else 0, _frequency(each))
        for number, (start, each) in enumerate(by_start.items())
        if length is None or start < length
    )
    chunks = read_samples(
        stream_of(pieces()), dtype, antennas, DatatypeCheck(dtype, source.warnings)
    )
    rate = overall.get("core:sample_rate")
    began = next((each.get("core:datetime") for each in by_start.values()), None)
    return Recording(chunks, length, rate, frequency, dtype, antennas, retunes, start_time=began)


def _sample_format(
    overall: dict[str, Any], given: np.dtype[Any] | None, source: Source
) -> tuple[np.dtype[Any], int]:
    """The type of I and of Q, and the antennas. Real channels are I and Q in pairs, as in a WAV."""
    stated = overall.get("core:datatype")
    real = re.fullmatch(r"r([fiu]\d+(?:_[lb]e)?)", str(stated), re.IGNORECASE)
    channels = _count(overall, "core:num_channels", 1, MOST_ANTENNAS * (2 if real else 1))
    is_paired = real is not None and channels % 2 == 0
    own = component_type(f"c{real[1]}" if real and is_paired else str(stated))
    if real and not is_paired and (given is None or channels > MOST_ANTENNAS):
        raise checks.refusal(
            "core:datatype",
            stated,
            f"give complex samples, or I and Q as two real channels in place of {channels}",
        )
    if given is None:
        given = check_datatype("core:datatype", stated) if own is None else own
    elif (real is not None) if own is None else own != given:
        source.warnings.append(
            Diagnostic(
                "datatype_overridden",
                f"{source.path} says {stated}, but was read as --datatype says.",
            )
        )
    return given, channels // 2 if is_paired else channels


def _count(fields: dict[str, Any], key: str, low: int = 0, high: int = 2**62) -> int:
    return checks.integer(key, fields.get(key, low), low, high)


def _frequency(capture: dict[str, Any]) -> float | None:
    hertz = capture.get("core:frequency")
    return float(hertz) if isinstance(hertz, int | float) and abs(hertz) <= 1e12 else None
