"""Receives the packets of GNU Radio's stock link from raw samples, with their channels."""

import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, product
from typing import Any

import numpy as np
from gnuradio import gr, pdu

from ...blocks.streaming import StreamingFlowgraph
from ...checks import Array
from ...diagnostics import Diagnostic, diagnostics_in, with_warnings
from ...dsp.band import gathered
from ...dsp.resampling import resampled
from ...layouts.stock import gnuradio
from ...receiver.centring import Centred
from ...receiver.lost_samples import NothingReceived
from ...receiver.packet_finder import PacketFinder
from ...receiver.packets import Packet, PacketSurvey, heard_in
from ...receiver.rate_guess import or_antennas, usual_rate
from ...receiver.results import Batch
from ...receiver.standard import Request
from .constellations import MODULATIONS
from .receiver import ofdm_rx

# Those of `ofdm_tx`, and the constant ones of the stock example flowgraph.
_PILOTS: tuple[dict[str, Any], ...] = ({}, {"pilot_symbols": ((1, 1, 1, -1),)})
_HEADERS: tuple[dict[str, Any], ...] = ({"scramble_bits": False}, {"scramble_bits": True})
_TRIAL_SAMPLES = 1 << 18
# The longest packet, which the last trial's end may have cut short.
_OVERLAP = 1 << 16
# A share of the detections. A header in another format passes its check once in 256.
_LEAST_GOOD_HEADERS = 0.1


class _Listener:
    def __init__(self, settings: dict[str, Any], graph: StreamingFlowgraph, source: Any) -> None:
        self._receiver = receiver = ofdm_rx(**settings)
        weakref.finalize(self, receiver.disconnect_all)
        payloads = pdu.tagged_stream_to_pdu(gr.types.byte_t, receiver.packet_length_tag_key)
        graph.top.connect(source, receiver, payloads)
        self._channels = graph.listen(receiver, "channel")
        self._payloads = graph.listen(payloads, "pdus")
        self._waiting: deque[tuple[dict[str, Any], Array]] = deque()
        self._early: deque[tuple[dict[str, Any], Array]] = deque()
        self.status, self.position = receiver.status(), 0

    def take(self) -> list[Packet]:
        """An intact packet waits for its bytes, which come another way and in the same order."""
        self.position = self.status["samples"]
        self._waiting += self._channels.take()
        self._early += self._payloads.take()
        self.status, packets = self._receiver.status(), []
        while self._waiting and (self._early or not self._waiting[0][0]["crc_ok"]):
            fields, estimate = self._waiting.popleft()
            payloads = [self._early.popleft()[1].tobytes()] if fields["crc_ok"] else []
            packets.append(Packet(fields, estimate, payloads))
        if self._waiting:
            self.position = min(self.position, self._waiting[0][0]["sample_index"])
        return packets


