"""Looks for the PSS and the SSS. What it finds is only a candidate until its CRC is good."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ... import _native
from ...checks import Array
from .spectrum import Band, Spectrum
from .structure import CARRIER_NUMBERS, PREFIX, PSS, SSS, SSS_SYMBOL, SYNC, SYNC_LEN, USUAL_PERIOD_S

# The matched filters run at so many samples a symbol, half a carrier apart. That leaves room for
# a PSS to be 16 carriers from the centre.
FFT_LEN = 192
_SYNC_CARRIERS = CARRIER_NUMBERS[SYNC]
_TIMES = np.arange(FFT_LEN) / FFT_LEN
_SSS_LAG = round(SSS_SYMBOL * (1 + PREFIX) * FFT_LEN)
_SSS_TABLES = SSS.reshape(-1, len(PSS), SYNC_LEN).transpose(1, 2, 0).copy()
_DELAYS = np.arange(-12, 13)
_TO_DELAYS = np.exp(2j * np.pi * np.outer(_SYNC_CARRIERS, _DELAYS) / FFT_LEN).astype(np.complex64)

# A score is about minus the log of the chance that noise would reach it in one try. At -6 dB, a
# single path's PSS scores 25. Each stage lets through what the next can afford.
_LEAST_PSS, _LEAST_BOTH, _LEAST_DIFFERENTIAL = 7.5, 16.5, 15.0
# In units of the noise, what a tap must show to pass for a path. Far echoes are less likely.
_TAP_THRESHOLDS = (1 + 0.15 * np.abs(_DELAYS)).astype(np.float32)
# A path spreads over 1.5 taps, and the PSS has been chosen for being strong.
_PSS_WEIGHT = 0.7 / 1.5
# Only the best peaks go on: so many for each position of a filter, for each filter, and besides.
# In a long sweep of noise, that is those with a score over 9.
_PEAKS_PER_POSITION, _PEAKS_PER_FILTER, _SPARE_PEAKS = 1.2e-4, 2, 32
# The windows in a symbol, and the samples that fit in a cache.
_HOPS, _BATCH_LEN = 3, 1 << 15


class Candidate(NamedTuple):
    score: float
    time_s: float  # at which the block begins
    offset_hz: float
    cell_id: int


class Glimpse(NamedTuple):
    """Of a PSS, within a fifth of a symbol and half a carrier."""

    score: float
    time_s: float
    offset_hz: float
    is_mirrored: bool


def candidates(band: Band, spacing_hz: float, reach: int) -> list[Candidate]:
    """The best first, within `reach` carriers of the centre of a band of `FFT_LEN` carriers."""
    found, filters = list[Candidate](), (4 * reach + 1) * len(PSS)
    for samples in band.samples:
        peaks = _matched_filters(reach).peaks(samples[:-_SSS_LAG], _share(_LEAST_PSS, FFT_LEN))
        most = (
            round((_PEAKS_PER_POSITION * samples.size + _PEAKS_PER_FILTER) * filters) + _SPARE_PEAKS
        )
        peaks = peaks[np.argsort(-peaks["share"], kind="stable")[:most]]
        halves, sectors = np.divmod(peaks["pattern"], len(PSS))
        offsets = halves / 2 - reach
        scores, cell_ids = _best_sss(samples, peaks["position"], offsets, sectors)
        times_s = band.first_s + (peaks["position"] - PREFIX * FFT_LEN) / band.rate
        columns = scores, times_s, band.centre_hz + offsets * spacing_hz, cell_ids
        found += map(Candidate, *(each[scores > _LEAST_BOTH].tolist() for each in columns))
    return sorted(found, reverse=True)


def _share(score: float, values: int) -> float:
    """Of the energy of so many values of noise, what one pattern explains with this score."""
    return -math.expm1(-score / (values - 1))


@lru_cache(maxsize=8)
def _matched_filters(reach: int) -> _native.NrCorrelator:
    waves = PSS @ np.exp(2j * np.pi * np.outer(_SYNC_CARRIERS, _TIMES))
    shifts = np.exp(1j * np.pi * np.outer(np.arange(-2 * reach, 2 * reach + 1), _TIMES))
    return _native.NrCorrelator((shifts[:, None] * waves).reshape(-1, FFT_LEN))


def _best_sss(samples: Array, starts: Array, offsets: Array, sectors: Array) -> tuple[Array, Array]:
    """For each PSS, the score of both signals and the cell, by the paths that the PSS shows."""
    lowest, which = np.unique(offsets + _SYNC_CARRIERS[0], return_inverse=True)
    turns = np.exp(-2j * np.pi * np.outer(lowest, _TIMES)).astype(np.complex64)[which]
    windows = sliding_window_view(samples, FFT_LEN)[np.array([starts, starts + _SSS_LAG])]
    pss, sss = fft.fft(windows * turns, overwrite_x=True)[..., :SYNC_LEN]
    taps = _normalised(pss * PSS[sectors]) @ _TO_DELAYS
    powers = np.abs(taps) ** 2
    taps *= np.maximum(1 - _TAP_THRESHOLDS / (powers + 1e-9), 0)
    products = _normalised(sss * (taps.conj() @ _TO_DELAYS.T))
    scores = _PSS_WEIGHT * np.maximum(powers - _TAP_THRESHOLDS - 1, 0).sum(axis=-1)
    cell_ids = np.zeros(len(starts), int)
    for sector in range(len(PSS)):
        own, table = products[sectors == sector], _SSS_TABLES[sector]
        each = (own.real.copy() @ table) ** 2 + (own.imag.copy() @ table) ** 2
        scores[sectors == sector] += each.max(axis=-1)
        cell_ids[sectors == sector] = len(PSS) * each.argmax(axis=-1) + sector
    return scores, cell_ids


def _normalised(rows: Array) -> Array:
    parts = rows.view(np.float32)
    return rows * (np.einsum("nk,nk->n", parts, parts)[:, None] + np.float32(1e-36)) ** -0.5


def glimpses(
    spectrum: Spectrum, spacing_hz: float, low_hz: float, high_hz: float, is_folded: bool = False
) -> list[Glimpse]:
    """The best first. This is far quicker than `candidates`, but a lone block needs about 0 dB.

    The product of neighbouring carriers hardly depends on the timing or the channel, so a few
    windows a symbol are enough, and one correlation along the carriers tries every frequency.
    Folding adds up the products of every usual period.
    """
    carriers = (high_hz - low_hz) / spacing_hz + SYNC_LEN + 2
    size = 64 * _HOPS * fft.next_fast_len(math.ceil(carriers / 64 / _HOPS), real=True)
    band, found = spectrum.cut((low_hz + high_hz) / 2, size * spacing_hz), list[Glimpse]()
    windows = sliding_window_view(band.samples[0], size)[:: size // _HOPS]
    # These put the lowest carrier first, and the second moves all by half a carrier.
    turns = np.exp(1j * np.pi * np.outer((1, 1 - 1 / size), np.arange(size))).astype(np.complex64)
    batch, share = math.ceil(_BATCH_LEN / size), _share(_LEAST_DIFFERENTIAL, SYNC_LEN - 1)
    fold = round(USUAL_PERIOD_S * spacing_hz * _HOPS) if is_folded else len(windows)
    for first in range(0, min(fold, len(windows)), batch):
        count = min(batch, fold - first)
        products = np.zeros(count * 2 * size, np.complex64)
        for start in range(first, len(windows), fold):
            bins = fft.fft(windows[start : start + count, None] * turns, overwrite_x=True).ravel()
            bins *= 1 / np.sqrt(bins.real**2 + bins.imag**2 + np.float32(1e-36))
            products[: bins.size - 1] += bins[1:] * bins[:-1].conj()
        peaks = _differential_filters().peaks(products, share)
        hops, half, lowest = np.unravel_index(peaks["position"], (batch, 2, size))
        offsets = lowest + half / 2 - size // 2 - _SYNC_CARRIERS[0]
        is_mirrored = peaks["pattern"] >= len(PSS)
        found += map(
            Glimpse,
            peaks["share"].tolist(),
            (band.first_s + ((first + hops) / _HOPS - PREFIX / 2) * size / band.rate).tolist(),
            (band.centre_hz + (offsets - 2 * is_mirrored) * spacing_hz).tolist(),
            is_mirrored.tolist(),
        )
    return sorted((each for each in found if low_hz <= each.offset_hz <= high_hz), reverse=True)


@lru_cache(maxsize=1)
def _differential_filters() -> _native.NrCorrelator:
    products = PSS[:, 1:] * PSS[:, :-1]
    return _native.NrCorrelator(np.vstack([products, products[:, ::-1]]))
