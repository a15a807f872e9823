"""Finds a DVB-T signal of any mode, guard and width, and at whatever rate it was sampled."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import fft

from ...checks import Array
from ...layouts.dvbt_pilots import FFT_LEN_OF_MODE
from .following import SEARCH_SYMBOLS, Finding, trial
from .pacer import Pacer
from .parameters import (
    BANDWIDTHS_HZ,
    GUARDS,
    LONGEST,
    OCCUPIED,
    SAMPLE_RATE_8_MHZ,
    Parameters,
    sample_rate_for,
)

# It holds the widest signal at the largest offset, and little of the next channel.
SCAN_RATE = 10e6
# Of the band. A strip with more than this many times the usual power has an interferer.
_STRIPS, _MOST_STRIP_POWER = 1024, 4
# This quantile of the strips lies within any signal that could be received.
_IN_SIGNAL = 0.8
# Products are summed in runs of half the shortest guard.
_RUN = 32
# In standard deviations. Noise that fills only half of the band seldom reaches them.
_LEAST_GUARD_SCORE, _LEAST_PEAK = 6.5, 5.5
_GUESSES = 2
# A third of a stretch has enough guards to tell, and keeps the search of an empty channel cheap.
_SCANNED_PART = 3
# Of the clearest repeat. Continual pilots repeat with every symbol, at a quarter of its size.
_PERIOD_SHARE = 0.6
_PATTERN_SYMBOLS = 4
_LEAST_RATIO = 0.25
# In half samples.
_SHORTEST_PERIOD = 2 * _PATTERN_SYMBOLS * FFT_LEN_OF_MODE["2k"] * _LEAST_RATIO
# It holds 8k in a twentieth of the band, and 2k in an eightieth.
_LONGEST_STRETCH = 1 << 22
# A narrow channel is a hump about DC, this far over the spectrum beside it.
# If its edge has few bins, it is five times their scatter as well.
_LEAST_HUMP_DB, _CHANCE_HUMP_DB = 1.5, 5.0
_HUMP_BINS, _HUMP_SEGMENTS = 1024, 32
# The hump's width may be wrong by this factor.
_HUMP_ERROR = 1.3
# Seconds for each sample: of the input, and once the band is cut, of each kind of search.
_CUT_COST, _GUARD_COST, _LAG_COST = 20e-9, 70e-9, 70e-9


@dataclass(frozen=True)
class Guess:
    parameters: Parameters
    ratio: float  # the input's rate over the signal's own
    score: float


def search_samples(sample_rate: float) -> int:
    """Enough for any broadcast, and for any channel that is too wide to show as a hump."""
    ratio = max(sample_rate, SAMPLE_RATE_8_MHZ) / sample_rate_for(min(BANDWIDTHS_HZ))
    return stretch_for(ratio)


def narrow_search_samples(ratio: float) -> int:
    """For a channel that `hump_ratio` has shown."""
    return min(stretch_for(ratio * _HUMP_ERROR), _LONGEST_STRETCH)


def stretch_for(ratio: float) -> int:
    """For any signal, at so many times its own rate."""
    return fft.next_fast_len(math.ceil(SEARCH_SYMBOLS * LONGEST.symbol_len * ratio), real=True)


def hump_ratio(samples: Array) -> float | None:
    """The input's rate over that of a channel about DC, roughly, if the spectrum shows one."""
    segments = samples[-_HUMP_BINS * _HUMP_SEGMENTS :].reshape(-1, _HUMP_BINS)
    powers = np.mean(np.abs(fft.fft(segments * np.hanning(_HUMP_BINS))) ** 2, axis=0)
    levels_db = 10 * np.log10(powers + 1e-300)
    totals = np.cumsum(levels_db[1 : _HUMP_BINS // 2] + levels_db[: _HUMP_BINS // 2 : -1]) / 2
    edges = np.arange(4, int(totals.size / _HUMP_ERROR))
    inner, outer = (np.round(edges * _HUMP_ERROR**sign).astype(int) for sign in (-1, 1))
    inside = (totals[edges] - totals[inner]) / (edges - inner)
    steps_db = inside - (totals[outer] - totals[edges]) / (outer - edges)
    # An echo's notches are steps too, but the band's edge is the one that stays down.
    above = totals[edges] / (edges + 1) - (totals[-1] - totals[edges]) / (totals.size - 1 - edges)
    is_edge = steps_db > np.maximum(_LEAST_HUMP_DB, _CHANCE_HUMP_DB / np.sqrt(edges - inner))
    if not is_edge.any():
        return None
    best = np.argmax(np.where(is_edge, steps_db + above, -np.inf))
    return float(OCCUPIED * _HUMP_BINS / (2 * edges[best] + 3))


def at_stated_rate(
    samples: Array, sample_rate: float, pacer: Pacer | None = None
) -> Finding | None:
    """By the guards' repeats, for each broadcast width. The samples must be finite."""
    pacer, part = pacer or Pacer(), fft.next_fast_len(samples.size // _SCANNED_PART, real=True)
    spectrum = _scanned(samples[-part:], sample_rate / SCAN_RATE)
    pacer.spend(_CUT_COST * part + _GUARD_COST * spectrum.size)
    ratios = [sample_rate / sample_rate_for(each) for each in BANDWIDTHS_HZ]
    scanned = fft.ifft(spectrum, norm="ortho")
    return _borne_out(samples, _guard_guesses(scanned, part / spectrum.size, ratios), pacer)


def at_own_rate(
    samples: Array, wanted: Parameters, pacer: Pacer
) -> tuple[Finding | None, Parameters | None]:
    """A signal with that mode and guard, and the likeliest mode and guard, if any show."""
    pacer.spend((2 * _CUT_COST + _GUARD_COST / 2) * samples.size)
    flat = fft.ifft(_flat_spectrum(samples, samples.size), norm="ortho")
    guesses = sorted(_guard_guesses(flat, 1, [1]), key=lambda each: -each.score)
    seen = [replace(each.parameters, constellation=wanted.constellation) for each in guesses]
    found = trial(flat, wanted, 1, pacer) if wanted in seen[:_GUESSES] else None
    return found, next(iter(seen), None)


def at_any_rate(samples: Array, likely_ratio: float, pacer: Pacer | None = None) -> Finding | None:
    """By the lags at which both the pilots and the guards repeat.

    `likely_ratio` is the input's rate over the signal's own, as far as that is known.
    """
    pacer, spectrum = pacer or Pacer(), _scanned(samples, likely_ratio / _HUMP_ERROR)
    pacer.spend(_CUT_COST * samples.size + _LAG_COST * spectrum.size)
    guesses = _lag_guesses(spectrum, samples.size / spectrum.size, likely_ratio)
    return _borne_out(samples, guesses, pacer)


def _scanned(samples: Array, step: float) -> Array:
    """The spectrum of about `step` times fewer samples."""
    return _flat_spectrum(samples, min(samples.size, fft.next_fast_len(round(samples.size / step))))


def _guard_guesses(scanned: Array, step: float, ratios: list[float]) -> Iterator[Guess]:
    """`scanned` has unit power, and `step` times fewer samples than the input."""
    conjugates = scanned.conj()
    for input_ratio, (mode, fft_len) in product(ratios, FFT_LEN_OF_MODE.items()):
        length = fft_len * input_ratio / step
        if length < _LEAST_RATIO * fft_len:
            continue
        # Over an 8k symbol, a clock's error can amount to a sample.
        for slip in (-1, 0, 1) if mode == "8k" else (0,):
            lag = round(length) + slip
            end = (scanned.size - lag) // _RUN * _RUN
            products = scanned[lag : lag + end] * conjugates[:end]
            runs = products.reshape(-1, _RUN) @ np.ones(_RUN, np.complex64)
            totals, ratio = np.cumsum(runs - runs.mean()), (lag if slip else length) / fft_len
            for guard in GUARDS:
                each = Parameters(mode, guard, LONGEST.constellation)
                if (score := _guard_score(totals, each, ratio)) > _LEAST_GUARD_SCORE:
                    yield Guess(each, ratio * step, score)


def _lag_guesses(spectrum: Array, step: float, likely_ratio: float) -> Iterator[Guess]:
    # At half samples, so that no peak falls between two.
    powers = np.abs(spectrum) ** 2
    sizes = np.abs(fft.ifft(_resized(powers, 2 * powers.size))[: powers.size])
    sizes /= np.sqrt(np.median(sizes[::16] ** 2) / math.log(2)) + 1e-30
    if not (period := _pattern_period(sizes)):
        return
    # The middle of an 8k signal passes for 2k at four times the rate, so the likelier comes first.
    likely_ratio = math.sqrt(likely_ratio * step)
    # On a moving channel, the continual pilots' repeat after one symbol outlasts the pattern's.
    for symbols, guard in product((_PATTERN_SYMBOLS, 1), GUARDS):
        both = [Parameters(mode, guard, LONGEST.constellation) for mode in FFT_LEN_OF_MODE]
        lag = period / symbols * both[0].fft_len / both[0].symbol_len
        if (score := sizes[round(lag)]) > _LEAST_PEAK:
            guesses = [Guess(each, lag / 2 / each.fft_len * step, score) for each in both]
            yield from sorted(
                (each for each in guesses if each.ratio > _LEAST_RATIO),
                key=lambda each: abs(math.log(each.ratio / likely_ratio)),
            )


def _pattern_period(sizes: Array) -> int:
    """The shortest lag that stands out along with its double, as its multiples do too; or 0."""
    inner = sizes[1 : sizes.size // 2 - 1]
    is_peak = (inner > sizes[: inner.size]) & (inner > sizes[2 : inner.size + 2])
    peaks = 1 + np.flatnonzero(is_peak & (inner > _LEAST_PEAK))
    peaks = peaks[peaks > _SHORTEST_PERIOD]
    scores = np.minimum(sizes[peaks], sizes[2 * peaks[:, None] + [-1, 0, 1]].max(axis=1))
    return int(peaks[scores > _PERIOD_SHARE * scores.max()][0]) if peaks.size else 0


def _borne_out(samples: Array, guesses: Iterator[Guess], pacer: Pacer) -> Finding | None:
    """Tries the stretch's start, and then its end, as the signal may begin within it."""
    for guess in sorted(guesses, key=lambda each: -each.score)[:_GUESSES]:
        size = SEARCH_SYMBOLS * guess.parameters.symbol_len
        length = round(size * guess.ratio)
        spare = samples.size - length
        for first in () if spare < 0 else (0, spare) if spare > length // 4 else (0,):
            pacer.spend(_CUT_COST * (length + size))
            resampled = fft.ifft(
                _flat_spectrum(samples[first : first + length], size), norm="ortho"
            )
            if found := trial(resampled, guess.parameters, length / size, pacer):
                return found
    return None


def _resized(spectrum: Array, size: int) -> Array:
    """The bins around DC, cut or padded."""
    half = min(size, spectrum.size) // 2
    resized = np.zeros(size, np.complex64)
    resized[:half], resized[-half:] = spectrum[:half], spectrum[-half:]
    return resized


def _flat_spectrum(samples: Array, size: int) -> Array:
    """`size` bins of unit mean power, without narrow interferers."""
    peak = max(np.abs(samples.view(np.float32)).max(), 1e-30)
    spectrum = _resized(fft.fft(samples * np.float32(1 / peak)), size)
    width = spectrum.size // _STRIPS
    firsts = np.arange(0, spectrum.size - width + 1, width)
    widths = np.diff(firsts, append=spectrum.size)
    powers = np.add.reduceat(np.abs(spectrum) ** 2, firsts) / widths + 1e-30
    gains = np.minimum(_MOST_STRIP_POWER * np.quantile(powers, _IN_SIGNAL) / powers, 1)
    gains /= np.sqrt(np.mean(gains**2 * powers))
    return spectrum * np.repeat(gains.astype(np.float32), widths)


def _guard_score(totals: Array, parameters: Parameters, ratio: float) -> float:
    """`totals` accumulates the runs of products at the lag of one FFT."""
    period = parameters.symbol_len * ratio / _RUN
    guard = max(round(parameters.guard_len * ratio / _RUN), 1)
    symbols = np.round(np.arange(int((totals.size - guard) / period) - 1) * period).astype(int)
    starts = symbols[:, None] + np.arange(0, math.ceil(period), max(guard // 4, 1))
    sums = (totals[starts + guard] - totals[starts]).sum(axis=0)
    return np.abs(sums).max() / math.sqrt(symbols.size * guard * _RUN)
