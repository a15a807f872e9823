"""What the commands that use a radio share."""

import warnings
from argparse import ArgumentParser, Namespace

from ..radios.tuning import Radio, Tuning
from ..standards.dvbt.receiver import checked_rate
from ..standards.gnuradio.constellations import MODULATIONS
from ..standards.gnuradio.sending import LINK_RATE
from ..standards.wifi.carriers import WIDEST_HZ
from .quantities import hertz, seconds

_MODULATION = "qpsk"
# The sample rate sets these signals' width. The others have their own, and are read at any rate.
_SCALED_BY_RATE = ("gnuradio", "wifi")


def add_radio(parser: ArgumentParser, rate_help: str, duration_help: str) -> None:
    add = parser.add_argument_group("radio").add_argument
    add(
        "--device",
        "--args",
        metavar="ARGS",
        help="rtlsdr, hackrf, airspy, pluto, lime, bladerf or uhd, then any ,key=value pairs",
    )
    add("--frequency", "--freq", type=hertz, metavar="HZ", help="such as 796M")
    add("--sample-rate", "--samp-rate", type=hertz, metavar="HZ", help=rate_help)
    add(
        "--gain",
        type=float,
        metavar="DB",
        help="default: a moderate one, with any amplifier off. A Pluto sends at full power with "
        "89, and takes a negative number as an attenuation: -10 is the same as 79",
    )
    add("--antenna", metavar="NAME")
    add("--duration", type=seconds, metavar="SECONDS", help=duration_help)


def add_link(parser: ArgumentParser, receives: bool = False) -> None:
    add_radio(parser, "the same at both ends (default 2M on a radio)", "default: until Ctrl-C")
    parser.set_defaults(sample_rate=LINK_RATE)
    add = parser.add_argument
    add(
        "--standard",
        type=str.lower,
        choices=["gnuradio", "wifi", *["dvbt"] * receives],
        default="gnuradio",
        help="GNU Radio's packets (default), or 802.11's coded frames; the same at both ends"
        + ". dvbt is television, at a sample rate that suits the radio" * receives,
    )
    add(
        "--modulation",
        type=str.lower,
        choices=list(MODULATIONS),
        default=_MODULATION,
        help=f"gnuradio: the same at both ends (default {_MODULATION})",
    )


def check_standard(options: Namespace) -> None:
    """Refuses what does not go with it."""
    if options.standard != "gnuradio" and options.modulation != _MODULATION:
        remedy = "give tx --mbps instead" if options.standard == "wifi" else "leave it out"
        raise ValueError(f"--modulation does not apply to {options.standard}; {remedy}")
    if options.standard == "wifi" and options.sample_rate > WIDEST_HZ:
        raise ValueError(f"--sample-rate is {options.sample_rate / 1e6:g}M; give 20M or less")


def open_radio(options: Namespace, transmits: bool, least_rate: float = LINK_RATE) -> Radio:
    """A radio that lacks the rate runs at its next higher one."""
    rate = options.sample_rate or (least_rate if options.standard == "gnuradio" else None)
    tuning = Tuning(options.device or "", options.frequency, rate, options.gain, options.antenna)
    radio = tuning.open(transmits, least_rate, resamples=options.standard in _SCALED_BY_RATE)
    if options.standard == "dvbt" and rate is None:
        checked_rate("this radio's highest sample rate", radio.sample_rate)
    for sentence in radio.warnings:
        warnings.warn(sentence, stacklevel=1)
    return radio
