"""Keeps standard output for a command's result, or for the bytes that it receives."""

import io
import os
import sys
from contextlib import suppress
from typing import BinaryIO

from ..named_files import named_writer

_OUTPUT, _ERRORS = 1, 2
_NAMES = {_OUTPUT: "standard output", _ERRORS: "standard error"}


def check_streams() -> None:
    """The next file to be opened would take the place of a closed one, and get its text."""
    if sys.stderr is None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), _ERRORS)
        sys.stderr = open(_ERRORS, "w", errors="replace", closefd=False)  # noqa: SIM115
    if sys.stdout is None:
        raise ValueError(f"standard output is closed; to discard it, send it to {os.devnull}")


def write_text(text: str, stream: int = _OUTPUT) -> None:
    """Not through sys.stdout, which would keep what it cannot write, and fail again at exit."""
    writer = named_writer(stream, _NAMES[stream])
    with suppress(BrokenPipeError), io.TextIOWrapper(writer, errors="replace") as file:
        file.write(text)


class StandardOutput:
    """GNU Radio and radio drivers log there, so within this block their lines go to stderr."""

    def __init__(self) -> None:
        self._claimed: BinaryIO | None = None

    def __enter__(self) -> "StandardOutput":
        sys.stdout.flush()
        self._kept = os.dup(_OUTPUT)
        os.dup2(_ERRORS, _OUTPUT)
        return self

    def __exit__(self, *_: object) -> None:
        sys.stdout.flush()
        os.dup2(self._kept, _OUTPUT)
        os.close(self._kept)
        if self._claimed:
            with suppress(BrokenPipeError):
                self._claimed.close()

    def claim(self, flag: str) -> BinaryIO:
        """For bytes. The result then goes to stderr."""
        if os.isatty(self._kept):
            raise ValueError(f"{flag} is -, but that is a terminal; pipe it on, or name a file")
        self._claimed = named_writer(self._kept, _NAMES[_OUTPUT])
        return self._claimed

    def print_result(self, text: str) -> None:
        write_text(f"{text}\n", _ERRORS if self._claimed else _OUTPUT)
