"""Fits a given number of paths to the pilots, by least squares.

    H(t, f) = sum over paths of gain exp(2j pi (doppler t - (delay + drift t) f))

Here t and f are an `Axis`'s scaled rows and carriers, and `drift` is the sample clock's. Each link
has its own gains, which are solved for at every step (variable projection).
"""

from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array
from .periodogram import steering
from .pilots import PilotBlock, Pilots

# Paths that cancel may each have this many times the channel's power, but not without bound.
_LARGEST_POWER = 10
# The linear model of a path holds for a step of about so many cells.
_LONGEST_STEP = 0.5
_MOST_STEPS = 40
_LEAST_DAMPING, _MOST_DAMPING, _DAMPING_STEP = 1e-7, 10.0, 10.0


@dataclass(frozen=True)
class PathModel:
    """The best gains for some positions, and how the fit would change with those."""

    positions: Array  # (paths, 2)
    drift: float | None  # None if it is not fitted
    gains: Array  # (ports, antennas, paths)
    residual: float  # the energy that is left
    inverse_grams: Array  # (ports, paths, paths): the gains' covariance for fixed positions
    # These are over the delays, the Doppler shifts and the drift.
    curvature: Array
    slope: Array
    gain_slopes: Array  # (ports, antennas, paths, parameters)

    def __len__(self) -> int:
        return len(self.positions)

    @classmethod
    def at(cls, pilots: Pilots, positions: Array, drift: float | None) -> "PathModel":
        count, weight = len(positions), pilots.port_weights.sum() * pilots.antennas
        ridge = np.eye(count) * weight / (_LARGEST_POWER * pilots.energy)
        # From the derivatives by f, by t and by both, to the parameters.
        parameters = np.eye(3 * count, 2 * count + (drift is not None))
        parameters[2 * count :, 2 * count :] = 1
        residual, curvature, slope = pilots.energy, 0.0, 0.0
        gains, inverses, gain_slopes = [], [], []
        for port in pilots.ports:
            gram, sums = _moments(pilots, port, positions, drift)
            inverses.append(inverse := np.linalg.inv(gram[:count, :count] + ridge))
            gains.append(own := sums[:, :count] @ inverse.T)
            residual -= np.vdot(sums[:, :count], own).real
            absorbed = inverse @ gram[:count, count:]
            projected = gram[count:, count:] - gram[count:, :count] @ absorbed
            factors = 2j * np.pi * np.hstack([-own, own, -own])
            curvature += (projected * (factors.conj().T @ factors)).real
            left = sums[:, count:] - own @ gram[count:, :count].T
            slope += np.sum(factors.conj() * left, axis=0).real
            gain_slopes.append(-(absorbed * factors[:, None]) @ parameters)
        return cls(
            positions,
            drift,
            np.array(gains),
            residual,
            np.array(inverses),
            parameters.T @ curvature @ parameters,
            parameters.T @ slope,
            np.array(gain_slopes),
        )

    def covariance(self) -> Array:
        """Of the parameters, for noise of power 1. No position is less sure than a cell."""
        return np.linalg.inv(2 * self.curvature + np.eye(len(self.slope)))

    def energies(self) -> Array:
        """What each path explains that the others, where they are, could not."""
        variances = np.einsum("vpp->vp", self.inverse_grams).real
        return np.sum(np.abs(self.gains) ** 2 / variances[:, None], axis=(0, 1))

    def predicted(self, pilots: Pilots, port: int, block: PilotBlock) -> Array:
        in_time, in_band = steering(pilots, block, *self.positions.T)
        values = (self.gains[port][:, None] * in_time) @ in_band.T
        return values * _drifting(pilots, block, self.drift)

    def taken_from(self, pilots: Pilots) -> Pilots:
        return pilots.mapped(
            lambda port, each: replace(
                each, values=each.values - self.predicted(pilots, port, each)
            )
        )

    def left_of(self, pilots: Pilots) -> Pilots:
        """Without these paths, and without the drift."""

        def change(_: int, block: PilotBlock) -> PilotBlock:
            return replace(
                block, values=block.values * np.conj(_drifting(pilots, block, self.drift))
            )

        return self.taken_from(pilots).mapped(change)


def fitted(pilots: Pilots, positions: Array, drift: float | None, tolerance: float) -> PathModel:
    """By Levenberg and Marquardt, until a step would explain less energy than `tolerance`."""
    model, damping = PathModel.at(pilots, positions, drift), _LEAST_DAMPING
    count = len(positions)
    for _ in range(_MOST_STEPS if count else 0):
        scale = np.diag(model.curvature)
        damped = model.curvature + np.diag(damping * scale + tolerance)
        step = np.linalg.solve(damped, model.slope)
        if step @ model.slope < tolerance or damping > _MOST_DAMPING:
            break
        step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        moved = model.positions + step[: 2 * count].reshape(2, count).T
        trial = PathModel.at(pilots, moved, None if model.drift is None else model.drift + step[-1])
        if trial.residual < model.residual:
            model, damping = trial, max(damping / _DAMPING_STEP, _LEAST_DAMPING)
        else:
            damping *= _DAMPING_STEP**2
    return model


def _drifting(pilots: Pilots, block: PilotBlock, drift: float | None) -> Array | float:
    if not drift:
        return 1.0
    cycles = np.outer(drift * pilots.time.scaled(block.rows), pilots.band.scaled(block.carriers))
    return np.exp(-2j * np.pi * cycles)


def _moments(
    pilots: Pilots, port: list[PilotBlock], positions: Array, drift: float | None
) -> tuple[Array, Array]:
    """The Gram matrix of the paths times 1, f, t and t f, and their products with each antenna."""
    count = len(positions)
    gram = np.zeros((2, 2, count, 2, 2, count), complex)
    sums = np.zeros((pilots.antennas, 2, 2, count), complex)
    for block in port:
        in_time, in_band = steering(pilots, block, *positions.T)
        in_time = np.hstack([in_time, in_time * pilots.time.scaled(block.rows)[:, None]])
        in_band = np.hstack([in_band, in_band * pilots.band.scaled(block.carriers)[:, None]])
        over_time = in_time.conj() * block.row_weights[:, None]
        over_band = in_band.conj() * block.carrier_weights[:, None]
        gram += (over_time.T @ in_time).reshape(2, 1, count, 2, 1, count) * (
            over_band.T @ in_band
        ).reshape(1, 2, count, 1, 2, count)
        taps = (block.values * np.conj(_drifting(pilots, block, drift))) @ over_band
        sums += np.einsum(
            "rip,arkp->aikp",
            over_time.reshape(block.rows.size, 2, count),
            taps.reshape(pilots.antennas, block.rows.size, 2, count),
        )
    return gram.reshape(4 * count, 4 * count), sums.reshape(pilots.antennas, 4 * count)
