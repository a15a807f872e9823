"""Finds and reads the blocks on one carrier, in a stretch of samples."""

from typing import NamedTuple

from ...filter_design.blas import single_threaded
from . import reading, search
from .reading import Block, Reader
from .search import Candidate
from .spectrum import Band, Spectrum

# Of blocks that hide each other.
_MOST_LAYERS = 4
# For each second of samples, and besides. The standard's densest bursts have 1,600 blocks a second.
_MOST_CANDIDATES, _SPARE_CANDIDATES = 4000, 8
# Longer than any echo, and half as long as the shortest block.
_SAME_BLOCK_S = 70e-6


class Carrier(NamedTuple):
    """Where blocks are sent."""

    spacing_hz: float
    offset_hz: float  # of their centre from the capture's, once any swap is undone
    is_swapped: bool = False

    def is_near(self, other: "Carrier") -> bool:
        """Whether listening to one is listening to the other."""
        is_alike = self._replace(offset_hz=other.offset_hz) == other
        return is_alike and abs(self.offset_hz - other.offset_hz) <= self.spacing_hz


@single_threaded()
def listen(band: Band, carrier: Carrier, only_cell: int | None = None) -> list[Block]:
    """In order of time.

    Blocks are cancelled once they are read, to uncover weaker ones. With `only_cell`, that is
    spared while all are of that cell, and only the carrier's own frequency is tried.
    """
    spacing_hz, offset_hz, is_swapped = carrier
    spectrum, blocks, wide = Spectrum(band.mirrored() if is_swapped else band), list[Block](), None
    most = round(_MOST_CANDIDATES * band.samples.shape[-1] / band.rate) + _SPARE_CANDIDATES
    for _ in range(_MOST_LAYERS):
        narrow = spectrum.cut(offset_hz, search.FFT_LEN * spacing_hz)
        fresh, taken = list[Candidate](), list[Block | Candidate](blocks)
        for each in search.candidates(narrow, spacing_hz, reach=int(only_cell is None)):
            if len(fresh) < most and not any(is_same(each, other) for other in taken):
                fresh.append(each)
                taken.append(each)
        if not fresh:
            break
        wide = wide or spectrum.cut(offset_hz, reading.FFT_LEN * spacing_hz)
        reader = Reader(wide, spacing_hz, fresh)
        blocks += (read := reader.blocks())
        if all(each.cell_id == only_cell for each in read):
            break
        reader.cancel()
        spectrum = Spectrum(wide)
    return sorted(blocks, key=lambda each: each.time_s)


def is_same(one: Block | Candidate, other: Block | Candidate) -> bool:
    """As an echo is, or what another antenna has."""
    return one.cell_id == other.cell_id and abs(one.time_s - other.time_s) < _SAME_BLOCK_S
