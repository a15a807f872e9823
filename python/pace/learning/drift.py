"""Timing drift: the whole delay profile sliding along, as a sampling clock's error makes it."""

import numpy as np
from scipy import fft

from ..checks import Array
from ..filter_design.statistics import delay_ramps
from .record import Record
from .spectrum import main_comb

# 200 ppm, with a prefix of a quarter, as a share of fft_len for each symbol.
FASTEST_DRIFT = 2.5e-4
_STRETCHES = 16
_MOST_SYMBOLS = 128
_MOST_LAGS = 48
# How far drift must stand above what fading and noise alone would show.
_SIGNIFICANCE = 10.0
_OVER_SLOW_SCATTER = 200.0


def rough_drift(record: Record, guess: float) -> float:
    """Samples for each symbol: the guess, unless another rate makes the profile clearly sharper.

    Phase between symbols would not do, as fading turns it too.
    """
    if len(record) < 4:
        return guess
    record = record[:: -(-len(record) // _MOST_SYMBOLS) | 1]
    lags, times, correlations = _frequency_correlations(record)
    if len(times) < 4 or lags.size == 0:
        return guess
    times = times - times.mean()
    starts = np.unique(np.linspace(0, len(times), _STRETCHES, endpoint=False).astype(int))
    middles = np.add.reduceat(times, starts) / np.diff(starts, append=len(times))

    def advanced(samples: Array) -> Array:
        ramps = delay_ramps(lags, -samples.ravel(), record.fft_len)
        return ramps.T.reshape(*samples.shape, lags.size)

    def sharpness(of: Array, rates: Array) -> Array:
        turned = of * advanced(np.outer(rates, middles))
        return np.sum(np.abs(turned.sum(axis=1)) ** 2, axis=1) / len(of)

    near = np.add.reduceat(
        correlations * advanced(times * guess) if guess else correlations, starts
    )
    near /= np.linalg.norm(near, axis=1, keepdims=True) + 1e-30
    step = 0.4 * record.fft_len / lags[-1] / np.ptp(middles)
    rates = step * np.arange(-6, 7)
    rates = rates[np.abs(rates + guess) <= FASTEST_DRIFT * record.fft_len + step]
    change = rates[sharpness(near, rates).argmax()]
    for width in (step, step / 8):
        low, middle, high = sharpness(near, change + width * np.array([-1, 0, 1]))
        change += width * np.clip((high - low) / 2 / max(2 * middle - low - high, 1e-12), -1, 1)

    aligned = near * advanced(change * middles)
    best = sharpness(aligned, np.zeros(1))[0]
    gain = best - sharpness(near, np.zeros(1))[0]
    # Scatter that is new in each stretch averages out; slow scatter could pass for drift.
    scatter = len(near) - best
    quick = min(np.sum(np.abs(np.diff(aligned, axis=0)) ** 2) / 2, scatter)
    is_clear = gain > _SIGNIFICANCE * quick / (len(near) - 2) and (
        gain > _OVER_SLOW_SCATTER * (scatter - quick)
        or (abs(change) > 2 * step and gain > 0.15 * best)
    )
    return (
        guess + change
        if is_clear and abs(guess + change) < FASTEST_DRIFT * record.fft_len
        else guess
    )


def _frequency_correlations(record: Record) -> tuple[Array, Array, Array]:
    """Carrier distances, times, and each symbol's correlation at those distances."""
    present = [
        (main_comb(each.carriers), each, rows, values) for each, rows, values in record.by_pattern()
    ]
    spacing = max(present, key=lambda item: item[3].size)[0][0]
    present = [item for item in present if item[0][0] == spacing]
    teeth = (
        max(int(np.ptp(pattern.carriers[on])) for (_, on), pattern, *_ in present) // spacing + 1
    )
    lags = np.arange(1, teeth * 3 // 4 + 1)
    if lags.size > _MOST_LAGS:
        # Unevenly, or distant paths would fold onto each other.
        lags = np.unique(np.ceil(lags[-1] * np.linspace(0.02, 1, _MOST_LAGS) ** 0.8)).astype(int)
    combs = np.zeros((len(record), fft.next_fast_len(2 * teeth)), np.complex64)
    for (_, on), pattern, rows, values in present:
        carriers = pattern.carriers[on]
        combs[np.ix_(rows, (carriers - carriers[0]) // spacing)] = values[:, on]
    rows = np.sort(np.concatenate([item[2] for item in present]))
    spectra = fft.fft(combs[rows])
    return lags * spacing, record.times[rows], fft.ifft(spectra * spectra.conj())[:, lags]
