"""Follows one LTE cell through a signal, whose receiver may have been retuned."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ...diagnostics import Diagnostic
from ...dsp.sample_reader import SampleReader
from ...receiver.budget import FILE, Budget
from ...receiver.finder import Hint
from ...receiver.lost_samples import NothingReceived
from ...receiver.rate_guess import other_rate, true_rate
from ...receiver.retunes import Capture, frequencies, listed, readers
from ...receiver.standard import Request
from .cell import SAME_CARRIER_HZ, Cell
from .finder import SHORTEST_S
from .search import CellSearch
from .timing import CARRIER_SPACING_HZ, LEAST_RATE, MOST_RATE, SUBFRAMES, USUAL_RATE
from .tracker import Stretch, Tracker

# An idle cell's pilots repeat more strongly than its prefixes, after a third of a symbol or two.
_REPEATS_HZ = [CARRIER_SPACING_HZ * each for each in (1, 3, 3 / 2)]
_TRIAL_S = 0.04


class FollowedCell:
    """The first that is wanted. `capture` is the one in which it was found."""

    def __init__(self, request: Request) -> None:
        self._request, self._rate = request, request.signal.sample_rate
        if not LEAST_RATE <= self._rate <= MOST_RATE:
            fault = "low" if self._rate < LEAST_RATE else "high"
            raise ValueError(
                f"the sample rate is {self._rate:g} Hz, too {fault} for LTE; check --sample-rate, "
                f"or record at {USUAL_RATE / 1e6:g}M to {MOST_RATE / 1e6:g}M"
            )
        self._captures = readers(request.signal)
        self._passed_over: list[tuple[float | None, Cell]] = []
        self._carriers: dict[float | None, float] = {}
        self._budget = Budget(request.hint.patience or FILE)
        self._search = CellSearch(self._rate, None, request.hint)
        for capture in self._captures:
            self._search, cell = self._searched(capture, request.settings.cell)
            if cell:
                self.capture, self.tracker = (
                    capture,
                    Tracker(capture.reader, self._rate, cell, self._budget),
                )
                # A wide band takes about a second, which another core can spend meanwhile.
                lister = ThreadPoolExecutor(1)
                self._beside = lister.submit(self._search.beside, cell)
                lister.shutdown(wait=False)
                return
        raise NothingReceived(self._why_none())

    def stretches(self) -> Iterator[tuple[Capture, Stretch]]:
        for capture, stretch in self._in_step():
            self._carriers[capture.frequency] = stretch.timing.offset_hz
            yield capture, stretch

    def _in_step(self) -> Iterator[tuple[Capture, Stretch]]:
        """All but the last are whole frames, so that the pilot pattern runs on."""
        partial = []
        for capture, stretches in self._by_capture():
            for stretch in stretches:
                is_whole = stretch.symbols.shape[1] == SUBFRAMES
                partial = [] if is_whole else [(capture, stretch)]
                if is_whole:
                    yield capture, stretch
        yield from partial

    def other_cells(self) -> list[dict[str, Any]]:
        """Those beside it where it was found, and those of captures that lacked it."""
        own, frequency = self.tracker.cell, self.capture.frequency
        heard = [(frequency, each) for each in self._beside.result()] + self._passed_over
        kept = [(frequency, own)]
        for at, cell in heard:
            if not any(at == other_at and cell.is_same(other) for other_at, other in kept):
                kept.append((at, cell))
        return [
            {
                "cell_id": cell.cell_id,
                "duplex": cell.duplex,
                "offset_hz": cell.timing.offset_hz,
                "level_db": 10 * math.log10(max(cell.power, 1e-60) / max(own.power, 1e-60)),
                "frequency_hz": at,
            }
            for at, cell in kept[1:]
            if cell.cell_id != own.cell_id or at == frequency or at not in self._carriers
        ]

    def warnings(self) -> list[Diagnostic]:
        """About retunes, once the stretches have ended."""
        found, stated = [], frequencies(self._request.signal)
        if missed := [each for each in stated if each not in self._carriers]:
            sentence = (
                f"The cell was not followed in the captures at {listed(missed)}; to measure what "
                "is there, give that --frequency."
            )
            found.append(Diagnostic("captures_left_out", sentence))
        carriers = [at + offset_hz for at, offset_hz in self._carriers.items() if at]
        if carriers and max(carriers) - min(carriers) > SAME_CARRIER_HZ:
            sentence = (
                f"The figures are means over different carriers, captured at "
                f"{listed(list(filter(None, self._carriers)))}; choose one with --frequency."
            )
            found.append(Diagnostic("several_frequencies", sentence))
        return found

    def _by_capture(self) -> Iterator[tuple[Capture, Iterator[Stretch]]]:
        yield self.capture, self.tracker.stretches()
        for capture in self._captures:
            if cell := self._searched(capture, self.tracker.cell.cell_id)[1]:
                yield capture, self.tracker.resumed(capture.reader, cell)

    def _searched(self, capture: Capture, cell_id: int | None) -> tuple[CellSearch, Cell | None]:
        search = CellSearch(
            self._rate, cell_id, self._request.hint, capture.frequency, self._budget
        )
        cell = search.first(capture.reader)
        self._passed_over += [(capture.frequency, each) for each in search.passed_over]
        return search, cell

    def _is_heard_at(self, rate: float) -> bool:
        if rate < LEAST_RATE or math.isclose(rate, self._rate):
            return False
        reader = SampleReader(iter([self._search.evidence[None, : round(_TRIAL_S * rate)]]))
        return CellSearch(rate, None, Hint()).first(reader) is not None

    def _why_none(self) -> str:
        request = self._request
        if self._passed_over:
            heard = ", ".join(
                dict.fromkeys(
                    f"{cell.cell_id} at {cell.timing.offset_hz / 1e3:+.0f} kHz"
                    for _, cell in self._passed_over
                )
            )
            flag = (
                "--offset" if request.settings.cell is None else f"--cell {request.settings.cell}"
            )
            return f"found no LTE cell for {flag}; those heard are {heard}"
        if self._search.evidence.size < SHORTEST_S * self._rate:
            return "the signal is too short to hold an LTE cell; give 10 ms or more"
        if rate := true_rate(self._search.evidence, _REPEATS_HZ, self._is_heard_at):
            return f"found no LTE cell {other_rate(request.signal, rate)}"
        return f"found no LTE cell; {request.what_to_check('--sample-rate')}"
