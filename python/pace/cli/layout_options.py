"""The options that describe a user's own waveform."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace

from ..measuring.given_waveform import BUILT_IN, read_waveform
from ..measuring.known_sequence import KnownSequence
from ..measuring.settings import Settings, refuse
from ..receiver.waveform_survey import NAME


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


def read_link(options: Namespace) -> tuple[Settings, KnownSequence | None]:
    """For tx and rx. There is a sequence only with --layout."""
    settings = Settings.among(options)
    if not options.layout:
        refuse(
            settings,
            ("cp_len", "frame_len", "max_cfo"),
            f"{options.standard}, but only to --layout",
        )
        return settings, None
    if options.standard != "gnuradio":
        raise ValueError("--standard does not go with --layout; leave one out")
    if len(options.layout) > 1:
        raise ValueError(f"--layout is given {len(options.layout)} times; give a link's one port")
    refuse(options, ("payload",), "--layout, which carries a known sequence")
    sequence = KnownSequence(read_waveform(settings), options.modulation)
    return replace(settings, standard=NAME), sequence
