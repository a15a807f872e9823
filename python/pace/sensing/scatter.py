"""Tells paths from dense scatter, and sums that up as a few regions."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special
from scipy.sparse import csgraph

from ..checks import Array
from .path_model import PathModel, fitted
from .path_search import MOST_PATHS, TOLERANCE, Search, distances, noise_in, threshold, unaliased
from .periodogram import Periodogram, Region, power_at
from .pilots import Pilots

# Scatter is fitted by a chain of paths about a cell apart. So many, so close, are taken for that.
_CROWD, _CROWD_SPACING = 4, 1.5
# Paths closer than this stand for one whose shape is not a path's, such as one that accelerates.
_LEAST_SPACING = 0.2
# A path beside scatter must be this much stronger than the scatter's peaks.
_CONTRAST = 20
# In cells: the main lobe of a tapered path, and the surroundings that it is compared with.
_LOBE, _SURROUNDINGS = 2.2, 4.0
# Surroundings count as more than noise if noise would be so strong this rarely.
_RAISED_CHANCE = 1e-4
# Each round can find the paths that the last one's sidelobes hid.
_ROUNDS = 3
# Scatter this far below the strongest is its leakage.
_SCATTER_RANGE = 1e-4
_MOST_REGIONS = 8


@dataclass(frozen=True)
class Scatter:
    """A region of dense scatter, with the power of a mean link."""

    position: Array
    spread: Array
    power: float
    cells: float  # how many independent ones it has


@dataclass(frozen=True)
class Separated:
    """`backgrounds` are the noise and scatter around each path, as `Search.noise` is."""

    model: PathModel
    backgrounds: Array
    scatter: list[Scatter]


def separated(found: Search, region: Region) -> Separated:
    pilots, model, tapered = found.pilots, found.model, found.pilots.tapered()
    loss = _noise_gain(pilots, tapered)
    floor = noise_in(Periodogram.of(model.left_of(tapered), region), pilots)
    # Scatter that fills the region raises the median, but not the noise that the estimator states.
    floor = min(floor, max(2 * loss, loss * found.noise / pilots.count))
    is_crowded = _is_crowded(model)
    if found.is_complete and not is_crowded.any():
        floor = loss * min(found.noise, floor * 2 / loss)
        model, backgrounds = _standing_out(pilots, model, floor / loss)
    else:
        model = fitted(tapered, model.positions[~is_crowded], model.drift, TOLERANCE * floor)
        model, backgrounds = _standing_out(tapered, model, floor)
        for _ in range(_ROUNDS):
            peaks = _lone_peaks(Periodogram.of(model.left_of(tapered), region), pilots, floor)
            count, places = len(model), np.vstack([model.positions, peaks])[:MOST_PATHS]
            model = fitted(tapered, places, model.drift, TOLERANCE * floor)
            model = unaliased(tapered, region, model, floor, TOLERANCE * floor)
            model, backgrounds = _standing_out(tapered, model, floor)
            if len(model) <= count:
                break
    left = Periodogram.of(model.left_of(tapered), region)
    return Separated(model, backgrounds, _regions(left, tapered, floor))


def _noise_gain(pilots: Pilots, tapered: Pilots) -> float:
    """What the taper does to the noise in a periodogram."""
    pairs = zip(pilots.blocks(), tapered.blocks(), strict=True)
    return sum(np.sum(b.weights**2 / a.weights) for a, b in pairs) / tapered.port_weights.sum()


def _is_crowded(model: PathModel) -> Array:
    if not len(model):
        return np.zeros(0, bool)
    apart = distances(model)
    crowds = csgraph.connected_components(apart < _CROWD_SPACING)[1]
    is_merged = np.sum(apart < _LEAST_SPACING, axis=0) > 1
    return (np.bincount(crowds)[crowds] >= _CROWD) | np.isin(crowds, crowds[is_merged])


def _standing_out(pilots: Pilots, model: PathModel, floor: float) -> tuple[PathModel, Array]:
    """Without the paths that are only peaks of the scatter around them."""
    needed = threshold(pilots, len(model))
    offsets = np.arange(-_SURROUNDINGS, _SURROUNDINGS + 0.1, 0.5)
    across = [offsets if axis.count > 1 else np.zeros(1) for axis in (pilots.band, pilots.time)]
    while True:
        left, backgrounds, is_kept = model.left_of(pilots), [], []
        for position, energy in zip(model.positions, model.energies(), strict=True):
            around = power_at(left, position[0] + across[0], position[1] + across[1])
            backgrounds.append(_background(around, pilots.links, floor))
            peak = around.max() * (around.max() > needed * floor)
            # The search has held it to the threshold over the noise already.
            is_raised = backgrounds[-1] > floor
            is_kept.append(energy > max(needed * backgrounds[-1] * is_raised, _CONTRAST * peak))
        if all(is_kept):
            return model, np.array(backgrounds)
        model = fitted(pilots, model.positions[is_kept], model.drift, TOLERANCE * floor)


def _background(around: Array, links: int, floor: float) -> float:
    """The mean on the strongest side, or on all, if that is more than noise would give."""
    delay, doppler = (each // 2 for each in around.shape)
    sides = around[:delay, doppler], around[delay + 1 :, doppler], around[delay, :doppler]
    background = floor
    for part in (*sides, around[delay, doppler + 1 :], around):
        if part.size:
            freedom = links * max(part.size / 2**part.ndim, 1)
            if (
                part.mean() / links
                > floor * special.gammainccinv(freedom, _RAISED_CHANCE) / freedom
            ):
                background = max(background, part.mean() / links)
    return background


def _lone_peaks(left: Periodogram, pilots: Pilots, floor: float) -> Array:
    """The positions of peaks that are as narrow as a path's, the strongest first."""
    power, needed = left.power, threshold(pilots) * floor
    peaks = np.argwhere((power > needed) & (power == ndimage.maximum_filter(power, 3)))
    steps = _steps(left)
    reach = np.ceil(_SURROUNDINGS / steps).astype(int) * (np.array(power.shape) > 1)
    offsets = np.argwhere(np.ones(2 * reach + 1)) - reach
    offsets = offsets[np.linalg.norm(offsets * steps, axis=1) > _LOBE]
    ring = np.zeros(len(peaks))
    for offset in offsets:
        ring = np.maximum(ring, power[tuple(((peaks + offset) % power.shape).T)])
    heights = power[tuple(peaks.T)]
    is_lone = (ring < needed) | (heights > _CONTRAST * ring)
    lone = peaks[is_lone][np.argsort(-heights[is_lone])]
    return np.column_stack([left.delays[lone[:, 0]], left.dopplers[lone[:, 1]]])


