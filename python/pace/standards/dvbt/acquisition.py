"""Finds a DVB-T signal's timing and offsets in a few symbols' worth of samples."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
from scipy import fft

from ... import _native
from ...checks import Array
from ...dsp.windows import symbols_at
from ...filter_design.statistics import delay_ramps
from ...layouts.dvbt_pilots import FFT_LEN_OF_MODE, dvbt
from ...layouts.layout import Layout
from ...learning.spec import adaptive_spec
from .echoes import find_paths, guard_sums, signalling_bins
from .pacer import Pacer
from .parameters import GUARDS, Parameters
from .window import best_window

SEARCH_SYMBOLS = 20
_SYMBOLS = 16
# Of the sample rate: 500 kHz in a channel of 5 MHz, and a little more.
_MOST_OFFSET = 0.09
_MOST_PPM = 150
# Of pilots from one symbol to the next; noise alone gives about 0.04.
_LEAST_COHERENCE = 0.25
# Some continual pilots line up at wrong offsets too: three quarters of 8k's, 1704 carriers away.
# The peakiness is then about 1.1, and it is over 15 for a town's echoes.
_SURE_COHERENCE, _LEAST_PEAKINESS = 0.85, 1.5
_LEAST_GUARD_CORRELATION = 0.35
# The scattered pilots' power over their carriers' mean is 1.49 without noise, and 1.13 at -5 dB.
# Data give 1, give or take 0.02.
_LEAST_BOOST = 1.08
# In symbols. A longer lag measures the offsets better, while the pilots keep this share of their
# coherence over it. On a moving channel they lose it, and then even change sign.
_LONGEST_LAG, _KEPT_COHERENCE = 8, 0.7
# A continual pilot is missing if it has this share of the usual steady power, or less.
_MISSING_PILOT = 0.03
# Of each half of a trial: seconds, and more for each sample.
_HALF_COST_S, _HALF_SAMPLE_COST_S = 3e-3, 50e-9


# Of a search.
Outcome = tuple[_native.DvbtSignal, _native.DvbtTiming] | _native.DvbtRetry

_layout = cache(dvbt)


@dataclass(frozen=True)
class Acquired:
    """The fields of the follower's timing, and how much of the band is missing."""

    start: float
    period: float
    window: float
    cycles_per_sample: float
    is_mirrored: bool = False
    cut_share: float = 0.0  # of the carriers, at the band's edges
    coherence: float = 0.0  # of the continual pilots, up to 1

    def timing(self, ratio: float = 1, first: float = 0) -> _native.DvbtTiming:
        """In an input with `ratio` times the samples, if these began at its sample `first`."""
        return _native.DvbtTiming(
            first + self.start * ratio,
            self.period * ratio,
            self.window * ratio,
            self.cycles_per_sample / ratio,
            self.is_mirrored,
        )


