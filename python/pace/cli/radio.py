"""What the commands that use a radio share."""

from argparse import ArgumentParser, Namespace

from ..standards.gnuradio.constellations import MODULATIONS
from ..standards.gnuradio.sending import LINK_RATE
from ..standards.wifi.carriers import WIDEST_HZ
from .quantities import hertz, seconds

_MODULATION = "qpsk"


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
        help=f"gnuradio and --layout: the same at both ends (default {_MODULATION})",
    )


def check_standard(options: Namespace) -> None:
    """Refuses what does not go with it."""
    if options.standard != "gnuradio" and options.modulation != _MODULATION:
        remedy = "give tx --mbps instead" if options.standard == "wifi" else "leave it out"
        raise ValueError(f"--modulation does not apply to {options.standard}; {remedy}")
    if options.standard == "wifi" and options.sample_rate > WIDEST_HZ:
        raise ValueError(f"--sample-rate is {options.sample_rate / 1e6:g}M; give 20M or less")
