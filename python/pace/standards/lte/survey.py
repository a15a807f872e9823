"""Measures the channel of an LTE cell, from raw samples."""

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...blocks.adaptive_estimator import adaptive_estimator
from ...blocks.streaming import SideBySide
from ...checks import Array
from ...diagnostics import Diagnostic, as_fields, diagnostics_in
from ...receiver.holdout import Holdout, estimator_maker
from ...receiver.lost_samples import NothingReceived
from ...receiver.results import Averages, Batch, Received, Segments
from ...receiver.retunes import Capture
from ...receiver.standard import Request
from .broadcast import Mib
from .captures import FollowedCell
from .finder import MOST_PPM
from .receiver import Learned, Receiver
from .timing import CARRIER_SPACING_HZ, SUBFRAME_S, SUBFRAMES, Timing
from .tracker import Stretch

# The hold-out score costs as much as the estimates, and is good to 0.1 dB after so long.
_SCORED_S = 0.5
_FRAME_NUMBERS = 1024
# They even out the estimator's work, which comes in bursts as it learns.
_FRAMES_AHEAD = 4
_HZ_OF_PRB = {6: 1.4e6, 15: 3e6, 25: 5e6, 50: 10e6, 75: 15e6, 100: 20e6}
_FIGURES = (
    "pilot_power_dbfs",
    "snr_db",
    "rms_delay_spread_s",
    "doppler_hz",
    "expected_nmse_db",
    "cfo_hz",
    "clock_ppm",
)


class _Estimated(NamedTuple):
    channel: Array
    segments: Segments
    symbols: Array
    sent: Received  # with NaN for pilots that were not sent


