"""Looks over a band of any width for LTE's primary synchronisation signal.

The signal is a chirp, so an offset of a few carriers only moves its peak in time. That lets the
scan take wide steps, and leaves the exact place to be found afterwards.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from ...checks import Array
from . import sync_signals
from .timing import CARRIER_SPACING_HZ, SYMBOL_S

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
# A peak that noise would reach with this chance is worth a look. So are the best few in any case.
_CHANCE, _FEWEST_PEAKS, _MOST_PEAKS = 1e-8, 3, 10
# Peaks with this share of a perfect match are all clear, and go by their power.
_CLEAR_SHARE = 0.3


class Grain(NamedTuple):
    """How closely to look. Half frames are added up, and each is cut into overlapping windows."""

    halves: int
    windows: int
    delays: int


# For a wide band's further cells, for most searches, and for the weakest cells.
BRIEF, QUICK, THOROUGH = Grain(4, 150, 96), Grain(8, 150, 96), Grain(16, 240, 128)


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


def scan(
    samples: Array, rate: float, grain: Grain, centres_hz: Array, ppms: tuple[float, float]
) -> list[Peak]:
    """The likeliest first. `ppms` are the least and the most that the clock may be off."""
    halves = min(grain.halves, int(np.ceil(samples.size / rate / HALF_FRAME_S - 0.1)))
    windows, delays = grain.windows, grain.delays
    spectra, powers = _whitened_spectra(samples, rate, halves, windows)
    # Neighbouring clocks part by one and a half steps of delay, from the first frame to the last.
    span = np.ptp(ppms) * 1e-6 * (halves - 2) * HALF_FRAME_S * delays / SYMBOL_S
    drifts = np.linspace(*ppms, 2 * round(max(span, 0) / 3) + 3)[1:-1]
    templates = np.zeros((len(SIGNALS), 1, 1, delays), np.complex64)
    places = sync_signals.CARRIERS - sync_signals.CARRIERS[0]
    templates[:, 0, 0, places] = [template(signal).conj() for signal in range(len(SIGNALS))]

    scores = np.zeros((centres_hz.size, len(SIGNALS), drifts.size, windows), np.float32)
    levels, band = [], np.zeros((halves, windows, delays), np.complex64)
    for best, centre_hz in zip(scores, centres_hz, strict=True):
        bins = round(centre_hz / rate * powers.size) + 2 * sync_signals.CARRIERS
        levels.append(powers.take(bins, mode="wrap").sum())
        for half_carrier in (0, 1):
            values = spectra.take(bins + half_carrier, axis=-1, mode="wrap")
            # Against the window's own power, or TDD's uplink would drown the downlink.
            lengths = np.linalg.norm(values, axis=-1, keepdims=True)
            band[..., places] = values / np.maximum(lengths, 0.1)
            match = np.abs(fft.ifft(band * templates, norm="forward", overwrite_x=True))
            np.maximum(best, _along_drifts(np.square(match, out=match), drifts), out=best)

    heights = scores.max(axis=(1, 2))
    reach = sync_signals.CARRIERS.size * CARRIER_SPACING_HZ / STEP_HZ
    size = 2 * int(reach) + 1, 2 * round(windows * SYMBOL_S / HALF_FRAME_S) + 1
    nearby = ndimage.maximum_filter(heights, size, mode=("nearest", "wrap"))
    clear = _CLEAR_SHARE * sync_signals.CARRIERS.size * halves
    found = sorted(
        zip(*np.nonzero((heights == nearby) & (heights > 0)), strict=True),
        key=lambda at: (-min(heights[at], clear), -levels[at[0]] * heights[at]),
    )
    worthy = sum(heights[at] > special.gammainccinv(halves, _CHANCE) for at in found[:_MOST_PEAKS])
    peaks = []
    for centre, window in found[: max(worthy, _FEWEST_PEAKS)]:
        signal, drift = divmod(int(scores[centre, ..., window].argmax()), drifts.size)
        time_s = window * HALF_FRAME_S / windows
        peaks.append(Peak(time_s, centres_hz[centre], drifts[drift], signal, halves))
    return peaks


def _whitened_spectra(
    samples: Array, rate: float, halves: int, windows: int
) -> tuple[Array, Array]:
    """Of each window, in steps of half a carrier, and each bin's mean power."""
    size = round(rate * SYMBOL_S)
    firsts = np.round(np.arange(halves * windows) * HALF_FRAME_S * rate / windows).astype(int)
    used = samples[: firsts[-1] + size]
    padded = np.pad(used / (np.abs(used).max() or 1), (0, firsts[-1] + size - used.size))
    spectra = fft.fft(np.lib.stride_tricks.sliding_window_view(padded, size)[firsts], 2 * size)
    powers = np.mean(np.abs(spectra) ** 2, axis=0) + np.float32(1e-20)
    spectra *= powers**-0.5
    return spectra.reshape(halves, windows, -1), powers


def _along_drifts(match: Array, drifts: Array) -> Array:
    """`(signals, drifts, windows)`: the best sum over half frames, as a clock moves the delay."""
    delays = match.shape[-1]
    frames = [match[:, first : first + 2].sum(axis=1) for first in range(0, match.shape[1], 2)]
    cells = np.outer(drifts * 1e-6 * 2 * HALF_FRAME_S * delays / SYMBOL_S, np.arange(len(frames)))
    twice = [np.concatenate([frame, frame], axis=-1) for frame in frames]
    best = []
    for shifts in np.round(cells).astype(int) % delays:
        total = frames[0].copy()
        for frame, shift in zip(twice[1:], shifts[1:], strict=True):
            total += frame[..., shift : shift + delays]
        best.append(total.max(axis=-1))
    return np.stack(best, axis=1)
