"""Sets a radio up, or says what it can do instead."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from .. import checks
from ..diagnostics import Diagnostic
from . import chains
from .drivers import Driver, open_driver
from .gains import Gain, set_gain
from .ranges import next_up, set_within_range, short

# The receivers follow a clock that is this far off.
_RATE_TOLERANCE = 2e-5
# A radio that divides a fixed clock may round a rate down, so it is then asked for these times it.
_RATE_FACTORS = (1, 1.1, 1.25, 1.5, 2)
# The share of its sample rate that the widest signal fills: 802.11n's 57 carriers of 64.
_OCCUPIED = 57 / 64


@dataclass(frozen=True)
class Radio:
    """An open device, and the settings that it really has."""

    device: Any  # the stock block, which runs at `device_rate`
    block: Any  # the same, for a stream at `sample_rate`
    frequency: float
    device_rate: float
    sample_rate: float
    gain: Gain
    warnings: tuple[Diagnostic, ...]

    def __str__(self) -> str:
        rate = f"{self.sample_rate / 1e6:.7g} MS/s"
        if self.device_rate != self.sample_rate:
            rate += f" (resampled; the radio runs at {self.device_rate / 1e6:.7g})"
        return f"{self.frequency / 1e6:.9g} MHz, {rate}, {self.gain}"


@dataclass(frozen=True)
class Tuning:
    """What the user asks for. Without a gain, it is a safe one."""

    device: str
    frequency: float | None
    sample_rate: float | None = None
    gain: float | None = None
    antenna: str | None = None

    def open(self, transmits: bool, least_rate: float, resamples: bool = True) -> Radio:
        """The radio runs at its lowest rate from `sample_rate` up, and `resamples` hides that.

        Without a sample rate, it is the lowest from `least_rate` up, or failing that the highest.
        """
        if self.frequency is None:
            remedy = (
                "one on which you may transmit" if transmits else "one, such as --frequency 796M"
            )
            raise ValueError(f"--frequency is missing; give {remedy}")
        driver = open_driver(self.device, transmits)
        try:
            device_rate = _set_rate(driver, self.sample_rate or least_rate)
            rate = self._stream_rate(device_rate, resamples)
            if self.antenna is not None:
                driver.set("antenna", checks.choice("--antenna", self.antenna, driver.antennas()))
            frequency = set_within_range(driver, "frequency", self.frequency)
            width = _set_filter(driver, rate)
            gain = set_gain(driver, self.gain, transmits)
        except RuntimeError as error:
            raise ValueError(
                f"the radio refused a setting ({' '.join(str(error).split())}); try another "
                "--sample-rate, --frequency or --gain"
            ) from None
        block = (chains.sink if transmits else chains.source)(driver.block, device_rate, rate)
        cautions = _cautions(gain, width, rate, transmits)
        return Radio(driver.block, block, frequency, device_rate, rate, gain, cautions)

    def _stream_rate(self, device_rate: float, resamples: bool) -> float:
        wanted = self.sample_rate or device_rate
        if math.isclose(device_rate, wanted, rel_tol=_RATE_TOLERANCE):
            return device_rate
        if device_rate < wanted:
            raise ValueError(
                f"--sample-rate is {short(wanted)}; this radio goes up to {short(device_rate)}"
            )
        return wanted if resamples else device_rate


def _set_rate(driver: Driver, least_rate: float) -> float:
    ranges = driver.ranges("sample_rate")
    for factor in _RATE_FACTORS:
        rate = driver.set("sample_rate", next_up(ranges, factor * least_rate))
        if rate >= least_rate * (1 - _RATE_TOLERANCE):
            break
    return rate


def _set_filter(driver: Driver, sample_rate: float) -> float:
    """Makes the analog filter as wide as the stream, if it can. Returns its width."""
    if not (widths := [each for each in driver.ranges("bandwidth") if each[1] > 0]):
        return math.inf
    listed = next_up(widths, sample_rate)
    width = driver.set("bandwidth", listed)
    if listed < sample_rate:
        # A Pluto lists up to 10 MHz, but takes far more.
        with suppress(RuntimeError, ValueError):
            width = driver.set("bandwidth", sample_rate)
    # Not every driver reads it back.
    return width or listed


def _cautions(
    gain: Gain, width: float, sample_rate: float, transmits: bool
) -> tuple[Diagnostic, ...]:
    cautions = []
    if gain.is_amplified:
        danger = "sending with no antenna" if transmits else "a strong signal"
        sentence = (
            f"A gain of {gain.db:g} dB turns on the radio's amplifier, which {danger} can destroy. "
            "A lower gain, such as the default, leaves it off."
        )
        cautions.append(Diagnostic("amplifier_on", sentence))
    if width < _OCCUPIED * sample_rate:
        sentence = (
            f"The radio's analog filter is only {width / 1e6:.3g} MHz wide, so it weakens whatever "
            f"lies over {width / 2e6:.3g} MHz from the centre, and that will look like the channel."
        )
        cautions.append(Diagnostic("narrow_filter", sentence))
    return tuple(cautions)
