"""All that the command line knows of a standard."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import IO, Any, NamedTuple

from .. import checks
from ..checks import Array
from ..recordings.signal import Signal
from ..waveforms.iq_image import Mimicry
from .figures import Report
from .finder import Hint
from .results import Survey
from .settings import Settings

# Every radio has it, and every computer keeps up with it.
LINK_RATE = 2e6
# The share of its sample rate that the widest standard fills: 802.11n's 57 carriers of 64.
MOST_OCCUPIED = 57 / 64


@dataclass(frozen=True)
class Request:
    signal: Signal
    settings: Settings
    hint: Hint
    stack: ExitStack = field(default_factory=ExitStack)  # is closed when the run ends
    wants_symbols: bool = False  # in the batches, even where they cost extra

    def what_to_check(self, *flags: str) -> str:
        """If no signal is found. Beside `flags`, it names only options that bear on this input."""
        given = {
            "--offset": self.hint.offset_hz,
            "--ppm": self.hint.ppm,
            "--datatype": self.settings.input,
        }
        more = [flag for flag, value in given.items() if value is not None]
        *first, last = "the frequency", "gain", *flags, *more
        return f"check {', '.join(first)} and {last}"


class Width(Enum):
    """What sets a signal's width."""

    OWN = auto()  # its standard, so it is read at whatever rate a radio has
    USUAL = auto()  # its sample rate, which has a usual value
    ANY = auto()  # its sample rate, which is the input's unless --bandwidth gives it


def rate_of_link(bandwidth_hz: float | None) -> float:
    """For a signal of any width."""
    return bandwidth_hz or LINK_RATE


class Option(NamedTuple):
    """A flag of one command. Standards that share a flag differ only in its help."""

    help: str = ""
    command: str | None = None  # None if the commands define it themselves
    parse: Callable[[str], Any] = str  # its ValueError says what to give; bool makes a switch
    metavar: str | None = None
    choices: Sequence[Any] | None = None


CELL = Option("this cell, not the strongest", "estimate", int, "ID")


def check_cell(cell_ids: int, settings: Settings) -> None:
    if settings.cell is not None:
        checks.integer("--cell", settings.cell, 0, cell_ids - 1)


class Sender(NamedTuple):
    """For `gr-pace tx`."""

    modulate: Callable[[Iterable[list[bytes]]], Iterator[Array]]  # each batch of payloads
    packet_samples: Callable[[int], int]  # for so many bytes, with the silence after it
    most_bytes: int


class Reception(NamedTuple):
    """For `gr-pace rx`."""

    receive: Callable[[Request, IO[bytes] | None], Report]  # which saves the payload
    describe: Callable[[Report], str]
    refused: Mapping[str, str] = {}  # the settings of no use here, each with the reason


@dataclass(frozen=True)
class Standard:
    name: str
    row_name: str  # what gets an estimate, such as "symbol" or "packet"
    headline: str  # to be filled in from the report
    find: Callable[[Request], Survey]
    least_rate: Callable[[float | None], float]  # to ask of a radio, from --bandwidth
    width: Width = Width.OWN
    # The settings that it takes and some others do not.
    options: Mapping[str, Option] = field(default_factory=dict)
    # Refuses their values before anything is opened.
    check: Callable[[Settings], object] = lambda _: None
    # The share of `least_rate` that a radio's filter must pass.
    occupied: Callable[[Settings], float] = lambda _: MOST_OCCUPIED
    # Refuses the rate that a radio has chosen, given any --bandwidth.
    check_radio: Callable[[float, float | None], object] = lambda *_: None
    describe: Callable[[Report], list[str]] = lambda _: []  # the lines after the headline
    # How it can pass for an I/Q image, at its own rate. Scrambled standards need not say.
    mimicry: Callable[[Settings], Mimicry] = lambda _: Mimicry()
    reception: Reception | None = None
    sender: Callable[[Settings], Sender] | None = None
