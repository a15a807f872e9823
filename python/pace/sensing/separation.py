"""Tells paths from the dense scatter that a search has fitted with paths too."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special
from scipy.sparse import csgraph

from ..checks import Array
from .path_model import PathModel, fitted
from .path_search import (
    MOST_PATHS,
    TOLERANCE,
    Search,
    noise_in,
    stated_noise,
    threshold,
    unaliased,
)
from .periodogram import Periodogram, Region, power_at
from .pilots import Pilots
from .scatter import Scatter, regions

# Scatter is fitted by a chain of paths. So many, this many cells apart at most, are taken for that.
# The first kind stands for one path that is not steady, such as one that accelerates.
_CROWDS = (2, 0.2), (4, 1.5), (8, 2.5)
# So many paths, within so many cells of one's delay and this much weaker, are its phase noise.
_SIDEBANDS, _SIDEBAND_DELAY, _SIDEBAND_POWER = 4, 0.5, 1e-3
# Once there is scatter, a path may be its edge if it is linked to it by steps this short, or if
# it passes the threshold by less than this factor.
_CLEARANCE, _SURE = 3.5, 4
# A path beside scatter must be this much stronger than the scatter's peaks.
_CONTRAST = 20
# In cells: the main lobe of a tapered path, and the surroundings that it is compared with.
_LOBE, _SURROUNDINGS = 2.2, 4.0
# Surroundings count as more than noise if noise would be so strong this rarely.
_RAISED_CHANCE = 1e-4
# The median of a periodogram gives the noise to within this factor, if it is small.
_MEDIAN_ERROR = 2
# Each round can find the paths that the last one's sidelobes hid.
_ROUNDS = 3


@dataclass(frozen=True)
class Distinct:
    """Which of a model's paths are true ones, and the noise and scatter around each."""

    model: PathModel
    backgrounds: Array
    is_path: Array


def separated(found: Search, region: Region) -> tuple[list[Distinct], list[Scatter]]:
    pilots, model, tapered = found.pilots, found.model, found.pilots.tapered()
    loss = _noise_gain(pilots, tapered)
    floor = noise_in(Periodogram.of(model.left_of(tapered), region), pilots) / loss
    # Scatter that fills the region raises the median, but not the noise that the estimator states.
    floor = min(floor, stated_noise(pilots))
    apart = _apart(model, region)
    is_crowded = _is_crowded(apart) | _is_sideband(model)
    paths, is_sure = [], np.zeros(len(model), bool)
    if found.is_complete:
        # All is explained, so a path away from any crowd is as sure as if there were none.
        floor = min(found.noise, _MEDIAN_ERROR * floor)
        backgrounds, is_sure = _standing_out(pilots, model, floor)
        if (is_scatter := is_crowded | ~is_sure).any():
            chains = _chains(apart < _CLEARANCE)
            is_sure = ~np.isin(chains, chains[is_scatter])
            is_sure &= model.energies() > _SURE * threshold(pilots) * floor
        paths.append(Distinct(model, backgrounds, is_sure))
        tapered = replace(model, gains=model.gains * is_sure).taken_from(tapered)
    guesses = model.positions[~is_crowded & ~is_sure]
    if is_sure.all() and found.is_complete:
        model = PathModel.at(pilots, guesses, model.drift)
    else:
        paths.append(_amid_scatter(tapered, region, guesses, model.drift, floor * loss))
        model = paths[-1].model
    return paths, regions(Periodogram.of(model.left_of(tapered), region), tapered, floor * loss)


def _amid_scatter(
    tapered: Pilots, region: Region, guesses: Array, drift: float | None, floor: float
) -> Distinct:
    """The paths that stand out from scatter that is not modelled."""
    # Scatter could pull a fitted drift anywhere.
    steady = PathModel.at(tapered, guesses[:0], drift).left_of(tapered)
    tolerance, count = TOLERANCE * floor, -1
    model = fitted(steady, guesses, None, tolerance)
    for attempt in range(_ROUNDS + 1):
        if attempt:
            peaks = _lone_peaks(Periodogram.of(model.left_of(steady), region), steady, floor)
            count, places = len(model), np.vstack([model.positions, peaks])[:MOST_PATHS]
            model = unaliased(
                steady, region, fitted(steady, places, None, tolerance), floor, tolerance
            )
        backgrounds, is_path = _standing_out(steady, model, floor)
        while not is_path.all():
            model = fitted(steady, model.positions[is_path], None, tolerance)
            backgrounds, is_path = _standing_out(steady, model, floor)
        if len(model) <= count:
            break
    return Distinct(PathModel.at(tapered, model.positions, drift), backgrounds, is_path)


def _noise_gain(pilots: Pilots, tapered: Pilots) -> float:
    """What the taper does to the noise in a periodogram."""
    pairs = zip(pilots.blocks(), tapered.blocks(), strict=True)
    return sum(np.sum(b.weights**2 / a.weights) for a, b in pairs) / tapered.port_weights.sum()


def _apart(model: PathModel, region: Region) -> Array:
    """Between each two paths, in cells. Scatter can push a part of itself to an alias."""
    shifts = np.vstack([[0, 0], region.aliases])[:, None, None]
    return np.linalg.norm(model.positions[:, None] - model.positions + shifts, axis=3).min(axis=0)


def _chains(is_linked: Array) -> Array:
    """A number for each path, which those that are linked through others share."""
    return csgraph.connected_components(is_linked)[1] if is_linked.size else np.zeros(0, int)


def _is_crowded(apart: Array) -> Array:
    is_crowded = np.zeros(len(apart), bool)
    for count, spacing in _CROWDS:
        chains = _chains(apart < spacing)
        is_crowded |= np.bincount(chains)[chains] >= count
    chains = _chains(apart < _CROWDS[1][1])
    return np.isin(chains, chains[is_crowded])


def _is_sideband(model: PathModel) -> Array:
    delays, energies = model.positions[:, 0], model.energies()
    is_under = np.abs(delays[:, None] - delays) < _SIDEBAND_DELAY
    is_under &= energies < _SIDEBAND_POWER * energies[:, None]
    return np.any(is_under[is_under.sum(axis=1) >= _SIDEBANDS], axis=0)


def _standing_out(pilots: Pilots, model: PathModel, floor: float) -> tuple[Array, Array]:
    """Each path's background, and whether it is more than a peak of the scatter around it."""
    needed, left = threshold(pilots, len(model)), model.left_of(pilots)
    offsets = np.arange(-_SURROUNDINGS, _SURROUNDINGS + 0.1, 0.5)
    across = [offsets if axis.count > 1 else np.zeros(1) for axis in (pilots.band, pilots.time)]
    around = [
        power_at(left, delay + across[0], shift + across[1]) for delay, shift in model.positions
    ]
    backgrounds = np.array([_background(each, pilots.links, floor) for each in around])
    peaks = np.array([each.max() for each in around])
    # The search has held each to the threshold over the noise already.
    least = np.maximum(
        needed * backgrounds * (backgrounds > floor), _CONTRAST * peaks * (peaks > needed * floor)
    )
    return backgrounds, model.energies() > least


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
    steps = left.steps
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
