"""A flowgraph that takes and gives arrays as it runs, in constant memory."""

import threading
from collections import deque
from collections.abc import Generator, Iterable
from queue import SimpleQueue
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..checks import Array

_BUFFER_BYTES = 1 << 20
_CHUNKS_AHEAD = 2
_POLL_S = 0.02
_LONGEST_START_S = 10


def start(top: Any) -> None:
    """GNU Radio waits for ever for a block, such as a busy radio, that fails as it starts."""
    errors: list[Exception] = []

    def attempt() -> None:
        try:
            top.start()
        except Exception as error:
            errors.append(error)

    starter = threading.Thread(target=attempt, daemon=True)
    starter.start()
    starter.join(_LONGEST_START_S)
    if errors:
        raise errors[0]
    if starter.is_alive():
        raise OSError(
            "the flowgraph did not start; if it has a radio, check its cable and other users"
        )


class Feed(gr.sync_block):
    """Gives the arrays that are put in its queue, and ends at None. Items in `tagged` get `tag`."""

    def __init__(self, width: int, tag: str = "") -> None:
        super().__init__("feed", None, [(np.complex64, (width,))])
        self.queue: SimpleQueue[Array | None] = SimpleQueue()
        self.tagged: deque[int] = deque()
        self._tag = pmt.intern(tag)
        self.room = threading.Semaphore(_CHUNKS_AHEAD)
        self._rest: Array = np.zeros((0, width), np.complex64)
        self.set_min_output_buffer(0, max(_BUFFER_BYTES // (width * self._rest.itemsize), 16))

    def work(self, _: Any, outputs: list[Array]) -> int:
        while len(self._rest) == 0:
            chunk = self.queue.get()
            if chunk is None:
                return -1
            self.room.release()
            self._rest = chunk.reshape(-1, self._rest.shape[1])
        count = min(len(self._rest), len(outputs[0]))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        while self.tagged and self.tagged[0] < self.nitems_written(0) + count:
            self.add_item_tag(0, self.tagged.popleft(), self._tag, pmt.PMT_T)
        return count


class Collector(gr.sync_block):
    """Keeps items from its ports, in step, and the places of one kind of tag."""

    def __init__(self, ports: int, width: int, tag: str = "", dtype: Any = np.complex64) -> None:
        super().__init__("collector", [(dtype, (width,))] * ports, None)
        self._empty = np.zeros((ports, 0, width), dtype)
        self._parts: deque[Array] = deque()
        self._tag = tag
        self.tagged: deque[int] = deque()

    def work(self, inputs: list[Array], _: Any) -> int:
        count = min(map(len, inputs))
        if self._tag:
            tags = self.get_tags_in_window(0, 0, count, pmt.intern(self._tag))
            self.tagged.extend(tag.offset for tag in tags)
        self._parts.append(np.array([each[:count] for each in inputs]))
        return count

    def take(self) -> Array:
        """All since the last call, as `(ports, items, width)`."""
        parts = [self._parts.popleft() for _ in range(len(self._parts))]
        return np.concatenate([self._empty, *parts], axis=1)


class Mailbox(gr.basic_block):
    """Keeps messages. With a handler, the last could be lost as the flowgraph ends."""

    def __init__(self) -> None:
        super().__init__("mailbox", None, None)
        self._port = pmt.intern("in")
        self.message_port_register_in(self._port)

    def take(self) -> list[Any]:
        """All since the last call, as Python objects."""
        count = self.nmsgs(self._port)
        return [pmt.to_python(self.delete_head_nowait(self._port)) for _ in range(count)]


class StreamingFlowgraph:
    """To run once. Errors and Ctrl-C arise in the caller's thread, which does the feeding."""

    def __init__(self, width: int = 1, tag: str = "") -> None:
        self.top = gr.top_block()
        self.input = Feed(width, tag)
        # A Python block must outlive the flowgraph's threads.
        self._sinks: list[Any] = []

    def collect(
        self, *ports: Any, width: int = 1, tag: str = "", dtype: Any = np.complex64
    ) -> Collector:
        sink = Collector(len(ports), width, tag, dtype)
        for number, port in enumerate(ports):
            self.top.connect(port, (sink, number))
        self._sinks.append(sink)
        return sink

    def listen(self, block: Any, port: str) -> Mailbox:
        sink = Mailbox()
        self.top.msg_connect(block, port, sink, "in")
        self._sinks.append(sink)
        return sink

    def run(self, chunks: Iterable[Array]) -> Generator[None, None, None]:
        """Yields often, and once after the end. Empty the sinks each time."""
        start(self.top)
        waiter = threading.Thread(target=self.top.wait, daemon=True)
        waiter.start()
        try:
            for chunk in chunks:
                while not self.input.room.acquire(timeout=_POLL_S):
                    if not waiter.is_alive():
                        raise OSError("the flowgraph stopped early; see the error above")
                    yield
                self.input.queue.put(chunk)
                yield
            self.input.queue.put(None)
            while waiter.is_alive():
                waiter.join(_POLL_S)
                yield
            yield
        finally:
            self.input.queue.put(None)
            self.top.stop()
            waiter.join()


class SideBySide:
    """Blocks that share one input of vectors, for a caller that has its own loop."""

    def __init__(self, blocks: Iterable[Any], width: int) -> None:
        graph, blocks = StreamingFlowgraph(width), list(blocks)
        for block in blocks:
            graph.top.connect(graph.input, block)
        self._sink = graph.collect(graph.input, *blocks, width=width)
        self._waiting: deque[Array | None] = deque()
        self._steps = graph.run(self._pushed())

    def push(self, vectors: Array | None) -> Array:
        """The input and each output, as far as they have come. None ends the stream."""
        self._waiting.append(vectors)
        for _ in self._steps:
            if vectors is not None and not self._waiting:
                break
        return self._sink.take()

    def _pushed(self) -> Iterable[Array]:
        while (vectors := self._waiting.popleft()) is not None:
            yield vectors

    def close(self) -> None:
        self._steps.close()
