"""The options that describe a user's own waveform."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace

from ..measuring.known_sequence import KnownSequence
from ..measuring.sources import check_options
from ..receiver.given_waveform import BUILT_IN, read_waveform
from ..receiver.retunes import listed
from ..receiver.settings import Settings, refuse
from ..receiver.standard import LINK_RATE, Standard, Width
from ..receiver.waveform_survey import WAVEFORM
from ..standards.gnuradio.constellations import USUAL_MODULATION
from ..standards.gnuradio.standard import STOCK_LINK


def add_layout(
    parser: ArgumentParser, layout_help: str, frame_help: str = "", receives: bool = True
) -> None:
    add = parser.add_argument_group("your own waveform, in place of --standard").add_argument
    add(
        "--layout",
        action="append",
        metavar="FILE",
        help=f"a file from Layout.save, or one of {', '.join(BUILT_IN)}; {layout_help}",
    )
    add(
        "--cp-len",
        type=_prefixes,
        metavar="SAMPLES",
        help="in the cyclic prefix, or a cycle of them such as 10,9,9,9,9,9,9",
    )
    add(
        "--frame-len",
        type=int,
        metavar="SYMBOLS",
        help=f"in a burst, with its sync words (default: a continuous signal){frame_help}",
    )
    if receives:
        add(
            "--max-cfo",
            type=float,
            metavar="CARRIERS",
            help="the largest offset to look for at one place (default: an eighth of the bins)",
        )


def _prefixes(text: str) -> int | list[int]:
    try:
        lengths = [int(each) for each in text.strip("[]() ").split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is no prefix; type it like 32 or 10,9,9") from None
    return lengths if len(lengths) > 1 else lengths[0]


def read_link(options: Namespace) -> tuple[Settings, Standard]:
    """For tx and rx."""
    name = options.standard
    if options.layout:
        if name != STOCK_LINK.name:
            raise ValueError("--standard does not go with --layout; leave one out")
        if len(options.layout) > 1:
            raise ValueError(
                f"--layout is given {len(options.layout)} times; give a link's one port"
            )
        refuse(options, ("payload",), "--layout, which carries a known sequence")
        name = WAVEFORM.name
    settings = replace(Settings.among(options), standard=name)
    # Naming the default is no fault, whatever the standard.
    if settings.modulation == USUAL_MODULATION:
        settings = replace(settings, modulation=None)
    standard = check_options(settings)
    if standard.width is Width.OWN or settings.input or settings.bandwidth:
        # Only the default is this very object. A file may know its rate, and the signal need more.
        if settings.sample_rate is LINK_RATE:
            settings = replace(settings, sample_rate=None)
    elif standard.width is Width.USUAL and options.sample_rate > (
        most := standard.least_rate(None)
    ):
        rate = listed([options.sample_rate])
        raise ValueError(f"--sample-rate is {rate}; give {listed([most])} or less")
    return settings, standard


def known_sequence(settings: Settings) -> KnownSequence:
    return KnownSequence(read_waveform(settings), settings.modulation or USUAL_MODULATION)
