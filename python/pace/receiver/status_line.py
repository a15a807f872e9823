"""What a running receiver shows."""

import sys
import time
from collections.abc import Callable


class StatusLine:
    """Rewritten in place on a terminal, and a line each second elsewhere."""

    def __init__(self, text: Callable[[], str]) -> None:
        self._text, self._due = text, 0.0
        self._is_terminal = sys.stderr.isatty()

    def __enter__(self) -> "StatusLine":
        return self

    def __exit__(self, *_: object) -> None:
        self._clear()

    def update(self) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + (0.2 if self._is_terminal else 1)
        self._clear()
        print(self._text(), end="" if self._is_terminal else "\n", file=sys.stderr, flush=True)

    def _clear(self) -> None:
        if self._is_terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
