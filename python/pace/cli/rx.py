"""Receive OFDM packets or your own waveform and measure the channel, or receive DVB-T."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from ..measuring.sources import open_run
from ..receiver.outputs import check_further_output, check_outputs
from ..receiver.settings import Settings, flag_of
from ..replacing import replacing
from ..standards.table import standard_named
from . import rx_waveform
from .interrupts import stop_on_interrupt
from .layout_options import add_layout, read_link
from .measuring import add_outputs
from .radio import add_link, announce
from .report import Report
from .sources import add_input
from .standard_options import add_bandwidth, add_standard_options

_STANDARD_OUTPUT = Path("-")


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser, "in place of a radio: a recording, as for estimate, or - for standard input")
    add_link(parser, receives=True)
    add_bandwidth(parser)
    parser.add_argument(
        "--payload",
        type=Path,
        metavar="FILE",
        help="save the intact packets' bytes, or dvbt's transport stream; - is standard output",
    )
    add_standard_options(parser, "rx")
    add_layout(parser, "the same as tx has")
    add_outputs(parser, "rx.png")


def run(options: Namespace) -> Report:
    settings, standard = read_link(options)
    reception = standard.reception or rx_waveform.RECEPTION
    for name, reason in reception.refused.items():
        if getattr(settings, name):
            raise ValueError(f"{flag_of(name)} {reason}")
    check = partial(_check_outputs, settings, options.payload)
    with (
        open_run(settings, stop_on_interrupt, check, announce) as opened,
        _payload(options) as payload,
    ):
        report = reception.receive(opened.request, payload)
    saved = options.payload and str(options.payload)
    return {"standard": standard.name, **opened.completed(report), "payload": saved}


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
    return (standard_named(report["standard"]).reception or rx_waveform.RECEPTION).describe(report)
