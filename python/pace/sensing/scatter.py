"""Sums up dense scatter as a few regions of delay and Doppler."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..checks import Array
from .path_search import threshold
from .periodogram import Periodogram, power_at
from .pilots import Pilots

# In cells: the main lobe of a tapered path, from null to null.
_LOBE = 4.0
# Scatter has a peak this many times a path's threshold, so that a path just too weak is none.
_LEAST_PEAK = 2
# It goes on as far as the mean power is this many times the noise.
_LEAST_LEVEL = 2
# A region is split at a delay that is this much weaker than peaks on both sides. A peak must be
# above the taper's sidelobes.
_VALLEY, _SIDELOBES = 0.1, 3e-3
# Scatter this far below the strongest is its leakage.
_SCATTER_RANGE = 1e-4
# A region's shape is taken down to here, which is above the ridge that a gap at DC draws.
_SHAPE_RANGE = 1e-3
_MOST_REGIONS = 8


@dataclass(frozen=True)
class Scatter:
    """A region of dense scatter, with the power of a mean link."""

    position: Array
    spread: Array
    power: float
    cells: float  # how many independent ones it has


def regions(left: Periodogram, tapered: Pilots, floor: float) -> list[Scatter]:
    """Where a fit leaves more than noise, with the taper's own blur taken out."""
    noise, size = floor * tapered.links, np.ceil(_LOBE / left.steps).astype(int)
    is_found = left.power > _LEAST_PEAK * threshold(tapered) * floor
    if not is_found.any():
        return []
    is_raised = ndimage.uniform_filter(left.power, size) > _LEAST_LEVEL * noise
    labels = ndimage.label(ndimage.maximum_filter(is_found, 2 * size + 1) | is_raised)[0]
    unit = tapered.mapped(lambda _, block: replace(block, values=np.ones_like(block.values)))
    axes = [
        np.arange(-reach, reach + 1) * step if count > 1 else np.zeros(1)
        for reach, step, count in zip(size, left.steps, left.power.shape, strict=True)
    ]
    lobe, found = power_at(unit, *axes), list[Scatter]()
    blur, marked = _moments(lobe, *axes)[1], np.unique(labels[is_found])
    powers = ndimage.sum(left.power - noise, labels, marked)
    strongest = np.argsort(-powers)[:_MOST_REGIONS]
    strongest = strongest[powers[strongest] > max(_SCATTER_RANGE * powers.max(), 0)]
    for number, label in enumerate(marked[strongest]):
        excess = np.where(labels == label, left.power - noise, 0)
        spare = _MOST_REGIONS - len(found) - (strongest.size - number)
        cuts = _valleys(excess.sum(axis=1), _LEAST_PEAK * threshold(tapered) * floor, spare)
        for part, delays in zip(np.split(excess, cuts), np.split(left.delays, cuts), strict=True):
            shape = part * (abs(part) > _SHAPE_RANGE * part.max())
            if min(part.sum(), shape.sum()) > 0:
                mean, variance = _moments(shape, delays, left.dopplers)
                cells = part.sum() ** 2 / np.sum(part**2) * np.sum(lobe**2) / lobe.sum() ** 2
                spread = np.sqrt(np.maximum(variance - blur, 0))
                found.append(Scatter(mean, spread, part.sum() / lobe.sum(), max(cells, 1)))
    return found


def _valleys(profile: Array, least_peak: float, most: int) -> Array:
    """Where to cut a delay profile between its clusters. The deepest valleys come first."""
    least_peak, cuts = max(least_peak, _SIDELOBES * profile.max()), np.zeros(0, int)
    for _ in range(most):
        depths = []
        for part in np.split(profile, cuts):
            walls = np.minimum(np.maximum.accumulate(part), np.maximum.accumulate(part[::-1])[::-1])
            depths.append(np.where(walls > least_peak, part / np.maximum(walls, least_peak), 1))
        if (depth := np.concatenate(depths)).min() > _VALLEY:
            break
        cuts = np.sort([*cuts, depth.argmin()])
    return cuts


def _moments(power: Array, delays: Array, dopplers: Array) -> tuple[Array, Array]:
    """The mean and the variance of the position."""
    shares = power.sum(axis=1) / power.sum(), power.sum(axis=0) / power.sum()
    pairs = list(zip(shares, (delays, dopplers), strict=True))
    mean = np.array([share @ axis for share, axis in pairs])
    return mean, np.array([share @ axis**2 for share, axis in pairs]) - mean**2
