"""Estimate the channel of a recording, a radio's signal or a grid of symbols."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import checks
from ..blocks.adaptive_estimator import adaptive_estimator
from ..blocks.channel_estimator import channel_estimator
from ..checks import Array
from ..filter_design.api import design
from ..recordings.grid import read_grid
from ..recordings.pcap import saving_frames
from ..recordings.signal import Signal
from ..standards.lte.cell import CELL_IDS
from ..standards.table import STANDARDS
from ..standards.wifi.carriers import WIDEST_HZ
from ..survey.grid import GridSurvey
from ..survey.holdout import EstimatorMaker
from ..survey.request import Request, survey_module
from ..survey.wifi import channel_width
from .measuring import (
    add_outputs,
    check_further_output,
    check_outputs,
    describe_channel,
    measure,
    megahertz,
)
from .options import refuse
from .radio import add_radio
from .report import Report
from .sources import RADIO_ONLY, add_bandwidth, add_input, all_warnings, open_signal, rate_to_ask

_RADIO_SECONDS = 3.0
_SHOWN_SENDERS = 8
_WINDOW = ("delay_spread", "delay_offset", "snr_db")
_BY_STANDARD = {
    "bandwidth": ("bandwidth",),
    "cell": ("cell",),
    "frames": ("sender", "pcap"),
    "window": _WINDOW,
}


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
    add("--frame-len", type=int, metavar="SYMBOLS", help="a grid's packets have this length")
    add("--sender", type=_address, metavar="ADDRESS", help="wifi: keep only this one's frames")
    add("--pcap", type=Path, metavar="FILE", help="wifi: save the good frames, for Wireshark")
    add_outputs(parser, "estimate.png")
    add_radio(
        parser,
        "of the radio or the file, such as 1.92M",
        f"default: all of a file, or {_RADIO_SECONDS:g} from a radio",
    )
    add = parser.add_argument_group("a fixed window for LTE or a grid, not learning").add_argument
    add("--delay-spread", type=float, metavar="SAMPLES", help="its length")
    add("--delay-offset", type=float, metavar="SAMPLES", help="its start (default 0)")
    add("--snr-db", type=float, metavar="DB", help="default 20")


def run(options: Namespace) -> Report:
    if options.input and str(options.input).startswith("driver=") and not options.input.exists():
        options.input, options.device = None, str(options.input)
    if options.input is None and options.device is None and options.frequency is None:
        raise ValueError("there is no input; name a file, or a radio with --device")
    if options.input and options.input.suffix.lower() == ".npz" and options.standard is None:
        return _run_grid(options)
    if options.standard is None:
        raise ValueError(f"--standard is missing; add one of {', '.join(STANDARDS)}")
    refuse(options, ("frame_len",), "I/Q samples")
    standard = STANDARDS[options.standard]
    for group, names in _BY_STANDARD.items():
        if group not in standard.options:
            refuse(options, names, options.standard)
    if options.cell is not None:
        checks.integer("--cell", options.cell, 0, CELL_IDS - 1)
    source = open_signal(
        options, rate_to_ask(options), partial(check_outputs, options), _RADIO_SECONDS
    )
    with source as signal, _Progress(signal) as progress, _pcap(options, signal) as add:
        request = Request(
            progress.signal,
            options.bandwidth,
            _estimator_maker(options),
            options.sender,
            add,
            cell_id=options.cell,
            offset_hz=options.offset,
            ppm=options.ppm,
        )
        survey = survey_module(options.standard).find(request)
        report = measure(survey, options, standard.row_name, _headline(options.standard))
    report["warnings"] = all_warnings(signal, report["warnings"])
    input_s = progress.samples / signal.sample_rate
    followed_s = report["estimates"] / survey.row_rate if survey.row_rate else math.nan
    if "frames" in standard.options:
        report["pcap"] = options.pcap and str(options.pcap)
    return {"standard": options.standard, **report, "input_s": input_s, "followed_s": followed_s}


def _address(text: str) -> str:
    if not re.fullmatch(r"[0-9a-f]{2}([:-]?[0-9a-f]{2}){5}", text, re.IGNORECASE):
        raise ArgumentTypeError(f"{text} is no MAC address; give one such as e8:de:27:90:6e:42")
    return bytes.fromhex(re.sub("[:-]", "", text)).hex(":")


def _pcap(options: Namespace, signal: Signal) -> AbstractContextManager[Any]:
    if options.pcap is None:
        return nullcontext()
    check_further_output(options, "--pcap", options.pcap, "the frames' file", signal.files)
    width = channel_width(signal.sample_rate, options.bandwidth)
    return saving_frames(options.pcap, width)


def _run_grid(options: Namespace) -> Report:
    refuse(options, RADIO_ONLY, "a file")
    refuse(options, ("cell", "sender", "pcap", "frequency", "offset", "ppm"), "a grid")
    refuse(options, ("datatype", "bandwidth", "sample_rate", "duration"), "a grid")
    grid = read_grid(options.input, options.frame_len)
    check_outputs(options, [options.input])
    return measure(
        GridSurvey(grid, _estimator_maker(options)),
        options,
        "symbol",
        "Grid of {carriers} carriers",
    )


class _Progress(ExitStack):
    """A bar, and a count of the samples read from `signal`."""

    def __init__(self, signal: Signal) -> None:
        super().__init__()
        bar = tqdm(total=signal.length, unit="S", unit_scale=True, leave=False, disable=None)
        self._bar, self.samples = self.enter_context(bar), 0
        self.signal = replace(signal, chunks=map(self._counted, signal.chunks))

    def _counted(self, chunk: Array) -> Array:
        self.samples += chunk.shape[-1]
        self._bar.update(chunk.shape[-1])
        return chunk


def _estimator_maker(options: Namespace) -> EstimatorMaker:
    if options.delay_spread is None:
        refuse(options, _WINDOW, "an estimator without --delay-spread")
        return adaptive_estimator
    snr_db = 20 if options.snr_db is None else options.snr_db
    window = options.delay_spread, snr_db, options.delay_offset or 0
    return lambda layout, frame_tag: channel_estimator(design(layout, *window), frame_tag)


def _headline(standard: str) -> str:
    return survey_module(standard).HEADLINE


def describe(report: Report) -> str:
    headline = [_headline(report["standard"]).format(**report)] if "standard" in report else []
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
