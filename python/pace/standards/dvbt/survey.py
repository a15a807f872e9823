"""Measures the channel of a DVB-T signal, from raw samples."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, dropwhile, islice
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from ... import _native
from ...blocks.streaming import StreamingFlowgraph
from ...checks import Array
from ...diagnostics import Diagnostic, as_fields, diagnostics_in
from ...dsp.packet_tracking import DATA_LINE
from ...dsp.resampling import resampled
from ...layouts.dvbt_pilots import FFT_LEN_OF_MODE, dvbt
from ...learning.report import FINDINGS
from ...receiver.antennas import Merger, split_graph
from ...receiver.lost_samples import NothingReceived
from ...receiver.results import Averages, Batch, Received
from ...receiver.standard import Request
from .demod import dvbt_demod
from .finder import DvbtSearch, Multiplex
from .following import SEARCH_SYMBOLS
from .parameters import (
    CONSTELLATIONS,
    FRAME,
    MOST_CLOCK_ERROR,
    OCCUPIED,
    SUPERFRAME,
    USUAL_BANDWIDTH_HZ,
    Parameters,
    sample_rate_for,
)

# Enough for a whole frame's signalling, wherever it starts.
_SIGNALLING_SYMBOLS = 2 * FRAME + 2 * SEARCH_SYMBOLS
# The search gives the samples from this many of its stretches before the signal, at most.
_LEAD_STRETCHES = 3
# A demodulator's latency and buffer keep it less than this far ahead of its sink.
_POSITION_SYMBOLS = 120
_LEAST_SNR_DB = -5.0
# The demodulator may still lock within this.
_MOST_RATE_ERROR = 5e-4
_TONE = Diagnostic("tone", "A strong tone lay in or beside the channel, and was cancelled.")
_AS_LAST_SEEN = ("mode", "guard", "constellation", "code_rate_hp", "hierarchy")
_AVERAGED = ("snr_db", "mer_db", "cfo_carriers", "clock_ppm", "rms_delay_spread_samples")


class _Rows(NamedTuple):
    """Estimates from one superframe."""

    estimates: Array
    follows_break: bool
    symbols: Array | None
    first: int  # the first one's place in it


class _SuperframeSink(gr.sync_block):
    """Keeps estimates, with about how far the demodulator had read when their superframe began.

    The demodulator gives only the data cells, equalized, so symbols have NaN on the other bins.
    """

    def __init__(self, demod: Any, parameters: Parameters, wants_symbols: bool) -> None:
        ports = [(np.complex64, (size,)) for size in (parameters.fft_len, parameters.cells)]
        super().__init__("superframes", ports, None)
        self._layout = dvbt(parameters.mode) if wants_symbols else None
        self._demod, self._left, self.position, self.rows = demod, 0, 0, 0
        self.parts: deque[tuple[int, _Rows]] = deque()

    def work(self, inputs: list[Array], _: Any) -> int:
        tags = self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("superframe_start"))
        locks = [tag.offset - self.rows for tag in tags]
        if 0 in locks or self._left == 0:
            self._left, self.position = SUPERFRAME, self._demod.nitems_read(0)
        count = min(len(inputs[0]), self._left, *filter(None, locks))
        estimates, symbols = inputs[0][:count].copy(), None
        first = SUPERFRAME - self._left
        if self._layout:
            is_data = self._layout.data[self._layout.rows_at(first + np.arange(count))]
            symbols = np.full_like(estimates, np.nan)
            symbols[is_data] = inputs[1][:count].ravel() * estimates[is_data]
        self.parts.append((self.position, _Rows(estimates, 0 in locks, symbols, first)))
        self._left -= count
        self.rows += count
        return count


class _Antenna:
    """A demodulator in a flowgraph, and what it has said."""

    def __init__(
        self,
        multiplex: Multiplex,
        graph: StreamingFlowgraph,
        source: Any,
        wants_symbols: bool = False,
    ) -> None:
        self._parameters = parameters = multiplex.parameters
        self._demod = demod = dvbt_demod(**vars(parameters))
        self._sink = _SuperframeSink(demod, parameters, wants_symbols)
        cleaner = []
        if multiplex.has_tone:
            cleaner = [_native.SampleCleaner(FFT_LEN_OF_MODE["2k"], DATA_LINE, 1)]
        graph.top.connect(source, *cleaner, demod, (self._sink, 1))
        graph.top.connect((demod, 1), self._sink)
        self._messages = graph.listen(demod, "status")
        self.averages, self.status, self.locks = Averages(), dict[str, Any](), 0

    def complete(self) -> int:
        """The superframes that began before this position have all their rows in `take`."""
        read = self._demod.nitems_read(0)
        if self._sink.rows < self._demod.nitems_written(1):
            return self._sink.position
        return read - (SUPERFRAME + _POSITION_SYMBOLS) * self._parameters.symbol_len

    def take(self) -> list[tuple[int, _Rows]]:
        for each in self._messages.take():
            if each["locked"]:
                self.status = each
                self.averages.add({key: each[key] for key in _AVERAGED})
        parts = [self._sink.parts.popleft() for _ in range(len(self._sink.parts))]
        self.locks += sum(rows.follows_break for _, rows in parts)
        return parts

    @property
    def snr_db(self) -> float:
        return self.averages["snr_db"] if self.locks else math.nan


class DvbtSurvey:
    """Finds mode, guard and constellation. Estimates begin at a superframe.

    Each antenna has a demodulator of its own, and the figures are those of the best.
    """

    ports = 1

    def __init__(self, request: Request) -> None:
        signal, hint = request.signal.cleaned(), request.hint
        bandwidth_hz = request.settings.bandwidth or USUAL_BANDWIDTH_HZ
        self._wants_symbols = request.wants_symbols
        self.sample_rate, self.antennas = sample_rate_for(bandwidth_hz), signal.antennas
        if signal.sample_rate < OCCUPIED * self.sample_rate:
            raise ValueError(
                f"the sample rate is {signal.sample_rate:g} Hz, too low for a channel of "
                f"{bandwidth_hz / 1e6:g} MHz; check --sample-rate and --bandwidth"
            )
        self._search = search = DvbtSearch(signal, bandwidth_hz, hint)
        found = dropwhile(lambda _: not search.first, search.chunks())
        opening = list(islice(found, 1))
        none = f"found no DVB-T signal {bandwidth_hz / 1e6:g} MHz wide"
        if not (search.first and (hit := search.first.hit)):
            if advice := search.rate_advice():
                raise NothingReceived(f"{none}. {advice}")
            raise NothingReceived(
                f"{none}; {request.what_to_check('--bandwidth', '--sample-rate')}"
            )
        self._multiplex, self.frequency = hit.details, search.first.frequency
        if abs(self._multiplex.own_rate / self.sample_rate - 1) > _MOST_RATE_ERROR:
            raise NothingReceived(f"{none}. {search.width_advice(self._multiplex.own_rate)}")
        parameters = self._multiplex.parameters
        self.layout, self.row_rate = dvbt(parameters.mode), self.sample_rate / parameters.symbol_len
        self._chunks = resampled(
            chain(opening, found), signal.sample_rate, self.sample_rate, self.antennas
        )
        self._antennas: list[_Antenna] = []
        if (constellation := self._read_constellation(hit.antenna)) in CONSTELLATIONS:
            parameters = replace(parameters, constellation=constellation)
            self._multiplex = self._multiplex._replace(parameters=parameters)

    def _read_constellation(self, antenna: int) -> str | None:
        """From the first samples, which are then put back."""
        opening: list[Array] = []
        seconds = _LEAD_STRETCHES * self._search.finder.stretch / self._search.signal.sample_rate
        most = (seconds + _SIGNALLING_SYMBOLS / self.row_rate) * self.sample_rate

        def chunks() -> Iterator[Array]:
            for chunk in self._chunks:
                opening.append(chunk)
                yield np.atleast_2d(chunk)[antenna]
                if sum(each.shape[-1] for each in opening) > most:
                    return

        graph = StreamingFlowgraph()
        demodulator = _Antenna(self._multiplex, graph, graph.input)
        with closing(graph.run(chunks())) as steps:
            for _ in steps:
                demodulator.take()
                if demodulator.status:
                    break
        self._chunks = chain(_emptying(opening), self._chunks)
        return demodulator.status.get("constellation")

    def batches(self) -> Iterator[Batch]:
        graph, ports = split_graph(self.antennas)
        self._antennas = [
            _Antenna(self._multiplex, graph, port, self._wants_symbols) for port in ports
        ]
        tolerance = _POSITION_SYMBOLS * self._multiplex.parameters.symbol_len
        merger, rows = Merger[_Rows](self.antennas, tolerance), 0
        with closing(graph.run(chunk.T for chunk in self._chunks)) as steps:
            for has_ended in chain((False for _ in steps), [True]):
                waits = self.antennas > 1 and not has_ended
                complete = min(each.complete() for each in self._antennas) if waits else math.inf
                for number, antenna in enumerate(self._antennas):
                    merger.add(number, antenna.take())
                for group in merger.take(complete):
                    yield (batch := self._batch(group, rows))
                    rows += len(batch.estimates)
        if rows == 0:
            enough_s = (SUPERFRAME + _SIGNALLING_SYMBOLS) / self.row_rate
            short = (
                "the DVB-T signal is too short or weak to reach a superframe; give "
                f"{enough_s:.2f} s or more, or use more gain"
            )
            raise NothingReceived(". ".join([short, *map(str, self._search.left_out())]))
        if not self._best().snr_db > _LEAST_SNR_DB:
            raise NothingReceived("the DVB-T pilots hardly show; check the frequency and gain")

    def _batch(self, group: list[list[_Rows]], first_row: int) -> Batch:
        """An antenna has zeros where it is not locked."""
        counts = [sum(len(each.estimates) for each in own) for own in group]
        rows = np.zeros((self.antennas, max(counts), self.layout.fft_len), np.complex64)
        symbols = np.full_like(rows, np.nan) if self._wants_symbols else None
        for antenna, own in enumerate(group):
            if own:
                np.concatenate([e.estimates for e in own], out=rows[antenna, : counts[antenna]])
            if own and symbols is not None:
                symbols[antenna, : counts[antenna]] = np.concatenate([e.symbols for e in own])
        notes = {"frequency_hz": float(self.frequency)} if self.frequency else {}
        follows_break = any(each.follows_break for each in chain(*group))
        received = None
        if symbols is not None:
            # The demodulator keeps the pilots, so they are made up again from its estimate.
            first = 0 if follows_break else SUPERFRAME + next(chain(*group)).first
            positions = first + np.arange(rows.shape[1])
            pilots = rows * self.layout.pilot_values[self.layout.rows_at(positions)]
            received = Received(
                [self.layout], np.where(np.isnan(symbols), pilots, symbols), positions
            )
        segments = {first_row: notes} if follows_break else {}
        return Batch.of(rows[:, None], segments, symbols, received)

    def _best(self) -> _Antenna:
        return max(self._antennas, key=lambda each: np.nan_to_num(each.snr_db, nan=-math.inf))

    def report(self) -> dict[str, Any]:
        best, search = self._best(), self._search
        mean, last = best.averages, best.status
        warnings = [*search.warnings(), *diagnostics_in(last)]
        if self._multiplex.has_tone:
            warnings.append(_TONE)
        if abs(mean["clock_ppm"] - (search.hint.ppm or 0)) > MOST_CLOCK_ERROR * 1e6:
            advice = search.width_advice(self.sample_rate / (1 + mean["clock_ppm"] * 1e-6))
            warnings.append(Diagnostic("wrong_sample_rate", advice))
        left_hz = mean["cfo_carriers"] * self.sample_rate / self.layout.fft_len
        return {
            **{key: last[key] for key in _AS_LAST_SEEN},
            **search.whole_offset(left_hz, last["iq_swapped"]),
            "clock_ppm": mean["clock_ppm"],
            "snr_db": mean["snr_db"],
            "antenna_snr_db": [each.snr_db for each in self._antennas],
            "mer_db": mean["mer_db"],
            "rms_delay_spread_s": mean["rms_delay_spread_samples"] / self.sample_rate,
            "breaks": best.locks - 1,
            **{key: last[key] for key in FINDINGS if key in last},
            **as_fields(warnings),
        }


def _emptying(chunks: list[Array]) -> Iterator[Array]:
    while chunks:
        yield chunks.pop(0)
