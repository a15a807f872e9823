"""Receive OFDM packets or your own waveform and measure the channel, or receive DVB-T."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from ..measuring.outputs import check_further_output, check_outputs
from ..measuring.settings import Settings, refuse
from ..measuring.sources import all_warnings, open_signal
from ..receiver.band_search import Hint
from ..receiver.waveform_survey import NAME
from ..replacing import replacing
from ..standards.dvbt.receiver import PRIORITIES
from ..standards.gnuradio.sending import LINK_RATE
from . import rx_dvbt, rx_packets, rx_waveform
from .interrupts import stop_on_interrupt
from .layout_options import add_layout, read_link
from .measuring import add_outputs
from .radio import add_link, check_standard
from .report import Report
from .sources import add_bandwidth, add_input

_STANDARD_OUTPUT = Path("-")


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser, "in place of a radio: a recording, as for estimate, or - for standard input")
    add_link(parser, receives=True)
    add_bandwidth(parser, "if the input is wider, for wifi and dvbt")
    parser.add_argument(
        "--payload",
        type=Path,
        metavar="FILE",
        help="save the intact packets' bytes, or dvbt's transport stream; - is standard output",
    )
    parser.add_argument(
        "--priority",
        type=str.lower,
        choices=PRIORITIES,
        help="dvbt: which stream of a hierarchical signal (default high)",
    )
    add_layout(parser, "the same as tx has")
    add_outputs(parser, "rx.png")


def run(options: Namespace) -> Report:
    # The limit on Wi-Fi's rate is for a radio that runs at the link's own.
    is_resampled = options.input or options.bandwidth
    check_standard(
        Namespace(**vars(options) | {"sample_rate": LINK_RATE}) if is_resampled else options
    )
    if is_television := options.standard == "dvbt":
        rx_dvbt.check_options(options)
    else:
        refuse(options, ("priority",), options.standard)
    # Only the default is this very object. A file may know its rate, and television needs more.
    if options.sample_rate is LINK_RATE and (is_resampled or is_television):
        options.sample_rate = None
    settings, sequence = read_link(options)
    hint = Hint(options.offset, options.ppm, may_search=bool(options.input))
    with (
        open_signal(
            settings, stop_on_interrupt, partial(_check_outputs, settings, options.payload)
        ) as signal,
        _payload(options) as payload,
    ):
        if sequence:
            report = rx_waveform.receive(signal, hint, sequence, settings)
        else:
            receive = rx_dvbt.receive if is_television else rx_packets.receive
            report = receive(signal, hint, payload, options)
    return report | {"warnings": all_warnings(signal, report["warnings"])}


def _check_outputs(settings: Settings, payload: Path | None, inputs: tuple[Path, ...]) -> None:
    check_outputs(settings, inputs)
    if payload and payload != _STANDARD_OUTPUT:
        check_further_output(settings, "--payload", payload, "the payload", inputs)


@contextmanager
def _payload(options: Namespace) -> Iterator[IO[bytes] | None]:
    if options.payload is None:
        yield None
    elif options.payload == _STANDARD_OUTPUT:
        yield options.standard_output.claim("--payload")
    else:
        with replacing(options.payload) as file:
            yield file


def describe(report: Report) -> str:
    describers = {"dvbt": rx_dvbt.describe, NAME: rx_waveform.describe}
    return describers.get(report.get("standard", ""), rx_packets.describe)(report)
