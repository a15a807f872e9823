"""Power over delay, by FFT. It is blunt, but needs no model and no iteration."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special

from ..checks import Array
from .snapshots import Snapshots

_OVERSAMPLING = 2
_KAISER_BETA = 8.0
_QUIET_SHARE = 0.15


class DelayGrid:
    """Equally spaced delays over the range that some pilots can tell apart.

    Attributes:
        resolution: in samples, the distance of two paths that just stand apart.
    """

    def __init__(self, fft_len: int, groups: list[Snapshots]) -> None:
        gaps = np.concatenate([np.diff(group.carriers) for group in groups])
        self._spacing = int(np.gcd.reduce(gaps)) or 1
        self.cells = max(int(np.ptp(group.carriers)) for group in groups) // self._spacing + 1
        self.size = fft.next_fast_len(_OVERSAMPLING * self.cells)
        self.range = fft_len / self._spacing
        self.resolution = self.range / self.cells
        self.delays = principal(
            np.arange(self.size) * (self.range / self.size), self.range, self.resolution
        )

    def power(self, carriers: Array, rows: Array) -> Array:
        """The sum over rows of |row's correlation with a path at each delay|^2."""
        padded = np.zeros((len(rows), self.size), np.complex64)
        padded[:, (carriers - carriers[0]) // self._spacing] = rows
        parts = fft.ifft(padded, norm="forward", overwrite_x=True).view(np.float32)
        return np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1, dtype=float)


def earliest_delay(period: float, resolution: float) -> float:
    """Where a range starts whose delays are more plausible than those that look like them.

    Receivers put the first path near delay 0, give or take what they can resolve.
    """
    return -float(np.clip(6 * resolution, 0.25 * period, 0.45 * period))


def principal(delays: Array, period: float, resolution: float) -> Array:
    """Of delays that look alike, the most plausible."""
    earliest = earliest_delay(period, resolution)
    return (delays - earliest) % period + earliest


def main_comb(carriers: Array) -> tuple[int, Array]:
    """The commonest pilot spacing, and which pilots lie on the fullest comb with it."""
    spacing = int(np.bincount(np.diff(carriers)).argmax()) if carriers.size > 1 else 1
    residues = carriers % spacing
    return spacing, residues == np.bincount(residues).argmax()


@dataclass(frozen=True)
class Spectrum:
    """Path powers on a grid of delays, and the noise power of a unit pilot.

    `extent` counts the resolution cells that hold paths, without the skirts of strong ones.
    """

    delays: Array
    powers: Array
    noise: float
    extent: int


def tapered_spectrum(fft_len: int, groups: list[Snapshots]) -> Spectrum:
    """From the regular part of the pilots, under a taper that keeps strong paths from leaking."""
    combs = [(main_comb(group.carriers), group) for group in groups]
    spacing = max(combs, key=lambda comb: comb[1].values.size)[0][0]
    regular = [
        Snapshots(group.carriers[on], group.values[:, on], group.noise[on], group.times)
        for (own, on), group in combs
        if own == spacing
    ]
    grid = DelayGrid(fft_len, regular)
    power, noise_gain, signal_gain, looks = np.zeros(grid.size), 0.0, 0.0, 0
    for group in regular:
        place = (group.carriers - group.carriers.mean()) / (np.ptp(group.carriers) / 2 + spacing)
        taper = special.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - place**2, 0)))
        power += grid.power(group.carriers, group.values * taper.astype(np.float32))
        noise_gain += len(group.values) * taper**2 @ group.noise
        signal_gain += len(group.values) * taper @ taper * grid.size
        looks += len(group.values)

    def level(share: float) -> float:
        return special.gammaincinv(looks, share) / looks

    quiet = np.partition(power, math.floor(_QUIET_SHARE * power.size))
    floor = quiet[math.floor(_QUIET_SHARE * power.size)] / level(_QUIET_SHARE)
    stands_out = power > floor * level(1 - 0.03 / grid.cells)
    # A path's skirts are part of it.
    reach = np.arange(-2 * _OVERSAMPLING, 2 * _OVERSAMPLING + 1)
    kept = np.unique((np.flatnonzero(stands_out)[:, None] + reach) % grid.size)
    powers = np.maximum(power[kept] - floor, floor / looks**0.5) / signal_gain
    nearby = ndimage.maximum_filter1d(power, reach.size, mode="wrap")
    extent = np.count_nonzero(stands_out & (power > 0.2 * nearby)) // _OVERSAMPLING
    return Spectrum(grid.delays[kept], powers, floor / noise_gain, extent)
