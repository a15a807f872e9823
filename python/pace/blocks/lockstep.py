"""Lets a block feed a generator that expects to pull its own input."""

import threading
import weakref
from collections.abc import Callable, Iterator
from queue import SimpleQueue
from typing import Generic, TypeVar

from ..checks import Array

T = TypeVar("T")


class _AbandonedError(Exception):
    pass


class Lockstep(Generic[T]):
    """The generator has a thread of its own, which runs only while `push` waits for it."""

    def __init__(self, process: Callable[[Iterator[Array]], Iterator[T]]) -> None:
        self._chunks: SimpleQueue[Array | Exception | None] = SimpleQueue()
        self._answers: SimpleQueue[list[T] | Exception] = SimpleQueue()
        threading.Thread(
            target=_serve, args=(process, self._chunks, self._answers), daemon=True
        ).start()
        weakref.finalize(self, self._chunks.put, _AbandonedError()).atexit = False
        self._answer()

    def push(self, chunk: Array | None) -> list[T]:
        """What it gives until it needs more. None ends its input, and is the last call."""
        self._chunks.put(chunk)
        return self._answer()

    def _answer(self) -> list[T]:
        if isinstance(answer := self._answers.get(), Exception):
            raise answer
        return answer


def _serve(
    process: Callable[[Iterator[Array]], Iterator[T]],
    chunks: "SimpleQueue[Array | Exception | None]",
    answers: "SimpleQueue[list[T] | Exception]",
) -> None:
    given: list[T] = []

    def pulled() -> Iterator[Array]:
        while True:
            answers.put(given.copy())
            given.clear()
            if isinstance(chunk := chunks.get(), Exception):
                raise chunk
            if chunk is None:
                return
            yield chunk

    try:
        for item in process(pulled()):
            given.append(item)
        answers.put(given)
    except Exception as error:
        answers.put(error)
