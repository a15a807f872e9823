"""The LTE demodulator block."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import _native, checks
from ...blocks.lockstep import Lockstep
from ...blocks.messages import to_message
from ...checks import Array
from ...diagnostics import Diagnostic, as_fields, diagnostics_in
from ...dsp.cleaning import CLEANED_SAMPLES, cleaned
from ...dsp.sample_reader import SampleReader
from ...receiver.budget import BLOCK, Budget
from ...receiver.finder import Hint
from .cell import CELL_IDS
from .receiver import Learned, Receiver
from .search import CellSearch
from .timing import LEAST_RATE, MOST_RATE, SUBFRAME_S, fft_len_for
from .tracker import Stretch, Tracker

# A radio must not overflow while a cell is being found, or it would be lost at once.
_BACKLOG_S, _MOST_BACKLOG = 1.0, 1 << 24
# A cell that has been gone for so long gives way to any other.
_PATIENCE_S = 0.3
_FRAMES_PER_STATUS = 10
# Without a cell, a status comes this often.
_SEARCH_S = 2.0
_NO_CELL = Diagnostic(
    "no_signal", "No LTE cell has been found; check the frequency, the gain and the sample rate."
)


class lte_demod(_native.LteDemodulator):
    """Finds an LTE cell in baseband samples, and gives its symbols and their channel.

    The cell may lie anywhere in the band. It may be FDD or TDD with either cyclic prefix, and I
    and Q may be swapped. Output 0 is the symbols after the FFT, and output 1 is the channel of
    antenna port 0 in each. Both are vectors of `fft_len`, with the cell's centre in the middle.
    Each subframe's first symbol has the tag "subframe", from 0 to 9. The first symbol after each
    new lock has the tag "cell_id" too. Nothing comes out while there is no cell.

    The message port "status" gives what `status()` does, ten times a second while it is locked.

    Args:
        sample_rate: of the input, in Hz, from 1.3e6 up.
        cell_id: the cell to follow, from 0 to 503. By default it is the strongest.

    Attributes:
        fft_len: the sample rate over 15 kHz, at most 2048. If that is not whole, it is the next
            multiple of 32.
    """

    def __init__(self, sample_rate: float, cell_id: int | None = None) -> None:
        rate = checks.real("sample_rate", sample_rate, LEAST_RATE, MOST_RATE, "Hz")
        if cell_id is not None:
            cell_id = checks.integer("cell_id", cell_id, 0, CELL_IDS - 1)
        # The block owns this, so it runs on even if Python lets go of the block.
        self._control = control = _Control(rate, cell_id)
        self.fft_len = fft_len_for(rate)
        backlog = min(round(_BACKLOG_S * rate), _MOST_BACKLOG)
        super().__init__(self.fft_len, CLEANED_SAMPLES, backlog, control.receive)

    def status(self) -> dict[str, Any]:
        """Whether it is `locked`, the cell, and what the estimator has learned of its channel."""
        return dict(self._control.latest)


class _Rows(NamedTuple):
    symbols: Array
    channel: Array
    tags: list[tuple[int, str, int]]


class _Control:
    def __init__(self, sample_rate: float, cell_id: int | None) -> None:
        self._process = partial(_follow, sample_rate, cell_id)
        self._running: Lockstep[_Rows | dict[str, Any]] | None = None
        self.latest: dict[str, Any] = _unlocked()

    def receive(self, samples: Array, is_last: bool) -> _native.LteDelivery:
        running = self._running = self._running or Lockstep(self._process)
        news = running.push(cleaned(samples)[None])
        if is_last:
            news += running.push(None)
            self._running = None
        statuses = [each for each in news if isinstance(each, dict)]
        self.latest = statuses[-1] if statuses else self.latest
        symbols, channel, tags, rows = [samples[:0]], [samples[:0]], [], 0
        for each in news:
            if isinstance(each, _Rows):
                symbols.append(each.symbols.ravel())
                channel.append(each.channel.ravel())
                tags += [(rows + row, key, value) for row, key, value in each.tags]
                rows += len(each.channel)
        messages = list(map(to_message, statuses))
        return _native.LteDelivery(np.concatenate(symbols), np.concatenate(channel), tags, messages)


def _follow(
    rate: float, cell_id: int | None, chunks: Iterator[Array]
) -> Iterator[_Rows | dict[str, Any]]:
    """Each cell in turn, with a status now and then."""
    reader, time_s, budget = SampleReader(chunks), 0.0, Budget(BLOCK)
    search = CellSearch(rate, cell_id, Hint(), budget=budget)
    while reader.read(round(time_s * rate), 1).size:
        if not (cell := search.first(reader, time_s, time_s + _SEARCH_S)):
            heard = ", ".join(dict.fromkeys(str(each.cell_id) for each in search.passed_over))
            advice = f"Cell {cell_id} has not been found; choose from {heard}."
            yield _unlocked(Diagnostic("other_cell", advice) if heard else _NO_CELL)
            time_s = reader.released / rate
            continue
        tracker = Tracker(reader, rate, cell, budget)
        receiver, status = Receiver(tracker, 1), None
        latest: Learned | None = None
        for frame, stretch in enumerate(tracker.stretches(_PATIENCE_S)):
            channel, learned, _ = receiver.estimate(stretch)
            latest = learned or latest
            yield _Rows(stretch.symbols[0], channel[0, 0], _tags(stretch, cell.cell_id))
            status = partial(_status, receiver, stretch, latest)
            if frame % _FRAMES_PER_STATUS == 0:
                yield status()
        if status:
            yield status()
        time_s = max(tracker.lost_s, cell.timing.start + SUBFRAME_S, reader.released / rate)
        if math.isinf(time_s):
            return
        yield _unlocked(Diagnostic("signal_lost", f"Cell {cell.cell_id} has been lost."))
        search = CellSearch(rate, cell_id, Hint(), budget=budget)


def _unlocked(*causes: Diagnostic) -> dict[str, Any]:
    return {"locked": False, **as_fields(causes)}


def _tags(stretch: Stretch, cell_id: int) -> list[tuple[int, str, int]]:
    _, subframes, symbols, _ = stretch.symbols.shape
    numbers = enumerate(stretch.timing.numbers(subframes).tolist())
    tags = [(symbols * place, "subframe", number) for place, number in numbers]
    return [(0, "cell_id", cell_id)] * stretch.follows_break + tags


def _status(receiver: Receiver, stretch: Stretch, learned: Learned | None) -> dict[str, Any]:
    mib, figures = receiver.mib, learned.figures if learned else {}
    doubts = receiver.warnings(figures.get("snr_db", math.nan))
    return {
        "locked": True,
        **receiver.facts(),
        **({"mib_n_prb": mib.n_prb} if mib else {}),
        "cfo_hz": stretch.timing.offset_hz,
        "clock_ppm": stretch.timing.clock_ppm,
        **figures,
        **as_fields(diagnostics_in(receiver.findings()) + doubts),
    }