class LteSurvey:
    """Every antenna port of one cell on every antenna, with an estimate for every symbol."""

    def __init__(self, request: Request) -> None:
        self._make_estimator = estimator_maker(request.settings)
        self._cell = FollowedCell(request)
        tracker, self.frequency = self._cell.tracker, self._cell.capture.frequency
        self.antennas, self.ports = request.signal.antennas, len(tracker.ports)
        self._receiver = Receiver(tracker, self.antennas)
        self.layout, symbols = self._receiver.layouts[0], tracker.first.prefix.symbols
        self.sample_rate, self.row_rate = tracker.fft_len * CARRIER_SPACING_HZ, symbols / SUBFRAME_S
        unscored = tracker.fitted_subframes * symbols // 2
        self._holdout = Holdout(self.layout, self._make_estimator, "", unscored)
        self._averages, self._mib = Averages(), dict[str, Any]()
        self._rows = self._scored = self._segments = 0

    def batches(self) -> Iterator[Batch]:
        make, width = self._make_estimator, self.layout.fft_len
        if make is adaptive_estimator:
            yield from (Batch.of(*each) for each in self._estimated())
            return
        with ExitStack() as stack:
            graphs = [
                SideBySide([make(each, "") for each in self._receiver.layouts], width)
                for _ in range(self.antennas)
            ]
            for graph in graphs:
                stack.callback(graph.close)
            waiting = [np.zeros((self.ports, 0, width), np.complex64)] * self.antennas
            end: Any = None, {}, None, None
            for _, notes, received, sent in chain(self._estimated(), [end]):
                symbols = sent.symbols if sent else [None] * self.antennas
                waiting = [
                    np.hstack([earlier, graph.push(own)[1:]])
                    for earlier, graph, own in zip(waiting, graphs, symbols, strict=True)
                ]
                rows = min(each.shape[1] for each in waiting)
                yield Batch.of(
                    np.array([each[:, :rows] for each in waiting]), notes, received, sent
                )
                waiting = [each[:, rows:] for each in waiting]

    def _estimated(self) -> Iterator[_Estimated]:
        """Each stretch in turn. One core estimates while another reads on."""
        scoring = SideBySide(self._holdout.blocks, self.layout.fft_len)
        jobs: deque[tuple[Capture, Stretch, Future[Any]]] = deque()
        with closing(scoring), ThreadPoolExecutor(1) as worker:
            for capture, stretch in self._cell.stretches():
                jobs.append((capture, stretch, worker.submit(self._receiver.estimate, stretch)))
                if len(jobs) > _FRAMES_AHEAD:
                    yield self._finish(*jobs.popleft(), scoring)
            while jobs:
                yield self._finish(*jobs.popleft(), scoring)
            self._score(scoring.push(None))
        if self._rows == 0:
            cell_id = self._cell.tracker.cell.cell_id
            raise NothingReceived(
                f"LTE cell {cell_id} is too weak or brief to follow; "
                "check the gain, --sample-rate and any --ppm"
            )

    def _finish(
        self, capture: Capture, stretch: Stretch, job: "Future[Any]", scoring: SideBySide
    ) -> _Estimated:
        (channel, learned, mib), timing = job.result(), stretch.timing
        symbols, segments = self._receiver.pilots_sent(stretch), {}
        if stretch.follows_break:
            self._segments += 1
            self._segment = capture.start_s, timing
            segments[self._rows] = {
                "time_s": capture.start_s + timing.start,
                "subframe": timing.subframe % SUBFRAMES,
                **({"frequency_hz": float(capture.frequency)} if capture.frequency else {}),
            }
        if mib and not self._mib:
            self._mib = _mib_fields(mib, *self._segment)
        if learned:
            self._averages.add(_to_average(learned), symbols.shape[1])
        offsets = {"cfo_hz": timing.offset_hz} if capture.frequency == self.frequency else {}
        self._averages.add(offsets | {"clock_ppm": timing.clock_ppm}, symbols.shape[1])
        if self._rows < _SCORED_S * self.row_rate:
            self._score(scoring.push(symbols[0]))
        sent = Received(self._receiver.layouts, symbols, self._rows + np.arange(symbols.shape[1]))
        self._rows += symbols.shape[1]
        return _Estimated(channel, segments, stretch.symbols.reshape(symbols.shape), sent)

    def _score(self, taken: Array) -> None:
        rows = self.layout.rows_at(self._scored + np.arange(taken.shape[1]))
        self._holdout.add(rows, *taken)
        self._scored += rows.size

    def report(self) -> dict[str, Any]:
        mean, findings = self._averages, self._receiver.findings()
        warnings = diagnostics_in(findings) + self._cell.warnings()
        warnings += self._receiver.warnings(mean["snr_db"])
        antenna_snrs_db = [
            -math.inf if mean[f"is_dead{antenna}"] > 1 / 2 else mean[f"antenna{antenna}"]
            for antenna in range(self.antennas)
        ]
        dead = ", ".join(map(str, np.flatnonzero(np.isinf(antenna_snrs_db))))
        if dead and "dead_antenna" not in findings.get("warning_codes", ()):
            sentence = f"Antenna {dead} does not show the cell; check its cable."
            warnings.append(Diagnostic("dead_antenna", sentence))
        if abs(ppm := mean["clock_ppm"]) > MOST_PPM:
            sentence = f"The clock is {ppm:.0f} ppm off; check --sample-rate and any --ppm."
            warnings.append(Diagnostic("wrong_sample_rate", sentence))
        return {
            **self._receiver.facts(),
            "mib": self._mib or None,
            **{key: mean[key] for key in _FIGURES},
            # Only the adaptive estimator knows its error.
            **(
                {} if self._make_estimator is adaptive_estimator else {"expected_nmse_db": math.nan}
            ),
            "port_snr_db": [mean[f"port{port}"] for port in range(self.ports)],
            "antenna_snr_db": antenna_snrs_db,
            "holdout_db": self._holdout.scores_db(),
            "breaks": self._segments - 1,
            "other_cells": self._cell.other_cells(),
            **findings,
            **as_fields(warnings),
        }


def _to_average(learned: Learned) -> dict[str, float]:
    numbered = {
        "port": learned.port_snrs_db,
        "antenna": learned.antenna_snrs_db,
        "is_dead": np.isinf(learned.antenna_snrs_db),
    }
    return {
        **learned.figures,
        **{f"{key}{n}": float(each) for key in numbered for n, each in enumerate(numbered[key])},
    }


def _mib_fields(mib: Mib, capture_s: float, segment: Timing) -> dict[str, Any]:
    """It numbers the first whole frame of the segment that gave it."""
    frame = segment.later(-segment.subframe % SUBFRAMES)
    frames = round((mib.time_s - frame.start) / (SUBFRAMES * frame.period))
    return {
        "n_prb": mib.n_prb,
        "bandwidth_hz": _HZ_OF_PRB[mib.n_prb],
        "ports": mib.ports,
        "frame_number": (mib.frame_number - frames) % _FRAME_NUMBERS,
        "time_s": capture_s + frame.start,
    }
