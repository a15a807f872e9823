"""Sets a radio up, or says what it can do instead."""

import math
from dataclasses import dataclass
from typing import Any

from .. import checks
from .drivers import Driver, Ranges, open_driver

# The receivers follow a clock that is this far off.
_RATE_TOLERANCE = 2e-5
_MOST_RANGES_NAMED = 6


@dataclass(frozen=True)
class Radio:
    """An open device, and the settings that it really has."""

    block: Any
    frequency: float
    sample_rate: float
    gain: float


@dataclass(frozen=True)
class Tuning:
    """What the user asks for. Without a gain, it is the middle of the radio's range."""

    device: str
    frequency: float | None
    sample_rate: float | None = None
    gain: float | None = None
    antenna: str | None = None

    def open(self, transmits: bool, least_rate: float) -> Radio:
        """Without a sample rate, it takes the radio's lowest from `least_rate` up."""
        if self.frequency is None:
            remedy = (
                "one on which you may transmit" if transmits else "one, such as --frequency 796M"
            )
            raise ValueError(f"--frequency is missing; give {remedy}")
        driver = open_driver(self.device, transmits)
        try:
            rate = self._set_rate(driver, least_rate)
            if self.antenna is not None:
                driver.set("antenna", checks.choice("--antenna", self.antenna, driver.antennas()))
            frequency = _set_within_range(driver, "frequency", self.frequency)
            if widths := [each for each in driver.ranges("bandwidth") if each[1] > 0]:
                driver.set("bandwidth", _next_up(widths, rate))
            gain = sum(driver.ranges("gain")[0]) / 2 if self.gain is None else self.gain
            return Radio(driver.block, frequency, rate, _set_within_range(driver, "gain", gain))
        except RuntimeError as error:
            raise ValueError(
                f"the radio refused a setting ({' '.join(str(error).split())}); try another "
                "--sample-rate, --frequency or --gain"
            ) from None

    def _set_rate(self, driver: Driver, least_rate: float) -> float:
        if self.sample_rate is None:
            return driver.set("sample_rate", _next_up(driver.ranges("sample_rate"), least_rate))
        rate = _set_within_range(driver, "sample_rate", self.sample_rate)
        if not math.isclose(rate, self.sample_rate, rel_tol=_RATE_TOLERANCE):
            raise ValueError(
                f"--sample-rate is {self.sample_rate:.9g}, which the radio rounds; give {rate:.9g}"
            )
        return rate


def _next_up(ranges: Ranges, wanted: float) -> float:
    possible = [max(low, wanted) for low, high in ranges if high >= wanted]
    return min(possible, default=max((high for _, high in ranges), default=wanted))


def _set_within_range(driver: Driver, setting: str, value: float) -> float:
    """Drivers would otherwise clip it, or ignore it with a warning."""
    ranges = driver.ranges(setting)
    if not ranges or any(low <= value <= high for low, high in ranges):
        return driver.set(setting, value)
    nearest = sorted(ranges, key=lambda each: abs(each[0] - value))[:_MOST_RANGES_NAMED]
    choices = ", ".join(
        _short(low) if low == high else f"{_short(low)} to {_short(high)}"
        for low, high in sorted(nearest)
    )
    raise ValueError(
        f"--{setting.replace('_', '-')} is {_short(value)}; this radio takes {choices}"
    )


def _short(value: float) -> str:
    return f"{value / 1e6:.9g}M" if value >= 1e5 else f"{value:g}"
