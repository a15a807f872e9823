"""Names the true sample rate of a signal that was given another."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from ..checks import Array
from ..dsp.repeats import repeat_lags
from ..recordings.signal import MOST_ANTENNAS, Signal

# Of a rate that is measured, as a rule.
USUAL_RATE_ERROR = 1.5e-3
# Those that radios and their tools offer, and those that suit LTE.
_USUAL_RATES = 1e6 * np.round(
    np.r_[1.4, 1.6, 2.048, 2.4, 2.56, 2.8, 3.2, 4.096, 8.192, 64 / 7, 1:62:0.5, 0.96:124:0.96], 9
)
# In samples. They hold a third of a symbol of 15 kHz at 1.3 MS/s, and a whole one at 125 MS/s.
_SHORTEST_LAG, _LONGEST_LAG = 28, 8400
# Of a rate that a weak signal suggests.
_MOST_MISS = 5e-3
_MOST_SAMPLES = 1 << 21
# The level is evened out over so many samples, down to this share of its mean.
_LEVEL_SAMPLES, _QUIET = 2048, 1e-3
_TRIED_LAGS, _TRIED_RATES = 4, 4


def symbol_lengths(samples: Array, shortest: int, longest: int) -> list[float]:
    """In samples and without the prefix, which repeats so much later. The likeliest is first."""
    return repeat_lags(samples[:_MOST_SAMPLES], shortest, longest, _TRIED_LAGS)


def usual_rate(measured: float, *likely: float) -> float:
    """A likely rate, a usual one or a round one, if it is within the measurement's error."""
    two, three, four = (float(f"{measured:.{digits}g}") for digits in (2, 3, 4))
    nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES - measured).argmin()])
    guesses = *likely, nearest, two, three
    return next((each for each in guesses if abs(each / measured - 1) < USUAL_RATE_ERROR), four)


def or_antennas(signal: Signal, ratio: float) -> str:
    """What follows the advice for a signal that is `ratio` times as long as it should be.

    Interleaved channels look just so, and the other rate would give figures, but wrong ones.
    """
    count = round(exact := ratio * signal.antennas)
    is_whole = abs(exact - count) < _MOST_MISS * count and count <= MOST_ANTENNAS
    if signal.states_antennas or not is_whole or count == signal.antennas:
        return ""
    channels = f"{count} interleaved channels" if count > 1 else "only one channel"
    return f" But if the file has {channels}, give --antennas {count} instead."


def other_rate(signal: Signal, rate: float) -> str:
    """What follows "found no cell", if there is one at that rate."""
    advice = (
        f"at {signal.sample_rate / 1e6:.9g} MS/s, but there is one at {rate / 1e6:.9g} MS/s; "
        f"give --sample-rate {rate / 1e6:.9g}M"
    )
    antennas = or_antennas(signal, rate / signal.sample_rate)
    return f"{advice}.{antennas}" if antennas else advice


def true_rate(
    samples: Array, repeats_hz: Sequence[float], is_heard_at: Callable[[float], bool]
) -> float | None:
    """Of a signal that repeats after the inverse of one of these, such as its carrier spacing."""
    # Or else the loudest bursts, such as TDD's uplink, would hide the rest.
    used = samples[:_MOST_SAMPLES]
    level = ndimage.uniform_filter1d(np.abs(used).astype(float) ** 2, _LEVEL_SAMPLES)
    even = (used / (np.maximum(level, 0) + _QUIET * level.mean() + 1e-300) ** 0.5).astype(
        used.dtype
    )
    measured = np.outer(symbol_lengths(even, _SHORTEST_LAG, _LONGEST_LAG), repeats_hz).ravel()
    misses = np.abs(_USUAL_RATES / measured[:, None] - 1)
    usual = _USUAL_RATES[misses.argmin(axis=1)][misses.min(axis=1) < _MOST_MISS]
    # A rate that several repeats suggest comes first.
    rates = sorted(dict.fromkeys(usual.tolist()), key=lambda each: -np.sum(usual == each))
    return next(filter(is_heard_at, rates[:_TRIED_RATES]), None)
