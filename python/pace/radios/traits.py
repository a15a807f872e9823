"""What some radios need or do, and their drivers do not say."""

import math
from collections.abc import Mapping
from typing import NamedTuple


class AnalogOnly(NamedTuple):
    """Of a radio in which only the analog filter stops aliases and images."""

    most_share: float  # the filter's width over the sample rate
    stop_ratio: float  # how far from the centre it is 35 dB down, over its width
    least_rate: float = 0


class Traits(NamedTuple):
    analog_only: AnalogOnly | None = None
    lossless_rate: float = math.inf  # the most that gets over its USB link
    # The receiver's stages take multiples of these, though the driver reads back any value.
    stage_steps_db: Mapping[str, int] = {}
    # The receiver's only gains, of which it takes the next one up.
    gains_db: tuple[float, ...] = ()
    is_gain_reduction: bool = False


# An R820T's or R828D's.
_RTL_GAINS_DB = (
    *(0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4),
    *(28, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48, 49.6),
)
_TRAITS = {
    # Its makers advise 8 MS/s or more, and libhackrf chooses a filter of at most 75% of the rate.
    "hackrf": Traits(AnalogOnly(0.75, 1.22, 8e6), stage_steps_db={"LNA": 8, "VGA": 2}),
    # Up to 2 MS/s it has a low IF, which is not converted down with a filter wider than the rate.
    # Its filters' slope is a guess, at which a rate of the filter's own width would alias.
    "sdrplay": Traits(AnalogOnly(1, 0.8), is_gain_reduction=True),
    "plutosdr": Traits(lossless_rate=6e6),
    "rtlsdr": Traits(lossless_rate=2.56e6, gains_db=_RTL_GAINS_DB),
}


def traits_of(driver: str) -> Traits:
    return _TRAITS.get(driver, Traits())
