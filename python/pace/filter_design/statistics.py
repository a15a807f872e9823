"""What a design assumes about the channel and about the pilots that sample it."""

from dataclasses import dataclass

import numpy as np

from ..checks import Array
from .tiles import WIDEST_TILE

# Below this noise-to-signal ratio the paper's matrix is singular in double precision.
NOISE_FLOOR = 1e-6


def delay_ramp(carriers: Array, delay: float, fft_len: int) -> Array:
    """The response of a single path, `delay` samples late."""
    return np.exp(-2j * np.pi * carriers * (delay / fft_len))


def _lags(fft_len: int) -> Array:
    """Every distance between two carriers, placed so that a negative one indexes itself.

    A tile may reach past the edge of the band.
    """
    reach = fft_len + WIDEST_TILE
    return np.concatenate([np.arange(reach), np.arange(1 - reach, 0)])


@dataclass(frozen=True)
class DelayProfile:
    """A channel of unit power, as its correlation over carrier distance.

    Delays count from `center`. That makes a window's correlation, and so its weights, real.
    """

    fft_len: int
    center: float
    correlation: Array

    @classmethod
    def window(cls, fft_len: int, offset: float, spread: float) -> "DelayProfile":
        """Paths equally likely anywhere in the window: the paper's sinc kernel."""
        return cls(fft_len, offset + spread / 2, np.sinc(_lags(fft_len) * (spread / fft_len)))

    def recentered(self, center: float) -> "DelayProfile":
        """The same channel, with delays counted from elsewhere."""
        if center == self.center:
            return self
        ramp = delay_ramp(_lags(self.fft_len), self.center - center, self.fft_len)
        return DelayProfile(self.fft_len, center, self.correlation * ramp)

    def between(self, first: Array, second: Array) -> Array:
        """E[H(first) H(second)*], as a matrix."""
        distances = first.astype(np.int32)[:, None] - second.astype(np.int32)
        return self.correlation[distances]


@dataclass(frozen=True)
class ChannelSamples:
    """Noisy values of the channel on some carriers: the input of a filter."""

    profile: DelayProfile
    carriers: Array  # ascending
    noise: Array  # variance of each sample, over the channel's power

    def signal_covariance(self, part: slice) -> Array:
        """Among some of the samples, without their noise."""
        return self.profile.between(self.carriers[part], self.carriers[part])

    def covariance(self, part: slice) -> Array:
        """Among some of the samples."""
        matrix = self.signal_covariance(part)
        matrix[np.diag_indices_from(matrix)] += self.noise[part]
        return matrix

    def cross_covariance(self, carriers: Array, part: slice) -> Array:
        """Of the channel on `carriers` with some of the samples."""
        return self.profile.between(carriers, self.carriers[part])
