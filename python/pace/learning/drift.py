"""Timing drift: the whole delay profile sliding along, as a sampling clock's error makes it."""

import numpy as np
from scipy import fft

from ..checks import Array
from .record import Record
from .spectrum import main_comb

# 200 ppm, with a prefix of a quarter, as a share of fft_len for each symbol.
_FASTEST = 2.5e-4
_STRETCHES = 16
_MOST_SYMBOLS = 256
_MOST_LAGS = 96
# How far drift must stand above what fading and noise alone would show.
_SIGNIFICANCE = 8.0


def find_drift(record: Record, guess: float) -> tuple[float, float]:
    """Samples for each symbol and its standard error, or 0 if there is no clear drift.

    It is the rate that makes the profile sharpest. Phase between symbols would not do, as fading
    turns it too.
    """
    if len(record) < 4:
        return guess, 0.0
    record = record[:: -(-len(record) // _MOST_SYMBOLS) | 1]
    lags, times, correlations = _frequency_correlations(record)
    if len(times) < 4 or lags.size == 0:
        return guess, 0.0
    times = times - times.mean()
    turns = 2j * np.pi * lags / record.fft_len
    starts = np.unique(np.linspace(0, len(times), _STRETCHES, endpoint=False).astype(int))
    middles = np.add.reduceat(times, starts) / np.diff(starts, append=len(times))

    def stretches(rate: float) -> Array:
        turned = correlations * np.exp(np.outer(times * rate, turns)) if rate else correlations
        sums = np.add.reduceat(turned, starts)
        return sums / (np.linalg.norm(sums, axis=1, keepdims=True) + 1e-30)

    def sharpness(of: Array, rates: Array) -> Array:
        turned = of * np.exp(np.multiply.outer(np.outer(rates, middles), turns))
        return np.sum(np.abs(turned.sum(axis=1)) ** 2, axis=1) / len(of)

    near = stretches(guess)
    step = 0.4 * record.fft_len / lags[-1] / np.ptp(middles)
    rates = step * np.arange(-6, 7)
    rates = rates[np.abs(rates + guess) <= _FASTEST * record.fft_len + step]
    change = rates[sharpness(near, rates).argmax()]
    for width in (step, step / 8):
        low, middle, high = sharpness(near, change + width * np.array([-1, 0, 1]))
        change += width * np.clip((high - low) / 2 / max(2 * middle - low - high, 1e-12), -1, 1)

    aligned = near * np.exp(np.outer(change * middles, turns))
    best = sharpness(aligned, np.zeros(1))[0]
    gain = best - sharpness(stretches(0), np.zeros(1))[0]
    # Scatter that is new in each stretch averages out; slow scatter could pass for drift.
    scatter = len(near) - best
    quick = min(np.sum(np.abs(np.diff(aligned, axis=0)) ** 2) / 2, scatter)
    doubt = scatter - quick + quick / (len(near) - 2) + 1e-9
    rate = guess + change
    if gain < _SIGNIFICANCE * doubt or abs(rate) > _FASTEST * record.fft_len:
        return 0.0, 0.0
    return rate, min(abs(rate), step) * (doubt / min(gain, 1)) ** 0.5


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
    lags = lags[:: -(-lags.size // _MOST_LAGS) or 1]
    combs = np.zeros((len(record), fft.next_fast_len(2 * teeth)), np.complex64)
    for (_, on), pattern, rows, values in present:
        carriers = pattern.carriers[on]
        combs[np.ix_(rows, (carriers - carriers[0]) // spacing)] = values[:, on]
    rows = np.sort(np.concatenate([item[2] for item in present]))
    spectra = fft.fft(combs[rows])
    return lags * spacing, record.times[rows], fft.ifft(spectra * spectra.conj())[:, lags]
