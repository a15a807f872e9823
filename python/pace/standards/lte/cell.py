"""What is known of a cell once it has been found."""

from dataclasses import dataclass

from .broadcast import Mib
from .timing import Timing

CELL_IDS = 504
# Two carriers are at least 1.4 MHz apart, and a clock's error moves one by far less.
SAME_CARRIER_HZ = 500e3


@dataclass(frozen=True)
class Cell:
    cell_id: int
    duplex: str
    timing: Timing
    power: float = 0.0  # of a pilot of port 0, to compare cells that were heard together
    mib: Mib | None = None  # if it took that to be sure of the cell

    def is_same(self, other: "Cell") -> bool:
        distance_hz = abs(self.timing.seen_offset_hz - other.timing.seen_offset_hz)
        return self.cell_id == other.cell_id and distance_hz < SAME_CARRIER_HZ
