"""The channel of single blocks, by a Wiener filter on each block's own delay profile.

Beams differ and a period is long, so one block says little about the next. Delays are in taps, of
which a symbol has `TAPS`.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...checks import Array
from .structure import CARRIER_NUMBERS, CARRIERS, PREFIX

TAPS = 512
_PREFIX_TAPS = round(PREFIX * TAPS)
# The filter's window is the prefix, and room for the main lobes of paths at its ends.
_WINDOW = np.arange(-_PREFIX_TAPS // 2 - 4, _PREFIX_TAPS // 2 + 5)
# Paths are looked for within a prefix of the strongest, and the window may lie about any of them.
_NEAR = np.arange(-_PREFIX_TAPS + _WINDOW[0], _PREFIX_TAPS + _WINDOW[-1] + 1)
_LAGS, _IDENTITY = np.arange(1 - _WINDOW.size, _WINDOW.size), np.eye(_WINDOW.size)
_LAG_BASIS = np.exp(2j * np.pi * np.outer(CARRIER_NUMBERS - CARRIER_NUMBERS.mean(), _LAGS) / TAPS)
_TO_TAPS = _LAG_BASIS[:, _WINDOW - _LAGS[0]]
_BASIS = _TO_TAPS.conj().T.astype(np.complex64)
_MEAN_GRAM = (_TO_TAPS.conj().T @ _TO_TAPS).real / CARRIERS
_TO_NEAR = np.exp(2j * np.pi * np.outer(CARRIER_NUMBERS, _NEAR) / TAPS).astype(np.complex64)
_TAPER = np.hanning(CARRIERS + 2)[1:-1].astype(np.float32) ** 0.5
# A path stands so far over the noise, and over the taper's distant sidelobes.
_PATH_OVER_NOISE, _PATH_UNDER_PEAK = 7.0, 3e-4
# A tap must show so many times the noise to be kept, and its prior is never below so many.
_PRUNING, _PRIOR_FLOOR = 2.0, 0.01
_SHARPENINGS = 3
# The prior has seen the same noise as the estimate, whose error is so much larger than it expects.
_OVERFIT = 1.3
# No radio has less noise, and the solver needs some.
_LEAST_NOISE = 1e-7


def delay_ramp(taps: Array) -> Array:
    """The response of a path at each of these delays."""
    angles = (taps[..., None] * (-2 * np.pi / TAPS * CARRIER_NUMBERS)).astype(np.float32)
    return np.cos(angles) + 1j * np.sin(angles)


class Fit:
    """`symbols` is `(blocks, antennas, 4, 240)`, and `pilots` the same with one antenna.

    Attributes:
        channel: `(blocks, antennas, 240)`.
        noise: the variance in a cell, as `(blocks, antennas)`.
        middle: the delay halfway between each block's first path and its last.
    """

    def __init__(self, symbols: Array, pilots: Array) -> None:
        weights = np.sum(np.abs(pilots) ** 2, axis=-2)
        matched = np.sum(symbols * pilots.conj(), axis=-2)
        means = matched / np.maximum(weights, 1e-9)
        # How a carrier's pilots differ from each other owes nothing to any model of the paths.
        scatter = np.abs(symbols - pilots * means[..., None, :]) ** 2 * (pilots != 0)
        freedom = np.count_nonzero(pilots, axis=(-2, -1)) - np.count_nonzero(weights, axis=-1)
        self.noise = scatter.sum(axis=(-2, -1)) / freedom.astype(np.float32)
        self.noise += _LEAST_NOISE * np.mean(np.abs(means) ** 2, axis=-1) + 1e-30

        profile = _profile(matched / self.noise[..., None] ** 0.5, weights)
        self.middle = _middle(profile.mean(axis=1)[:, _WINDOW[-1] : _WINDOW[0]])
        own = np.take_along_axis(profile, self.middle[:, None, None] + _WINDOW - _NEAR[0], -1)
        # Priors are in units of the noise.
        self._floor = _PRIOR_FLOOR / weights.sum(axis=-1, keepdims=True, dtype=float)
        self._prior = self._floor * np.maximum((own / _PRUNING - 1) / _PRIOR_FLOOR, 1)
        self._ramp = delay_ramp(self.middle[:, None])
        self._weights, self._means = weights, means * self._ramp.conj()
        gram = _gram(weights) + _IDENTITY / self._prior[..., None]
        taps = np.linalg.solve(gram, ((self._means * weights) @ _TO_TAPS)[..., None])
        self.channel = taps[..., 0].astype(np.complex64) @ _BASIS * self._ramp

    def sharpened(self, blocks: Array) -> tuple[Array, Array]:
        """A better channel for these, which have every pilot, and its expected squared error.

        MacKay's update gathers the prior in the taps that explain the pilots.
        """
        prior, noise = self._prior[blocks], self.noise[blocks]
        # Leaving out two pilots makes the weights symmetric, and so the matrices real.
        weights = np.minimum(self._weights, self._weights[..., ::-1])[blocks]
        gram, matched = _gram(weights).real, (self._means[blocks] * weights) @ _TO_TAPS
        parts = np.stack([matched.real, matched.imag], axis=-1)
        for _ in range(_SHARPENINGS):
            covariance = np.linalg.inv(gram + _IDENTITY / prior[..., None])
            taps = (covariance @ parts).view(complex)[..., 0]
            determined = 1 - np.einsum("...mm->...m", covariance) / prior
            powers = np.abs(taps) ** 2 / noise[..., None] / np.maximum(determined, 1e-9)
            prior = np.maximum(powers / _PRUNING, self._floor[blocks])
        error = _OVERFIT * noise * np.einsum("...mn,mn->...", covariance, _MEAN_GRAM)
        return taps.astype(np.complex64) @ _BASIS * self._ramp[blocks], error


def _gram(weights: Array) -> Array:
    lags = (weights @ _LAG_BASIS.view(float)).view(complex)
    return sliding_window_view(lags, _WINDOW.size, axis=-1)[..., ::-1]


def _profile(matched: Array, weights: Array) -> Array:
    """A tapered periodogram, in which noise of unit variance gives 1."""
    # The DM-RS is on one carrier in 4.
    density = weights.reshape(*weights.shape[:-1], -1, 4).mean(axis=-1).repeat(4, axis=-1)
    taper = _TAPER / density
    return np.abs((matched * taper) @ _TO_NEAR) ** 2 / np.sum(taper**2 * weights, -1, keepdims=True)


def _middle(profile: Array) -> Array:
    """Halfway between the first path and the last."""
    peak = profile.max(axis=-1, keepdims=True)
    is_path = profile >= np.minimum(np.maximum(_PATH_OVER_NOISE, _PATH_UNDER_PEAK * peak), peak)
    return (is_path.argmax(axis=-1) - is_path[:, ::-1].argmax(axis=-1)) // 2
