"""Samples from and to a radio that is open."""

import threading
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, repeat
from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks.streaming import StreamingFlowgraph, start
from ..checks import Array
from ..recordings.signal import CHUNK_SAMPLES, Signal
from .tuning import Radio

_BACKLOG_S = 4
_MOST_BACKLOG = 1 << 25
_PATIENCE_S = 5
_POLL_S = 0.01
# More than the drivers buffer, as they drop that when they close.
_TAIL_CHUNKS = 8


class _Backlog(gr.sync_block):
    """Never holds the radio up. When full it drops all, as one long gap harms less than many."""

    def __init__(self, capacity: int) -> None:
        super().__init__("backlog", [np.complex64], None)
        self.chunks: deque[Array] = deque()
        self.overflows = 0
        self._most_chunks = max(capacity // CHUNK_SAMPLES, 2)
        self.set_output_multiple(CHUNK_SAMPLES)

    def work(self, inputs: list[Array], _: Any) -> int:
        if len(self.chunks) >= self._most_chunks:
            self.chunks.clear()
            self.overflows += 1
        self.chunks.append(inputs[0][:CHUNK_SAMPLES].copy())
        return CHUNK_SAMPLES


@contextmanager
def receiving(radio: Radio, stop: threading.Event) -> Iterator[Signal]:
    """The signal ends when `stop` is set, or if the radio falls silent."""
    top = gr.top_block()
    backlog = _Backlog(min(round(_BACKLOG_S * radio.sample_rate), _MOST_BACKLOG))
    top.connect(radio.block, backlog)

    def chunks() -> Iterator[Array]:
        patience = _PATIENCE_S + CHUNK_SAMPLES / radio.sample_rate
        deadline = time.monotonic() + patience
        while not stop.is_set():
            try:
                chunk = backlog.chunks.popleft()
            except IndexError:
                if time.monotonic() > deadline:
                    return _fell_silent(backlog.nitems_read(0))
                time.sleep(_POLL_S)
                continue
            yield chunk
            deadline = time.monotonic() + patience

    radio.block.set_min_output_buffer(0, 8 * CHUNK_SAMPLES)
    start(top)
    try:
        yield Signal(chunks(), radio.sample_rate, frequency=radio.frequency)
    finally:
        top.stop()
        top.wait()
    if backlog.overflows:
        warnings.warn(
            f"the computer fell behind, and skipped samples {backlog.overflows} times; "
            "a lower --sample-rate would help",
            stacklevel=1,
        )


def _fell_silent(samples: int) -> None:
    cause = "the radio has stopped giving samples; check its cable and power"
    if samples == 0:
        raise ValueError(cause)
    warnings.warn(cause, stacklevel=1)


def transmit(radio: Radio, chunks: Iterable[Array]) -> None:
    graph, deadline = StreamingFlowgraph(), time.monotonic() + _PATIENCE_S
    graph.top.connect(graph.input, radio.block)
    silence, sent = repeat(np.zeros(CHUNK_SAMPLES, np.complex64), _TAIL_CHUNKS), 0
    for _ in graph.run(chain(chunks, silence)):
        now, taken = time.monotonic(), radio.block.nitems_read(0)
        if taken > sent or taken == graph.input.nitems_written(0):
            sent, deadline = taken, now + _PATIENCE_S
        elif now > deadline:
            raise ValueError("the radio has stopped taking samples; check its cable and power")
