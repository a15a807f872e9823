"""The options that the standards bring with them."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from functools import partial
from typing import Any

from ..receiver.settings import flag_of
from ..receiver.waveform_survey import WAVEFORM
from ..standards.table import OPTIONS, STANDARDS
from .quantities import hertz


def add_bandwidth(parser: ArgumentParser) -> None:
    parser.add_argument("--bandwidth", type=hertz, metavar="HZ", help=_help("bandwidth"))


def add_standard_options(parser: ArgumentParser, command: str) -> None:
    for name, option in OPTIONS.items():
        if option.command == command and option.parse is bool:
            parser.add_argument(flag_of(name), action="store_const", const=True, help=_help(name))
        elif option.command == command:
            # argparse has its own words for a bad number.
            parse = option.parse if option.parse is int else partial(_parsed, option.parse)
            parser.add_argument(
                flag_of(name),
                type=parse,
                metavar=option.metavar,
                choices=option.choices,
                help=_help(name),
            )


def _parsed(parse: Callable[[str], Any], text: str) -> Any:
    try:
        return parse(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def _help(setting: str) -> str:
    """What each standard that takes it says of it."""
    takers: dict[str, list[str]] = {}
    for name, standard in {**STANDARDS, "--layout": WAVEFORM}.items():
        if setting in standard.options:
            takers.setdefault(standard.options[setting].help, []).append(name)
    return "; ".join(f"{' and '.join(names)}: {words}" for words, names in takers.items())
