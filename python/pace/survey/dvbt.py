"""Measures the channel of a DVB-T signal, from raw samples."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from gnuradio import blocks, gr

from ..blocks.streaming import StreamingFlowgraph
from ..checks import Array
from ..dsp.sample_reader import SampleReader
from ..layouts.dvbt_pilots import dvbt
from ..learning.report import FINDINGS
from ..recordings.signal import Signal
from ..standards.dvbt.acquisition import SEARCH_SYMBOLS, Acquisition, guard_scores
from ..standards.dvbt.demod import dvbt_demod
from ..standards.dvbt.parameters import (
    CONSTELLATIONS,
    FRAME,
    LONGEST,
    OCCUPIED,
    SUPERFRAME,
    USUAL_BANDWIDTH_HZ,
    Parameters,
    sample_rate_for,
)
from .request import Request
from .results import Averages, Batch

HEADLINE = "DVB-T {mode}, guard {guard}, {constellation}, code rate {code_rate_hp}"
# Enough for a whole frame's signalling, wherever it starts.
_SIGNALLING_SYMBOLS = 2 * FRAME + 2 * SEARCH_SYMBOLS
_GUESSES = 2
_LEAST_SNR_DB = -5.0
_AS_LAST_SEEN = ("mode", "guard", "constellation", "code_rate_hp", "hierarchy", "iq_swapped")
_AVERAGED = ("snr_db", "mer_db", "cfo_carriers", "clock_ppm", "rms_delay_spread_samples")


class DvbtSurvey:
    """Finds mode, guard and constellation. Estimates begin at a superframe."""

    ports = antennas = 1

    def __init__(self, signal: Signal, bandwidth_hz: float) -> None:
        self.sample_rate, self.frequency = sample_rate_for(bandwidth_hz), signal.frequency
        if signal.sample_rate < OCCUPIED * self.sample_rate:
            raise ValueError(
                f"the sample rate is {signal.sample_rate:g} Hz, too low for a channel of "
                f"{bandwidth_hz / 1e6:g} MHz; check --sample-rate and --bandwidth"
            )
        self._reader = SampleReader(signal.at_rate(self.sample_rate))
        length = SEARCH_SYMBOLS * LONGEST.symbol_len
        if not (found := self._reader.search(0, length, _mode_and_guard, 4 * length)):
            raise ValueError(
                "found no DVB-T signal; check the frequency, gain, --bandwidth, --sample-rate "
                "and --datatype"
            )
        first, self._parameters = found
        self.layout = dvbt(self._parameters.mode)
        self.row_rate = self.sample_rate / self._parameters.symbol_len
        self._averages, self._status, self._locks = Averages(), dict[str, Any](), 0
        opening = self._reader.read(first, _SIGNALLING_SYMBOLS * self._parameters.symbol_len)
        for _ in self._demodulate([opening]):
            pass
        if (constellation := self._status.get("constellation")) in CONSTELLATIONS:
            self._parameters = replace(self._parameters, constellation=constellation)

    def batches(self) -> Iterator[Batch]:
        self._averages, self._locks = Averages(), 0
        yield from self._demodulate(self._reader.rest())
        if self._locks == 0:
            enough_s = (SUPERFRAME + _SIGNALLING_SYMBOLS) / self.row_rate
            raise ValueError(
                "the DVB-T signal is too short or weak to reach a superframe; give "
                f"{enough_s:.2f} s or more, or use more gain"
            )
        if not self._averages["snr_db"] > _LEAST_SNR_DB:
            raise ValueError("the DVB-T pilots hardly show; check the frequency and gain")

    def _demodulate(self, chunks: Iterable[Array]) -> Iterator[Batch]:
        graph, demod = StreamingFlowgraph(), dvbt_demod(**vars(self._parameters))
        cells = blocks.null_sink(gr.sizeof_gr_complex * self._parameters.cells)
        graph.top.connect(graph.input, demod, cells)
        sink = graph.collect((demod, 1), width=self.layout.fft_len, tag="superframe_start")
        messages = graph.listen(demod, "status")
        for _ in graph.run(chunks):
            for status in messages.take():
                if status["locked"]:
                    self._status = status
                    self._averages.add({key: status[key] for key in _AVERAGED})
            starts = [sink.tagged.popleft() for _ in range(len(sink.tagged))]
            self._locks += len(starts)
            yield Batch(sink.take()[0], {row: {} for row in starts})

    def report(self) -> dict[str, Any]:
        mean = self._averages
        return {
            **{key: self._status[key] for key in _AS_LAST_SEEN},
            "cfo_hz": mean["cfo_carriers"] * self.sample_rate / self.layout.fft_len,
            "clock_ppm": mean["clock_ppm"],
            "snr_db": mean["snr_db"],
            "mer_db": mean["mer_db"],
            "rms_delay_spread_s": mean["rms_delay_spread_samples"] / self.sample_rate,
            "breaks": self._locks - 1,
            **{key: self._status[key] for key in FINDINGS if key in self._status},
        }


def find(request: Request) -> DvbtSurvey:
    return DvbtSurvey(request.signal.cleaned(), request.bandwidth_hz or USUAL_BANDWIDTH_HZ)


def _mode_and_guard(samples: Array) -> Parameters | None:
    """Those that the guards suggest, and the pilots bear out."""
    if samples.size < SEARCH_SYMBOLS * LONGEST.symbol_len:
        return None
    scores = guard_scores(samples, LONGEST)
    likeliest = sorted(scores, key=scores.__getitem__, reverse=True)[:_GUESSES]
    return next((each for each in likeliest if Acquisition(each).find(samples)), None)
