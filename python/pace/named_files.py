"""Files whose errors say which file it was. The system's own do so only on opening."""

import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO


@contextmanager
def naming(name: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(name)) from None


class _NamedFile(io.FileIO):
    def __init__(self, descriptor: int, mode: str, name: Path | str) -> None:
        super().__init__(os.dup(descriptor), mode)
        self.name = str(name)

    def write(self, data: Any) -> int:
        with naming(self.name):
            return super().write(data)

    def close(self) -> None:
        # A network disk may tell only now that it is full.
        with naming(self.name):
            super().close()


def named_writer(descriptor: int, name: Path | str) -> BinaryIO:
    """Closing it leaves the descriptor open."""
    with naming(name):
        return io.BufferedWriter(_NamedFile(descriptor, "w", name))


def named_scratch(folder: Path | None, name: Path | str) -> BinaryIO:
    """A temporary file, to write and read back. None is the system's folder for those."""
    with naming(name), tempfile.TemporaryFile(dir=folder) as file:
        return io.BufferedRandom(_NamedFile(file.fileno(), "r+", name))
