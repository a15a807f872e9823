"""Gains that are safe by default, and plain in their meaning."""

import math
from typing import NamedTuple

from .drivers import Driver, Soapy
from .ranges import set_within_range

# By default a receiver has at most this gain, and a transmitter is at least this far below its
# top. Both are clear of a HackRF's amplifier, which comes on above 51 dB and 23 dB.
_MOST_DEFAULT_RX_DB = 40
_LEAST_DEFAULT_BACKOFF_DB = 40
# A stage next to the antenna, which a strong signal or a missing antenna can destroy.
_AMPLIFIER = "AMP"
# SoapySDR gives a Pluto's attenuator as a gain of 89 dB less the attenuation.
_ATTENUATOR_DB = (0, 89)


class Gain(NamedTuple):
    db: float
    is_amplified: bool
    attenuation_db: float | None  # of a Pluto that transmits

    def __str__(self) -> str:
        text = f"gain {self.db:g} dB"
        if self.attenuation_db is not None:
            text += f" (attenuation {self.attenuation_db:g} dB below full power)"
        return text + " with the amplifier on" * self.is_amplified


def set_gain(driver: Driver, wanted_db: float | None, transmits: bool) -> Gain:
    """The driver shares it among its stages, but the default or less never uses an amplifier."""
    low, high = driver.ranges("gain")[0]
    limit = high - _LEAST_DEFAULT_BACKOFF_DB if transmits else _MOST_DEFAULT_RX_DB
    default = max(math.floor(min((low + high) / 2, limit)), low)
    db = default if wanted_db is None else wanted_db
    attenuates = transmits and (low, high) == _ATTENUATOR_DB
    if attenuates and not -high <= db <= high:
        raise ValueError(
            f"--gain is {db:g}; this radio takes 0 (weakest) to {high:g} (full power), or an "
            f"attenuation as a negative number, down to {-high:g}"
        )
    db += high if attenuates and db < 0 else 0
    actual = set_within_range(driver, "gain", db)
    is_amplified = False
    if isinstance(driver, Soapy):
        if db <= default and driver.stage_gain(_AMPLIFIER):
            actual = driver.switch_off(_AMPLIFIER)
        is_amplified = driver.stage_gain(_AMPLIFIER) != 0
    return Gain(actual, is_amplified, high - actual if attenuates else None)
