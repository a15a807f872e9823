"""A radio's sample rate and analog filter."""

import math
from contextlib import suppress

from ..dsp.resampling import MOST_DECIMATION
from .drivers import Driver
from .ranges import next_down, next_up
from .traits import AnalogOnly, traits_of

# The receivers follow a clock that is this far off.
RATE_TOLERANCE = 2e-5
# A radio that divides a fixed clock may round a rate down, so it is then asked for these times it.
_RATE_FACTORS = (1, 1.1, 1.25, 1.5, 2)


def set_rate(driver: Driver, least_rate: float) -> float:
    """Its lowest from there up, or failing that its highest."""
    ranges = driver.ranges("sample_rate")
    for factor in _RATE_FACTORS:
        rate = driver.set("sample_rate", next_up(ranges, factor * least_rate))
        if rate >= least_rate * (1 - RATE_TOLERANCE):
            break
    return rate


def fit_filter(
    driver: Driver, device_rate: float, sample_rate: float, signal_hz: float
) -> tuple[float, float]:
    """To a signal of that width, in a stream at `sample_rate`.

    Returns the device's rate, which is raised if the filter needs room, and the filter's width.
    """
    if not (widths := [each for each in driver.ranges("bandwidth") if each[1] > 0]):
        return device_rate, math.inf
    width = next_up(widths, signal_hz)
    if analog := traits_of(driver.name).analog_only:
        most = next_down(driver.ranges("sample_rate"), MOST_DECIMATION * sample_rate)
        wanted = min(_unaliased_rate(analog, width, signal_hz), most)
        device_rate = set_rate(driver, max(wanted, device_rate))
        width = min(width, next_down(widths, analog.most_share * device_rate))
        return device_rate, driver.set("bandwidth", width) or width
    # A digital filter stops the aliases, so this one can be wide enough to be flat.
    width = max(width, next_down(widths, sample_rate))
    actual = driver.set("bandwidth", width)
    if width < signal_hz:
        # A Pluto lists up to 10 MHz, but takes far more.
        with suppress(RuntimeError, ValueError):
            actual = driver.set("bandwidth", sample_rate)
    # Not every driver reads it back.
    return device_rate, actual or width


def _unaliased_rate(analog: AnalogOnly, filter_hz: float, signal_hz: float) -> float:
    """What would fold onto the signal's edge must lie where the filter stops it."""
    folding = analog.stop_ratio * filter_hz + signal_hz / 2
    return max(folding, filter_hz / analog.most_share, analog.least_rate)
