"""The files inside a tar or zip archive."""

import tarfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from .source import HEAD_BYTES, Source, parsing, pieces_of

_MOST_MEMBERS = 1000


class Member(NamedTuple):
    size: int
    pieces: Callable[[], Iterator[bytes]]


def is_archive(head: bytes) -> bool:
    return head.startswith(b"PK\3\4") or head[257:262] == b"ustar"


def members(source: Source) -> dict[str, Member]:
    """Without the hidden twin that macOS adds to each."""
    source.make_seekable()
    found: list[tuple[str, int, Callable[[], Any]]]
    if source.head.startswith(b"PK"):
        with parsing(source.path):
            zipped = source.stack.enter_context(zipfile.ZipFile(source.file))
        check_packing(source.path, entries := zipped.infolist())
        found = [(each.filename, each.file_size, partial(zipped.open, each)) for each in entries]
    else:
        with parsing(source.path):
            tar = tarfile.TarFile(fileobj=source.file, tarinfo=_BoundedHeader)
            listed = list(islice(tar, _MOST_MEMBERS + 1))
        found = [(each.name, each.size, partial(tar.extractfile, each)) for each in listed]
    if len(found) > _MOST_MEMBERS:
        raise ValueError(f"{source.path} holds over {_MOST_MEMBERS} files; unpack it and name one")
    source.check_unpacked(sum(abs(size) for _, size, _ in found))
    return {
        name: Member(size, partial(_read, source.path, opener))
        for name, size, opener in found
        if size > 0 and not PurePath(name).name.startswith("._")
    }


def check_packing(path: Path, entries: Iterable[zipfile.ZipInfo]) -> None:
    """zipfile bounds what it unpacks at once only for these methods."""
    if any(
        each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in entries
    ):
        raise ValueError(f"{path} is not packed with zip's usual method; unpack it first")


class _BoundedHeader(tarfile.TarInfo):
    """tarfile reads a long name or an extended header whole, whatever size it claims."""

    @classmethod
    def frombuf(cls, buf: Any, encoding: str, errors: str) -> Any:
        header = super().frombuf(buf, encoding, errors)
        if header.size < 0 or (header.size > HEAD_BYTES and not header.isfile()):
            raise ValueError(f"a header claims {header.size} bytes")
        return header


def _read(path: Path, opener: Callable[[], Any]) -> Iterator[bytes]:
    with parsing(path), opener() as file:
        yield from pieces_of(file)
