"""Compares equalized symbols with the known sequence, wherever in it they lie."""

import math
from dataclasses import dataclass

import numpy as np

from ..checks import Array
from ..standards.gnuradio.constellations import MODULATIONS
from .known_sequence import KnownSequence

# A place is told from so many data cells, which is enough down to an SNR of about -3 dB.
_WINDOW_CELLS = 128
# The sum of n cosines of phase errors, over the root of n. By Hoeffding's bound, other data pass
# this at a given place less than once in a million.
_LEAST_SCORE = 5.3
# Cells whose distances to every point are held at once.
_DECIDED_AT_ONCE = 1 << 12


@dataclass
class Errors:
    """Sums over data cells."""

    symbols: int = 0  # that have data
    matched: int = 0  # of those, the ones that were recognised
    bits: int = 0
    bit_errors: int = 0
    power: float = 0.0
    error_power: float = 0.0

    def add(self, other: "Errors") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)

    @property
    def mer_db(self) -> float:
        """NaN unless some of the data were the sequence."""
        if not self.matched:
            return math.nan
        return 10 * math.log10(self.power / max(self.error_power, 1e-30))

    @property
    def ber(self) -> float:
        return self.bit_errors / self.bits if self.matched else math.nan


class SequenceFollower:
    """Keeps its place until the data plainly show another.

    Every symbol is scored, recognised or not, and against what was sent rather than against
    decisions. So neither a fade nor other data can make the figures look better.
    """

    def __init__(self, sequence: KnownSequence) -> None:
        self._sequence, self._block, self._shift = sequence, -1, 0
        self._sent = sequence.cells()
        self._phasors = _phasors(self._sent)
        self._cells = np.count_nonzero(sequence.is_data, axis=1)
        gaps = np.abs(sequence.constellation[1:] - sequence.constellation[0])
        # In these constellations, every point has a neighbour at the least distance.
        self._safe_power = (gaps.min() / 2) ** 2

    def errors(self, equalized: Array, positions: Array) -> Errors:
        """Of the next rows, which have these positions in their frames."""
        sequence = self._sequence
        rows = (positions - sequence.lead) % len(self._cells)
        blocks = self._block + np.cumsum(rows == 0)
        frames, self._block = np.cumsum(positions == 0), blocks[-1]
        kept = (positions >= sequence.lead) & (self._cells[rows] > 0)
        if not kept.any():
            return Errors()
        equalized, rows, blocks = equalized[kept], rows[kept], blocks[kept]
        shifts, is_matched = self._places(equalized, rows, blocks, frames[kept])
        places, is_data = ((blocks + shifts) % len(self._sent), rows), sequence.is_data[rows]
        received, sent = equalized[is_data], self._sent[places][is_data]
        powers = np.abs(received - sent) ** 2
        doubtful = powers > self._safe_power
        wrong = self._nearest(received[doubtful]) ^ sequence.numbers[places][is_data][doubtful]
        return Errors(
            len(rows),
            int(np.count_nonzero(is_matched)),
            sent.size * MODULATIONS[sequence.modulation],
            int(np.count_nonzero(np.unpackbits(wrong))),
            float(np.sum(np.abs(sent) ** 2, dtype=float)),
            float(powers.sum(dtype=float)),
        )

    def _places(
        self, equalized: Array, rows: Array, blocks: Array, frames: Array
    ) -> tuple[Array, Array]:
        """For each row, the blocks by which the sequence is ahead, and whether the data show it."""
        count, phasors = len(self._sent), _phasors(equalized)
        scores = np.zeros((len(rows), count))
        for row in np.unique(rows):
            scores[rows == row] = phasors[rows == row] @ self._phasors[:, row].T
        by_shift = np.take_along_axis(scores, (blocks[:, None] + np.arange(count)) % count, axis=1)
        sums = np.cumsum(np.vstack([np.zeros(count), by_shift]), axis=0)
        cells, at = np.cumsum(np.r_[0, self._cells[rows]]), np.arange(len(rows))
        # A row is judged with those after it or with those before it, as a loss may lie on either
        # side. Only bursts that are too short to be told alone are judged with their neighbours.
        if self._sequence.waveform.frame_len and self._cells.sum() < _WINDOW_CELLS:
            frames = np.zeros_like(frames)
        first = np.searchsorted(cells, cells[1:] - _WINDOW_CELLS, "right") - 1
        first = np.maximum(first, np.searchsorted(frames, frames))
        end = np.searchsorted(cells, cells[:-1] + _WINDOW_CELLS)
        end = np.minimum(end, np.searchsorted(frames, frames, "right"))
        best = np.maximum(
            *(
                (sums[high] - sums[low]) / np.sqrt(cells[high] - cells[low])[:, None]
                for low, high in ((first, at + 1), (at, end))
            )
        )
        is_matched = best.max(axis=1) > _LEAST_SCORE
        latest = np.maximum.accumulate(np.where(is_matched, at + 1, 0))
        shifts = np.r_[self._shift, best.argmax(axis=1)][latest]
        self._shift = shifts[-1]
        return shifts, is_matched

    def _nearest(self, cells: Array) -> Array:
        numbers = np.zeros(cells.size, np.uint8)
        for start in range(0, cells.size, _DECIDED_AT_ONCE):
            part = slice(start, start + _DECIDED_AT_ONCE)
            numbers[part] = np.abs(cells[part, None] - self._sequence.constellation).argmin(axis=1)
        return numbers


def _phasors(cells: Array) -> Array:
    """Of unit size or 0, with I and Q side by side, so that a dot product sums cosines."""
    return (cells / np.maximum(np.abs(cells), np.float32(1e-20))).view(np.float32)
