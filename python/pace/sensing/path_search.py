"""Adds paths one by one, for as long as the pilots show another."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..checks import Array
from .path_model import PathModel, fitted
from .periodogram import Periodogram, Region, steering
from .pilots import Pilots

MOST_PATHS = 32
# Of a search of noise. A third as many would cost 0.2 dB of sensitivity.
_FALSE_ALARM = 3e-4
# A search over a continuous axis has about this many chances in each cell (Rice's formula).
_CHANCES_IN_A_CELL = 4.5
# A peak between the periodogram's points shows at least this much of its power.
_SCALLOPING = 0.65
# Single precision, and any simulator or radio, give false paths this far below the channel.
_DYNAMIC_RANGE = 1e-8
# The estimator knows the noise to within this factor.
_NOISE_MARGIN = 2.0
# A fit has settled when a step would gain this much of the noise in one pilot.
TOLERANCE = 0.02
# While paths are still missing, it is not worth more than this share of the last one's energy.
_ROUGH_TOLERANCE = 1e-3
# A path outside the region must explain more than its alias inside, by so many times the noise
# and by this share of itself. Rough fits of exact aliases differ by less.
_ALIAS_MARGIN, _ALIAS_SHARE = 12, 0.02
# The drift is kept if it is this many standard deviations from none.
_DRIFT_DEVIATIONS = 3.5
# Only a path with another within so many cells can be replaced by moving the others.
_NEIGHBOURHOOD = 1.5


@dataclass(frozen=True)
class Search:
    """What was found in `pilots`. `noise` is the power of one pilot's, times its weight."""

    pilots: Pilots
    model: PathModel
    noise: float
    is_complete: bool

    def cost(self, noise: float) -> float:
        """The energy that is left, and what each path had to earn."""
        return self.model.residual + len(self.model) * threshold(self.pilots) * noise


def threshold(pilots: Pilots, paths: int = 0) -> float:
    """The energy over the noise that a path must explain, when the noise is measured too."""
    axes = (pilots.time.count > 1) + (pilots.band.count > 1)
    chances = pilots.count / pilots.links * _CHANCES_IN_A_CELL**axes
    freedom = max(pilots.count - (paths + 1) * (pilots.links + 1), 1)
    for_known_noise = special.gammainccinv(pilots.links, _FALSE_ALARM / chances)
    return float(freedom * np.expm1(for_known_noise / freedom))


def noise_in(periodogram: Periodogram, pilots: Pilots) -> float:
    """From the median, as paths and scatter fill only a part of it."""
    measured = np.median(periodogram.power) / special.gammaincinv(pilots.links, 0.5)
    return max(float(measured), _least_noise(pilots))


def stated_noise(pilots: Pilots) -> float:
    """The most that it can be, as the pilots are scaled by what the estimator made of it."""
    return max(_NOISE_MARGIN, _least_noise(pilots))


