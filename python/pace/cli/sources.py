"""The samples that a command takes, from a file, standard input or a radio."""

import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from .. import checks
from ..radios.streams import receiving
from ..recordings.captures import STANDARD_INPUT, open_capture
from ..recordings.signal import Signal
from ..standards.table import STANDARDS
from ..survey.retunes import tuned_to
from .interrupts import stop_on_interrupt
from .options import refuse
from .quantities import hertz
from .radio import open_radio

RADIO_ONLY = ("device", "gain", "antenna")
# The worst crystals are a fifth of this off.
_MOST_PPM = 1000
# No signal here fills more of its own sample rate.
_OCCUPIED = 0.89


def add_input(parser: ArgumentParser, help_text: str) -> None:
    parser.add_argument("input", type=Path, nargs="?", metavar="INPUT", help=help_text)
    parser.add_argument("--datatype", metavar="TYPE", help="of raw I/Q: cf32, ci16, ci8 or cu8")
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


def add_bandwidth(parser: ArgumentParser, defaults: str) -> None:
    parser.add_argument(
        "--bandwidth",
        type=hertz,
        metavar="HZ",
        help=f"of the channel, {defaults}; gnuradio: the transmitter's sample rate",
    )


def rate_to_ask(options: Namespace) -> float:
    """To ask of a radio, so that the band holds the signal at its offset."""
    rate = STANDARDS[options.standard].least_rate(options.bandwidth)
    if options.standard == "gnuradio" and not options.bandwidth:
        return rate
    return max(rate, _OCCUPIED * rate + 2 * abs(options.offset or 0))


def _signed_hertz(text: str) -> float:
    text = text.strip()
    if re.fullmatch(r"[+-]?0*\.?0+\s*[kmg]?(hz)?|0\.", text, re.IGNORECASE):
        return 0.0
    try:
        return -hertz(text[1:]) if text.startswith("-") else hertz(text)
    except ArgumentTypeError:
        raise ArgumentTypeError(f"{text!r} is no offset; type it like 140k or -1.2M") from None


@contextmanager
def open_signal(
    options: Namespace,
    least_rate: float,
    check_outputs: Callable[[tuple[Path, ...]], object],
    radio_seconds: float | None = None,
) -> Iterator[Signal]:
    """`check_outputs` gets the input's files. Ctrl-C ends the signal in order.

    `radio_seconds` makes it a measurement: a radio gives that much by default, and Ctrl-C
    abandons a file. An error gains the signal's warnings, as they may well be its cause.
    """
    if options.ppm is not None:
        checks.real("--ppm", options.ppm, -_MOST_PPM, _MOST_PPM)
    heard: list[str] = []
    try:
        with _opened(options, least_rate, check_outputs, radio_seconds) as signal:
            heard = signal.warnings
            _check_offset(options.offset, signal.sample_rate)
            yield signal
    except ValueError as error:
        if not (news := [each for each in heard if each not in str(error)]):
            raise
        raise ValueError(" ".join([f"{str(error).rstrip('.')}.", *news])) from error


def all_warnings(signal: Signal, found: Iterable[str]) -> list[str]:
    """The input's, and then those that a receiver has `found`, but only one about clipping."""
    is_clipped = any(map(_is_about_clipping, signal.warnings))
    others = [each for each in found if not (is_clipped and _is_about_clipping(each))]
    return list(dict.fromkeys([*signal.warnings, *others]))


def _is_about_clipping(sentence: str) -> bool:
    return "clipp" in sentence.lower()


def _check_offset(offset_hz: float | None, sample_rate: float) -> None:
    if abs(offset_hz or 0) >= sample_rate / 2:
        raise ValueError(
            f"--offset is {offset_hz:g} Hz, outside the captured band; give less than "
            f"{sample_rate / 2:g} Hz either way, counted from the capture's centre"
        )


@contextmanager
def _opened(
    options: Namespace,
    least_rate: float,
    check_outputs: Callable[[tuple[Path, ...]], object],
    radio_seconds: float | None,
) -> Iterator[Signal]:
    if options.input:
        refuse(options, RADIO_ONLY, "a file")
        with open_capture(options.input, options.datatype, options.sample_rate) as signal:
            check_outputs(signal.files)
            signal = (signal.first(options.duration) if options.duration else signal).watched()
            signal = tuned_to(signal, options.frequency) if options.frequency else signal
            if radio_seconds and options.input != STANDARD_INPUT:
                yield signal
                return
            with stop_on_interrupt() as stop:
                yield replace(signal, chunks=takewhile(lambda _: not stop.is_set(), signal.chunks))
        return
    refuse(options, ("datatype",), "a radio")
    check_outputs(())
    radio, seconds = open_radio(options, False, least_rate), options.duration or radio_seconds
    with stop_on_interrupt() as stop, receiving(radio, stop) as signal:
        if radio_seconds is None:
            notice = f"Receiving on {radio}; Ctrl-C ends it"
            print(notice, file=sys.stderr, flush=True)
        yield signal.first(seconds) if seconds else signal
