"""The pilots' power over delay and Doppler, and the part of that plane which they can tell apart.

A position is (delay, Doppler) in resolution cells, which are cycles over an `Axis`.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..checks import Array
from .pilots import Axis, PilotBlock, Pilots

# A shift after which a path keeps this much of its power on the pilots is an alias.
_ALIAS_POWER = 0.5
# An alias must be placed to a small part of a cell, as it may differ from its path by only 10%.
_ALIAS_OVERSAMPLING = 16
_MOST_ALIAS_DOPPLERS, _MOST_ALIASES = 33, 64
_OVERSAMPLING = 2


def steering(
    pilots: Pilots, block: PilotBlock, delays: Array, dopplers: Array
) -> tuple[Array, Array]:
    """A path is the product of a column of each: `(rows, dopplers)` and `(carriers, delays)`."""
    return (
        np.exp(2j * np.pi * np.outer(pilots.time.scaled(block.rows), dopplers)),
        np.exp(-2j * np.pi * np.outer(pilots.band.scaled(block.carriers), delays)),
    )


def power_at(pilots: Pilots, delays: Array, dopplers: Array) -> Array:
    """`(delays, dopplers)`: the energy that a path there would explain, over all links."""
    power = np.zeros((delays.size, dopplers.size))
    for port, weight in zip(pilots.ports, pilots.port_weights, strict=True):
        sums = np.zeros((pilots.antennas, dopplers.size, delays.size), complex)
        for block in port:
            in_time, in_band = steering(pilots, block, delays, dopplers)
            sums += in_time.conj().T @ (block.values * block.weights) @ in_band.conj()
        power += np.sum(np.abs(sums) ** 2, axis=0).T / weight
    return power


@dataclass(frozen=True)
class Region:
    """The positions that have no alias among them, with the widest range of delays.

    Attributes:
        aliases: `(n, 2)` shifts that leave a path's pilots much the same.
        reach: how far from the centre a path's delay may lie at all.
    """

    centre: Array
    widths: Array
    aliases: Array
    reach: float

    @classmethod
    def of(cls, pilots: Pilots, centre: Array, reach: float) -> "Region":
        aliases, widths = _aliases(pilots), np.array([pilots.band.span, pilots.time.span])
        is_moved = np.abs(aliases[:, 1]) > 0.5
        widths[0] = np.abs(aliases[~is_moved, 0]).min(initial=widths[0])
        widths[1] = np.abs(aliases[is_moved, 1]).min(initial=widths[1])
        nearest = np.argsort(np.linalg.norm(aliases / widths, axis=1))[:_MOST_ALIASES]
        return cls(centre, widths, aliases[nearest], max(reach, widths[0] / 2))

    def holds(self, position: Array) -> bool:
        return bool(np.all(np.abs(position - self.centre) <= self.widths / 2))

    def steps(self, dimension: int, axis: Axis, size: int) -> Array:
        """The bins, of a transform of `size` over that axis, that lie inside."""
        if axis.count == 1:
            return np.zeros(1, int)
        centre, width = self.centre[dimension], self.widths[dimension]
        count = max(round(width * size / axis.span), 1)
        return round(centre * size / axis.span) - count // 2 + np.arange(count)


@dataclass(frozen=True)
class Periodogram:
    """`power_at` for a whole region, on a grid of half a cell or finer."""

    power: Array
    delays: Array
    dopplers: Array

    @classmethod
    def of(cls, pilots: Pilots, region: Region) -> "Periodogram":
        band, time = pilots.band, pilots.time
        sizes = [fft.next_fast_len(int(_OVERSAMPLING * each.span)) for each in (band, time)]
        delays, dopplers = region.steps(0, band, sizes[0]), region.steps(1, time, sizes[1])
        power = np.zeros((delays.size, dopplers.size))
        for port, weight in zip(pilots.ports, pilots.port_weights, strict=True):
            for antenna in range(pilots.antennas):
                taps = np.zeros((delays.size, sizes[1]), np.complex64)
                for block in port:
                    rows = np.zeros((block.rows.size, sizes[0]), np.complex64)
                    rows[:, block.carriers - band.first] = block.values[antenna] * block.weights
                    rows = fft.ifft(rows, norm="forward", overwrite_x=True)
                    taps[:, block.rows - time.first] += rows[:, delays % sizes[0]].T
                sums = fft.fft(taps, overwrite_x=True)[:, dopplers % sizes[1]]
                power += np.abs(sums).astype(float) ** 2 / weight
        return cls(power, delays * band.span / sizes[0], dopplers * time.span / sizes[1])

    @property
    def steps(self) -> Array:
        axes = self.delays, self.dopplers
        return np.array([each[1] - each[0] if each.size > 1 else 1 for each in axes])

    def peak(self) -> Array:
        delay, doppler = np.unravel_index(self.power.argmax(), self.power.shape)
        return np.array([self.delays[delay], self.dopplers[doppler]])


def _aliases(pilots: Pilots) -> Array:
    """The peaks of the pilots' ambiguity function, but for the one at no shift."""
    band, time = pilots.band, pilots.time
    sizes = [fft.next_fast_len(_ALIAS_OVERSAMPLING * each.count) for each in (band, time)]
    # A shift in Doppler can only be an alias if it suits every block's rows.
    bound = np.zeros(sizes[1])
    for block in pilots.blocks():
        in_rows = np.bincount(block.rows - time.first, minlength=sizes[1])
        bound += np.abs(fft.fft(in_rows)) * block.carriers.size
    moves = _peaks(bound**2 / bound[0] ** 2) if time.count > 1 else np.zeros(0, int)
    moves = np.union1d(moves[np.argsort(np.abs(moves))[:_MOST_ALIAS_DOPPLERS]], [0])
    power = np.zeros((moves.size, sizes[0]))
    for port in pilots.ports:
        sums = np.zeros(power.shape, complex)
        for block in port:
            turns = np.exp(2j * np.pi * np.outer(moves, block.rows) / sizes[1]).sum(axis=1)
            sums[:, block.carriers - band.first] += turns[:, None]
        count = sum(each.weights.size for each in port)
        power += np.abs(fft.fft(sums)) ** 2 / count**2 / len(pilots.ports)
    found = [
        (delay, move)
        for move, cut in zip(moves, power, strict=True)
        for delay in (_peaks(cut) if band.count > 1 else [0] * int(cut[0] > _ALIAS_POWER))
        if delay or move
    ]
    return np.reshape(found, (-1, 2)) * [band.span, time.span] / sizes


def _peaks(power: Array) -> Array:
    """Signed bins of a transform."""
    is_peak = (power > _ALIAS_POWER) & (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
    return (np.flatnonzero(is_peak) + power.size // 2) % power.size - power.size // 2
