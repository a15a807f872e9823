"""Estimate the channel of a recording, a radio's signal or a grid of symbols."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import closing
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..measuring.figures import megahertz
from ..measuring.run import RADIO_SECONDS, Observer, run_measurement
from ..measuring.settings import Settings
from ..receiver.request import survey_module
from ..recordings.signal import Signal
from ..standards.table import STANDARDS
from ..standards.wifi.carriers import WIDEST_HZ
from ..standards.wifi.survey import mac_address
from .interrupts import stop_on_interrupt
from .layout_options import add_layout
from .measuring import add_outputs, describe_channel
from .radio import add_radio
from .report import Report
from .sources import add_bandwidth, add_input

_SHOWN_SENDERS = 8


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_input(
        parser,
        "a recording (SigMF, WAV, raw I/Q, .npy, .mat, CSV and others), - for standard input, "
        "an .npz grid, or a radio's driver=NAME",
    )
    add("--standard", type=str.lower, choices=list(STANDARDS), help="of I/Q samples")
    add_bandwidth(parser, "for dvbt (default 8M) and wifi (default: the widest that fits)")
    add("--cell", type=int, metavar="ID", help="lte: this cell, not the strongest")
    add("--sender", type=_address, metavar="ADDRESS", help="wifi: keep only this one's frames")
    add("--pcap", type=Path, metavar="FILE", help="wifi: save the good frames, for Wireshark")
    add_layout(parser, "repeat it for each port", "; or in a grid's packets")
    add_outputs(parser, "estimate.png")
    add_radio(
        parser,
        "of the radio or the file, such as 1.92M",
        f"default: all of a file, or {RADIO_SECONDS:g} from a radio",
    )
    add = parser.add_argument_group("a fixed window for LTE or a grid, not learning").add_argument
    add("--delay-spread", type=float, metavar="SAMPLES", help="its length")
    add("--delay-offset", type=float, metavar="SAMPLES", help="its start (default 0)")
    add("--snr-db", type=float, metavar="DB", help="default 20")


def run(options: Namespace) -> Report:
    with closing(_Progress()) as progress:
        return run_measurement(Settings.among(options), progress, stop_on_interrupt)


def _address(text: str) -> str:
    try:
        return mac_address(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


class _Progress(Observer):
    """A bar of the samples that have been read."""

    _bar: Any = None

    def opened(self, signal: Signal) -> None:
        self._bar = tqdm(total=signal.length, unit="S", unit_scale=True, leave=False, disable=None)

    def read(self, samples: int) -> None:
        self._bar.update(samples)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def describe(report: Report) -> str:
    headline = (
        [survey_module(report["standard"]).HEADLINE.format(**report)]
        if "standard" in report
        else []
    )
    if report.get("standard") == "wifi" and report["bandwidth_hz"] != WIDEST_HZ:
        headline.append(f"The channel is taken to be {megahertz(report['bandwidth_hz'])} wide")
    if report.get("prefix") == "extended":
        headline.append("It has the extended cyclic prefix")
    if math.isfinite(report.get("followed_s", math.nan)):
        headline.append("Followed it for {followed_s:.3f} of {input_s:.3f} s".format(**report))
    senders = list(report.get("senders", {}).items())[:_SHOWN_SENDERS]
    headline += [f"  {count} from {sender}" for sender, count in senders]
    if cells := report.get("other_cells"):
        headline += [
            "Also heard; choose one with --cell ID, or a carrier with --offset:",
            *map(_describe_cell, cells),
        ]
    pcap = [f"Saved the frames as {report['pcap']}"] if report.get("pcap") else []
    return "\n".join(headline + describe_channel(report) + pcap)


def _describe_cell(cell: dict[str, Any]) -> str:
    text = "  {duplex} cell {cell_id}, {level_db:+.1f} dB, ".format(**cell)
    centre = f" of {megahertz(cell['frequency_hz'])}" if cell["frequency_hz"] else ""
    return f"{text}{cell['offset_hz'] / 1e3:+.1f} kHz from the centre{centre}"
