"""The paper's general result, for any band-limited signal."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from .. import checks
from ..checks import Array
from .statistics import NOISE_FLOOR

MAX_SAMPLES = 8192
_POINTS_AT_ONCE = 1024


def estimate_bandlimited(
    positions: ArrayLike,
    samples: ArrayLike,
    at: ArrayLike,
    bandwidth: float,
    snr_db: float,
    center: float = 0.0,
) -> tuple[Array, Array]:
    """Estimates a band-limited signal from noisy samples at any positions.

        estimate(x) = g(x)' (G + I / snr)^-1 samples       G[m, n] = sinc(B (x[m] - x[n]))
        mse(x) = 1 - g(x)' (G + I / snr)^-1 g(x)           g(x)[m] = sinc(B (x - x[m]))

    Args:
        positions: `(m,)`, where the samples were taken, in any unit and order.
        samples: `(..., m)`, real or complex.
        at: where to estimate, of any shape.
        bandwidth: the band's whole width B, in cycles per unit. A real signal with nothing
            above f has B = 2 f.
        snr_db: signal power over a sample's noise power; may be infinite.
        center: the band's middle, in cycles per unit.

    Returns:
        The estimate, of shape `(..., *at.shape)`, and its expected squared error over the
        signal's power, of `at`'s shape. That is the mean for a spectrum flat across the band.
    """
    known, wanted = _real_array("positions", positions), _real_array("at", at)
    values = checks.finite_array("samples", samples)
    if known.ndim != 1 or not 1 <= known.size <= MAX_SAMPLES:
        raise ValueError(f"positions has shape {known.shape}; give 1 to {MAX_SAMPLES} in a row")
    if values.shape[-1:] != known.shape:
        raise ValueError(
            f"samples has shape {values.shape}; give one for each of the {known.size} positions"
        )
    bandwidth = checks.real("bandwidth", bandwidth, 0, 1e30, "cycles per unit")
    center = checks.real("center", center, -1e30, 1e30, "cycles per unit")
    noise = checks.noise_ratio(snr_db)

    loading = max(noise, NOISE_FLOOR)
    gram = np.sinc(bandwidth * (known[:, None] - known)) + loading * np.eye(known.size)
    factor = linalg.cho_factor(gram, overwrite_a=True)
    if center:
        values = values * np.exp(-2j * np.pi * center * known)
    estimates, errors = [], []
    for points in np.array_split(wanted.ravel(), math.ceil(wanted.size / _POINTS_AT_ONCE) or 1):
        cross = np.sinc(bandwidth * (known[:, None] - points))
        weights = linalg.cho_solve(factor, cross) if points.size else cross
        estimates.append(values @ weights)
        # The second term takes back the noise that the floor added.
        errors.append(1 - np.sum(weights * (cross + (loading - noise) * weights), axis=0))
    estimate = np.concatenate(estimates, axis=-1).reshape(values.shape[:-1] + wanted.shape)
    if center:
        estimate = estimate * np.exp(2j * np.pi * center * wanted)
    return estimate, np.maximum(np.concatenate(errors), 0).reshape(wanted.shape)


def _real_array(name: str, values: ArrayLike) -> Array:
    array = checks.finite_array(name, values)
    if np.iscomplexobj(array):
        raise checks.refusal(name, values, "give real numbers")
    return array.astype(float)
