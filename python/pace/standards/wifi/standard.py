"""Wi-Fi on the command line."""

from functools import partial
from pathlib import Path
from typing import IO

from ...receiver import packet_reception
from ...receiver.figures import Report, megahertz
from ...receiver.outputs import check_further_output
from ...receiver.settings import Settings
from ...receiver.standard import Option, Reception, Request, Sender, Standard, Width
from ...recordings.pcap import saving_frames
from .aligned import AlignedSurvey
from .carriers import WIDEST_HZ
from .sending import MAX_PAYLOAD_BYTES, modulate, packet_samples, payload_of
from .survey import WifiSurvey, channel_width, mac_address
from .transmitter import RATES_MBPS

_HEADLINE = (
    "Wi-Fi: {good_frames} good frames, {bad_fcs} with a bad FCS, {not_decoded} of other formats"
)
_SHOWN_SENDERS = 8


def _find(request: Request) -> WifiSurvey:
    settings, signal = request.settings, request.signal
    width, add_frame = channel_width(signal.sample_rate, settings.bandwidth), None
    if settings.pcap:
        check_further_output(settings, "--pcap", settings.pcap, "the frames' file", signal.files)
        add_frame = request.stack.enter_context(saving_frames(settings.pcap, width))
    return (AlignedSurvey if settings.align else WifiSurvey)(request, width, add_frame)


def _describe(report: Report) -> list[str]:
    lines = []
    if report["bandwidth_hz"] != WIDEST_HZ:
        lines.append(f"The channel is taken to be {megahertz(report['bandwidth_hz'])} wide")
    senders = list(report["senders"].items())[:_SHOWN_SENDERS]
    lines += [f"  {count} from {sender}" for sender, count in senders]
    if "tracks" in report:
        tracks, left_out = report["tracks"], report["without_sender"]
        lines.append(
            f"Aligned the frames in {tracks} track{'s' * (tracks != 1)}"
            + f", and left out {left_out} with no sender" * (left_out > 0)
        )
    return lines + [f"Saved the frames as {report['pcap']}"] * bool(report["pcap"])


def _receive(request: Request, payload: IO[bytes] | None) -> Report:
    tally, rate = packet_reception.Tally(payload), request.signal.sample_rate

    def add_frame(_: object, frame: bytes) -> None:
        if (own := payload_of(frame)) is not None:
            tally.add(own)

    # The link runs at any rate, and not only at the standard's widths.
    width = channel_width(rate, request.settings.bandwidth or min(rate, WIDEST_HZ))
    survey = WifiSurvey(request, width, add_frame)
    return packet_reception.receive(survey, tally, request, _HEADLINE)


def _sender(settings: Settings) -> Sender:
    mbps = settings.mbps or RATES_MBPS[0]
    return Sender(
        partial(modulate, mbps=mbps), partial(packet_samples, mbps=mbps), MAX_PAYLOAD_BYTES
    )


WIFI = Standard(
    "wifi",
    "packet",
    _HEADLINE,
    _find,
    lambda bandwidth_hz: bandwidth_hz or WIDEST_HZ,
    Width.USUAL,
    {
        "bandwidth": Option("the channel's width (default: the widest that fits)"),
        "sender": Option("keep only this one's frames", "estimate", mac_address, "ADDRESS"),
        "align": Option("give each sender's frames one gain, phase and delay", "estimate", bool),
        "pcap": Option("save the good frames, for Wireshark", "estimate", Path, "FILE"),
        "mbps": Option("the rate, as at 20 MS/s (default 6)", "tx", int, choices=RATES_MBPS),
    },
    describe=_describe,
    reception=Reception(_receive, packet_reception.describe),
    sender=_sender,
)
