"""Estimate the channel of a recording, a radio's signal or a grid of symbols."""

import math
from argparse import ArgumentParser, Namespace
from contextlib import closing
from typing import Any

from tqdm import tqdm

from ..measuring.run import RADIO_SECONDS, Observer, run_measurement
from ..radios.tuning import Radio
from ..receiver.description import describe_channel
from ..receiver.settings import Settings
from ..recordings.signal import Signal
from ..standards.table import STANDARDS, standard_named
from .interrupts import stop_on_interrupt
from .layout_options import add_layout
from .measuring import add_outputs
from .radio import add_radio, announce
from .report import Report
from .sources import add_input
from .standard_options import add_bandwidth, add_standard_options


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_input(
        parser,
        "a recording (SigMF, WAV, raw I/Q, .npy, .mat, CSV and others), - for standard input, "
        "an .npz grid, or a radio's driver=NAME",
    )
    add("--standard", type=str.lower, choices=list(STANDARDS), help="of I/Q samples")
    add_bandwidth(parser)
    add_standard_options(parser, "estimate")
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


class _Progress(Observer):
    """A bar of the samples that have been read."""

    _bar: Any = None

    def tuned(self, radio: Radio) -> None:
        announce(radio)

    def opened(self, signal: Signal) -> None:
        self._bar = tqdm(total=signal.length, unit="S", unit_scale=True, leave=False, disable=None)

    def read(self, samples: int) -> None:
        self._bar.update(samples)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def describe(report: Report) -> str:
    lines = []
    if "standard" in report:
        standard = standard_named(report["standard"])
        lines += [standard.headline.format(**report), *standard.describe(report)]
    if math.isfinite(report.get("followed_s", math.nan)):
        lines.append("Followed it for {followed_s:.3f} of {input_s:.3f} s".format(**report))
    return "\n".join(lines + describe_channel(report))
