"""The channel as each pilot shows it, before any smoothing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..checks import Array
from .transforms import taper


@dataclass(frozen=True)
class PilotBlock:
    """The rows of one port that have pilots on the same carriers.

    A pilot's weight, which is 1 over its noise, is its row's times its carrier's.
    """

    rows: Array
    carriers: Array
    values: Array  # (antennas, rows, carriers)
    row_weights: Array
    carrier_weights: Array

    @cached_property
    def weights(self) -> Array:
        return np.outer(self.row_weights, self.carrier_weights)


@dataclass(frozen=True)
class Axis:
    """Rows or carriers. One resolution cell in Doppler or delay is a cycle over `span`."""

    first: int
    last: int
    span: float

    @classmethod
    def of(cls, indices: list[Array]) -> "Axis":
        used = np.unique(np.concatenate(indices))
        spacing = np.ptp(used) / (used.size - 1) if used.size > 1 else 1
        return cls(int(used[0]), int(used[-1]), float(used.size * spacing))

    @property
    def count(self) -> int:
        return self.last - self.first + 1

    def scaled(self, indices: Array | float) -> Array:
        """From about -1/2 to 1/2."""
        return (np.asarray(indices) - (self.first + self.last) / 2) / self.span


@dataclass(frozen=True)
class Pilots:
    """A list of blocks for each port, whose pilots no other port shares."""

    ports: list[list[PilotBlock]]
    time: Axis
    band: Axis

    @classmethod
    def of(cls, ports: list[list[PilotBlock]]) -> "Pilots":
        blocks = [block for port in ports for block in port]
        rows, carriers = [each.rows for each in blocks], [each.carriers for each in blocks]
        return cls(ports, Axis.of(rows), Axis.of(carriers))

    def blocks(self) -> Iterator[PilotBlock]:
        return (block for port in self.ports for block in port)

    @property
    def antennas(self) -> int:
        return len(next(self.blocks()).values)

    @property
    def links(self) -> int:
        return self.antennas * len(self.ports)

    @cached_property
    def count(self) -> int:
        """Over all links."""
        return sum(each.values.size for each in self.blocks())

    @cached_property
    def energy(self) -> float:
        return float(sum(np.sum(np.abs(e.values) ** 2 * e.weights) for e in self.blocks()))

    @cached_property
    def port_weights(self) -> Array:
        return np.array([sum(each.weights.sum() for each in port) for port in self.ports])

    def mapped(self, change: Callable[[int, PilotBlock], PilotBlock]) -> "Pilots":
        """`change` gets each block after its port's number."""
        ports = [[change(number, each) for each in port] for number, port in enumerate(self.ports)]
        return replace(self, ports=ports)

    def evened(self) -> "Pilots":
        """No carrier weighs more than the usual, as it would spread a path over all delays."""
        counts = np.zeros((len(self.ports), self.band.count))
        for number, port in enumerate(self.ports):
            for each in port:
                counts[number, each.carriers - self.band.first] += each.rows.size
        usual = [np.median(each[each > 0]) for each in counts]

        def change(port: int, block: PilotBlock) -> PilotBlock:
            scale = np.minimum(usual[port] / counts[port, block.carriers - self.band.first], 1)
            return replace(block, carrier_weights=block.carrier_weights * scale)

        return self.mapped(change)

    def tapered(self) -> "Pilots":
        """So that strong scatter does not leak far in delay or in Doppler."""
        in_time, in_band = taper(self.time.count), taper(self.band.count)

        def change(_: int, block: PilotBlock) -> PilotBlock:
            return replace(
                block,
                row_weights=block.row_weights * in_time[block.rows - self.time.first],
                carrier_weights=block.carrier_weights * in_band[block.carriers - self.band.first],
            )

        return self.evened().mapped(change)