class Acquisition:
    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.layout: Layout = _layout(parameters.mode)
        self._is_pilot = self.layout.pilot_values != 0
        self._continual = np.flatnonzero(self._is_pilot.all(axis=0))

    def signal(self, ratio: float = 1, lookahead: int = 0) -> _native.DvbtSignal:
        """What the follower is told, at `ratio` times the signal's own sample rate."""
        layout = self.layout
        return _native.DvbtSignal(
            self._parameters.symbol_len,
            ratio,
            adaptive_spec(layout, self._parameters.guard_len, lookahead),
            [np.flatnonzero(row).tolist() for row in layout.data],
            layout.pilot_values.tolist(),
            self._continual.tolist(),
            signalling_bins(layout).tolist(),
        )

    def find(self, samples: Array, pacer: Pacer) -> Acquired | None:
        """None if there is no signal with these parameters."""
        samples, cost_s = _normalised(samples), _HALF_COST_S + _HALF_SAMPLE_COST_S * samples.size
        pacer.spend(cost_s)
        fft_len, guard_len = self._parameters.fft_len, self._parameters.guard_len
        folded = _folded_correlation(samples, self._parameters)
        sums = guard_sums(folded, guard_len)
        peak = int(np.abs(sums).argmax())
        # Starting in the second symbol leaves room to move the window either way.
        first = peak + guard_len // 2 + self._parameters.symbol_len
        found = Acquired(
            first, self._parameters.symbol_len, 0, np.angle(sums[peak]) / (2 * np.pi * fft_len)
        )

        turns = _turns(self._symbols(samples, found), 1).mean(axis=0)
        coherence, offset, drift = self._line_up(turns)
        mirrored = self._line_up(np.roll(turns[::-1], 1).conj())
        if mirrored[0] > coherence:
            coherence, offset, drift = mirrored
            samples, folded, sums = samples.conj(), folded.conj(), sums.conj()
            found = replace(found, cycles_per_sample=-found.cycles_per_sample, is_mirrored=True)
        if not coherence > _LEAST_COHERENCE:
            return None
        pacer.spend(cost_s)
        found = replace(
            found,
            coherence=float(coherence),
            period=found.period + drift,
            cycles_per_sample=found.cycles_per_sample + offset / fft_len,
        )
        found = self._refined(found, self._symbols(samples, found), 1)
        symbols = self._symbols(samples, found)
        found = self._refined(found, symbols, self._longest_lag(symbols))
        symbols = self._symbols(samples, found)
        skipped = self._symbols_before_pattern(symbols)
        if skipped is None:
            return None
        if coherence < _SURE_COHERENCE and self._peakiness(symbols, skipped) < _LEAST_PEAKINESS:
            return None

        guards = np.roll((folded * np.exp(-1j * np.angle(sums[peak]))).real, guard_len - first)
        opening = symbols[skipped:][: _SYMBOLS - 4]
        delays, powers = find_paths(opening, guards, self.layout, self._parameters)
        # The estimator expects paths to begin near delay 0.
        origin = delays.min() + min(np.ptp(delays) / 4, fft_len / 16)
        window = best_window(delays - origin, powers, fft_len, guard_len)
        start = first + skipped * found.period + origin
        return replace(found, start=start, window=window, cut_share=self._cut_share(symbols))

    def _symbols(self, samples: Array, timing: Acquired) -> Array:
        starts = timing.start + np.arange(_SYMBOLS) * timing.period
        firsts = np.round(starts).astype(int)
        return symbols_at(samples, self.layout.fft_len, starts, firsts, timing.cycles_per_sample)

    def _line_up(self, turns: Array) -> tuple[float, int, float]:
        """The continual pilots' best coherence, at how many whole carriers off and what drift."""
        fft_len = self._parameters.fft_len
        offsets = np.arange(-int(_MOST_OFFSET * fft_len), int(_MOST_OFFSET * fft_len) + 1)
        drifts = np.linspace(-1, 1, 21) * _MOST_PPM * 1e-6 * self._parameters.symbol_len
        ramps = delay_ramps(self.layout.carriers[self._continual], -drifts, fft_len, np.complex64)
        coherence = np.abs(turns.take(self._continual + offsets[:, None], mode="wrap") @ ramps)
        row, column = np.unravel_index(coherence.argmax(), coherence.shape)
        return coherence.max() / self._continual.size, int(offsets[row]), float(drifts[column])

    def _cut_share(self, symbols: Array) -> float:
        pilots = symbols[:, self._continual]
        steady = np.abs(np.sum(pilots[1:] * pilots[:-1].conj(), axis=0))
        heard = self._continual[steady > _MISSING_PILOT * np.quantile(steady, 0.75)]
        return 1 - np.ptp(heard) / np.ptp(self._continual) if heard.size else 1.0

    def _longest_lag(self, symbols: Array) -> int:
        pilots, longest = symbols[:, self._continual], 1
        least = _KEPT_COHERENCE * abs(_turns(pilots, 1).mean())
        while longest < _LONGEST_LAG and abs(_turns(pilots, 2 * longest).mean()) > least:
            longest *= 2
        return longest

    def _refined(self, timing: Acquired, symbols: Array, lag: int) -> Acquired:
        pilots = symbols[:, self._continual]
        turns = np.sum(pilots[lag:] * pilots[:-lag].conj(), axis=0)
        common = np.angle(turns.sum())
        angles = np.angle(turns * np.exp(-1j * common))
        slope, middle = np.polyfit(
            self.layout.carriers[self._continual], angles, 1, w=np.abs(turns) ** 0.5 + 1e-9
        )
        return replace(
            timing,
            period=timing.period - slope * self._parameters.fft_len / (2 * np.pi * lag),
            cycles_per_sample=timing.cycles_per_sample
            + (common + middle) / (2 * np.pi * lag * timing.period),
        )

    def _symbols_before_pattern(self, symbols: Array) -> int | None:
        """Scattered pilots are the louder cells, however the channel moves."""
        powers, scattered = np.abs(symbols) ** 2, self._is_pilot & ~self._is_pilot.all(axis=0)
        powers /= powers.mean(axis=1, keepdims=True) + 1e-30
        powers /= powers.mean(axis=0) + 1e-30
        boosts = [
            powers[scattered[(np.arange(len(powers)) - skipped) % 4]].mean() for skipped in range(4)
        ]
        return int(np.argmax(boosts)) if max(boosts) > _LEAST_BOOST else None

    def _peakiness(self, symbols: Array, skipped: int) -> float:
        """Of the pilots' delay profile. It is flat if they have other values than was thought."""
        values = self.layout.pilot_values[(np.arange(len(symbols)) - skipped) % 4]
        channel = symbols * values.conj().astype(np.complex64)
        profile = np.mean(np.abs(fft.ifft(channel / (np.abs(channel) + 1e-30))) ** 2, axis=0)
        return np.mean(profile**2) / np.mean(profile) ** 2


def guard_scores(samples: Array, like: Parameters) -> dict[Parameters, float]:
    """How clearly the repeats of each mode and guard show."""
    samples = _normalised(samples)
    scores = {}
    for mode, guard in product(FFT_LEN_OF_MODE, GUARDS):
        each = replace(like, mode=mode, guard=guard)
        sums = guard_sums(_folded_correlation(samples, each), each.guard_len)
        scores[each] = np.abs(sums - sums.mean()).max() / each.guard_len
    return scores


def likeliest_parameters(samples: Array, like: Parameters) -> Parameters | None:
    """The mode and guard whose repeats show most clearly, if any do."""
    scores = guard_scores(samples, like)
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > _LEAST_GUARD_CORRELATION else None


def _normalised(samples: Array) -> Array:
    """Of unit power, without DC or values that are not finite."""
    wide = np.where(np.isfinite(samples), samples, 0).astype(complex)
    wide -= wide.mean()
    return (wide / (wide.std() + 1e-300)).astype(np.complex64)


def _turns(symbols: Array, lag: int) -> Array:
    """Of unit size, so that no strong tone outweighs the pilots."""
    turns = symbols[lag:] * symbols[:-lag].conj()
    return turns / (np.abs(turns) + 1e-30)


def _folded_correlation(samples: Array, parameters: Parameters) -> Array:
    """Each sample of a symbol with the one fft_len later, averaged over symbols."""
    products = samples[parameters.fft_len :] * samples[: -parameters.fft_len].conj()
    whole = products.size // parameters.symbol_len * parameters.symbol_len
    return products[:whole].reshape(-1, parameters.symbol_len).mean(axis=0)
