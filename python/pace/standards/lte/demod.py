"""The LTE demodulator block."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from ... import checks
from ...checks import Array
from ...diagnostics import Diagnostic, as_fields, diagnostics_in
from ...dsp.sample_reader import SampleReader
from ...receiver.budget import BLOCK, Budget
from ...receiver.chunked_receiver import ChunkedReceiver, Rows, unlocked
from ...receiver.finder import Hint
from .cell import CELL_IDS
from .receiver import Learned, Receiver
from .search import CellSearch
from .timing import LEAST_RATE, MOST_RATE, SUBFRAME_S, SYMBOL_S, fft_len_for
from .tracker import Stretch, Tracker

# A cell that has been gone for so long gives way to any other.
_PATIENCE_S = 0.3
_FRAMES_PER_STATUS = 10
# Without a cell, a status comes this often.
_SEARCH_S = 2.0
_NO_CELL = Diagnostic(
    "no_signal", "No LTE cell has been found; check the frequency, the gain and the sample rate."
)


class lte_demod(ChunkedReceiver):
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
        self.fft_len = fft_len_for(rate)
        super().__init__("lte_demod", rate, partial(_follow, rate, cell_id), fft_len=self.fft_len)


def _follow(
    rate: float, cell_id: int | None, chunks: Iterator[Array]
) -> Iterator[Rows | dict[str, Any]]:
    """Each cell in turn, with a status now and then."""
    reader, time_s, budget = SampleReader(chunks), 0.0, Budget(BLOCK)
    search = CellSearch(rate, cell_id, Hint(), budget=budget)
    while reader.read(round(time_s * rate), 1).size:
        if not (cell := search.first(reader, time_s, time_s + _SEARCH_S)):
            heard = ", ".join(dict.fromkeys(str(each.cell_id) for each in search.passed_over))
            advice = f"Cell {cell_id} has not been found; choose from {heard}."
            yield unlocked(Diagnostic("other_cell", advice) if heard else _NO_CELL)
            time_s = reader.released / rate
            continue
        tracker = Tracker(reader, rate, cell, budget)
        receiver, status = Receiver(tracker, 1), None
        latest: Learned | None = None
        for frame, stretch in enumerate(tracker.stretches(_PATIENCE_S)):
            channel, learned, _ = receiver.estimate(stretch)
            latest = learned or latest
            yield Rows(stretch.symbols[0], channel[0, 0], _tags(stretch, cell.cell_id))
            status = partial(_status, receiver, stretch, latest)
            if frame % _FRAMES_PER_STATUS == 0:
                yield status()
        if status:
            yield status()
        time_s = max(tracker.lost_s, cell.timing.start + SUBFRAME_S, reader.released / rate)
        if math.isinf(time_s):
            return
        yield unlocked(Diagnostic("signal_lost", f"Cell {cell.cell_id} has been lost."))
        search = CellSearch(rate, cell_id, Hint(), budget=budget)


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
        "spacing_hz": 1 / SYMBOL_S,
        **({"mib_n_prb": mib.n_prb} if mib else {}),
        "cfo_hz": stretch.timing.offset_hz,
        "clock_ppm": stretch.timing.clock_ppm,
        **figures,
        **as_fields(diagnostics_in(receiver.findings()) + doubts),
    }
