"""Searches for paths with and without the radios' wander, and keeps what explains more."""

import numpy as np

from ..checks import Array
from .path_model import PathModel, fitted
from .path_search import TOLERANCE, Search, search, threshold
from .periodogram import Region
from .pilots import Pilots
from .sounding import Sounding
from .wander import FEWEST_ROWS, Wander, measured, steps_in

# Wander gives a path sidebands: other paths with its delay, to within so many cells.
_SAME_DELAY = 0.25
# Rounds of measuring the wander against the paths, before each new search.
_ROUNDS = (1, 4)
# A path serves as a reference if it passes the threshold by this factor.
_REFERENCE = 10
# The strongest delay is no reference for the phase if the log of its size varies by this much.
# Rayleigh fading gives 0.64.
_MOST_FADING = 0.3


def focused_search(sounding: Sounding, pilots: Pilots, region: Region) -> tuple[Search, Array]:
    """Also gives, in cells, how unsure the wander leaves a position common to all paths."""
    shows_drift = pilots.time.count > 1 and pilots.band.count > 1
    drift = sounding.drift / sounding.cell(pilots).prod() if shows_drift else None
    found = search(pilots, region, drift)
    if pilots.time.count < FEWEST_ROWS or (found.is_complete and not _has_sidebands(found.model)):
        return found, np.zeros(2)
    if sounding.has_steps:
        steps, stretches = steps_in(sounding, pilots)
        model = search(steps.removed_from(pilots), region, drift).model
        # Paths that are left out would pass for wander, but sidebands would hide it.
        starts = [model, _strongest(model, pilots)] if _has_sidebands(model) else [model]
        trials = [_steadied(found, region, each, steps, stretches) for each in starts]
        if better := [each for each in trials if each]:
            return min(better, key=lambda each: len(each[0].model))
    still = Wander(np.zeros(pilots.time.count, complex), np.zeros(pilots.time.count))
    whole = np.zeros(pilots.time.count, int)
    return _steadied(found, region, _strongest(found.model, pilots), still, whole) or (
        found,
        np.zeros(2),
    )


def _has_sidebands(model: PathModel) -> bool:
    return bool(np.any(np.diff(np.sort(model.positions[:, 0])) < _SAME_DELAY))


def _strongest(model: PathModel, pilots: Pilots) -> PathModel:
    if not len(model):
        return model
    order = np.argsort(np.sum(np.abs(model.gains) ** 2, axis=(0, 1)))
    return PathModel.at(pilots, model.positions[order[-1:]], model.drift)


def _steadied(
    found: Search, region: Region, model: PathModel, wander: Wander, stretches: Array
) -> tuple[Search, Array] | None:
    """None unless it needs fewer paths than `found`. `model` is of the pilots without `wander`."""
    pilots, noise = found.pilots, min(found.noise, 1)
    if not len(model):
        return None
    for rounds in _ROUNDS:
        # What the last wander left would otherwise stay in the model, and out of the next wander.
        is_strong = model.energies() > min(
            _REFERENCE * threshold(pilots) * noise, model.energies().max() / 2
        )
        model = PathModel.at(wander.removed_from(pilots), model.positions[is_strong], model.drift)
        for _ in range(rounds):
            seen = measured(pilots, model, wander, noise, stretches)
            if seen.fading > _MOST_FADING:
                return None
            wander, steady = seen.wander, seen.wander.removed_from(pilots)
            positions = model.positions + np.array([0, seen.doppler])
            drift = (model.drift or 0) + seen.drift if pilots.band.count > 1 else None
            model = fitted(steady, positions, drift, TOLERANCE * noise)
        trial = search(steady, region, model.drift)
        if not len(model := trial.model):
            return None
    if len(model) < len(found.model) and trial.cost(noise) + seen.cost * noise < found.cost(noise):
        return trial, seen.common_std
    return None
