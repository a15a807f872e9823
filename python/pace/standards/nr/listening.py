"""Finds and reads the blocks on one carrier, in a stretch of samples."""

from typing import NamedTuple

from ... import _native
from ...checks import Array
from ...filter_design.blas import single_threaded
from .broadcast import Mib, decode
from .search import FFT_LEN, Candidate, candidates
from .spectrum import Band, Spectrum
from .structure import block_s, is_data, pilots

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


class Block(NamedTuple):
    """One whose CRC is good. Arrays have a row or a value for each antenna."""

    cell_id: int
    beam: int
    mib: Mib
    spacing_hz: float
    time_s: float  # at which its first prefix begins, on a path of the mean delay
    offset_hz: float
    channel: Array
    power: Array  # these three are of one cell
    noise: Array
    error: Array


@single_threaded()
def listen(
    band: Band, carrier: Carrier, only_cell: int | None = None, expected: Candidate | None = None
) -> list[Block]:
    """In order of time.

    Blocks are cancelled once they are read, to uncover weaker ones. With `only_cell`, that is
    spared while all are of that cell, and only the carrier's own frequency is tried. One
    that is `expected` is tried even if it does not stand out here.
    """
    spacing_hz, offset_hz, is_swapped = carrier
    spectrum, blocks, wide = Spectrum(band.mirrored() if is_swapped else band), list[Block](), None
    most = round(_MOST_CANDIDATES * band.samples.shape[-1] / band.rate) + _SPARE_CANDIDATES
    for _ in range(_MOST_LAYERS):
        narrow, known = spectrum.cut(offset_hz, FFT_LEN * spacing_hz), len(blocks)
        tried = list[Block | Candidate](blocks)
        found = candidates(narrow, spacing_hz, reach=int(only_cell is None))
        for each in [*found, expected] if expected else found:
            if len(tried) < known + most and not any(is_same(each, other) for other in tried):
                tried.append(each)
                wide = wide or spectrum.cut(offset_hz, _native.NrBlockReader.fft_len * spacing_hz)
                blocks += filter(None, [_read(wide, spacing_hz, each)])
        if not wide or all(each.cell_id == only_cell for each in blocks[known:]):
            break
        times_s, length_s = [each.time_s for each in blocks[known:]], block_s(spacing_hz)
        spectrum = Spectrum(wide.between(min(times_s) - length_s, max(times_s) + 2 * length_s))
    return sorted(blocks, key=lambda each: each.time_s)


def _read(band: Band, spacing_hz: float, candidate: Candidate) -> Block | None:
    """It takes a block whose CRC is good out of the band."""
    _, time_s, offset_hz, cell_id = candidate
    start, offset = (time_s - band.first_s) * band.rate, (offset_hz - band.centre_hz) / spacing_hz
    reader = _native.NrBlockReader(band.samples, start, offset, pilots(cell_id))
    index, data = reader.pilot_index, is_data(cell_id)
    if not (broadcast := decode(reader.combined()[data], cell_id, index)):
        reader.refine()
        if not (broadcast := decode(reader.combined()[data], cell_id, index)):
            return None
    sent = pilots(cell_id)[index].copy()
    sent[data] = broadcast.points
    start, offset, channel, figures = reader.finish(sent)
    time_s, offset_hz = band.first_s + start / band.rate, band.centre_hz + offset * spacing_hz
    return Block(
        cell_id, broadcast.beam, broadcast.mib, spacing_hz, time_s, offset_hz, channel, *figures
    )


def is_same(one: Block | Candidate, other: Block | Candidate) -> bool:
    """As an echo is, or what another antenna has."""
    return one.cell_id == other.cell_id and abs(one.time_s - other.time_s) < _SAME_BLOCK_S
