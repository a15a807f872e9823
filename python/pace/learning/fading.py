"""How fast the channel changes, by maximum likelihood over a family of Doppler spectra."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import special

from ..checks import Array
from ..filter_design.time_taps import Fading
from .modes import ModeSeries
from .record import Record

_LONGEST_PIECE = 64
_MOST_PIECES = 16
_DOPPLER_STEP, _ROUGHNESS_STEP = 1.15, 3.0
_SMOOTHEST = 16
# A faster channel that is this nearly as likely is the safer belief.
_NEARLY_AS_LIKELY = 1.0


@dataclass(frozen=True)
class Speed:
    """Steps down from the fastest Doppler and the greatest roughness, and a carrier offset."""

    slowness: int = 0
    smoothness: int = 0
    offset: float = 0.0  # cycles for each symbol

    @property
    def doppler(self) -> float:
        return 0.5 * _DOPPLER_STEP**-self.slowness

    @property
    def roughness(self) -> float:
        """Correlation lost for each symbol by jumps and jitter, which have no Doppler bound."""
        return 3.0 * _ROUGHNESS_STEP**-self.smoothness

    def correlation(self, lags: Array) -> Array:
        """Between scatterers all round (Jakes) and the paper's flat spectrum."""
        cycles = self.doppler * lags
        smooth = 0.7 * special.j0(2 * np.pi * cycles) + 0.3 * np.sinc(2 * cycles)
        return smooth * np.exp(-self.roughness * np.abs(lags))

    def fading(self) -> Fading:
        return Fading(self.correlation, self.doppler)


def find_speed(
    record: Record, series: list[ModeSeries], noise: float, offsets: list[float], last: Speed
) -> Speed:
    """The likeliest speed, with one of the offsets or one near it if there are several."""
    pieces = _pieces(record, series, noise)
    if not pieces:
        return Speed()
    longest = max(times[-1] for times in pieces)
    # Beyond what the pieces could show, a channel still has to be allowed some change.
    slowest = math.ceil(math.log(0.5 * longest / 0.003, _DOPPLER_STEP))
    # Faster than this would alias, and pass for slow.
    fastest = math.ceil(math.log(min(min(np.diff(times)) for times in pieces), _DOPPLER_STEP))
    known: dict[Speed, float] = {}

    def likelihood(speed: Speed) -> float:
        if not (fastest <= speed.slowness <= slowest and 0 <= speed.smoothness <= _SMOOTHEST):
            return -math.inf
        if speed not in known:
            known[speed] = sum(_likelihood(*piece, speed) for piece in pieces.items())
        return known[speed]

    starts = [replace(last, slowness=int(np.clip(last.slowness, fastest, slowest)))]
    if last.smoothness < _SMOOTHEST // 2:
        starts += [Speed(slowness, _SMOOTHEST) for slowness in range(slowest, fastest, -8)]
    best = max((replace(each, offset=offsets[-1]) for each in starts), key=likelihood)
    best = max((replace(best, offset=offset) for offset in offsets), key=likelihood)
    best = _climb(best, likelihood)
    # A turn that nothing calls for would cost every symbol a rotation.
    if best.offset and likelihood(replace(best, offset=0.0)) > likelihood(best) - 3:
        best = _climb(replace(best, offset=0.0), likelihood)
    enough = likelihood(best) - _NEARLY_AS_LIKELY
    while likelihood(faster := replace(best, slowness=best.slowness - 1)) > enough:
        best = faster
    return best


def _climb(speed: Speed, likelihood: Callable[[Speed], float]) -> Speed:
    """Follows each direction, in ever longer strides, for as long as it pays."""
    directions: list[tuple[int, int, float]] = [
        (-1, 0, 0),
        (1, 0, 0),
        (0, 2, 0),
        (0, -2, 0),
        (0, -5, 0),
        (3, -1, 0),
    ]
    if speed.offset:
        directions += [(0, 0, 0.08), (0, 0, -0.08)]
    for _ in range(8):
        before = speed
        for slower, smoother, turn in directions:
            for stride in (1, 1, 2, 4, 8):
                moved = Speed(
                    speed.slowness + stride * slower,
                    min(speed.smoothness + stride * smoother, _SMOOTHEST),
                    speed.offset + stride * turn * speed.doppler,
                )
                if likelihood(moved) < likelihood(speed) + 0.3:
                    break
                speed = moved
        if speed == before:
            break
    return speed


def _pieces(
    record: Record, series: list[ModeSeries], noise: float
) -> dict[tuple[int, ...], tuple[Array, Array]]:
    """Unbroken stretches with the same timing: their modes in columns, and each one's SNR."""
    found: dict[tuple[int, ...], list[tuple[Array, Array]]] = {}
    for each in series:
        values = each.values / noise**0.5
        snr = np.maximum(np.mean(np.abs(values) ** 2, axis=0) - 1, 0.1)
        runs, end = record.runs[each.rows], each.rows.size
        for _ in range(max(_MOST_PIECES // len(series), 1)):
            length = min(end - np.searchsorted(runs, runs[end - 1]), _LONGEST_PIECE)
            # Few lengths, so that their eigenvectors are mostly known already.
            length = 1 << int(length).bit_length() - 1
            if length > 1 and (
                length >= _LONGEST_PIECE // 4
                or not found
                or runs[0] != runs[-1]
                or end == each.rows.size
            ):
                times = record.times[each.rows[end - length : end]]
                found.setdefault(tuple((times - times[0]).tolist()), []).append(
                    (values[end - length : end], snr)
                )
            if (end := end - length) == 0:
                break
    kinds = sorted(found, key=lambda times: -len(times) * len(found[times]))[:3]
    return {
        times: (np.hstack([v for v, _ in found[times]]), np.hstack([s for _, s in found[times]]))
        for times in kinds
    }


def _likelihood(times: tuple[int, ...], piece: tuple[Array, Array], speed: Speed) -> float:
    values, snr = piece
    strengths, axes = _time_modes(times, speed.slowness, speed.smoothness)
    if speed.offset:
        values = values * np.exp(-2j * np.pi * speed.offset * np.array(times))[:, None]
    parts = (axes @ values.view(float)) ** 2
    variances = strengths[:, None] * snr + 1
    return -float(np.sum((parts[:, ::2] + parts[:, 1::2]) / variances + np.log(variances)))


@lru_cache(maxsize=512)
def _time_modes(times: tuple[int, ...], slowness: int, smoothness: int) -> tuple[Array, Array]:
    lags = np.abs(np.subtract.outer(times, times))
    spacing = np.gcd.reduce(times)
    by_lag = Speed(slowness, smoothness).correlation(np.arange(0, times[-1] + 1, spacing))
    strengths, axes = np.linalg.eigh(by_lag[lags // spacing])
    return np.maximum(strengths, 0), np.ascontiguousarray(axes.T)
