"""Writes MAT-files of version 5 a piece at a time. SciPy's writer needs each array whole."""

import math
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO

import numpy as np

from ..checks import Array

# MATLAB takes no larger variable from such a file. The margin is for the variable's header.
MOST_VARIABLE_BYTES = (1 << 31) - (1 << 12)
_PIECE_BYTES = 1 << 24
_NAME_BYTES = 32
# The types of elements, and the classes and flags of arrays.
_INT8, _UINT8, _INT32, _UINT32, _SINGLE, _DOUBLE, _MATRIX = 1, 2, 5, 6, 7, 9, 14
_STRUCT_CLASS, _DOUBLE_CLASS, _COMPLEX_SINGLE_CLASS, _LOGICAL_CLASS = 2, 6, 0x807, 0x209


class MatWriter:
    """Numbers other than estimates become doubles, as MATLAB's integers round what they touch."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        file.write(b"MATLAB 5.0 MAT-file, written by gr-pace".ljust(116) + bytes(8) + b"\0\1IM")

    def add(self, name: str, values: Array) -> None:
        """A number or a row vector."""
        is_logical = values.dtype == bool
        with self._matrix(name, _LOGICAL_CLASS if is_logical else _DOUBLE_CLASS, (1, values.size)):
            kind, dtype = (_UINT8, "u1") if is_logical else (_DOUBLE, "<f8")
            self._add_element(kind, values.astype(dtype).tobytes())

    def add_records(self, name: str, source: IO[bytes], dtype: "np.dtype[np.void]") -> None:
        """A struct with a column for each field of the records that fill `source`."""
        keys, count = dtype.names or (), source.seek(0, 2) // dtype.itemsize
        with self._matrix(name, _STRUCT_CLASS, (1, 1)):
            # Readers expect this one in the short form, whose size shares a word with its type.
            self._file.write(struct.pack("<HHi", _INT32, 4, _NAME_BYTES))
            self._add_element(_INT8, np.array(keys, f"S{_NAME_BYTES}").tobytes())
            for key in keys:
                with self._matrix("", _DOUBLE_CLASS, (count, 1)), self._element(_DOUBLE):
                    source.seek(0)
                    while data := source.read(_PIECE_BYTES // dtype.itemsize * dtype.itemsize):
                        self._file.write(np.frombuffer(data, dtype)[key].astype("<f8").tobytes())

    def add_complex(self, name: str, sources: Sequence[IO[bytes]], shape: tuple[int, ...]) -> None:
        """`(..., rows, bins)`, from a file of complex64 rows for each place on the first axes."""
        with self._matrix(name, _COMPLEX_SINGLE_CLASS, shape):
            for part in (0, 1):
                with self._element(_SINGLE):
                    self._add_by_columns(sources, shape, part)

    def _add_by_columns(
        self, sources: Sequence[IO[bytes]], shape: tuple[int, ...], part: int
    ) -> None:
        """MATLAB's first axis runs fastest, so each piece of rows is spread over the element."""
        *links, rows, bins = shape
        start, cell_bytes = self._file.tell(), 4 * math.prod(links)
        step = max(_PIECE_BYTES // (2 * cell_bytes * bins), 1)
        for source in sources:
            source.seek(0)
        for row in range(0, rows, step):
            data = b"".join(source.read(8 * step * bins) for source in sources)
            piece = np.frombuffer(data, "<f4").reshape(*links, -1, bins, 2)[..., part]
            for number, column in enumerate(piece.T):
                self._file.seek(start + (number * rows + row) * cell_bytes)
                self._file.write(column.tobytes())

    @contextmanager
    def _matrix(self, name: str, kind: int, shape: tuple[int, ...]) -> Iterator[None]:
        with self._element(_MATRIX):
            self._add_element(_UINT32, struct.pack("<II", kind, 0))
            self._add_element(_INT32, np.array(shape, "<i4").tobytes())
            self._add_element(_INT8, name.encode())
            yield

    def _add_element(self, kind: int, data: bytes) -> None:
        with self._element(kind):
            self._file.write(data)

    @contextmanager
    def _element(self, kind: int) -> Iterator[None]:
        """Its tag is filled in once its size is known."""
        file, tag = self._file, self._file.tell()
        file.write(bytes(8))
        yield
        size = file.tell() - tag - 8
        file.seek(tag)
        file.write(struct.pack("<II", kind, size))
        file.seek(size, 1)
        file.write(bytes(-size % 8))
