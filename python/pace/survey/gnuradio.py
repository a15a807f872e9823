"""Receives the packets of GNU Radio's stock link from raw samples, with their channels."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from gnuradio import gr, pdu

from ..blocks.streaming import StreamingFlowgraph
from ..checks import Array
from ..dsp.delay_spread import mean_delay_and_spread
from ..dsp.sample_reader import SampleReader
from ..layouts.stock import gnuradio
from ..standards.gnuradio.constellations import MODULATIONS
from ..standards.gnuradio.receiver import ofdm_rx
from .request import Request
from .results import Averages, Batch

HEADLINE = "{packets} intact packets of {headers}, modulation {modulation}"
# Those of `ofdm_tx`, and the constant ones of the stock example flowgraph.
_PILOTS: tuple[dict[str, Any], ...] = ({}, {"pilot_symbols": ((1, 1, 1, -1),)})
_TRIAL_SAMPLES = 1 << 18
# A share of the detections. A header in another format passes its check once in 256.
_LEAST_GOOD_HEADERS = 0.1


class PacketSurvey:
    """An estimate for each packet with a good header. `settings` are those of `ofdm_rx`."""

    ports = antennas = 1
    frequency: float | None = None
    row_rate = None

    def __init__(
        self,
        chunks: Iterable[Array],
        sample_rate: float,
        settings: dict[str, Any],
        deliver: Callable[[bytes], object] = len,
        first_sample: int = 0,
    ) -> None:
        self._first_sample = first_sample
        self._chunks, self._settings, self._deliver = chunks, settings, deliver
        self.layout, self.sample_rate = gnuradio(), sample_rate
        self.headers = self.packets = self.bytes = 0
        self.latest: dict[str, float] = {}
        self._averages = Averages()
        self.status: dict[str, Any] = {}

    def batches(self) -> Iterator[Batch]:
        graph, receiver = StreamingFlowgraph(), ofdm_rx(**self._settings)
        payloads = pdu.tagged_stream_to_pdu(gr.types.byte_t, receiver.packet_length_tag_key)
        graph.top.connect(graph.input, receiver, payloads)
        channels, packets = graph.listen(receiver, "channel"), graph.listen(payloads, "pdus")
        for _ in graph.run(self._chunks):
            for _, payload in packets.take():
                self.packets += 1
                self.bytes += payload.size
                self._deliver(payload.tobytes())
            self.status = receiver.status()
            yield self._batch(channels.take())
        receiver.disconnect_all()

    def _batch(self, messages: list[tuple[dict[str, Any], Array]]) -> Batch:
        estimates = np.array([each for _, each in messages], np.complex64)
        estimates = estimates.reshape(-1, self.layout.fft_len)
        segments = {}
        for (fields, _), spread in zip(messages, mean_delay_and_spread(estimates)[1], strict=True):
            self.latest = {
                "snr_db": fields["snr_db"],
                "rms_delay_spread_s": spread / self.sample_rate,
                "cfo_hz": fields["cfo_carriers"] * self.sample_rate / self.layout.fft_len,
            }
            self._averages.add(self.latest)
            segments[self.headers] = {
                "packet_num": fields["packet_num"],
                **self.latest,
                "time_s": (self._first_sample + fields["sample_index"]) / self.sample_rate,
                "crc_ok": int(fields["crc_ok"]),
            }
            self.headers += 1
        return Batch(estimates, segments)

    def report(self) -> dict[str, Any]:
        names = {bits: name for name, bits in MODULATIONS.items()}
        return {
            "modulation": names[self._settings["bps_payload"]] if self.packets else "unknown",
            "headers": self.headers,
            "packets": self.packets,
            "bytes": self.bytes,
            "snr_db": self._averages["snr_db"],
            "rms_delay_spread_s": self._averages["rms_delay_spread_s"],
            "cfo_hz": self._averages["cfo_hz"],
            "bad_headers": self.status["bad_headers"],
            "warnings": self.status["warnings"] if self.status["detections"] else [],
        }


def find(request: Request) -> PacketSurvey:
    """Tries the stock transmitter's usual settings, from the first good header on."""
    sample_rate = request.bandwidth_hz or request.signal.sample_rate
    reader = SampleReader(request.signal.at_rate(sample_rate))
    heard: list[str] = []
    if found := reader.search(0, _TRIAL_SAMPLES, partial(_best_settings, heard), longest_gap=0):
        survey = PacketSurvey(reader.rest(), sample_rate, found[1], first_sample=reader.first)
        survey.frequency = request.signal.frequency
        return survey
    raise ValueError(
        "found no good header with GNU Radio's default 64 carriers"
        + (f". {heard[-1]}" if heard else "; check the frequency, gain, --datatype and --bandwidth")
    )


def _best_settings(heard: list[str], samples: Array) -> dict[str, Any] | None:
    """Adds to `heard` what is wrong with any preambles that lead nowhere."""

    def status(**settings: Any) -> dict[str, Any]:
        trial = PacketSurvey([samples], 1, settings)
        for _ in trial.batches():
            pass
        return trial.status

    def headers(each: dict[str, Any]) -> int:
        good = each["packets"] + each["bad_crcs"]
        return good if _LEAST_GOOD_HEADERS * each["detections"] < good else 0

    def merit(settings: dict[str, Any]) -> tuple[int, bool, int]:
        each = status(**settings)
        return each["packets"], each["cause"] != "another modulation", -len(each["warnings"])

    plain = status()
    scrambled = status(scramble_bits=True) if plain["bad_headers"] else plain
    if not (headers(plain) or headers(scrambled)):
        heard += plain["warnings"] if plain["cause"] != "no signal" else []
        return None
    scramble = headers(scrambled) > headers(plain)
    return max(
        (
            {"bps_payload": bits, "scramble_bits": scramble, **pilots}
            for bits, pilots in product(MODULATIONS.values(), _PILOTS)
        ),
        key=merit,
    )
