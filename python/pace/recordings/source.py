"""A file's bytes, unpacked if they are compressed, and what a reader finds in them."""

# NumPy 1.21 cannot evaluate np.dtype[Any].
from __future__ import annotations

import io
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..checks import Array
from ..diagnostics import Diagnostic
from ..named_files import named_scratch
from . import compression

STANDARD_INPUT = Path("-")
HEAD_BYTES = 1 << 16
# Samples with any noise in them shrink far less than this, but digital silence shrinks more.
_LARGEST_RATIO, _ALWAYS_UNPACKED_BYTES = 200, 1 << 30
_MOST_LAYERS = 2


@dataclass(frozen=True)
class Recording:
    """The samples, and what the file says of them."""

    chunks: Iterator[Array]
    length: int | None = None
    sample_rate: Any = None  # unchecked
    frequency: float | None = None
    dtype: np.dtype[Any] | None = None  # of I and of Q
    antennas: int = 1
    retunes: tuple[tuple[int, float], ...] = ()  # (sample, hertz)
    states_antennas: bool = True  # or else the user does
    start_time: Any = None  # unchecked


class Source:
    """`file` is at its start, and `head` is a copy of that. `size` is None unless it can seek."""

    def __init__(
        self, path: Path, stack: ExitStack, files: list[Path], warnings: list[Diagnostic]
    ) -> None:
        self.path, self.stack, self.files, self.warnings = path, stack, files, warnings
        self.name = plain_name(path)
        self.size: int | None = None
        self._packed = self._unpacked = 0
        is_piped = path == STANDARD_INPUT
        if is_piped and sys.stdin is None:
            raise ValueError("the input is -, but standard input is closed; name a file")
        self.file: IO[bytes] = (
            sys.stdin.buffer if is_piped else stack.enter_context(path.open("rb"))
        )
        if not is_piped and path.is_file():
            files.append(path)
            self.size = self._packed = path.stat().st_size
            self.head = self.file.read(HEAD_BYTES)
            self.file.seek(0)
        else:
            self._stream(map(self._counted, pieces_of(self.file)))
        for layer in range(_MOST_LAYERS + 1):
            if (codec := compression.find_codec(self.head)) is None:
                break
            if layer == _MOST_LAYERS:
                raise ValueError(f"{path} is compressed more than twice over; unpack it first")
            self._stream(self._unpack(pieces_of(self.file), codec))
        if not self.head:
            raise ValueError(f"{path} is empty; record or copy it again")

    def open(self, path: Path) -> Source:
        """Another file of the same recording."""
        return Source(path, self.stack, self.files, self.warnings)

    def make_seekable(self) -> int:
        """Copies a pipe or a compressed file to a temporary one. Returns the size."""
        if self.size is None:
            scratch = self.scratch()
            self.size = self.append(scratch, pieces_of(self.file))
            self.file = scratch
            scratch.seek(0)
        return self.size

    def scratch(self) -> IO[bytes]:
        name = f"the copy of {self.path} in {tempfile.gettempdir()} (TMPDIR)"
        return self.stack.enter_context(named_scratch(None, name))

    def append(self, scratch: IO[bytes], pieces: Iterable[bytes]) -> int:
        """Returns the new size."""
        room = shutil.disk_usage(tempfile.gettempdir()).free // 2
        scratch.seek(0, io.SEEK_END)
        for piece in pieces:
            if (room := room - scratch.write(piece)) < 0:
                raise ValueError(
                    f"unpacking {self.path} would take over half of the room in "
                    f"{tempfile.gettempdir()}; set TMPDIR to a larger folder"
                )
        scratch.flush()
        return scratch.tell()

    @property
    def most_unpacked(self) -> int:
        return max(_ALWAYS_UNPACKED_BYTES, _LARGEST_RATIO * self._packed)

    def check_unpacked(self, size: int) -> None:
        if size > self.most_unpacked:
            raise ValueError(
                f"{self.path} unpacks to over {_ALWAYS_UNPACKED_BYTES >> 30} GiB and over "
                f"{_LARGEST_RATIO} times its size; if it is a recording, give it uncompressed"
            )

    def limited(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """For everything that is unpacked from this file."""
        for piece in pieces:
            self._unpacked += len(piece)
            self.check_unpacked(self._unpacked)
            yield piece

    def _counted(self, piece: bytes) -> bytes:
        self._packed += len(piece)
        return piece

    def _stream(self, pieces: Iterator[bytes]) -> None:
        rest = stream_of(pieces)
        self.head, self.size = rest.read(HEAD_BYTES), None
        self.file = stream_of(chain([self.head], pieces_of(rest)))

    def _unpack(self, pieces: Iterator[bytes], codec: Callable[[], Any]) -> Iterator[bytes]:
        try:
            yield from self.limited(compression.unpacked(pieces, codec))
        except EOFError:
            self.warnings.append(
                Diagnostic(
                    "file_cut_short", f"{self.path} is cut short, and was read as far as it goes."
                )
            )
        # bz2 has no error of its own.
        except (*compression.DAMAGE, OSError) as error:
            raise damage(self.path, error) from None


def plain_name(path: Path) -> str:
    """Without the extension that compression adds."""
    return path.stem if path.suffix.lower() in compression.SUFFIXES else path.name


def beside(path: Path, name: str) -> Path | None:
    """The file of that name in the same folder, in any case, compressed or not."""
    try:
        found = [each for each in path.parent.iterdir() if plain_name(each).lower() == name.lower()]
    except OSError:  # a folder may let its files be opened but not listed
        found = [each for each in [path.parent / name] if os.path.exists(each)]
    stem = Path(name).stem
    return max(
        found,
        key=lambda each: (each.name.startswith(stem), -len(each.name), each.name),
        default=None,
    )


def pieces_of(file: Any, size: int = sys.maxsize) -> Iterator[bytes]:
    """Up to `size` bytes, as they arrive."""
    while size > 0 and (piece := file.read1(min(compression.PIECE_BYTES, size))):
        size -= len(piece)
        yield piece


class _Joined(io.RawIOBase):
    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces, self._left = filter(None, pieces), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        left = self._left or memoryview(next(self._pieces, b""))
        count = min(len(buffer), len(left))
        buffer[:count], self._left = left[:count], left[count:]
        return count


def stream_of(pieces: Iterable[bytes]) -> IO[bytes]:
    return io.BufferedReader(_Joined(pieces))


def damage(path: Path, cause: object) -> ValueError:
    brief = " ".join(str(cause).split())[:100]
    return ValueError(f"{path} is damaged ({brief}); save or copy it again")


@contextmanager
def parsing(path: Path) -> Iterator[None]:
    """Around a library's parser, which may raise anything when the bytes are wrong."""
    try:
        yield
    except Exception as error:
        raise damage(path, error) from None


def saved_estimates(path: Path) -> ValueError:
    return ValueError(
        f"{path} holds estimates that gr-pace saved, not a signal; give the recording itself"
    )


def tuning(
    frequencies: Iterable[tuple[int, float | None]],
) -> tuple[float | None, tuple[tuple[int, float], ...]]:
    """From each stretch's first sample and frequency: that at the start, and the changes."""
    changes: dict[int, float] = {}
    last = None
    for start, hertz in frequencies:
        if hertz is not None and hertz != last:
            changes[start] = last = hertz
    return changes.pop(0, None), tuple(changes.items())