def _steps(periodogram: Periodogram) -> Array:
    axes = periodogram.delays, periodogram.dopplers
    return np.array([each[1] - each[0] if each.size > 1 else 1 for each in axes])


def _regions(left: Periodogram, tapered: Pilots, floor: float) -> list[Scatter]:
    """Where a fit leaves more than noise, with the taper's own blur taken out."""
    steps, noise = _steps(left), floor * tapered.links
    size = np.ceil(_SURROUNDINGS / steps).astype(int)
    # At twice a path's threshold, a path that was just too weak is not called scatter.
    is_found = left.power > 2 * threshold(tapered) * floor
    is_raised = ndimage.uniform_filter(left.power, size) > 2 * noise
    is_near = ndimage.maximum_filter(is_found, 2 * size + 1)
    labels = ndimage.label(is_near | is_raised)[0]
    unit = tapered.mapped(lambda _, block: replace(block, values=np.ones_like(block.values)))
    axes = [
        np.arange(-reach, reach + 1) * step if count > 1 else np.zeros(1)
        for reach, step, count in zip(size, steps, left.power.shape, strict=True)
    ]
    lobe = power_at(unit, *axes)
    blur, found = _moments(lobe, *axes)[1], []
    for label in np.unique(labels[is_found]):
        excess = np.where(labels == label, left.power - noise, 0)
        if excess.sum() > 0:
            mean, variance = _moments(excess, left.delays, left.dopplers)
            cells = excess.sum() ** 2 / np.sum(excess**2) * np.sum(lobe**2) / lobe.sum() ** 2
            spread = np.sqrt(np.maximum(variance - blur, 0))
            found.append(Scatter(mean, spread, excess.sum() / lobe.sum(), max(cells, 1)))
    found = sorted(found, key=lambda each: -each.power)[:_MOST_REGIONS]
    return [each for each in found if each.power > _SCATTER_RANGE * found[0].power]


def _moments(power: Array, delays: Array, dopplers: Array) -> tuple[Array, Array]:
    """The mean and the variance of the position."""
    shares = power.sum(axis=1) / power.sum(), power.sum(axis=0) / power.sum()
    pairs = list(zip(shares, (delays, dopplers), strict=True))
    mean = np.array([share @ axis for share, axis in pairs])
    return mean, np.array([share @ axis**2 for share, axis in pairs]) - mean**2
