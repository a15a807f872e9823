"""A check on the SNRs that the estimator has learned, by a measure that needs no model."""

import math

import numpy as np
from scipy import special

from ...checks import Array
from .timing import SUBFRAME_S

# The learned figures are refuted if the change that they imply and the one that is seen differ by
# this factor, and this share of the power more. Doppler spectra unlike Jakes's stay within that.
_REFUTING_RATIO, _REFUTING_SHARE = 2.0, 0.15
# The same for how much stays alike, which is the finer measure in a weak cell.
_REFUTING_LIKENESS = 0.2
# No cell that changed faster could have been found.
_FASTEST_HZ = 1000
# Noise alone gives up to this likeness. An antenna is dead if another has so many times its own.
_CHANCE_LIKENESS, _DEAD_RATIO = 0.1, 4
_KEPT_FRAMES = 4
# So many carriers of a symbol say enough.
_CARRIERS = 24


class Steadiness:
    """How alike the pilots of a typical carrier are from one visit to the next.

    In a channel that holds still, that is S / (S + N), whatever the noise is like.
    """

    def __init__(self, antennas: int, ports: int) -> None:
        self._common, self._power = np.zeros((2, antennas, ports))
        self._frames = 0
        # Ports 2 and 3 come back to a carrier half as often.
        self._lags_s = SUBFRAME_S / 2 * (1 + np.arange(ports) // 2)

    def add(self, channels: list[Array]) -> None:
        """Each port's `Pilots.read` of a frame, with 0 or NaN where none was sent."""
        self._frames += 1
        for port, channel in enumerate(channels):
            antennas, *_, pilots = channel.shape
            rows = channel.reshape(antennas, -1, pilots)[..., :: max(pilots // _CARRIERS, 1)]
            rows = np.nan_to_num(rows).astype(complex)
            products = rows[:, :-2].conj() * rows[:, 2:]
            powers = (np.abs(rows[:, :-2]) ** 2 + np.abs(rows[:, 2:]) ** 2) / 2 * (products != 0)
            # Against the sum's own phase, so that a carrier offset changes nothing.
            common = products.sum(axis=1)
            common = (common * np.exp(-1j * np.angle(common.sum(axis=1, keepdims=True)))).real
            power = powers.sum(axis=1)
            typical = np.median(power, axis=1)
            self._common[:, port] += typical * np.median(common / (power + 1e-300), axis=1)
            self._power[:, port] += typical

    def checked(
        self, port_snrs_db: Array, antenna_snrs_db: Array, doppler_hz: float
    ) -> tuple[Array, Array, bool]:
        """The SNRs, measured directly where they are refuted, and whether port 0's was.

        The frames so far then count for little.
        """
        by_port, by_antenna = (
            self._common.sum(axis) / (self._power.sum(axis) + 1e-300) for axis in (0, 1)
        )
        kept = special.j0(2 * math.pi * min(doppler_hz, _FASTEST_HZ) * self._lags_s)
        is_absurd = doppler_hz > _FASTEST_HZ
        wrong_ports = is_absurd | _is_refuted(by_port, np.abs(kept), port_snrs_db)
        wrong_antennas = is_absurd | _is_refuted(by_antenna, np.abs(kept).mean(), antenna_snrs_db)
        antennas = np.where(wrong_antennas, _snr_db(by_antenna), antenna_snrs_db)
        antennas[by_antenna < min(_CHANCE_LIKENESS, by_antenna.max() / _DEAD_RATIO)] = -np.inf
        if self._frames > _KEPT_FRAMES:
            self._common *= _KEPT_FRAMES / self._frames
            self._power *= _KEPT_FRAMES / self._frames
            self._frames = _KEPT_FRAMES
        return np.where(wrong_ports, _snr_db(by_port), port_snrs_db), antennas, bool(wrong_ports[0])


def _is_refuted(seen: Array, kept: Array, snr_db: Array) -> Array:
    implied = kept * special.expit(snr_db * math.log(10) / 10)
    low, high = np.minimum(seen, implied), np.maximum(seen, implied)
    return (1 - low > _REFUTING_RATIO * (1 - high) + _REFUTING_SHARE) | (
        high > _REFUTING_RATIO * low + _REFUTING_LIKENESS
    )


def _snr_db(likeness: Array) -> Array:
    return special.logit(np.clip(likeness, 0.01, 1 - 1e-6)) * 10 / math.log(10)
