"""From a peak of the scan to guesses at a cell and its timing, by the synchronisation signals."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ...checks import Array
from . import sync_signals
from .band_scan import HALF_FRAME_S, SIGNALS, Peak, template
from .cell import Cell
from .schedule import DOWNLINKS
from .timing import PREFIXES, SUBFRAME_S, SYMBOL_S, USUAL_RATE, Demodulator, Timing

# The scan's peak may lie this far from the cell's centre, if half of the signal has faded.
_REACH_HZ = 480e3
_FFT_LEN = round(USUAL_RATE * SYMBOL_S)
_HALF_FRAME = HALF_FRAME_S * USUAL_RATE
# An offset can mimic a delay, so each peak has several readings.
_READINGS = 5
_FINE_OFFSETS_HZ = np.linspace(-3e3, 3e3, 7)
# What the scan's clock may be off by, and how many samples that is at the end of a search.
_PPM_REACH, _FINE_REACH = 160, 26
_GUESSES = 3
# Carriers over which the primary signal's channel is averaged.
_SMOOTHING = 7


def guesses(samples: Array, peak: Peak, demodulator: Demodulator) -> list[Cell]:
    """The likeliest first. The samples are at 1.92 MS/s, with the peak's centre at 0 Hz."""
    carriers = np.zeros(_FFT_LEN, np.complex64)
    carriers[sync_signals.CARRIERS] = template(peak.signal)
    primary, found = fft.ifft(carriers), list[tuple[float, Cell]]()
    for rough in _readings(samples, peak, primary):
        start, period, offset_hz = _refined(samples, primary, peak.halves, *rough)
        for sector, is_mirrored in SIGNALS[peak.signal]:
            offset = -offset_hz if is_mirrored else offset_hz
            timing = Timing(PREFIXES[0], 0, start, period, offset, is_mirrored)
            found += _by_secondary(samples, sector, timing, demodulator)
    return [cell for _, cell in sorted(found, key=lambda each: -each[0])[:_GUESSES]]


def _snippets(samples: Array, first: float, step: float, length: int) -> tuple[Array, Array]:
    """One from each half frame, and a weight for each symbol's worth that evens out the power."""
    places = np.add.outer(np.round(np.arange(first, samples.size, step)), np.arange(length))
    snippets = samples.take(places.astype(int), mode="wrap")
    power = ndimage.uniform_filter1d(np.abs(snippets) ** 2, _FFT_LEN, origin=-_FFT_LEN // 2)
    return snippets, 1 / (power + 0.01 * power.mean() + 1e-30)


def _readings(samples: Array, peak: Peak, primary: Array) -> Iterator[tuple[float, float, float]]:
    """The first signal's sample, the samples in a half frame, and the offset."""
    first, step = round(peak.time_s * USUAL_RATE) - _FFT_LEN, _HALF_FRAME * (1 + peak.ppm * 1e-6)
    length, lags = 3 * _FFT_LEN, 2 * _FFT_LEN
    snippets, weights = (each[: peak.halves] for each in _snippets(samples, first, step, length))
    shifts = np.arange(-(reach := round(_REACH_HZ / USUAL_RATE * length)), reach + 1)
    shifted = fft.fft(snippets)[:, np.add.outer(shifts, np.arange(length)) % length]
    match = np.abs(fft.ifft(shifted * fft.fft(primary, length).conj())[..., :lags]) ** 2
    sums = np.sum(match * weights[:, None, :lags], axis=0)
    scores = sums.max(axis=1)
    peaks = np.flatnonzero(scores == ndimage.maximum_filter1d(scores, 3))
    for at in peaks[np.argsort(-scores[peaks])[:_READINGS]]:
        yield first + sums[at].argmax(), step, shifts[at] * USUAL_RATE / length


def _refined(
    samples: Array, primary: Array, read_halves: int, first: float, step: float, offset_hz: float
) -> tuple[float, float, float]:
    """The same in seconds, with a subframe's period, from all the half frames."""
    lags = 2 * _FINE_REACH + 1
    snippets, weights = _snippets(samples, first - _FINE_REACH, step, lags + _FFT_LEN - 1)
    offsets_hz, halves = offset_hz + _FINE_OFFSETS_HZ, len(snippets)
    turns = np.exp(2j * np.pi * np.outer(np.arange(_FFT_LEN) / USUAL_RATE, offsets_hz))
    templates = (primary[:, None] * turns).conj().astype(np.complex64)
    windows = sliding_window_view(snippets, _FFT_LEN, axis=1).reshape(-1, _FFT_LEN)
    match = np.abs(windows @ templates).reshape(halves, lags, -1) ** 2 * weights[:, :lags, None]
    # The reading holds in the middle of the half frames that it came from.
    times = np.arange(halves) - (min(halves, read_halves) - 1) / 2
    drifts = np.linspace(-1, 1, 4 * halves + 1) * _PPM_REACH * 1e-6 * _HALF_FRAME
    drifts = drifts[np.argsort(np.abs(drifts))][: None if halves > 2 else 1]
    middles = _FINE_REACH + np.arange(-2, 3)
    places = np.add.outer(middles, np.round(np.outer(drifts, times))).astype(int)
    sums = match[np.arange(halves), places.clip(0, lags - 1)].sum(axis=2)
    middle, drift, offset = np.unravel_index(sums.argmax(), sums.shape)
    start = first + middles[middle] - _FINE_REACH + drifts[drift] * times[0]
    period = (step + drifts[drift]) / _HALF_FRAME * SUBFRAME_S
    return start / USUAL_RATE, period, float(offsets_hz[offset])


def _by_secondary(
    samples: Array, sector: int, timing: Timing, demodulator: Demodulator
) -> Iterator[tuple[float, Cell]]:
    """The best cell for each duplex and prefix. `timing` starts at a primary signal."""
    starts = np.arange(timing.start, samples.size / USUAL_RATE, 5 * timing.period)

    def carriers(later: float) -> Array:
        symbols = demodulator.symbols(samples[None], starts + later, timing)[0]
        values = symbols[:, sync_signals.CARRIERS + _FFT_LEN // 2].astype(complex)
        lengths = np.linalg.norm(values, axis=1, keepdims=True)
        return values / (lengths + 0.1 * lengths.mean() + 1e-30)

    raw = carriers(0) * sync_signals.primary(sector).conj()
    channel = ndimage.uniform_filter1d(raw, _SMOOTHING, axis=1)
    for duplex, prefix in product(DOWNLINKS, PREFIXES):
        first, second = (
            timing.period * (place // prefix.symbols + prefix.ends[place % prefix.symbols])
            for place in sync_signals.places(duplex, prefix)
        )
        values = carriers(second - first) * channel.conj()
        even, odd = (
            sync_signals.secondary(sector) @ values[half::2].sum(axis=0) for half in (0, 1)
        )
        scores = np.abs(even + odd[::-1])
        half, group = np.unravel_index(scores.argmax(), scores.shape)
        placed = replace(timing, prefix=prefix, subframe=5 * int(half), start=timing.start - first)
        yield scores.max(), Cell(sync_signals.SECTORS * int(group) + sector, duplex, placed)
