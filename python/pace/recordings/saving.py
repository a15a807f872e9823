"""Writes results so that a failed run never destroys an earlier one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..checks import Array
from ..layouts.layout import Layout

FORMAT_VERSION = 1


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    path = path.resolve()
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def save_estimates(path: Path, estimates: Array, layout: Layout) -> None:
    """An .npz with a row of `estimates` for each symbol."""
    with replacing(path) as file:
        np.savez(
            file,
            format_version=FORMAT_VERSION,
            estimates=estimates,
            carriers=layout.carriers,
            active=layout.active,
        )
