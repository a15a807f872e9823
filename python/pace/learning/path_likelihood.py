"""How likely snapshots are, if they are independent Rayleigh paths and white noise.

With steering vectors A and powers P, a snapshot has the covariance C = A P A' + noise I. All
that is needed of C is found among the paths, which are far fewer than the carriers.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..checks import Array
from ..filter_design.statistics import delay_ramps
from .snapshots import Snapshots
from .spectrum import DelayGrid


@dataclass(frozen=True)
class Paths:
    """Delays in samples and their powers, with the noise power of a unit pilot."""

    delays: Array
    powers: Array
    noise: float


class Looks:
    """Snapshots, scaled so that their noise is equal on all carriers."""

    def __init__(self, snapshots: Snapshots, fft_len: int) -> None:
        self.carriers, self.times, self.fft_len = snapshots.carriers, snapshots.times, fft_len
        self.scale = snapshots.noise**-0.5
        self.values = snapshots.values.T * self.scale[:, None]
        self.count = self.values.shape[1]
        self.energy = np.vdot(self.values, self.values).real
        self.slope = -2j * np.pi * (self.carriers - self.carriers.mean())[:, None] / fft_len


class _Group:
    """The terms of one set of looks."""

    def __init__(self, looks: Looks, paths: Paths) -> None:
        self.looks, self.noise = looks, paths.noise
        size = paths.delays.size
        self.steering = (
            delay_ramps(looks.carriers, paths.delays, looks.fft_len) * looks.scale[:, None]
        )
        both = np.hstack([self.steering, self.steering * looks.slope])
        adjoint = both.conj().T
        gram, matched = adjoint @ both, adjoint @ looks.values

        roots = np.sqrt(paths.powers / paths.noise)
        inner = gram[:size, :size] * np.outer(roots, roots) + np.eye(size)
        factor = np.linalg.cholesky(inner)
        self.whitening = (lapack.ztrtri(factor, lower=1)[0] if size else factor) * roots
        explained = self.whitening @ matched[:size]
        coupling = self.whitening @ gram[:size]
        self.amplitudes = self.whitening.conj().T @ explained

        # With E the steering vectors and their slopes: E' C^-1 E, and E' C^-1 snapshots.
        self.expected = (gram - coupling.conj().T @ coupling) / paths.noise
        self.observed = (matched - coupling.conj().T @ explained) / paths.noise

        unexplained = looks.energy - np.vdot(explained, explained).real
        log_det = 2 * np.log(factor.diagonal().real).sum() + len(both) * np.log(paths.noise)
        self.log_likelihood = -unexplained / paths.noise - looks.count * log_det
        shrinkage = np.sum(np.abs(self.amplitudes) ** 2, axis=1) @ roots**-2
        self.residual = unexplained - shrinkage
        self.freedom = looks.count * (
            len(both) - paths.powers @ self.expected.diagonal()[:size].real
        )

    def scan(self, grid: DelayGrid) -> tuple[Array, Array]:
        """For a new path a at each delay: |a' C^-1 snapshots|^2, and its mean were there none."""
        looks, scale = self.looks, self.looks.scale
        residuals = (looks.values - self.steering @ self.amplitudes).T * (scale / self.noise**0.5)
        taken = grid.power(looks.carriers, self.whitening.conj() @ self.steering.T * scale)
        # The transform is in single precision.
        free = np.maximum(scale @ scale - taken, 3e-6 * scale @ scale)
        return grid.power(looks.carriers, residuals) / self.noise, looks.count * free / self.noise


class PathLikelihood:
    """The log-likelihood of some paths, and how it changes with them."""

    def __init__(self, looks: list[Looks], paths: Paths) -> None:
        self.paths = paths
        self._groups = [_Group(each, paths) for each in looks]
        self.value = sum(group.log_likelihood for group in self._groups)

    def better_noise(self) -> float:
        freedom = sum(group.freedom for group in self._groups)
        return sum(group.residual for group in self._groups) / max(freedom, 1e-3)

    def slope_and_information(self) -> tuple[Array, Array]:
        """Over each path's log power, and then each delay."""
        powers = self.paths.powers
        size = powers.size
        slope, information = np.zeros(2 * size), np.zeros((2 * size, 2 * size))
        for group in self._groups:
            count, observed = group.looks.count, group.observed
            plain, mixed = group.expected[:size, :size], group.expected[size:, :size]
            products = observed.reshape(2, size, count) * observed[:size].conj()
            excess = products.sum(axis=2) - count * np.array([plain.diagonal(), mixed.diagonal()])
            slope += (excess.real * [[1], [2]]).ravel()
            cross = 2 * count * (mixed * plain.T).real
            information[:size, :size] += count * np.abs(plain) ** 2
            information[size:, :size] += cross
            information[:size, size:] += cross.T
            curved = mixed * mixed.T + group.expected[size:, size:] * plain.T
            information[size:, size:] += 2 * count * curved.real
        twice = np.tile(powers, 2)
        return slope * twice, information * np.outer(twice, twice)

    def drift_slope_and_information(self) -> tuple[float, float, int]:
        """Over a drift of all paths in samples for each symbol, with the number of looks."""
        size = self.paths.delays.size
        times = np.concatenate([group.looks.times for group in self._groups])
        pulls = np.concatenate(
            [2 * np.sum(g.observed[size:] * g.amplitudes.conj(), axis=0).real for g in self._groups]
        )
        information = self.slope_and_information()[1][size:, size:].sum()
        return pulls @ (times - times.mean()), information * times.var(), times.size

    def worth(self) -> Array:
        """The log-likelihood that would be lost without each path."""
        powers = self.paths.powers
        worth = np.zeros(powers.size)
        for group in self._groups:
            left = np.maximum(1 - powers * group.expected.diagonal()[: powers.size].real, 1e-15)
            seen = np.sum(np.abs(group.observed[: powers.size]) ** 2, axis=1)
            worth += powers * seen / left + group.looks.count * np.log(left)
        return worth

    def scan(self, grid: DelayGrid) -> tuple[Array, Array, Array]:
        """For a new path at each delay: its evidence over that of noise, its power, its looks."""
        seen, expected = np.array([group.scan(grid) for group in self._groups]).transpose(1, 0, 2)
        counts = np.array([[group.looks.count] for group in self._groups])
        information = np.sum(expected**2 / counts, axis=0)
        seen, expected = seen.sum(axis=0), expected.sum(axis=0)
        return seen / expected, (seen - expected) / information, expected**2 / information