class LinkSurvey(PacketSurvey):
    """An estimate for each packet with a good header.

    `settings` are those of `ofdm_rx`. Without them it tries the stock transmitter's usual ones.
    """

    first_notes = ("packet_num",)

    def __init__(
        self,
        request: Request,
        settings: dict[str, Any] | None = None,
        deliver: Callable[[bytes], object] = len,
    ) -> None:
        signal = request.signal
        link_rate = request.settings.bandwidth or signal.sample_rate
        makers = [partial(_Listener, each) for each in ([settings] if settings else _HEADERS)]
        self._finder = PacketFinder(signal.sample_rate, link_rate, makers)
        self._search = Centred(signal, self._finder, request.hint)
        self._what_to_check = request.what_to_check("--bandwidth")
        chunks = resampled(self._search.chunks(), signal.sample_rate, link_rate, signal.antennas)
        first = 0
        if not settings:
            settings, first, chunks = self._find_settings(chunks)
        super().__init__(self._search, chunks, partial(_Listener, settings), first)
        self.layout, self._settings, self._deliver = gnuradio(), settings, deliver
        self.packets = self.bytes = 0

    def _find_settings(
        self, chunks: Iterator[Array]
    ) -> tuple[dict[str, Any], int, Iterator[Array]]:
        """And the samples from a little before the first good header, with their position."""
        heard: list[str] = []
        before: list[Array] = []
        end = 0
        for piece in gathered(chunks, _TRIAL_SAMPLES):
            samples = np.concatenate([*before, piece], axis=-1)
            before, end = [piece[..., -_OVERLAP:]], end + piece.shape[-1]
            if settings := _best_settings(heard, np.atleast_2d(samples)):
                return settings, end - samples.shape[-1], chain([samples], chunks)
        raise NothingReceived(self._why_none(heard[-1:]))

    def _why_none(self, heard: Iterable[str]) -> str:
        none = "found no good header with GNU Radio's default 64 carriers"
        if advice := self._rate_advice() or " ".join(heard):
            return f"{none}. {advice}"
        return f"{none}; {self._what_to_check}"

    def _rate_advice(self) -> Diagnostic | None:
        """If the packets fit another share of the sample rate."""
        if not (rate := self._finder.better_rate(self._search)):
            return None
        typed = f"{usual_rate(rate, self._search.signal.sample_rate) / 1e6:.9g}M"
        sentence = (
            f"At this sample rate, the packets were sent at {typed}; give --bandwidth {typed}."
        )
        sentence += or_antennas(self._search.signal, self._finder.own_rate / rate)
        return Diagnostic("wrong_sample_rate", sentence)

    def batches(self) -> Iterator[Batch]:
        yield from super().batches()
        if self.headers == 0 and (advice := self._rate_advice()):
            raise NothingReceived(f"no packet arrived. {advice}")

    def accept(self, packet: Packet) -> dict[str, float]:
        for payload in packet.payloads:
            self.packets += 1
            self.bytes += len(payload)
            self._deliver(payload)
        return {"packet_num": packet.fields["packet_num"], "crc_ok": int(packet.fields["crc_ok"])}

    def report(self) -> dict[str, Any]:
        names, report = {bits: name for name, bits in MODULATIONS.items()}, super().report()
        # A long capture may well end in silence.
        lasting = [each for each in diagnostics_in(self.status) if each.code != "no_signal"]
        report = with_warnings(report, [self._rate_advice(), *lasting])
        return {
            "modulation": names[self._settings["bps_payload"]] if self.packets else "unknown",
            "headers": self.headers,
            "packets": self.packets,
            "bytes": self.bytes,
            **report,
        }


def _best_settings(heard: list[str], antennas: Array) -> dict[str, Any] | None:
    """Adds to `heard` what is wrong with any preambles that lead nowhere."""

    def trial(samples: Array, settings: dict[str, Any]) -> tuple[list[Packet], dict[str, Any]]:
        return heard_in([samples], [partial(_Listener, settings)])[0]

    readable = []
    for samples in antennas:
        for header in _HEADERS:
            packets, status = trial(samples, header)
            if len(packets) > _LEAST_GOOD_HEADERS * status["detections"]:
                snr_db = np.median([each.fields["snr_db"] for each in packets])
                readable.append(((len(packets), snr_db), samples, header))
            elif header is _HEADERS[0] and status["cause"] != "no signal":
                heard += status["warnings"]
            if not status["bad_headers"]:
                break
    if not readable:
        return None
    _, samples, header = max(readable, key=lambda each: each[0])
    tried = []
    for bits, pilots in product(MODULATIONS.values(), _PILOTS):
        settings = {"bps_payload": bits, **header, **pilots}
        status = trial(samples, settings)[1]
        if status["packets"] and not (status["bad_crcs"] or status["warnings"]):
            return settings
        merit = status["packets"], status["cause"] != "another modulation", -len(status["warnings"])
        tried.append((merit, settings))
    return max(tried, key=lambda each: each[0])[1]
