"""What the shared demodulator is told of DVB-T, and a trial of it on a few symbols."""

import math
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ... import _native
from ...checks import Array
from ...layouts.dvbt_pilots import dvbt
from ...learning.report import FINDINGS, Report, with_arrays
from ...learning.spec import adaptive_spec
from ...waveforms.sync_spec import sync_spec
from ...waveforms.waveform import Waveform
from .pacer import Pacer
from .parameters import Parameters

# They hold one of the demodulator's attempts.
SEARCH_SYMBOLS = 20
# Of the sample rate: 500 kHz in a channel of 5 MHz, and a little more.
_MOST_OFFSET = 0.09
# In carriers, once the offset that a trial found has been taken out.
_MOST_OFFSET_LEFT = 2
# One symbol's pilots are plenty. It is odd, so that each of their four patterns has its turn.
_READING_STRIDE = 7
# Symbols. Reading the signalling anew would cost over four times as many.
_LONGEST_BRIDGE = 16
# In samples for each FFT. Resampling costs less than the FFTs that follow a larger clock error.
_MOST_SLIP = 0.13
# A continual pilot is missing if it has this share of the usual steady power, or less.
_MISSING_PILOT = 0.03
# Steady pilots line up at wrong offsets too, as a narrow 2k signal's do with a part of 8k's.
# The peakiness is then about 1.1, and it is over 15 for a town's echoes.
_SURE_COHERENCE, _LEAST_PEAKINESS = 0.85, 1.5
# Of a trial, and of setting up what follows a good one: seconds, and more for each sample.
_TRIAL_COST_S, _TRIAL_SAMPLE_COST_S = 3e-3, 100e-9
_FIGURES = ("snr_db", "rms_delay_spread_samples")

# Of a search.
Outcome = _native.DvbtFinding | _native.DvbtRetry

_layout = cache(dvbt)


class Finding(NamedTuple):
    parameters: Parameters
    ratio: float  # the input's rate over the signal's own, with the clock's error
    cycles_per_sample: float  # of the input
    is_mirrored: bool  # the offset holds once the samples are conjugated
    cut_share: float  # of the carriers, at the band's edges
    coherence: float  # of the continual pilots, up to 1


def trial(samples: Array, parameters: Parameters, ratio: float, pacer: Pacer) -> Finding | None:
    """`samples` are finite, and at about the signal's own rate. The input's is `ratio` times it."""
    spec = _waveform(parameters, _MOST_OFFSET * parameters.fft_len)
    for is_mirrored in (False, True):
        pacer.spend(_trial_cost_s(parameters))
        demodulator = _native.WaveformDemodulator(spec, 1)
        demodulator.push((samples.conj() if is_mirrored else samples)[None])
        if not demodulator.status().is_locked:
            continue
        symbols = demodulator.finish()[0][:, 0]
        if len(symbols) < 2:
            continue
        cut_share, coherence = _judge_pilots(symbols, _continual_bins(parameters.mode))
        if coherence < _SURE_COHERENCE and _peakiness(symbols, parameters.mode) < _LEAST_PEAKINESS:
            continue
        status = demodulator.status()
        return Finding(
            parameters,
            ratio * (1 + status.stretch),
            status.cfo_carriers / (parameters.fft_len * ratio),
            is_mirrored,
            cut_share,
            coherence,
        )
    return None


class Follower:
    """Sets up the following of a finding, and keeps what a status tells of the channel."""

    def __init__(self, lookahead: int) -> None:
        self._lookahead = lookahead
        self._signal = lru_cache(1)(_signal)
        self.learned: dict[str, Any] = dict.fromkeys(_FIGURES, math.nan)

    def start(self, found: Finding, nominal_ratio: float, pacer: Pacer) -> _native.DvbtFinding:
        pacer.spend(_trial_cost_s(found.parameters))
        is_resampled = abs(found.ratio - 1) * found.parameters.fft_len > _MOST_SLIP
        return _native.DvbtFinding(
            self._signal(found.parameters, self._lookahead),
            found.ratio if is_resampled else 1.0,
            found.cycles_per_sample,
            found.is_mirrored,
            nominal_ratio,
        )

    def note(self, learned: Report) -> None:
        report = with_arrays(learned)
        self.learned = {key: report[key] for key in (*_FIGURES, *FINDINGS)}


def _trial_cost_s(parameters: Parameters) -> float:
    return _TRIAL_COST_S + _TRIAL_SAMPLE_COST_S * SEARCH_SYMBOLS * parameters.symbol_len


def _signal(parameters: Parameters, lookahead: int) -> _native.DvbtSignal:
    layout = _layout(parameters.mode)
    is_signalling = layout.active & ~layout.data[0] & (layout.pilot_values[0] == 0)
    return _native.DvbtSignal(
        _waveform(parameters, _MOST_OFFSET_LEFT),
        adaptive_spec(layout, parameters.guard_len, lookahead),
        [np.flatnonzero(row).tolist() for row in layout.data],
        _continual_bins(parameters.mode).tolist(),
        np.flatnonzero(is_signalling).tolist(),
    )


@cache
def _waveform(parameters: Parameters, max_cfo: float) -> _native.WaveformSpec:
    spec = sync_spec(Waveform.of(_layout(parameters.mode), parameters.guard_len, 0), max_cfo)
    spec.is_clean, spec.reading_stride, spec.longest_bridge = True, _READING_STRIDE, _LONGEST_BRIDGE
    return spec


def _continual_bins(mode: str) -> Array:
    return np.flatnonzero(_layout(mode).pilot_values.all(axis=0))


def _peakiness(symbols: Array, mode: str) -> float:
    """Of the pilots' delay profile. It is flat if they have other values than was thought."""
    layout = _layout(mode)
    channel = symbols * layout.pilot_values[layout.rows(len(symbols))].conj().astype(np.complex64)
    profile = np.mean(np.abs(fft.ifft(channel / (np.abs(channel) + 1e-30))) ** 2, axis=0)
    return float(np.mean(profile**2) / np.mean(profile) ** 2)


def _judge_pilots(symbols: Array, continual: Array) -> tuple[float, float]:
    """The share of the band that is cut off, and their coherence."""
    turns = symbols[1:, continual] * symbols[:-1, continual].conj()
    steady = np.abs(turns.sum(axis=0))
    heard = continual[steady > _MISSING_PILOT * np.quantile(steady, 0.75)]
    cut_share = 1 - np.ptp(heard) / np.ptp(continual) if heard.size else 1.0
    return float(cut_share), float(abs(np.mean(turns / (np.abs(turns) + 1e-30))))
