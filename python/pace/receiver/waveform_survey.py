"""Measures the channel of a user's own waveform, from raw samples."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ..blocks.adaptive_estimator import mimo_estimator
from ..blocks.grid import FRAME_TAG
from ..blocks.mimo_equalizer import mimo_equalizer
from ..blocks.streaming import Collector, StreamingFlowgraph
from ..checks import Array
from ..diagnostics import Diagnostic, as_fields, diagnostics_in
from ..dsp.resampling import FLAT_HALF_WIDTH, resampled
from ..learning.report import FINDINGS
from ..waveforms.demodulation import Demodulated, Demodulator
from ..waveforms.iq_image import IMAGE_KEY
from ..waveforms.waveform import Waveform
from .centring import Centred, Stretch
from .given_waveform import as_flags, read_waveform
from .lost_samples import NothingReceived
from .results import Averages, Batch, Received, Segments
from .retunes import frequencies, listed
from .standard import MOST_OCCUPIED, Option, Request, Standard, Width, rate_of_link
from .waveform_finder import WaveformFinder, half_width, reach_carriers

_FIGURES = ("snr_db", "expected_nmse_db", "rms_delay_spread_samples", "doppler_cycles_per_symbol")
_FIGURES_WITH_RATE = ("rms_delay_spread_s", "doppler_hz")
_RESAMPLED = Diagnostic(
    "resampled_edges",
    "Resampling weakens this layout's outer carriers, and that will look like the channel; "
    "record at the transmitter's sample rate.",
)
_FEW_SYMBOLS = Diagnostic(
    "few_symbols", "Too few symbols came to learn the channel, so the estimates are rough."
)


class _Part(NamedTuple):
    """Rows that wait for their estimates."""

    symbols: Array
    positions: Array  # each one's, in its frame
    segments: Segments


class _Rows:
    """Gives a collector's rows in the counts that are asked for."""

    def __init__(self, sink: Collector) -> None:
        self._sink, self._held = sink, sink.take()[0]

    def count(self) -> int:
        if len(new := self._sink.take()[0]):
            self._held = np.concatenate([self._held, new]) if len(self._held) else new
        return len(self._held)

    def take(self, count: int) -> Array:
        rows, self._held = self._held[:count], self._held[count:]
        return rows


