"""What the commands that use a radio share."""

import sys
from argparse import ArgumentParser

from ..radios.tuning import Radio
from ..receiver.standard import LINK_RATE
from ..standards.gnuradio.constellations import MODULATIONS, USUAL_MODULATION
from ..standards.gnuradio.standard import STOCK_LINK
from ..standards.table import STANDARDS
from .quantities import hertz, seconds


def add_radio(parser: ArgumentParser, rate_help: str, duration_help: str) -> None:
    add = parser.add_argument_group("radio").add_argument
    add(
        "--device",
        "--args",
        metavar="ARGS",
        help="rtlsdr, hackrf, airspy, pluto, lime, bladerf, sdrplay or uhd, then any ,key=value "
        "pairs (default: the first radio that is found)",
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
    add("--antenna", metavar="NAME", help="the radio's socket, such as LNAW or RX2")
    add("--duration", type=seconds, metavar="SECONDS", help=duration_help)


def announce(radio: Radio) -> None:
    verb = "Sending" if radio.transmits else "Receiving"
    print(f"{verb} on {radio}; Ctrl-C ends it", file=sys.stderr, flush=True)


def add_link(parser: ArgumentParser, receives: bool = False) -> None:
    add_radio(parser, "the same at both ends (default 2M on a radio)", "default: until Ctrl-C")
    parser.set_defaults(sample_rate=LINK_RATE)
    add = parser.add_argument
    add(
        "--standard",
        type=str.lower,
        choices=[name for name, e in STANDARDS.items() if (e.reception if receives else e.sender)],
        default=STOCK_LINK.name,
        help=f"the same at both ends (default {STOCK_LINK.name}, for GNU Radio's packets)",
    )
    add(
        "--modulation",
        type=str.lower,
        choices=list(MODULATIONS),
        default=USUAL_MODULATION,
        help=f"gnuradio and --layout: the same at both ends (default {USUAL_MODULATION})",
    )
