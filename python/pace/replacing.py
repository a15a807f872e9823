"""Writes files so that a failed run never destroys an earlier one, and a killed run leaves none.

Where the system allows, a file has no name until it is complete. Elsewhere it has a hidden one,
and its writer holds a lock on it, so that a later run can tell that it was abandoned.
"""

import fcntl
import os
import re
import secrets
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .named_files import named_writer, naming

_OWN_DESCRIPTORS = Path("/proc/self/fd")
_USUAL_MODE = 0o666  # less the umask
_RANDOM_BYTES = 8


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete. Its errors name `path`."""
    if path.exists() and not path.is_file():
        # A pipe or a device holds nothing to lose, and must itself stay.
        with path.open("wb") as device, named_writer(device.fileno(), path) as file:
            yield file
        return
    target = path.resolve()
    partial = target.with_name(f"{_prefix()}{secrets.token_hex(_RANDOM_BYTES)}.partial")
    with ExitStack() as stack:
        stack.callback(_remove, partial)
        with naming(path):
            nameless = _open_nameless(target.parent)
            descriptor = _open_hidden(partial) if nameless is None else nameless
        stack.callback(os.close, descriptor)
        with named_writer(descriptor, path) as file:
            yield file
        with naming(path):
            if nameless is not None:
                # Python follows the link only if it is given a descriptor, which goes unused.
                os.link(_OWN_DESCRIPTORS / str(nameless), partial, src_dir_fd=nameless)
            partial.replace(target)


def write_whole(path: Path, contents: bytes) -> None:
    with replacing(path) as file:
        file.write(contents)


def _prefix() -> str:
    """Each computer has its own, as a network disk may not show one the locks of another."""
    return f".gr-pace-{zlib.crc32(os.fsencode(os.uname().nodename)):08x}-"


def _open_nameless(folder: Path) -> int | None:
    """Only Linux has such files, and not on FAT or network disks."""
    if not hasattr(os, "O_TMPFILE") or not _OWN_DESCRIPTORS.is_dir():
        return None
    try:
        descriptor = os.open(folder, os.O_TMPFILE | os.O_WRONLY, _USUAL_MODE)
    except OSError:
        return None
    _lock(descriptor)
    return descriptor


def _open_hidden(partial: Path) -> int:
    _remove_abandoned(partial.parent)
    while True:
        descriptor = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, _USUAL_MODE)
        _lock(descriptor)
        # Until it was locked, another run could take it for abandoned.
        if partial.exists():
            return descriptor
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    # On a disk without locks, no other run gets one either, so none removes the file.
    with suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_EX)


def _remove_abandoned(folder: Path) -> None:
    ours = re.compile(rf"{re.escape(_prefix())}[0-9a-f]{{{2 * _RANDOM_BYTES}}}\.partial")
    with suppress(OSError):  # a folder may take files but not list them
        for name in filter(ours.fullmatch, os.listdir(folder)):
            with suppress(OSError), ExitStack() as stack:
                descriptor = os.open(folder / name, os.O_WRONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                os.unlink(folder / name)


def _remove(partial: Path) -> None:
    # Its error would hide the one that ended the run.
    with suppress(OSError):
        partial.unlink()
