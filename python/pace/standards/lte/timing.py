"""Where LTE's symbols are, and their FFT. Times are in seconds, by the receiver's clock."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import _native
from ...checks import Array
from ...layouts.lte_crs import SLOT_SYMBOLS

CARRIER_SPACING_HZ = 15e3
SYMBOL_S = 1 / CARRIER_SPACING_HZ  # without its prefix
SUBFRAME_S = 1e-3
SUBFRAMES = 10
USUAL_RATE = 1.92e6
# The least holds six resource blocks. At the most, a search takes half a gigabyte.
LEAST_RATE, MOST_RATE = 1.3e6, 250e6
_LONGEST_FFT = 2048


@dataclass(frozen=True)
class Prefix:
    name: str
    length_s: float  # a slot's first has what is left over too
    # The distance of the carriers whose phases give the mean delay. It must not mistake two
    # delays within the prefix for each other.
    delay_lag: int
    lead_share: float  # of the prefix, that is left for paths before the mean delay

    @property
    def symbols(self) -> int:
        """In a subframe."""
        return 2 * SLOT_SYMBOLS[self.name]

    @cached_property
    def ends(self) -> Array:
        """Where each symbol's prefix ends, as a share of the subframe."""
        before_last = np.arange(self.symbols // 2)[::-1] * (SYMBOL_S + self.length_s)
        return np.add.outer([0.5, 1], -(before_last + SYMBOL_S) / SUBFRAME_S).ravel()

    @property
    def mean_delay_s(self) -> float:
        """Where it is kept, as the estimator expects paths to begin near delay 0."""
        return self.length_s / 8

    @property
    def advance_s(self) -> float:
        """How early the FFT's window is."""
        return self.lead_share * self.length_s - self.mean_delay_s


PREFIXES = (
    Prefix("normal", SYMBOL_S * 144 / 2048, 6, 1 / 3),
    Prefix("extended", SYMBOL_S / 4, 3, 1 / 2),
)


@dataclass(frozen=True)
class Timing:
    """Of one subframe. Delay 0 and the carrier's phase run on from there without jumps."""

    prefix: Prefix
    subframe: int  # counted from the start of some frame
    start: float
    period: float
    offset_hz: float  # once I and Q are in order
    is_mirrored: bool = False
    cycles: float = 0.0  # at `start`

    @property
    def clock_ppm(self) -> float:
        return (self.period / SUBFRAME_S - 1) * 1e6

    @property
    def seen_offset_hz(self) -> float:
        """Where the cell lies in the samples as they are."""
        return -self.offset_hz if self.is_mirrored else self.offset_hz

    def later(self, subframes: int) -> "Timing":
        time = subframes * self.period
        return replace(
            self,
            subframe=self.subframe + subframes,
            start=self.start + time,
            cycles=(self.cycles + time * self.offset_hz) % 1,
        )

    def counted_from(self, time: float) -> "Timing":
        return replace(self, start=self.start - time)

    def earliest(self) -> "Timing":
        """The first subframe from time 0 on. Its first prefix may be cut."""
        return self.later(-int((self.start + self.prefix.length_s) // self.period))

    def numbers(self, count: int) -> Array:
        """Of this subframe and the next, within their frames."""
        return (self.subframe + np.arange(count)) % SUBFRAMES


def fft_len_for(sample_rate: float) -> int:
    """The rate's own if it has one, or else the next that is quick."""
    bins = min(sample_rate / CARRIER_SPACING_HZ, _LONGEST_FFT)
    is_whole = math.isclose(bins, round(bins), rel_tol=1e-6)
    return round(bins) if is_whole else 32 * math.ceil(bins / 32)


class Demodulator:
    """Takes `(antennas, samples)` at any rate, and gives carriers with DC in the middle."""

    def __init__(self, sample_rate: float) -> None:
        self.sample_rate, self.fft_len = sample_rate, fft_len_for(sample_rate)
        ratio = sample_rate * SYMBOL_S / self.fft_len
        self._cutter = _native.LteSymbolCutter(self.fft_len, 1 if abs(ratio - 1) < 1e-6 else ratio)

    def subframes(self, samples: Array, timing: Timing, most: int, lateness: float = 0.0) -> Array:
        """`(antennas, subframes, symbols, fft_len)`, as many as the samples hold, up to `most`."""
        prefix = timing.prefix
        end = samples.shape[1] / self.sample_rate - lateness + prefix.length_s / 3
        count = int(np.clip((end - timing.start) // timing.period, 0, most))
        starts = timing.start + timing.period * np.add.outer(np.arange(count), prefix.ends)
        symbols = self.symbols(samples, starts.ravel(), timing, lateness)
        return symbols.reshape(len(samples), count, prefix.symbols, self.fft_len)

    def symbols(self, samples: Array, ends: Array, timing: Timing, lateness: float = 0.0) -> Array:
        """Those whose prefixes end at these times."""
        rate = self.sample_rate
        return self._cutter.cut(
            samples.conj() if timing.is_mirrored else samples,
            ends * rate,
            timing.cycles - timing.offset_hz * timing.start,
            timing.offset_hz / rate,
            timing.clock_ppm * 1e-6,
            (timing.prefix.advance_s - lateness) * rate,
        )
