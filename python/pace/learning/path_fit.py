"""Finds paths by maximum likelihood: their number, their exact delays and their powers.

Delays are not held to a grid. A path between two grid points would need both and a neighbour,
and every needless path lets in as much noise as a real one.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from ..checks import Array
from .path_likelihood import Looks, PathLikelihood, Paths
from .snapshots import Snapshots
from .spectrum import DelayGrid, main_comb, principal

MAX_PATHS = 96
# Noise below this share of the channel's power is lost in rounding.
LEAST_NOISE = 1e-7
_ROUNDS, _STEPS = 8, 4
# In log-likelihood: what a path must be worth to stay, and to enter beyond the odds of chance.
_WORTH_KEEPING, _WORTH_ADDING = 3.0, 3.0
_FAR_PRICE = 10.0
_FARTHEST = 0.3  # of fft_len
_LOOKS_ALIKE = 0.8
_WORTH_A_STEP = 1.0


class PathFit:
    """Improves on some paths.

    Attributes:
        complete: whether no further path shows in the snapshots.
    """

    def __init__(self, fft_len: int, groups: list[Snapshots], start: Paths) -> None:
        self._looks = [Looks(group, fft_len) for group in groups]
        self._grid = DelayGrid(fft_len, groups)
        spreads = [
            each.count * self._grid.power(each.carriers, each.scale[None] ** 2)
            for each in self._looks
        ]
        self._leakage = np.sum(spreads, axis=0)
        self._leakage /= self._leakage[0]
        self._comb_range = fft_len / min(main_comb(group.carriers)[0] for group in groups)
        self._is_far = self._are_far(self._grid.delays)
        # A step in the response would pass for a far path, so one must be possible and distinct.
        apart = np.abs(fft.fftfreq(self._grid.size)) * self._grid.range > self._comb_range / 2
        is_distinct = self._leakage[apart].max(initial=0) < _LOOKS_ALIKE
        self._is_barred = self._is_far & ~(
            is_distinct & (np.abs(self._grid.delays) < _FARTHEST * fft_len)
        )

        self._now = PathLikelihood(self._looks, start)
        self.complete = False
        for _ in range(_ROUNDS):
            self._refine()
            found = self._new_paths()
            self.complete = found is None
            if found is None or found.delays.size > MAX_PATHS:
                break
            self._now = PathLikelihood(self._looks, found)
        else:
            self._refine()

    @property
    def paths(self) -> Paths:
        return self._now.paths

    @property
    def merit(self) -> float:
        """The log-likelihood, less the price of each path."""
        return self._now.value - _WORTH_KEEPING * self.paths.delays.size

    @property
    def resolution(self) -> float:
        return self._grid.resolution

    def delay_errors(self) -> Array:
        """Each delay's standard error in samples, were the others known."""
        information = self._now.slope_and_information()[1].diagonal()[self.paths.delays.size :]
        return (information + (0.3 * self.resolution) ** -2) ** -0.5

    def further_drift(self) -> tuple[float, float]:
        """Drift left in the snapshots, and its standard error were they all one look."""
        slope, information, looks = self._now.drift_slope_and_information()
        return (
            (slope / information, (looks / information) ** 0.5) if information > 0 else (0, np.inf)
        )

    def _are_far(self, delays: Array) -> Array:
        """Whether only the irregular pilots tell these delays from more plausible ones."""
        return (
            np.abs(principal(delays, self._comb_range, self.resolution) - delays)
            > self._comb_range / 2
        )

    def _refine(self) -> None:
        """Fisher scoring, damped until the likelihood rises."""
        damping = 0.01
        for _ in range(_STEPS):
            if self.paths.delays.size == 0:
                return
            slope, information = self._now.slope_and_information()
            trial = PathLikelihood(self._looks, self._stepped(slope, information, damping))
            gain = trial.value - self._now.value
            if gain > 0:
                self._now = trial
            else:
                damping *= 30
            simpler = self._without_needless()
            if simpler is not None:
                self._now = PathLikelihood(self._looks, simpler)
            elif abs(gain) < _WORTH_A_STEP * (1 + self.paths.delays.size / 4):
                return

    def _stepped(self, slope: Array, information: Array, damping: float) -> Paths:
        paths, size = self.paths, self.paths.delays.size
        reach = 0.3 * self.resolution
        caution = damping * information.diagonal() + np.repeat([0.3, reach**-2], size)
        step = np.linalg.solve(information + np.diag(caution), slope)
        return Paths(
            paths.delays + np.clip(step[size:], -reach, reach),
            paths.powers * np.clip(1 + step[:size], 0.1, 10),
            max(self._now.better_noise(), LEAST_NOISE),
        )

    def _without_needless(self) -> Paths | None:
        """Drops paths that others make up for. A near neighbour inherits the power."""
        delays, powers = self.paths.delays.copy(), self.paths.powers.copy()
        worth = self._now.worth() - _FAR_PRICE * self._are_far(delays)
        kept, settled = np.ones(delays.size, bool), np.zeros(delays.size, bool)
        for path in np.argsort(worth)[: np.count_nonzero(worth < _WORTH_KEEPING)]:
            if settled[path]:
                continue
            kept[path] = False
            distance = np.where(kept, np.abs(delays - delays[path]), np.inf)
            # Each of two twins looks needless, but only one of them is.
            settled |= distance < 1.5 * self.resolution
            heir = distance.argmin()
            if distance[heir] < 0.2 * self.resolution:
                powers[heir] += powers[path]
                delays[heir] += (delays[path] - delays[heir]) * powers[path] / powers[heir]
        return None if kept.all() else replace(self.paths, delays=delays[kept], powers=powers[kept])

    def _new_paths(self) -> Paths | None:
        """Adds the peaks of what is left, but not those that stronger peaks would explain."""
        ratio, powers, looks = self._now.scan(self._grid)
        above = np.maximum(ratio, 1)
        profit = looks * (above - 1 - np.log(above)) - np.log(self._grid.cells) - _WORTH_ADDING
        profit -= _FAR_PRICE * self._is_far
        profit[self._is_barred] = 0
        # A far path mimics a plausible one closely, so it must be much the better choice.
        if profit[self._is_far].max(initial=0) < 2 * profit[~self._is_far].max():
            profit[self._is_far] = 0
        peaks = np.flatnonzero(
            (profit > 0) & (ratio >= np.roll(ratio, 1)) & (ratio > np.roll(ratio, -1))
        )
        peaks = peaks[np.argsort(-profit[peaks])]
        excess, leaked = ratio[peaks] - 1, np.zeros(peaks.size)
        chosen: list[int] = []
        while (open_peaks := np.flatnonzero(excess > 2.5 * leaked)).size and len(
            chosen
        ) < MAX_PATHS:
            best = open_peaks[0]
            chosen.append(peaks[best])
            leaked += excess[best] * np.maximum(self._leakage[peaks - peaks[best]], 1e-3)
        if not chosen:
            return None
        return replace(
            self.paths,
            delays=np.append(self.paths.delays, self._grid.delays[chosen]),
            powers=np.append(self.paths.powers, np.minimum(powers[chosen], 1)),
        )
