"""The options that say what samples a command takes."""

import re
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path

from .quantities import hertz


def add_input(parser: ArgumentParser, help_text: str) -> None:
    parser.add_argument("input", type=Path, nargs="?", metavar="INPUT", help=help_text)
    parser.add_argument("--datatype", metavar="TYPE", help="of raw I/Q: cf32, ci16, ci8 or cu8")
    parser.add_argument(
        "--antennas",
        type=int,
        metavar="N",
        help="how many of a radio's channels to open, or how many channels a raw I/Q file "
        "interleaves (default 1)",
    )
    parser.add_argument(
        "--offset",
        type=_signed_hertz,
        metavar="HZ",
        help="where the signal's centre lies from the capture's, such as -1.2M (default: search)",
    )
    parser.add_argument(
        "--ppm", type=float, help="the error of the receiver's oscillator, positive if it is fast"
    )
    # Before Python 3.14, argparse takes -1.2M for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def _signed_hertz(text: str) -> float:
    text = text.strip()
    if re.fullmatch(r"[+-]?0*\.?0+\s*[kmg]?(hz)?|0\.", text, re.IGNORECASE):
        return 0.0
    try:
        return -hertz(text[1:]) if text.startswith("-") else hertz(text)
    except ArgumentTypeError:
        raise ArgumentTypeError(f"{text!r} is no offset; type it like 140k or -1.2M") from None
