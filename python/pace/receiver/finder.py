"""What a standard gives the band search, and what it is given."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..checks import Array
from .budget import FILE, Patience

# A finder is trusted with this offset, as a share of its own sample rate. It is also the step
# between the places that are tried.
REACH = 1 / 8
# In the usual case, this share of a stretch is enough.
_GLANCE = 1 / 8


class Place(NamedTuple):
    centre_hz: float  # from the capture's, once any swap is undone
    is_swapped: bool = False

    @classmethod
    def both(cls, captured_hz: float) -> tuple["Place", "Place"]:
        """Without a swap, and with one."""
        return cls(float(captured_hz)), cls(-float(captured_hz), True)

    @property
    def captured_hz(self) -> float:
        """Where the samples have it as they are."""
        return -self.centre_hz if self.is_swapped else self.centre_hz


class Hint(NamedTuple):
    """What the user knows of the place, and how long a search may take. None is for no search."""

    offset_hz: float | None = None
    ppm: float | None = None
    patience: Patience | None = FILE

    def places(self, frequency: float | None) -> list[Place]:
        """The likeliest is first. An offset may have been read off a mirrored spectrum."""
        offset_hz, error_hz = self.offset_hz or 0.0, (self.ppm or 0) * 1e-6 * (frequency or 0)
        swapped = dict.fromkeys((offset_hz - error_hz, -offset_hz - error_hz))
        return [Place(offset_hz - error_hz), *(Place(each, True) for each in swapped)]


class Hit(NamedTuple):
    place: Place
    merit: float
    details: Any = None  # the finder's own
    antenna: int = 0


Look = Callable[[Array, list[Place]], list[Hit]]


class Pass(NamedTuple):
    """One way to look. Its costs are in seconds of a usual core, for a stretch of one antenna."""

    look: Look  # for what is within reach of those places, in finite samples of one antenna
    is_wide: bool  # over all of the band, or else at the likely places
    fixed_s: float
    place_s: float  # for each place; a centre counts twice, with and without a swap
    is_for_faint: bool = False  # then it comes last where the power rises

    def work_s(self, places: int) -> float:
        return self.fixed_s + self.place_s * places


class Finder:
    own_rate: float
    stretch: int  # the input's samples for one look
    shortest: int  # the signal's own samples that it lasts at least
    # Such a signal need not be waited for, and is another one on another frequency.
    is_continuous: bool
    watched: int | None = None  # the first samples of a stretch, if no more need be watched
    passes: Sequence[Pass]  # in the order in which they are first tried
    # The work that depends on what was heard, so far. A finder adds to it.
    unplanned_s = 0.0


def usual_passes(look: Look, stretch: int, fixed_s: float, place_s: float) -> list[Pass]:
    """For a finder that has only one way to look."""

    def glance(samples: Array, places: list[Place]) -> list[Hit]:
        return look(samples[: round(_GLANCE * stretch)], places[:1])

    return [
        Pass(glance, False, fixed_s, _GLANCE * place_s),
        Pass(look, False, fixed_s, place_s),
        Pass(look, True, fixed_s, place_s),
    ]
