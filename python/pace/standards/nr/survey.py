"""Measures the channel of an NR cell's beams, from raw samples."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from ...checks import Array
from ...diagnostics import Diagnostic, with_warnings
from ...layouts.layout import Layout
from ...receiver.band_search import band_grid
from ...receiver.budget import FILE, Budget
from ...receiver.figures import Report
from ...receiver.finder import REACH, Hint, Hit
from ...receiver.lost_samples import NothingReceived
from ...receiver.rate_guess import other_rate, true_rate
from ...receiver.results import Batch
from ...receiver.retunes import Capture, frequencies, listed, readers
from ...receiver.standard import Request
from .finder import CellFinder
from .following import Follower
from .listening import Block
from .structure import CARRIERS, LEAST_RATE, MOST_RATE, SPACINGS_HZ, block_s, pilots
from .tally import Tally, block_fields

FFT_LEN = 256


def in_bins(carriers: Array) -> Array:
    """With the block's centre in the middle of `FFT_LEN`."""
    bins = np.zeros((*carriers.shape[:-1], FFT_LEN), np.complex64)
    bins[..., (FFT_LEN - CARRIERS) // 2 : (FFT_LEN + CARRIERS) // 2] = carriers
    return bins


class NrSurvey:
    """One cell on every antenna, with an estimate for each of its blocks."""

    ports = 1
    row_rate = None

    def __init__(self, request: Request) -> None:
        self._request, self._rate = request, request.signal.sample_rate
        if not LEAST_RATE <= self._rate <= MOST_RATE:
            fault = "low" if self._rate < LEAST_RATE else "high"
            raise ValueError(
                f"the sample rate is {self._rate:g} Hz, too {fault} for NR; check --sample-rate, "
                f"or record at {2 * LEAST_RATE / 1e6:g}M to {MOST_RATE / 1e6:g}M"
            )
        self._patience, self._captures = request.hint.patience or FILE, readers(request.signal)
        self._breaks, heard, evidence = 0, list[Hit](), np.zeros(0, np.complex64)
        for capture in self._captures:
            cell_id, budget = request.settings.cell, Budget(self._patience)
            follower = Follower(
                capture.reader, self._rate, cell_id, request.hint, capture.frequency, budget
            )
            if tally := follower.find():
                self._begin(capture, follower, tally)
                return
            heard += follower.finder.heard.values()
            evidence = max(evidence, follower.search.evidence, key=len)
        raise NothingReceived(self._why_none(heard, evidence))

    def _begin(self, capture: Capture, follower: Follower, tally: Tally) -> None:
        self._capture, self._follower, self._tally = capture, follower, tally
        self.frequency, self.antennas = capture.frequency, self._request.signal.antennas
        self.sample_rate = FFT_LEN * tally.carrier.spacing_hz
        known = in_bins(pilots(tally.latest.cell_id)[tally.latest.beam])
        self.layout = Layout.from_grid(known, in_bins(np.ones(CARRIERS)) != 0)

    def batches(self) -> Iterator[Batch]:
        for blocks in filter(None, self._blocks()):
            if (first := self._tally.count - len(blocks)) == 0:
                self._first = blocks[0]
            channel = in_bins(np.stack([each.channel for each in blocks], axis=1))
            yield Batch.of(channel[:, None], dict(enumerate(map(block_fields, blocks), first)))

    def _blocks(self) -> Iterator[list[Block]]:
        """A cell that is lost is looked for again on its carrier, at less cost than at first."""
        tally, patience = self._tally, self._patience
        budget = Budget(patience._replace(opening_s=patience.reserve_s))
        yield from self._follower.follow(tally, self._capture.start_s)
        for start_s, frequency, reader in chain([self._capture], self._captures):
            while frequency == self.frequency:
                offset_hz = tally.carrier.offset_hz
                hint = self._request.hint._replace(offset_hz=offset_hz, ppm=None)
                follower = Follower(reader, self._rate, tally.latest.cell_id, hint, None, budget)
                if not follower.find():
                    break
                self._breaks += 1
                yield from follower.follow(tally, start_s)

    def report(self) -> Report:
        report = self._tally.report()
        for each in report["other_cells"]:
            each["frequency_hz"] = self.frequency
        report["mib"] = {**self._first.mib._asdict(), "time_s": self._first.time_s}
        others = [each for each in frequencies(self._request.signal) if each != self.frequency]
        left_out = Diagnostic(
            "captures_left_out",
            f"Only the captures at {listed([self.frequency or math.nan])} are used; "
            f"for the others, give --frequency {listed(others)}.",
        )
        return with_warnings(report | {"breaks": self._breaks}, [left_out] * bool(others))

    def _why_none(self, heard: list[Hit], evidence: Array) -> str:
        request = self._request
        if heard:
            cells = dict.fromkeys(
                f"{each.details[1].cell_id} at {each.place.centre_hz / 1e3:+.0f} kHz"
                for each in sorted(heard, key=lambda each: -each.merit)
            )
            cell_id = request.settings.cell
            return f"found no NR cell for --cell {cell_id}; those heard are {', '.join(cells)}"
        if evidence.size < block_s(max(SPACINGS_HZ)) * self._rate:
            return "the signal is too short to hold an NR block; give 21 ms or more"
        if rate := true_rate(evidence, SPACINGS_HZ, partial(self._is_heard_at, evidence)):
            return f"found no NR cell {other_rate(request.signal, rate)}"
        advice = request.what_to_check("--sample-rate")
        if self._rate < (widest_hz := CARRIERS * max(SPACINGS_HZ)):
            advice += f"; a block of 30 kHz carriers needs {widest_hz / 1e6:g} MS/s or more"
        return f"found no NR cell; {advice}"

    def _is_heard_at(self, samples: Array, rate: float) -> bool:
        """By the quickest pass."""
        if rate < LEAST_RATE or math.isclose(rate, self._rate):
            return False
        finder = CellFinder(rate, None, Hint(), None)
        return bool(finder.passes[0].look(samples, band_grid(rate, REACH * finder.own_rate)))
