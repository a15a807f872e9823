"""Gains that are safe by default, and plain in their meaning."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .drivers import Driver, Soapy
from .ranges import check_range
from .traits import Traits, traits_of

# By default a receiver has at most this gain, and a transmitter is at least this far below its
# top. Both are clear of a HackRF's amplifier, which comes on above 51 dB and 23 dB.
_MOST_DEFAULT_RX_DB = 40
_LEAST_DEFAULT_BACKOFF_DB = 40
# A stage next to the antenna, which a strong signal or a missing antenna can destroy.
_AMPLIFIER = "AMP"
# SoapySDR gives a Pluto's attenuator as a gain of 89 dB less the attenuation.
_ATTENUATOR_DB = (0, 89)
# Drivers keep a gain in single precision, or in tenths.
_ROUNDING_DB = 0.01


class Gain(NamedTuple):
    db: float  # what the radio has
    asked_db: float
    is_amplified: bool
    attenuation_db: float | None  # of a Pluto that transmits

    def __str__(self) -> str:
        text = f"gain {self.db:g} dB"
        if self.attenuation_db is not None:
            text += f" (attenuation {self.attenuation_db:g} dB below full power)"
        elif not math.isclose(self.db, self.asked_db, abs_tol=_ROUNDING_DB):
            text += f" (its step for {self.asked_db:g})"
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
    check_range(driver, "gain", db)
    traits = Traits() if transmits else traits_of(driver.name)
    if traits.is_gain_reduction:
        actual = high - driver.set("gain", high - db)
    elif traits.gains_db and math.isclose(high, traits.gains_db[-1], abs_tol=_ROUNDING_DB):
        step = min(each for each in traits.gains_db if each >= db - _ROUNDING_DB)
        actual = driver.set("gain", min(step, high))
    else:
        actual = driver.set("gain", db)
    is_amplified = False
    if isinstance(driver, Soapy):
        if db <= default and driver.stages().get(_AMPLIFIER):
            actual = driver.set_stage(_AMPLIFIER, 0)
        if traits.stage_steps_db:
            actual = _round_stages(driver, traits.stage_steps_db)
        is_amplified = bool(driver.stages().get(_AMPLIFIER))
    return Gain(actual, db, is_amplified, high - actual if attenuates else None)


def _round_stages(driver: Soapy, steps_db: Mapping[str, int]) -> float:
    """To what the hardware takes, so that what is read back is true. Returns the overall gain."""
    for stage, db in driver.stages().items():
        if step := steps_db.get(stage):
            ((_, most),) = driver.ranges("gain", stage)
            driver.set_stage(stage, min(db, most) // step * step)
    # Some versions of SoapyHackRF read the amplifier's gain back as negative.
    return sum(map(abs, driver.stages().values()))
