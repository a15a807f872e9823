"""`gr-pace rx` on the packet links."""

from typing import IO

from .description import describe_channel
from .figures import Report
from .lost_samples import NothingReceived, likely_cause
from .packets import PacketSurvey
from .standard import Request
from .status_line import StatusLine
from .summary import summarise

_NO_PAYLOAD = "headers arrived but no payload did; check --standard, --modulation and --gain"


class Tally:
    """Counts the link's intact packets, and saves their bytes."""

    def __init__(self, file: IO[bytes] | None) -> None:
        self.file = file
        self.packets = self.size = 0

    def add(self, payload: bytes) -> None:
        self.packets += 1
        self.size += len(payload)
        if self.file:
            self.file.write(payload)
            self.file.flush()


def receive(survey: PacketSurvey, tally: Tally, request: Request, headline: str) -> Report:
    """The survey gives its payloads to the tally."""
    with StatusLine(lambda: _status(survey, tally, request)) as line:
        report = summarise(survey, request.settings, "packet", headline, lambda _: line.update())
    if tally.file and tally.packets == 0:
        raise NothingReceived(" ".join([f"{_NO_PAYLOAD}.", *report["warnings"]]))
    return report | {"headers": survey.headers, "packets": tally.packets, "bytes": tally.size}


def _status(survey: PacketSurvey, tally: Tally, request: Request) -> str:
    text = f"{tally.packets} packets intact of {survey.headers}"
    if latest := survey.latest:
        spread = latest["rms_delay_spread_s"] * 1e6
        text += f", SNR {latest['snr_db']:.1f} dB, RMS delay spread {spread:.2f} µs"
    if cause := survey.status.get("cause"):
        text += f"; likely cause: {likely_cause(cause, request.signal.warnings)}"
    return text


def describe(report: Report) -> str:
    lines = [f"{report['packets']} packets intact of {report['headers']}, {report['bytes']} bytes"]
    if report["packets"] == 0:
        lines.append(_NO_PAYLOAD.capitalize())
    return "\n".join(lines + describe_channel(report))
