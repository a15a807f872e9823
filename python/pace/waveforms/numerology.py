"""The FFT length and the prefix of an OFDM signal, from its samples alone."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from ..checks import Array

_SHORTEST_FFT = 8
# Minus the log of the chance that noise makes a lag, or a symbol rate, stand out so far.
_SIGNIFICANT = 22
# The prefix is at most the FFT's length, and the samples hold this many symbols at least.
_FEWEST_SYMBOLS = 4
_TRIED_LAGS, _WIDEST_COMB = 10, 16
# OFDM's samples have that of noise, which is 2. FM's is 1, and a single carrier's about 1.3.
_LEAST_KURTOSIS = 1.6
_HARMONICS = _PLACES_IN_A_PULSE = 4
# Neighbouring samples of a band narrower than the rate are alike, so sums vary this much more.
_CHANCE = 1.5
# No shorter prefix is looked for, in samples or as a share of the FFT's length.
_SHORTEST_PREFIX, _LEAST_PREFIX_SHARE = 2, 1 / 40
# Bursts share no symbol clock, so their pulses add up over about this many symbols and no more.
_BURST_SYMBOLS = 12
# Pulses that keep this share of their height over all the samples have one clock.
_STEADY = 0.8


class Numerology(NamedTuple):
    fft_len: int
    cp_len: float  # on average


class _Pulses(NamedTuple):
    period: float = np.nan
    height: float = 0


def find_numerology(samples: Array, likely_fft_len: int) -> Numerology | None:
    """A prefix comes again after `fft_len` samples, and does so once in each symbol.

    Echoes and tones repeat at other lags, but all the time. A comb of pilots makes pulses too, but
    with only its share of the power.
    """
    if not samples.any() or len(samples) < 4 * _FEWEST_SYMBOLS * _SHORTEST_FFT:
        return None
    powers = np.abs(samples / np.abs(samples).max()) ** 2
    if np.mean(powers**2) < _LEAST_KURTOSIS * np.mean(powers) ** 2:
        return None
    # Equal pilots make impulses, which would outweigh the rest.
    samples = np.exp(1j * np.angle(samples)) * (samples != 0)
    lags = _repeating_lags(samples)
    # Dense pilots can crowd out the true lag, which is mostly a power of two or three times one.
    usual = lags[np.isin(lags // (lags & -lags), (1, 3))]
    tried = {
        int(lag): _pulses_at(samples, lag)
        for lag in {likely_fft_len, *lags[:_TRIED_LAGS], *usual[:_TRIED_LAGS]}
    }
    best = max(tried, key=lambda lag: tried[lag].height)
    if not tried[best].height:
        return None
    # Else it is a multiple of the pilots' own lag, which need not be whole.
    multiples = np.round(lags / best)
    is_near = (
        (multiples > 1)
        & (multiples <= _WIDEST_COMB)
        & (np.abs(lags - multiples * best) <= multiples / 2)
    )
    tried |= {
        int(lag): _pulses_at(samples, lag)
        for lag in lags[is_near][:_TRIED_LAGS]
        if lag not in tried
    }
    best = max(tried, key=lambda lag: tried[lag].height)
    return Numerology(best, tried[best].period - best)


def _pulses_at(samples: Array, lag: int) -> _Pulses:
    if not _SHORTEST_FFT <= lag <= len(samples) / _FEWEST_SYMBOLS:
        return _Pulses()
    products = samples[lag:] * samples[:-lag].conj()
    products -= products.mean()
    steady = _pulses(products, lag, len(products))
    bursts = _pulses(products, lag, min(len(products), _BURST_SYMBOLS * lag))
    return steady if steady.height > _STEADY * bursts.height else bursts


def _repeating_lags(samples: Array) -> Array:
    """The strongest first."""
    count = len(samples)
    powers = np.abs(fft.fft(samples, fft.next_fast_len(2 * count))) ** 2
    # Lines, such as those of steady pilots, would repeat at many lags.
    for part in np.array_split(powers, 16):
        np.minimum(part, 4 * np.median(part), out=part)
    peaks = np.abs(fft.ihfft(powers)[: count // _FEWEST_SYMBOLS + 2]) ** 2
    is_peak = (peaks[1:-1] >= peaks[:-2]) & (peaks[1:-1] > peaks[2:])
    lags = np.flatnonzero(is_peak) + 1
    lags = lags[lags >= _SHORTEST_FFT]
    lags = lags[peaks[lags] > _SIGNIFICANT / 2 * np.median(peaks) / np.log(2)]
    # A short lag is the likelier to be an echo's, or the band's own.
    return lags[np.argsort(-peaks[lags] * np.sqrt(lags))]


def _pulses(products: Array, lag: int, length: int) -> _Pulses:
    """How the products' mean comes and goes, in stretches of that length."""
    stretches = products[: len(products) // length * length].reshape(-1, length)
    looks, size = len(stretches), fft.next_fast_len((4 if len(stretches) == 1 else 8) * length)
    # Sums over a few samples lose nothing at these rates, and shorten the transform.
    hop = max(lag // (8 * _HARMONICS), 1)
    sums = np.add.reduceat(stretches, np.arange(0, length, hop), axis=1)
    bins = fft.next_fast_len(size // hop)
    powers = np.mean(np.abs(fft.fft(sums, bins)) ** 2, axis=0, dtype=float)
    shortest = lag + max(_SHORTEST_PREFIX, _LEAST_PREFIX_SHARE * lag)
    rates = np.arange(bins * hop // (2 * lag), int(bins * hop / shortest) + 1)
    around = powers[rates[0] : _HARMONICS * rates[-1] + 1]
    chance = np.median(around) * looks / special.gammaincinv(looks, 0.5)
    if not chance:
        return _Pulses()
    # A pulse has a line at each multiple of its rate, on both sides.
    lines = np.maximum((powers + np.roll(powers[::-1], 1)) / (2 * chance), 1)
    multiples = np.arange(1, _HARMONICS + 1)
    amplitudes = np.sqrt(lines[np.outer(multiples, rates) % bins] - 1)
    # The first line must be there, or a multiple of the true period would do.
    rate = rates[np.argmax(amplitudes.sum(axis=0) * amplitudes[0])]
    first = lines[rate]
    is_harmonic = lines[np.round(rate / multiples[1:]).astype(int)].max() > first
    if is_harmonic or 2 * looks * (first - 1 - np.log(first)) < _SIGNIFICANT:
        return _Pulses()
    # The higher lines place the rate between two bins.
    finer = rate + np.linspace(-1, 1, 41)
    near = ndimage.map_coordinates(lines, [np.outer(multiples, finer)], mode="grid-wrap")
    period = max(bins * hop / finer[np.argmax(near.sum(axis=0))], shortest)
    return _Pulses(period, _height(stretches, period, period - lag))


def _height(stretches: Array, period: float, width: float) -> float:
    """The mean product within the pulse, less what the best of so many places has by chance."""
    looks, length = stretches.shape
    places = round(_PLACES_IN_A_PULSE * period / width)
    place = (np.arange(length) % period * (places / period)).astype(int) % places
    cells = (place + places * np.arange(looks)[:, None]).ravel()
    real, imag = (
        np.bincount(cells, part.ravel(), looks * places)
        for part in (stretches.real, stretches.imag)
    )
    folded = (real + 1j * imag).reshape(looks, places)
    pulses = sum(np.roll(folded, step, axis=1) for step in range(_PLACES_IN_A_PULSE))
    count = length * width / period
    power = np.mean(np.abs(pulses).max(axis=1) ** 2) - _CHANCE * count * np.log(places)
    return float(np.sqrt(max(power, 0)) / count)
