"""Finds the samples among a file's named arrays, and reads them a chunk at a time."""

# NumPy 1.21 cannot evaluate np.dtype[Any].
from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from ..checks import Array
from ..diagnostics import Diagnostic
from . import labels
from .raw import as_chunk, centred, scaled
from .signal import CHUNK_SAMPLES, MOST_ANTENNAS
from .source import Recording, Source

MOST_ARRAYS = 10_000
_LIKELY_NAMES = r"rx|rec|iq|sampl|capt"
_AXIS_NAMES = r"t|n|f|time\w*|index|idx|freq\w*"


@dataclass(frozen=True)
class Stored:
    """An array of real numbers in a file, or one field of an array of records."""

    file: IO[bytes]
    offset: int
    stored_type: np.dtype[Any]
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype[Any]  # which MATLAB may store as a smaller one
    field: str | None = None

    def along(self, axis: int, start: int, count: int) -> Array:
        """That stretch of an axis, which comes first."""
        shape = self.shape
        if self.is_fortran:
            shape, axis = shape[::-1], len(shape) - 1 - axis
        step = math.prod(shape[axis + 1 :]) * self.stored_type.itemsize
        places = (row * shape[axis] + start for row in range(math.prod(shape[:axis])))
        data = b"".join(
            os.pread(self.file.fileno(), count * step, self.offset + place * step)
            for place in places
        )
        values: Array = np.frombuffer(data, self.stored_type)
        values = values[self.field] if self.field else values
        values = np.moveaxis(values.reshape(*shape[:axis], count, *shape[axis + 1 :]), axis, 0)
        if self.is_fortran:
            values = values.transpose(0, *range(len(shape) - 1, 0, -1))
        with np.errstate(all="ignore"):
            return values.astype(self.dtype, copy=False)


# Real numbers alone, or I and Q.
Variable = tuple[Stored, ...]


def read_variables(source: Source, variables: dict[str, Variable]) -> Recording:
    variables = {
        name: tuple(
            replace(each, shape=tuple(size for size in each.shape if size != 1) or (1,))
            for each in parts
        )
        for name, parts in variables.items()
        if math.prod(parts[0].shape)
    }
    stated = labels.from_values(
        (name.rpartition(".")[2], float(parts[0].along(0, 0, 1)[0]))
        for name, parts in variables.items()
        if parts[0].shape == (1,) and len(parts) == 1
    )
    name, parts = _choose(source, variables)
    shape = parts[0].shape
    axis = shape.index(max(shape))
    others = shape[:axis] + shape[axis + 1 :]
    # I and Q are two parts, or an axis of two, or take turns in one row.
    is_interleaved = len(parts) == 1 and not others
    has_pair_axis = len(parts) == 1 and 2 in others
    antennas = math.prod(others) // (2 if has_pair_axis else 1)
    is_paired = len(parts) == 2 or is_interleaved or has_pair_axis
    if not is_paired or len(others) > 1 + has_pair_axis or antennas > MOST_ANTENNAS:
        raise ValueError(
            f"{name!r} in {source.path} is {'complex' if len(parts) == 2 else 'real'} with shape "
            f"{shape}; give one row of complex samples for each of 1 to {MOST_ANTENNAS} antennas"
        )
    step = 2 if is_interleaved else 1
    length = shape[axis] // step

    def chunks() -> Iterator[Array]:
        for start in range(0, length, CHUNK_SAMPLES):
            count = min(CHUNK_SAMPLES, length - start)
            read = [scaled(each.along(axis, start * step, count * step)) for each in parts]
            values = np.stack(read, axis=-1)
            if has_pair_axis and others[-1] != 2:
                values = values.swapaxes(1, 2)
            yield as_chunk(values.reshape(count, -1))

    return Recording(
        centred(chunks()), length, stated.sample_rate, stated.frequency, parts[0].dtype, antennas
    )


def _choose(source: Source, variables: dict[str, Variable]) -> tuple[str, Variable]:
    """Complex before real, then a likely name, then the longest."""
    found = {
        name: parts
        for name, parts in variables.items()
        if max(parts[0].shape) > 2 * MOST_ANTENNAS
        and (len(parts) == 2 or not re.fullmatch(_AXIS_NAMES, name.rpartition(".")[2], re.I))
    }
    real = {name: parts[0] for name, parts in found.items() if len(parts) == 1}
    i, q = ([name for name in real if labels.part_named(name) == part] for part in "iq")
    if len(i) == len(q) == 1 and real[i[0]].shape == real[q[0]].shape:
        found[f"{i[0]} and {q[0]}"] = real[i[0]], real[q[0]]
    rivals = {name: parts for name, parts in found.items() if len(parts) == 2} or found
    if not rivals:
        raise ValueError(f"{source.path} has no array of samples; save them as a complex array")
    longest = max(max(parts[0].shape) for parts in rivals.values())
    # Much shorter ones are such things as taps and preambles.
    names = [name for name, parts in rivals.items() if 10 * max(parts[0].shape) > longest]
    name = max(
        names,
        key=lambda each: (bool(re.search(_LIKELY_NAMES, each, re.I)), max(rivals[each][0].shape)),
    )
    if len(names) > 1:
        listed = ", ".join(map(repr, names[:4]))
        if len(rivals[name]) == 1:
            raise ValueError(f"{source.path} has real arrays {listed}; save one complex array")
        source.warnings.append(
            Diagnostic(
                "several_arrays",
                f"{source.path} has several arrays that could be the samples ({listed}), and "
                f"{name!r} was read. To read another, save it alone.",
            )
        )
    return name, rivals[name]
