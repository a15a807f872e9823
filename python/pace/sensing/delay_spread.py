"""Delay and delay spread of single estimates, from how they turn between carriers."""

import numpy as np

from ..checks import Array


def mean_delay_and_spread(estimates: Array) -> tuple[Array, Array]:
    """In samples, for each row with DC in the middle. The spread is the RMS one."""
    low, high = estimates[:, :-1].astype(complex), estimates[:, 1:].astype(complex)
    low, high = low * (high != 0), high * (low != 0)
    product = np.sum(high * low.conj(), axis=1)
    sizes = np.linalg.norm(low, axis=1) * np.linalg.norm(high, axis=1)
    coherence = np.clip(np.abs(product) / (sizes + 1e-300), 1e-3, 1)
    scale = estimates.shape[1] / (2 * np.pi)
    return -np.angle(product) * scale, np.sqrt(-2 * np.log(coherence)) * scale
