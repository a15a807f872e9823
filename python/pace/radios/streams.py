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
import pmt
from gnuradio import gr

from .. import checks
from ..blocks.streaming import StreamingFlowgraph, start
from ..checks import Array
from ..diagnostics import Diagnostic
from ..dsp.resampling import resampled
from ..recordings.signal import CHUNK_SAMPLES, MOST_ANTENNAS, Signal
from .losses import Arrival, GapWatch, LossWatch
from .tuning import Radio, Tuning

_BACKLOG_S = 4
_MOST_BACKLOG = 1 << 25
_PATIENCE_S = 5
_POLL_S = 0.01
_MOST_RATE = 1e10
_CHECK_IT = "check its cable and power"
_STOPPED = Diagnostic("radio_stopped", f"The radio has stopped giving samples; {_CHECK_IT}.")
# gr-soapy and gr-uhd put it on the first sample, and again after each overflow.
_RESTART_TAG = pmt.intern("rx_rate")


class _Backlog(gr.sync_block):
    """Never holds the radio up. When full it drops all, as one long gap harms less than many."""

    def __init__(self, radio: Radio) -> None:
        super().__init__("backlog", [np.complex64] * radio.antennas, None)
        self.chunks: deque[tuple[Arrival, Array]] = deque()
        self.watch = LossWatch(radio.device_rate, CHUNK_SAMPLES)
        capacity = min(round(_BACKLOG_S * radio.device_rate), _MOST_BACKLOG // radio.antennas)
        self._most_chunks, self._overflows = max(capacity // CHUNK_SAMPLES, 2), 0
        self.set_output_multiple(CHUNK_SAMPLES)

    def work(self, inputs: list[Array], _: Any) -> int:
        tags = self.get_tags_in_window(0, 0, CHUNK_SAMPLES, _RESTART_TAG)
        self._overflows += len({tag.offset for tag in tags} - {0})
        arrival = self.watch.arrived(self.nitems_read(0) + CHUNK_SAMPLES, self._overflows)
        if len(self.chunks) >= self._most_chunks:
            self.chunks.clear()
        chunk = np.array([each[:CHUNK_SAMPLES] for each in inputs])
        self.chunks.append((arrival, chunk if len(inputs) > 1 else chunk[0]))
        return CHUNK_SAMPLES


class _Notices:
    """Each is given at once, and again in the report, where it is kept up to date."""

    def __init__(self, reported: list[Diagnostic]) -> None:
        self._reported = reported
        self._current: dict[str, Diagnostic] = {}
        self._given: set[str] = set()

    def update(self, by_cause: dict[str, Diagnostic], is_live: bool = True) -> None:
        others = [each for each in self._reported if each not in self._current.values()]
        self._reported[:], self._current = [*others, *by_cause.values()], by_cause
        for cause, notice in by_cause.items():
            if is_live and cause not in self._given:
                self._given.add(cause)
                warnings.warn(notice.sentence, stacklevel=1)


@contextmanager
def receiving(radio: Radio, stop: threading.Event) -> Iterator[Signal]:
    """The signal ends when `stop` is set, or if the radio falls silent.

    Its warnings are complete only once this is closed.
    """
    top, backlog, cautions = gr.top_block(), _Backlog(radio), list(radio.warnings)
    notices, watch = _Notices(cautions), backlog.watch
    for port in range(radio.antennas):
        top.connect((radio.device, port), (backlog, port))
        radio.device.set_min_output_buffer(port, 8 * CHUNK_SAMPLES)

    def chunks() -> Iterator[Array]:
        patience = _PATIENCE_S + CHUNK_SAMPLES / radio.device_rate
        deadline = time.monotonic() + patience
        while not stop.is_set():
            try:
                arrival, chunk = backlog.chunks.popleft()
            except IndexError:
                if time.monotonic() > deadline:
                    if backlog.nitems_read(0) == 0:
                        raise ValueError("the radio gives no samples; " + _CHECK_IT) from None
                    cautions.append(_STOPPED)
                    return warnings.warn(_STOPPED.sentence, stacklevel=1)
                time.sleep(_POLL_S)
                continue
            watch.used(arrival)
            notices.update(watch.warnings())
            yield chunk
            deadline = time.monotonic() + patience

    start(top)
    try:
        raw = Signal(
            chunks(),
            radio.device_rate,
            frequency=radio.frequency,
            antennas=radio.antennas,
            warnings=cautions,
        )
        # Clipping shows only before the resampler.
        at_rate = resampled(raw.watched().chunks, raw.sample_rate, radio.sample_rate, raw.antennas)
        try:
            yield replace(raw, chunks=at_rate, sample_rate=radio.sample_rate)
        finally:
            if isinstance(at_rate, Generator):
                at_rate.close()
            deadline = time.monotonic() + _PATIENCE_S
            while (
                _STOPPED not in cautions and not watch.is_settled() and time.monotonic() < deadline
            ):
                time.sleep(_POLL_S)
            notices.update(watch.warnings(), is_live=False)
    finally:
        top.stop()
        top.wait()


def transmit(radio: Radio, chunks: Iterable[Array]) -> list[Diagnostic]:
    """Returns all of the radio's warnings, when the last sample is on the air."""
    graph, sent, deadline = StreamingFlowgraph(), 0, time.monotonic() + _PATIENCE_S
    graph.top.connect(graph.input, radio.block)
    cautions = list(radio.warnings)
    notices, watch = _Notices(cautions), GapWatch(radio.device_rate)

    def awaited() -> Iterator[Array]:
        """The radio is not to blame for a payload that comes slowly."""
        nonlocal deadline
        for chunk in chunks:
            deadline = time.monotonic() + _PATIENCE_S
            yield chunk
        deadline = time.monotonic() + _PATIENCE_S

    for _ in graph.run(awaited()):
        watch.taken(taken := radio.device.nitems_read(0))
        if gaps := watch.warning():
            notices.update({gaps.code: gaps})
        if taken > sent:
            sent, deadline = taken, time.monotonic() + _PATIENCE_S
        elif time.monotonic() > deadline:
            raise ValueError("the radio has stopped taking samples; " + _CHECK_IT)
    return cautions


def flowgraph_block(
    device: str,
    frequency: float,
    sample_rate: float,
    gain: float,
    antenna: str,
    transmits: bool,
    antennas: int,
) -> Any:
    """From the parameters of Companion's blocks. It prints what the radio was set to."""
    rate = checks.real("sample_rate", sample_rate, 1, _MOST_RATE, "Hz")
    antennas = checks.integer("antennas", antennas, 1, MOST_ANTENNAS)
    tuning = Tuning(device, frequency or None, rate, gain, antenna or None, antennas)
    radio = tuning.open(transmits, rate)
    print(f"gr-pace: {'sending' if transmits else 'receiving'} on {radio}", file=sys.stderr)
    for caution in radio.warnings:
        print(f"gr-pace: warning: {caution}", file=sys.stderr)
    return radio.block
