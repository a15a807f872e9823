"""Looks over a band of any width for LTE's primary synchronisation signal.

The signal is a chirp, so an offset of a few carriers only moves its peak in time. That lets the
scan take wide steps, and leaves the exact place to be found afterwards.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, special

from ... import _native
from ...checks import Array
from . import sync_signals
from .narrow_band import Band
from .timing import CARRIER_SPACING_HZ, SYMBOL_S, USUAL_RATE

HALF_FRAME_S = 5e-3
# It loses half a decibel on average.
STEP_HZ = 12 * CARRIER_SPACING_HZ
# With I and Q swapped, sectors 1 and 2 look like each other, and sector 0 like a fourth.
SIGNALS: tuple[tuple[tuple[int, bool], ...], ...] = (
    ((0, False),),
    ((1, False), (2, True)),
    ((2, False), (1, True)),
    ((0, True),),
)
# A peak that noise would reach with this chance is worth a look.
_CHANCE, _MOST_PEAKS = 1e-8, 10
# A narrow band holds the signal at a centre this far from its own.
_NARROW_REACH_HZ = 400e3
_FFT_LEN = round(USUAL_RATE * SYMBOL_S)
# Peaks with this share of a perfect match are all clear, and go by their power.
_CLEAR_SHARE = 0.3


class Grain(NamedTuple):
    """How closely to look. Half frames are added up, and each is cut into overlapping windows."""

    halves: int
    windows: int
    delays: int
    fewest_peaks: int  # that are worth a look even if noise could have made them
    centre_s: float  # the work for each centre

    @property
    def seconds(self) -> float:
        """Of the samples that it reads."""
        return self.halves * HALF_FRAME_S + SYMBOL_S


# For a strong cell anywhere, for a wide band's further cells, for most, and for the weakest.
GLANCE, BRIEF = Grain(2, 150, 96, 0, 1.5e-3), Grain(4, 150, 96, 3, 3e-3)
QUICK, THOROUGH = Grain(8, 150, 96, 0, 6e-3), Grain(16, 240, 128, 3, 25e-3)


class Peak(NamedTuple):
    time_s: float  # within a symbol of the first half frame's signal
    centre_hz: float
    ppm: float
    signal: int  # in SIGNALS
    halves: int  # that show it


def template(signal: int) -> Array:
    sector, is_mirrored = SIGNALS[signal][0]
    values = sync_signals.primary(sector).astype(np.complex64)
    return values.conj() if is_mirrored else values


def scan(band: Band, grain: Grain, centres_hz: Array, ppms: tuple[float, float]) -> list[Peak]:
    """The likeliest first. `centres_hz` ascend, and `ppms` bound the clock's error."""
    halves, windows = min(grain.halves, math.ceil(band.seconds / HALF_FRAME_S - 0.1)), grain.windows
    # Neighbouring clocks part by one and a half steps of delay, from the first frame to the last.
    steps = 1e-6 * HALF_FRAME_S * grain.delays / SYMBOL_S
    drifts = np.linspace(*ppms, 2 * round(np.ptp(ppms) * steps * max(halves - 2, 0) / 3) + 3)[1:-1]
    shifts = np.round(np.outer(drifts * steps, np.arange(0, halves, 2))).astype(int) % grain.delays
    scanner, best, levels, middle_hz = _scanner(grain.delays), [], [], -math.inf
    for centre_hz in centres_hz:
        if centre_hz > middle_hz + _NARROW_REACH_HZ:
            middle_hz = min(centre_hz + _NARROW_REACH_HZ, (centre_hz + centres_hz[-1]) / 2)
            spectra, powers = _whitened_spectra(band.around(middle_hz), halves, windows)
        half_carriers = round(2 * (centre_hz - middle_hz) / CARRIER_SPACING_HZ)
        bins = _FFT_LEN + half_carriers + 2 * sync_signals.CARRIERS
        levels.append(powers[bins].sum())
        best.append(scanner.scan(spectra, windows, bins[0], shifts.tolist()))

    heights, signals, clocks = np.moveaxis(np.array(best), -1, 0)
    span = 2 * round(windows * SYMBOL_S / HALF_FRAME_S) + 1
    in_time = ndimage.maximum_filter1d(heights, span, mode="wrap")
    width_hz = sync_signals.CARRIERS.size * CARRIER_SPACING_HZ
    ends = np.searchsorted(centres_hz, np.add.outer(centres_hz, [-width_hz, width_hz]))
    nearby = np.array([in_time[first:end].max(axis=0) for first, end in ends])
    clear = _CLEAR_SHARE * sync_signals.CARRIERS.size * halves
    found = sorted(
        zip(*np.nonzero((heights == nearby) & (heights > 0)), strict=True),
        key=lambda at: (-min(heights[at], clear), -levels[at[0]] * heights[at]),
    )
    worthy = sum(heights[at] > special.gammainccinv(halves, _CHANCE) for at in found[:_MOST_PEAKS])
    return [
        Peak(
            at[1] * HALF_FRAME_S / windows,
            centres_hz[at[0]],
            drifts[int(clocks[at])],
            int(signals[at]),
            halves,
        )
        for at in found[: max(worthy, grain.fewest_peaks)]
    ]


def _scanner(delays: int) -> _native.LtePrimaryScan:
    signals = np.zeros((len(SIGNALS), np.ptp(sync_signals.CARRIERS) + 1), np.complex64)
    places = sync_signals.CARRIERS - sync_signals.CARRIERS[0]
    signals[:, places] = [template(signal).conj() for signal in range(len(SIGNALS))]
    return _native.LtePrimaryScan(signals, delays)


def _whitened_spectra(narrow: Array, halves: int, windows: int) -> tuple[Array, Array]:
    """Of each window, in half carriers with DC in the middle, and each bin's mean power."""
    firsts = np.round(np.arange(halves * windows) * HALF_FRAME_S * USUAL_RATE / windows).astype(int)
    used = narrow[: firsts[-1] + _FFT_LEN]
    padded = np.pad(used, (0, firsts[-1] + _FFT_LEN - used.size))
    padded[1::2] *= -1
    spectra = fft.fft(sliding_window_view(padded, _FFT_LEN)[firsts], 2 * _FFT_LEN)
    powers = np.mean(np.abs(spectra) ** 2, axis=0) + np.float32(1e-20)
    spectra *= powers**-0.5
    return spectra, powers