class WaveformSurvey:
    """Every port on every antenna, with an estimate for every symbol.

    `on_equalized` is given the first port's equalized rows, and their positions in their frames.
    """

    def __init__(
        self,
        request: Request,
        waveform: Waveform,
        on_equalized: Callable[[Array, Array], object] | None = None,
    ) -> None:
        signal, max_cfo = request.signal, request.settings.max_cfo
        own_rate = request.settings.bandwidth or signal.sample_rate
        self._waveform, self._on_equalized = waveform, on_equalized
        self.layout, self.ports = waveform.ports.layouts[0], len(waveform.ports.layouts)
        self.antennas, self._own_rate = signal.antennas, own_rate
        if signal.sample_rate < min(2 * half_width(waveform), 1) * own_rate:
            raise ValueError(
                f"--bandwidth is {listed([own_rate])}, too wide for the sample rate of "
                f"{listed([signal.sample_rate])}; give the transmitter's sample rate"
            )
        self.sample_rate = own_rate if signal.has_rate else None
        symbol_len = self.layout.fft_len + waveform.mean_cp_len
        is_regular = signal.has_rate and not waveform.frame_len
        self.row_rate = own_rate / symbol_len if is_regular else None
        try:
            self._demodulator = Demodulator(
                waveform, self.antennas, reach_carriers(waveform, max_cfo)
            )
        except ValueError as error:
            raise ValueError(as_flags(str(error))) from None
        finder = WaveformFinder(waveform, signal.sample_rate, own_rate, max_cfo)
        self._search = Centred(signal, finder, request.hint, half_width(waveform))
        self._estimator = mimo_estimator(
            waveform.ports.layouts, self.antennas, FRAME_TAG, self.sample_rate, waveform.mean_cp_len
        )
        self.rows = self._frames = self._position = self._reported = 0
        self.latest: dict[str, Any] = {}  # the estimator's report
        self._averages, self._is_swapped = Averages(), False
        self._frequencies: dict[float | None, None] = {}

    @property
    def frequency(self) -> float | None:
        return next(iter(self._frequencies), self._search.signal.frequency)

    def status(self) -> dict[str, Any]:
        """The demodulator's."""
        return self._demodulator.status()

    def batches(self) -> Iterator[Batch]:
        fft_len = self.layout.fft_len
        graph = StreamingFlowgraph(self.antennas * fft_len, FRAME_TAG)
        outputs, reports = self._connect(graph), graph.listen(self._estimator, "report")
        waiting: deque[_Part] = deque()

        def chunks() -> Iterator[Array]:
            for part in self._parts():
                waiting.append(part)
                graph.input.tagged.extend(part.segments)
                yield part.symbols.swapaxes(0, 1)

        with closing(graph.run(chunks())) as steps:
            for _ in steps:
                for report in reports.take():
                    self._learn(report)
                while waiting and min(e.count() for e in outputs) >= len(waiting[0].positions):
                    part = waiting.popleft()
                    channel, *equalized = (each.take(len(part.positions)) for each in outputs)
                    if self._on_equalized and len(part.positions):
                        self._on_equalized(equalized[0], part.positions)
                    channel = channel.reshape(-1, self.antennas, self.ports, fft_len)
                    received = Received(self._waveform.ports.layouts, part.symbols, part.positions)
                    yield Batch.of(
                        channel.transpose(1, 2, 0, 3), part.segments, part.symbols, received
                    )
        if self.rows == 0:
            raise NothingReceived(self._why_none())
        self._learn(self._estimator.report())

    def _connect(self, graph: StreamingFlowgraph) -> list[_Rows]:
        """The channel, and the equalized symbols if they are wanted."""
        fft_len, estimator = self.layout.fft_len, self._estimator
        split = blocks.vector_to_streams(gr.sizeof_gr_complex * fft_len, self.antennas)
        graph.top.connect(graph.input, split)
        for antenna in range(self.antennas):
            graph.top.connect((split, antenna), (estimator, antenna))
        sinks = [graph.collect(estimator, width=self.antennas * self.ports * fft_len)]
        if self._on_equalized:
            equalizer = mimo_equalizer(self._waveform.ports.layouts, self.antennas, FRAME_TAG)
            for port, output in enumerate((1, 0, 2, 3)):
                graph.top.connect((estimator, output), (equalizer, port))
            sinks.append(graph.collect(equalizer, width=fft_len))
        return [_Rows(each) for each in sinks]

    def _parts(self) -> Iterator[_Part]:
        rates = self._search.signal.sample_rate, self._own_rate
        for chunk in resampled(self._search.chunks(), *rates, self.antennas):
            yield self._noted(self._demodulator.push(np.atleast_2d(chunk)))
        yield self._noted(self._demodulator.finish())

    def _noted(self, found: Demodulated) -> _Part:
        count, starts = found.symbols.shape[1], found.frame_starts
        if count == 0:
            return _Part(found.symbols, starts, {})
        segments = {
            self.rows + row: self._notes(found.sample_index[row], found.cfo_carriers[row])
            for row in starts.tolist()
        }
        origins = np.r_[-self._position, starts]
        positions = np.arange(count) - np.repeat(origins, np.diff([0, *starts, count]))
        offset = self._whole_offset(found.sample_index[-1], found.cfo_carriers.mean())
        clock_ppm = self._demodulator.summary()["clock_ppm"]
        self._averages.add({"cfo_carriers": offset, "clock_ppm": clock_ppm}, count)
        self.rows, self._frames = self.rows + count, self._frames + len(starts)
        self._position = positions[-1] + 1
        return _Part(found.symbols, positions, segments)

    def _stretch_at(self, sample: float) -> Stretch:
        # A symbol's start, by the earliest path, may lie just before its capture's.
        return self._search.at((sample + self.layout.fft_len) / self._own_rate)

    def _whole_offset(self, sample: float, left: float) -> float:
        """In carriers, with what the search has taken out."""
        moved_hz = self._stretch_at(sample).moved.centre_hz
        return float(left + moved_hz / self._own_rate * self.layout.fft_len)

    def _notes(self, sample: float, cfo_carriers: float) -> dict[str, float]:
        signal, stretch = self._search.signal, self._stretch_at(sample)
        self._frequencies[stretch.frequency] = None
        self._is_swapped |= stretch.moved.is_swapped
        notes = {
            "sample_index": float(sample * signal.sample_rate / self._own_rate),
            "cfo_carriers": self._whole_offset(sample, cfo_carriers),
        }
        if signal.has_rate:
            notes["time_s"] = float(sample / self._own_rate)
        if frequencies(signal):
            notes["frequency_hz"] = float(stretch.frequency or math.nan)
        return notes

    def _learn(self, report: dict[str, Any]) -> None:
        """A report stands for the symbols since the last."""
        if "snr_db" not in report:
            return
        figures = {key: report.get(key, math.nan) for key in (*_FIGURES, *_FIGURES_WITH_RATE)}
        for link in ("antenna", "port"):
            snrs_db = report.get(f"{link}_snr_db", [report["snr_db"]])
            figures |= {f"{link}{number}": each for number, each in enumerate(snrs_db)}
        self._averages.add(figures, report["symbol"] + 1 - self._reported)
        self.latest, self._reported = report, report["symbol"] + 1

    def _why_none(self) -> str:
        given = ["the layout", "--cp-len", "--frame-len"]
        given += ["--offset"] * (self._search.hint.offset_hz is not None)
        return " ".join(
            [
                f"found no {'burst' if self._waveform.frame_len else 'signal'} with this layout.",
                *map(as_flags, self._demodulator.summary()["warnings"]),
                f"Both ends must agree on {', '.join(given)} and the sample rate; if the "
                "transmitter has another, give it as --bandwidth.",
            ]
        )

    def report(self) -> dict[str, Any]:
        mean, frame_len = self._averages, self._waveform.frame_len
        figures = {key: mean[key] for key in (*_FIGURES, *_FIGURES_WITH_RATE)}
        findings = {key: self.latest[key] for key in FINDINGS if key in self.latest}
        return {
            "mean_cp_len": self._waveform.mean_cp_len,
            "frame_len": frame_len,
            "frames": self._frames,
            "breaks": 0 if frame_len else self._frames - 1,
            "ports": self.ports,
            "iq_swapped": self._is_swapped,
            IMAGE_KEY: self._demodulator.summary().get(IMAGE_KEY, math.nan),
            "frequencies_hz": list(filter(None, self._frequencies)),
            "cfo_carriers": mean["cfo_carriers"],
            "cfo_hz": mean["cfo_carriers"] * (self.sample_rate or math.nan) / self.layout.fft_len,
            "clock_ppm": mean["clock_ppm"],
            **figures,
            "antenna_snr_db": [mean[f"antenna{each}"] for each in range(self.antennas)],
            "port_snr_db": [mean[f"port{each}"] for each in range(self.ports)],
            "ambiguities": self._demodulator.summary()["ambiguities"],
            **findings,
            **as_fields(self._warnings() + diagnostics_in(findings)),
        }

    def _warnings(self) -> list[Diagnostic]:
        signal = self._search.signal
        found = self._search.warnings() if signal.has_rate else []
        if signal.sample_rate != self._own_rate and half_width(self._waveform) > FLAT_HALF_WIDTH:
            found.append(_RESAMPLED)
        if not self.latest:
            found.append(_FEW_SYMBOLS)
        own = diagnostics_in(self._demodulator.summary())
        return found + [Diagnostic(code, as_flags(sentence)) for code, sentence in own]


def _find(request: Request) -> WaveformSurvey:
    return WaveformSurvey(request, read_waveform(request.settings))


WAVEFORM = Standard(
    "waveform",
    "symbol",
    "OFDM with {fft_len} bins and a prefix of {mean_cp_len:.4g} samples",
    _find,
    rate_of_link,
    Width.ANY,
    {
        "bandwidth": Option("the transmitter's sample rate"),
        **dict.fromkeys(("cp_len", "frame_len", "max_cfo", "modulation"), Option()),
    },
    check=read_waveform,
    occupied=lambda settings: max(2 * half_width(read_waveform(settings)), MOST_OCCUPIED),
    mimicry=lambda settings: read_waveform(settings).mimicry(),
)
