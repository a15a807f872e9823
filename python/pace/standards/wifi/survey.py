"""Receives Wi-Fi frames from raw samples, with their channels."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pmt

from ... import _native
from ...blocks.streaming import StreamingFlowgraph
from ...diagnostics import Diagnostic, diagnostics_in, with_warnings
from ...dsp.resampling import resampled
from ...receiver.centring import Centred
from ...receiver.lost_samples import NothingReceived
from ...receiver.packet_finder import PacketFinder
from ...receiver.packets import Packet, PacketSurvey
from ...receiver.rate_guess import or_antennas, usual_rate
from ...receiver.results import Batch
from ...receiver.standard import Request
from .carriers import WIDEST_HZ, ht_layout
from .receiver import wifi_rx

FrameHandler = Callable[[dict[str, Any], bytes], object]

NO_SENDER = -1
# A segment holds only numbers, so it has a format's place here.
_FORMATS = ("legacy", "ht", "later")
_WIDTHS_HZ = (WIDEST_HZ, WIDEST_HZ / 2, WIDEST_HZ / 4)
# In 20 MHz: SIFS, and an ACK at the highest rate. They take longer in a narrower channel.
_SHORTEST_ACK_US = 16 + 24
_CONTROL_FRAME = 1
_INBOX, _START = pmt.intern("in"), pmt.intern("sample_index")


class _Listener:
    def __init__(self, sample_rate: float, graph: StreamingFlowgraph, source: Any) -> None:
        self._receiver = receiver = wifi_rx(sample_rate)
        graph.top.connect(source, receiver)
        self._channels, self._frames = (graph.listen(receiver, p) for p in ("channel", "frames"))
        self._early: dict[int, list[bytes]] = defaultdict(list)
        self.status, self.position = receiver.status(), 0

    def take(self) -> list[Packet]:
        self.position, channels = self.status["samples"], self._channels.take()
        # This waits for the receiver's work, so those channels' frames have all come.
        self.status = self._receiver.status()
        # Their fields are the channel's, and converting those is most of the cost of a frame.
        for _ in range(self._frames.nmsgs(_INBOX)):
            message = self._frames.delete_head_nowait(_INBOX)
            start = pmt.to_long(pmt.dict_ref(pmt.car(message), _START, pmt.PMT_NIL))
            self._early[start].append(bytes(pmt.u8vector_elements(pmt.cdr(message))))
        return [
            Packet(fields, estimate, self._early.pop(fields["sample_index"], []))
            for fields, estimate in channels
        ]


class WifiSurvey(PacketSurvey):
    """An estimate for each frame with a good SIGNAL field, or for each from one `sender`."""

    last_notes = ("format",)

    def __init__(self, request: Request, width_hz: float, on_frame: FrameHandler | None) -> None:
        signal, make = request.signal, partial(_Listener, width_hz)
        self._finder = PacketFinder(signal.sample_rate, width_hz, [make])
        search = Centred(signal, self._finder, request.hint)
        chunks = resampled(search.chunks(), signal.sample_rate, width_hz, signal.antennas)
        super().__init__(search, chunks, make)
        self.layout, self._settings, self._on_frame = ht_layout(), request.settings, on_frame
        self._sender = request.settings.sender
        self._what_to_check = request.what_to_check("--bandwidth", "--sample-rate")
        self._counts = {"good_frames": 0, "bad_fcs": 0, "not_decoded": 0}
        self._senders: Counter[str] = Counter()
        self._fits_only_widest = False

    def batches(self) -> Iterator[Batch]:
        yield from super().batches()
        if self.headers == 0:
            raise NothingReceived(self._why_none())

    def accept(self, packet: Packet) -> dict[str, float] | None:
        fields = packet.fields
        self._counts["bad_fcs"] += fields["decoded"] and not fields["fcs_ok"]
        self._counts["not_decoded"] += not fields["decoded"]
        if "sender" in fields:
            self._senders[fields["sender"]] += len(packet.payloads)
        if self._sender not in (None, fields.get("sender")):
            return None
        for frame in packet.payloads:
            self._fits_only_widest |= "mcs" in fields or self._is_too_brief(frame)
            self._counts["good_frames"] += 1
            if self._on_frame:
                self._on_frame(fields, frame)
        address = fields.get("sender", "").replace(":", "")
        return {
            "error_variance": fields["error_variance"],
            "mbps": fields.get("mbps", math.nan),
            "length": fields.get("length", 0),
            "decoded": int(fields["decoded"]),
            "fcs_ok": int(fields["fcs_ok"]),
            "sender": int(address, 16) if address else NO_SENDER,
            "format": _FORMATS.index(fields["format"]),
        }

    def _is_too_brief(self, frame: bytes) -> bool:
        """Whether its Duration field leaves no time for an ACK in a channel of this width."""
        duration_us = int.from_bytes(frame[2:4], "little")
        least_us = _SHORTEST_ACK_US * WIDEST_HZ / self.sample_rate
        return _SHORTEST_ACK_US <= duration_us < least_us and frame[0] >> 2 & 3 != _CONTROL_FRAME

    def _why_none(self) -> str:
        if self._senders:
            heard = ", ".join(sender for sender, _ in self._senders.most_common(8))
            return f"--sender is {self._sender}, which sent no good frame; choose from {heard}"
        none = (
            f"found no {'good' if self._sender else 'Wi-Fi OFDM'} frame "
            f"{self.sample_rate / 1e6:g} MHz wide"
        )
        if advice := self._rate_advice() or self._dsss_advice():
            return f"{none}. {advice}"
        return f"{none}; {self._what_to_check}"

    def _dsss_advice(self) -> str:
        """Empty unless 802.11b is heard: by the receiver, or anywhere in the strongest stretch."""
        evidence, rate = self._search.evidence, self._search.signal.sample_rate
        if "dsss" not in self.status["warning_codes"] and not _native.has_dsss(evidence, rate):
            return ""
        return (
            "The samples hold 802.11b, which is not OFDM and is not received; try a channel with "
            "more traffic, or the 5 GHz band."
        )

    def _rate_advice(self) -> str:
        """Empty if the signal shows no other rate."""
        stated = self._search.signal.sample_rate
        if not (width := self._finder.better_rate(self._search)):
            if not self._fits_only_widest or self.sample_rate == WIDEST_HZ:
                return ""
            width = self.sample_rate
        advice = (
            f"The sample rate is given as {stated / 1e6:.6g} MS/s, but the signal fits "
            f"{usual_rate(stated * WIDEST_HZ / width) / 1e6:g} MS/s if its channel is 20 MHz wide; "
            "give the true --sample-rate"
        )
        antennas = or_antennas(self._search.signal, self.sample_rate / width)
        if (width := usual_rate(width)) in _WIDTHS_HZ and width != self.sample_rate:
            bandwidth = f"--bandwidth {width / 1e6:g}M"
            if width == WIDEST_HZ:
                return f"The signal is 20 MHz wide; give {bandwidth}."
            return f"{advice}, or else {bandwidth}.{antennas}"
        return f"{advice}.{antennas}"

    def report(self) -> dict[str, Any]:
        # A long capture may well end in silence.
        lasting = [each for each in diagnostics_in(self.status) if each.code != "no_signal"]
        advice = self._rate_advice()
        wrong_rate = Diagnostic("wrong_sample_rate", advice) if advice else None
        report = with_warnings(super().report(), [wrong_rate, *lasting])
        report["pcap"] = self._settings.pcap and str(self._settings.pcap)
        senders = dict(self._senders.most_common())
        return {"bandwidth_hz": self.sample_rate, **self._counts, "senders": senders, **report}


def mac_address(text: str) -> str:
    """As frames' fields have it, from any usual spelling."""
    if not re.fullmatch(r"[0-9a-f]{2}([:-]?[0-9a-f]{2}){5}", text, re.IGNORECASE):
        raise ValueError(f"{text} is no MAC address; give one such as e8:de:27:90:6e:42")
    return bytes.fromhex(re.sub("[:-]", "", text)).hex(":")


def channel_width(sample_rate: float, bandwidth_hz: float | None) -> float:
    """By default the widest standard one that fits, or the whole of a narrower signal."""
    if bandwidth_hz is None:
        return next((width for width in _WIDTHS_HZ if width <= sample_rate), sample_rate)
    if bandwidth_hz > min(sample_rate, WIDEST_HZ):
        raise ValueError(
            f"--bandwidth is {bandwidth_hz / 1e6:g}M; give 20M, 10M or 5M, and no more than the "
            f"sample rate of {sample_rate / 1e6:g}M"
        )
    return bandwidth_hz