def search(pilots: Pilots, region: Region, drift: float | None) -> Search:
    """`drift` is a first guess at the clock's, or None if it cannot be seen."""
    model, is_complete = PathModel.at(pilots, np.zeros((0, 2)), drift), False
    most = min(MOST_PATHS, pilots.count // (2 * pilots.links + 2))
    while not is_complete and len(model) < most:
        periodogram = Periodogram.of(model.left_of(pilots), region)
        # Among few pilots the paths themselves raise the median, and the stated noise is better.
        noise = min(noise_in(periodogram, pilots), stated_noise(pilots))
        needed, height = threshold(pilots) * noise, periodogram.power.max()
        if is_complete := height < _SCALLOPING * needed:
            break
        tolerance = max(TOLERANCE * noise, _ROUGH_TOLERANCE * height)
        trial = _grown(pilots, region, model, periodogram.peak(), noise, tolerance)
        if not (is_complete := model.residual - trial.residual < needed):
            model = trial
    if is_complete:
        model = _pruned(pilots, model)
    noise = _noise_left(pilots, model)
    if model.drift is not None and (
        model.drift**2 < _DRIFT_DEVIATIONS**2 * noise * model.covariance()[-1, -1] or not len(model)
    ):
        model = fitted(pilots, model.positions, None, TOLERANCE * noise)
    return Search(pilots, model, noise, is_complete)


def _grown(
    pilots: Pilots, region: Region, model: PathModel, peak: Array, noise: float, tolerance: float
) -> PathModel:
    """With a path more. Two close paths can pass for one at an alias, so that is tried again."""

    def with_path(positions: Array, new: Array) -> PathModel:
        trial = fitted(pilots, np.vstack([positions, new]), model.drift, tolerance)
        return unaliased(pilots, region, trial, noise, tolerance)

    def cost(trial: PathModel) -> float:
        return trial.residual - _ALIAS_MARGIN * noise * sum(map(region.holds, trial.positions))

    trials, homes = [with_path(model.positions, peak)], model.positions.copy()
    for home in homes if region.aliases.size else ():
        apart = np.linalg.norm(home + region.aliases - peak, axis=1)
        if apart.min() < 2 * _NEIGHBOURHOOD and not region.holds(home):
            home += region.aliases[apart.argmin()]
    if np.any(homes != model.positions):
        back = fitted(pilots, homes, model.drift, tolerance)
        trials.append(
            with_path(back.positions, Periodogram.of(back.left_of(pilots), region).peak())
        )
    return min(trials, key=cost)


def unaliased(
    pilots: Pilots, region: Region, model: PathModel, noise: float, tolerance: float
) -> PathModel:
    """Moves any path to an alias that fits clearly better, or back if it no longer does."""
    left = model.left_of(pilots)
    for path in range(len(model) if region.aliases.size else 0):
        places = model.positions[path] + np.vstack([[0, 0], region.aliases])
        energies = _energies_at(left, model, path, places)
        margin = _ALIAS_MARGIN * noise + _ALIAS_SHARE * energies[0]
        priors = np.array([margin * region.holds(each) for each in places])
        # Of several outside, the nearest is the likeliest.
        distance = np.linalg.norm((places - region.centre) / region.widths, axis=1)
        priors -= margin * distance / distance.max()
        priors[np.abs(places[:, 0] - region.centre[0]) > region.reach] -= energies[0]
        if best := np.argmax(energies + priors):
            positions = model.positions.copy()
            positions[path] = places[best]
            trial = fitted(pilots, positions, model.drift, tolerance)
            if trial.residual - priors[best] < model.residual - priors[0]:
                model, left = trial, trial.left_of(pilots)
    return model


def _energies_at(left: Pilots, model: PathModel, path: int, places: Array) -> Array:
    """What one path would explain at each of these places, the first of which is its own."""
    energies = np.zeros(len(places))
    for port, gains, weight in zip(left.ports, model.gains, left.port_weights, strict=True):
        sums = np.zeros((left.antennas, len(places)), complex)
        for block in port:
            in_time, in_band = steering(left, block, *places.T)
            over_time = in_time.conj() * block.row_weights[:, None]
            over_band = in_band.conj() * block.carrier_weights[:, None]
            sums += np.sum(block.values @ over_band * over_time, axis=1)
            sums += gains[:, [path]] * (in_time[:, 0] @ over_time) * (in_band[:, 0] @ over_band)
        energies += np.sum(np.abs(sums) ** 2, axis=0) / weight
    return energies


def _pruned(pilots: Pilots, model: PathModel) -> PathModel:
    """An early path may have stood in for several, and be needless once they are found."""
    while len(model):
        noise = _noise_left(pilots, model)
        model = fitted(pilots, model.positions, model.drift, TOLERANCE * noise)
        needed, energies = threshold(pilots, len(model) - 1) * noise, model.energies()
        is_doubtful = (energies < needed) | (np.sum(distances(model) < _NEIGHBOURHOOD, axis=0) > 1)
        weakest_first = np.argsort(energies)
        # Where many crowd together they are scatter, and their number does not matter.
        for path in weakest_first[is_doubtful[weakest_first]][:4]:
            others = np.delete(model.positions, path, axis=0)
            trial = fitted(pilots, others, model.drift, TOLERANCE * needed)
            if trial.residual - model.residual < needed:
                model = trial
                break
        else:
            break
    return model


def distances(model: PathModel) -> Array:
    """Between each two paths, in cells."""
    return np.linalg.norm(model.positions[:, None] - model.positions, axis=2)


def _noise_left(pilots: Pilots, model: PathModel) -> float:
    freedom = max(pilots.count - len(model) * (pilots.links + 1), 1)
    return max(model.residual / freedom, _least_noise(pilots))


def _least_noise(pilots: Pilots) -> float:
    return _DYNAMIC_RANGE * pilots.energy / threshold(pilots)
