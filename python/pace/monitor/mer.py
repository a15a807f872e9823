"""The modulation error ratio of points whose constellation is not given."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..checks import Array

LEAST_POINTS = 512
# Distances are in units of that between neighbouring points. So large a share of the errors must
# be under this, where it reaches 0.47 for points that fall anywhere, and 0.36 or more for a ring.
# A median would not do, as half of 8-PSK's points are QPSK's.
_CLUSTERED_SHARE, _CLUSTER_RADIUS = 0.7, 0.27
# A point further than a half from its decision shows that some decisions are wrong, which hides
# error. The ratio stands as measured only if such points hold at most this share of the error.
_MOST_DOUBTFUL_SHARE = 0.05
# A turned QPSK fits four of 16-QAM's points, so all must be in use: the decisions' entropy may be
# this many bits short. Chance takes 0.36 of them from 256-QAM with the fewest points.
_MOST_MISSING_BITS = 0.5
# Points this far beyond the median are those of deep fades, and say nothing of the size.
_OUTLIER_RATIO = 2.5
_SIZE_PASSES = 3
# Single precision shows no more.
_MOST_DB = 120.0


class Mer(NamedTuple):
    db: float
    constellation: str
    is_upper_bound: bool


def measure_mer(points: Array) -> Mer | None:
    """Against the nearest points of a usual constellation, if they clearly form one.

    Its size is fitted, as nothing ties the data's power to the pilots'. Its phase is not.
    """
    sizes = np.abs(points)
    if points.size < LEAST_POINTS or not np.median(sizes) > 0:
        return None
    is_usual = sizes < _OUTLIER_RATIO * np.median(sizes)
    unit = points / np.sqrt(np.mean(sizes[is_usual] ** 2))
    for name, ideal, spacing in _constellations():
        scaled = unit
        for _ in range(_SIZE_PASSES):
            decisions = _nearest(scaled, ideal)
            sent = ideal[decisions[is_usual]]
            scaled = scaled * np.vdot(sent, sent).real / np.vdot(sent, scaled[is_usual]).real
        errors = np.abs(scaled - ideal[decisions])
        is_clustered = np.mean(errors < _CLUSTER_RADIUS * spacing) > _CLUSTERED_SHARE
        if is_clustered and _entropy(decisions) > math.log2(ideal.size) - _MOST_MISSING_BITS:
            energy = np.sum(errors**2) + errors.size * 10 ** (-_MOST_DB / 10)
            is_doubtful = np.sum(errors[errors > spacing / 2] ** 2) > _MOST_DOUBTFUL_SHARE * energy
            return Mer(10 * math.log10(errors.size / energy), name, bool(is_doubtful))
    return None


@cache
def _constellations() -> list[tuple[str, Array, float]]:
    """Each with unit power, and the distance between its neighbours."""

    def psk(count: int, offset: float = 0) -> Array:
        return np.exp(2j * np.pi * (np.arange(count) + offset) / count)

    def qam(side: int) -> Array:
        levels = np.arange(1 - side, side, 2) / math.sqrt(2 * (side**2 - 1) / 3)
        return np.add.outer(levels, 1j * levels).ravel()

    named = [("BPSK", psk(2)), ("QPSK", qam(2)), ("QPSK", psk(4))]
    named += [("8-PSK", psk(8)), ("8-PSK", psk(8, 0.5))]
    named += [(f"{side**2}-QAM", qam(side)) for side in (4, 8, 16)]
    return [(name, ideal, float(abs(ideal[1] - ideal[0]))) for name, ideal in named]


def _nearest(points: Array, ideal: Array) -> Array:
    closeness = np.outer(points.real, ideal.real) + np.outer(points.imag, ideal.imag)
    return (closeness - np.abs(ideal) ** 2 / 2).argmax(axis=1)


def _entropy(decisions: Array) -> float:
    shares = np.unique(decisions, return_counts=True)[1] / decisions.size
    return float(-shares @ np.log2(shares))
