"""Reads a stream of samples by position."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from ..checks import Array


class SampleReader:
    """It remembers the stream back to the last release. Chunks may have a row for each antenna."""

    def __init__(self, chunks: Iterator[Array]) -> None:
        self._chunks = chunks
        self._kept: deque[Array] = deque()
        self._first = self._end = self.released = 0
        self._rows: tuple[int, ...] = ()

    def read(self, first: int, count: int) -> Array:
        """Zeros stand in for what came before, and the end of the stream cuts it short."""
        while self._end < first + count and (chunk := next(self._chunks, None)) is not None:
            self._kept.append(chunk)
            self._end, self._rows = self._end + chunk.shape[-1], chunk.shape[:-1]
            self.release(self.released)
        missing = min(max(self._first - first, 0), count)
        parts, position = [np.zeros((*self._rows, missing), np.complex64)], self._first
        for chunk in self._kept:
            parts.append(chunk[..., max(first - position, 0) : max(first + count - position, 0)])
            position += chunk.shape[-1]
        return np.concatenate(parts, axis=-1)

    def release(self, position: int) -> list[Array]:
        """Returns the chunks that it lets go, which end by that sample."""
        self.released, gone = position, []
        while self._kept and self._first + self._kept[0].shape[-1] <= position:
            gone.append(self._kept.popleft())
            self._first += gone[-1].shape[-1]
        return gone

    def rest(self) -> Iterator[Array]:
        """All the chunks that have not been let go. Nothing may be read after this."""
        while self._kept:
            yield self._kept.popleft()
        yield from self._chunks
