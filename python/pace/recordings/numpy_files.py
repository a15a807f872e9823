"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import io
import math
import os
import warnings
from collections.abc import Collection
from typing import IO

import numpy as np

from . import labels
from .archives import Member
from .arrays import Stored, Variable, read_variables
from .source import Recording, Source, damage, parsing, saved_estimates

MAGIC = b"\x93NUMPY"
_LONGEST_HEADER_BYTES = 1 << 12
_LARGEST_RECORD_BYTES = 64


def read_npy(source: Source) -> Recording:
    size = source.make_seekable()
    if not (parts := stored_array(source, source.file, 0, size)):
        raise ValueError(
            f"{source.path} holds objects, text or records without I and Q; "
            "save the samples as a complex array"
        )
    return read_variables(source, {"the array": parts})


def read_npz(source: Source, members: dict[str, Member]) -> Recording:
    members = {name.removesuffix(".npy"): member for name, member in members.items()}
    if is_saved_estimates(members):
        raise saved_estimates(source.path)
    if "pilot_values" in members:
        raise ValueError(
            f"--standard does not apply to a grid, and {source.path} is one; give it to "
            "gr-pace estimate alone, as an .npz file"
        )
    scratch, variables, end = source.scratch(), {}, 0
    for name, member in members.items():
        start, end = end, source.append(scratch, member.pieces())
        if parts := stored_array(source, scratch, start, end):
            variables[name] = parts
    return read_variables(source, variables)


def is_saved_estimates(keys: Collection[str]) -> bool:
    return "format_version" in keys and "estimates" in keys


def stored_array(source: Source, file: IO[bytes], start: int, end: int) -> Variable:
    """The .npy between those places. It has no parts unless it holds numbers."""
    header = io.BytesIO(os.pread(file.fileno(), _LONGEST_HEADER_BYTES, start))
    with parsing(source.path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        formats = np.lib.format
        is_first = formats.read_magic(header) == (1, 0)
        read = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
        shape, is_fortran, dtype = read(header)
    if dtype.kind == "c":
        part = f"{dtype.str[0]}f{dtype.itemsize // 2}"
        dtype = np.dtype([("i", part), ("q", part)])
    fields: list[str | None] = [None]
    if dtype.names:
        fields = [name for part in "iq" for name in dtype.names if _part(name) == part]
        if len(fields) != 2:
            return ()
    types = [dtype[field] if field else dtype for field in fields]
    is_numeric = all(each.kind in "iuf" for each in types) and not dtype.hasobject
    if not is_numeric or dtype.itemsize > _LARGEST_RECORD_BYTES:
        return ()
    start += header.tell()
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize > end - start:
        raise damage(source.path, f"it is too short for an array of shape {shape}")
    return tuple(
        Stored(file, start, dtype, shape, is_fortran, each, field)
        for field, each in zip(fields, types, strict=True)
    )


def _part(field: str) -> str | None:
    return {"f0": "i", "f1": "q"}.get(field) or labels.part_named(field)
