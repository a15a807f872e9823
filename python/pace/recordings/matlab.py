"""MAT-files of versions 5 to 7. SciPy's reader would load the samples whole."""

import math
import os
import re
import struct
from collections.abc import Iterator
from itertools import count, islice
from typing import IO, NamedTuple

import numpy as np

from . import compression
from .arrays import MOST_ARRAYS, Stored, Variable, read_variables
from .numpy_files import is_saved_estimates
from .source import Recording, Source, damage, pieces_of, saved_estimates

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STORED_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_STRUCT, _COMPLEX_FLAG, _LOGICAL_FLAG = 2, 0x800, 0x200
_DEEPEST_STRUCT = 4
_LONGEST_NAMES_BYTES = 1 << 16


class _Element(NamedTuple):
    file: IO[bytes]
    kind: int
    start: int
    size: int

    def read(self) -> bytes:
        return os.pread(self.file.fileno(), min(self.size, _LONGEST_NAMES_BYTES), self.start)


def is_mat(head: bytes) -> bool:
    return head[124:128] in (b"\0\1IM", b"\1\0MI") and bool(re.match(rb"[ -~]{4}", head))


def read_mat(source: Source) -> Recording:
    size = source.make_seekable()
    try:
        variables = dict(_Parser(source).variables(size))
    except (*compression.DAMAGE, EOFError, struct.error) as error:
        raise damage(source.path, error) from None
    if is_saved_estimates(variables):
        raise saved_estimates(source.path)
    return read_variables(source, variables)


class _Parser:
    def __init__(self, source: Source) -> None:
        self._source, self._seen = source, count()
        self._order = "<" if source.head[126:128] == b"IM" else ">"

    def variables(self, size: int) -> Iterator[tuple[str, Variable]]:
        source, scratch, end = self._source, self._source.scratch(), 0
        for element in self._elements(source.file, _HEADER_BYTES, size):
            inner = [element]
            if element.kind == _COMPRESSED:
                source.file.seek(element.start)
                pieces = pieces_of(source.file, element.size)
                pieces = source.limited(compression.unpacked(pieces, compression.Deflate))
                start, end = end, source.append(scratch, pieces)
                inner = list(islice(self._elements(scratch, start, end), 1))
            for matrix in inner:
                yield from self._matrix(matrix, ())

    def _elements(self, file: IO[bytes], place: int, end: int) -> Iterator[_Element]:
        while place + 8 <= end:
            kind, size = struct.unpack(f"{self._order}II", os.pread(file.fileno(), 8, place))
            if kind >> 16:  # up to four bytes share the tag's place
                yield _Element(file, kind & 0xFFFF, place + 4, min(kind >> 16, 4))
                size = 0
            elif place + 8 + size > end:
                raise EOFError("it is cut short")
            else:
                yield _Element(file, kind, place + 8, size)
            place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _matrix(self, matrix: _Element, names: tuple[str, ...]) -> Iterator[tuple[str, Variable]]:
        """Numbers, and those within a single struct. `names` lead to a struct's field."""
        if next(self._seen) > MOST_ARRAYS:
            raise ValueError(
                f"{self._source.path} has over {MOST_ARRAYS} variables; save the samples alone"
            )
        inner = self._elements(matrix.file, matrix.start, matrix.start + matrix.size)
        if matrix.kind != _MATRIX or len(header := list(islice(inner, 3))) < 3:
            return
        flags, dimensions, name = (each.read() for each in header)
        (bits,) = struct.unpack_from(f"{self._order}I", flags)
        shape = struct.unpack_from(f"{self._order}{min(len(dimensions) // 4, 32)}I", dimensions)
        names = names or (_name(name),)
        if bits & 0xFF == _STRUCT and math.prod(shape) == 1 and len(names) <= _DEEPEST_STRUCT:
            width_bytes, fields = (next(inner, header[2]).read() for _ in range(2))
            width = max(struct.unpack(f"{self._order}I", width_bytes)[0], 1)
            for start, field in zip(range(0, len(fields), width), inner, strict=False):
                yield from self._matrix(field, (*names, _name(fields[start : start + width])))
        # MATLAB keeps its objects' data in a nameless array.
        elif bits & 0xFF in _CLASSES and not bits & _LOGICAL_FLAG and names[0]:
            parts = [next(inner, None) for _ in range(2 if bits & _COMPLEX_FLAG else 1)]
            dtype = _CLASSES[bits & 0xFF]
            yield ".".join(names), tuple(self._stored(each, shape, dtype) for each in parts)

    def _stored(self, part: _Element | None, shape: tuple[int, ...], dtype: str) -> Stored:
        if part and part.kind in _STORED_TYPES:
            stored = np.dtype(self._order + _STORED_TYPES[part.kind])
            if part.size == math.prod(shape) * stored.itemsize:
                return Stored(part.file, part.start, stored, shape, True, np.dtype(dtype))
        raise damage(self._source.path, f"an array of shape {shape} lacks its numbers")


def _name(data: bytes) -> str:
    return data[:64].partition(b"\0")[0].decode("latin-1")
