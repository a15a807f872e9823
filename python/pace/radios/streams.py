"""Samples from and to a radio that is open."""

import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import gr

from .. import checks
from ..blocks.streaming import StreamingFlowgraph, start
from ..checks import Array
from ..diagnostics import Diagnostic
from ..dsp.resampling import resampled
from ..recordings.signal import CHUNK_SAMPLES, Signal
from .tuning import Radio, Tuning

_BACKLOG_S = 4
_MOST_BACKLOG = 1 << 25
_PATIENCE_S = 5
_POLL_S = 0.01
_MOST_RATE = 1e10
_CHECK_IT = "check its cable and power"
_STOPPED = Diagnostic("radio_stopped", f"The radio has stopped giving samples; {_CHECK_IT}.")
_OVERFLOW = Diagnostic(
    "overflow", "The computer fell behind and skipped samples; try a lower --sample-rate."
)


class _Backlog(gr.sync_block):
    """Never holds the radio up. When full it drops all, as one long gap harms less than many."""

    def __init__(self, capacity: int) -> None:
        super().__init__("backlog", [np.complex64], None)
        self.chunks: deque[Array] = deque()
        self.has_overflowed = False
        self._most_chunks = max(capacity // CHUNK_SAMPLES, 2)
        self.set_output_multiple(CHUNK_SAMPLES)

    def work(self, inputs: list[Array], _: Any) -> int:
        if len(self.chunks) >= self._most_chunks:
            self.chunks.clear()
            self.has_overflowed = True
        self.chunks.append(inputs[0][:CHUNK_SAMPLES].copy())
        return CHUNK_SAMPLES


@contextmanager
def receiving(radio: Radio, stop: threading.Event) -> Iterator[Signal]:
    """The signal ends when `stop` is set, or if the radio falls silent."""
    top, cautions = gr.top_block(), list(radio.warnings)
    backlog = _Backlog(min(round(_BACKLOG_S * radio.device_rate), _MOST_BACKLOG))
    top.connect(radio.device, backlog)

    def warn(caution: Diagnostic) -> None:
        """At once, and again in the report."""
        if caution not in cautions:
            cautions.append(caution)
            warnings.warn(caution.sentence, stacklevel=1)

    def chunks() -> Iterator[Array]:
        patience = _PATIENCE_S + CHUNK_SAMPLES / radio.sample_rate
        deadline = time.monotonic() + patience
        while not stop.is_set():
            try:
                chunk = backlog.chunks.popleft()
            except IndexError:
                if time.monotonic() > deadline:
                    if backlog.nitems_read(0) == 0:
                        raise ValueError("the radio gives no samples; " + _CHECK_IT) from None
                    return warn(_STOPPED)
                time.sleep(_POLL_S)
                continue
            if backlog.has_overflowed:
                warn(_OVERFLOW)
            yield chunk
            deadline = time.monotonic() + patience

    radio.device.set_min_output_buffer(0, 8 * CHUNK_SAMPLES)
    start(top)
    try:
        raw = Signal(chunks(), radio.device_rate, frequency=radio.frequency, warnings=cautions)
        # Clipping shows only before the resampler.
        at_rate = resampled(raw.watched().chunks, radio.device_rate, radio.sample_rate)
        try:
            yield replace(raw, chunks=at_rate, sample_rate=radio.sample_rate)
        finally:
            if isinstance(at_rate, Generator):
                at_rate.close()
    finally:
        top.stop()
        top.wait()


def transmit(radio: Radio, chunks: Iterable[Array]) -> None:
    """Returns when the last sample is on the air."""
    graph, sent, deadline = StreamingFlowgraph(), 0, time.monotonic() + _PATIENCE_S
    graph.top.connect(graph.input, radio.block)

    def awaited() -> Iterator[Array]:
        """The radio is not to blame for a payload that comes slowly."""
        nonlocal deadline
        for chunk in chunks:
            deadline = time.monotonic() + _PATIENCE_S
            yield chunk
        deadline = time.monotonic() + _PATIENCE_S

    for _ in graph.run(awaited()):
        if (taken := radio.device.nitems_read(0)) > sent:
            sent, deadline = taken, time.monotonic() + _PATIENCE_S
        elif time.monotonic() > deadline:
            raise ValueError("the radio has stopped taking samples; " + _CHECK_IT)


def flowgraph_block(
    device: str, frequency: float, sample_rate: float, gain: float, antenna: str, transmits: bool
) -> Any:
    """From the parameters of Companion's blocks. It prints what the radio was set to."""
    rate = checks.real("sample_rate", sample_rate, 1, _MOST_RATE, "Hz")
    radio = Tuning(device, frequency or None, rate, gain, antenna or None).open(transmits, rate)
    print(f"gr-pace: {'sending' if transmits else 'receiving'} on {radio}", file=sys.stderr)
    for caution in radio.warnings:
        print(f"gr-pace: warning: {caution}", file=sys.stderr)
    return radio.block
