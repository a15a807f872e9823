"""Writes files so that a failed run never destroys an earlier one."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    if path.exists() and not path.is_file():
        # A pipe or a device holds nothing to lose, and must itself stay.
        with path.open("wb") as file:
            yield file
        return
    path = path.resolve()
    partial = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_ident():x}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, contents: bytes) -> None:
    try:
        with replacing(path) as file:
            file.write(contents)
    except OSError as error:
        # It would name the partial file, of which the caller knows nothing.
        raise OSError(error.errno, error.strerror, str(path)) from None
