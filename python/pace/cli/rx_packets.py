"""`gr-pace rx` on the packet links."""

from argparse import Namespace
from typing import IO

from ..measuring.settings import Settings
from ..measuring.summary import summarise
from ..receiver.band_search import Hint
from ..receiver.packets import PacketSurvey
from ..recordings.signal import Signal
from ..standards.gnuradio import survey as gnuradio
from ..standards.gnuradio.constellations import MODULATIONS
from ..standards.gnuradio.survey import LinkSurvey
from ..standards.wifi import survey as wifi
from ..standards.wifi.carriers import WIDEST_HZ
from ..standards.wifi.sending import payload_of
from ..standards.wifi.survey import WifiSurvey, channel_width
from .measuring import describe_channel
from .report import Report
from .status_line import StatusLine

_NO_PAYLOAD = "headers arrived but no payload did; check --standard, --modulation and --gain"


def receive(signal: Signal, hint: Hint, payload: IO[bytes] | None, options: Namespace) -> Report:
    tally = _Tally(payload)
    survey: LinkSurvey | WifiSurvey
    if options.standard == "wifi":
        # The link runs at any rate, and not only at the standard's widths.
        width = channel_width(
            signal.sample_rate, options.bandwidth or min(signal.sample_rate, WIDEST_HZ)
        )
        survey = WifiSurvey(signal, width, hint, on_frame=tally.add_frame)
        headline = wifi.HEADLINE
    else:
        settings = {"bps_payload": MODULATIONS[options.modulation]}
        survey = LinkSurvey(
            signal, options.bandwidth or signal.sample_rate, hint, settings, tally.add
        )
        headline = gnuradio.HEADLINE
    with StatusLine(lambda: _status(survey, tally)) as line:
        report = summarise(
            survey, Settings.among(options), "packet", headline, lambda _: line.update()
        )
    if payload and tally.packets == 0:
        raise ValueError(" ".join([f"{_NO_PAYLOAD}.", *report["warnings"]]))
    return report | {"headers": survey.headers, "packets": tally.packets, "bytes": tally.size}


class _Tally:
    """Counts the link's intact packets, and saves their bytes."""

    def __init__(self, file: IO[bytes] | None) -> None:
        self._file = file
        self.packets = self.size = 0

    def add(self, payload: bytes) -> None:
        self.packets += 1
        self.size += len(payload)
        if self._file:
            self._file.write(payload)
            self._file.flush()

    def add_frame(self, _: object, frame: bytes) -> None:
        if (payload := payload_of(frame)) is not None:
            self.add(payload)


def _status(survey: PacketSurvey, tally: _Tally) -> str:
    text = f"{tally.packets} packets intact of {survey.headers}"
    if latest := survey.latest:
        spread = latest["rms_delay_spread_s"] * 1e6
        text += f", SNR {latest['snr_db']:.1f} dB, RMS delay spread {spread:.2f} µs"
    if cause := survey.status.get("cause"):
        text += f"; likely cause: {cause}"
    return text


def describe(report: Report) -> str:
    lines = [f"{report['packets']} packets intact of {report['headers']}, {report['bytes']} bytes"]
    if report["packets"] == 0:
        lines.append(_NO_PAYLOAD.capitalize())
    return "\n".join(lines + describe_channel(report))
