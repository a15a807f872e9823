"""Filters as products of tiled matrices, the form that the kernel applies."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..checks import Array

# The kernel computes this many rows at once, so other counts waste part of a pass.
PANEL_ROWS = 8
WIDEST_TILE = 256


@dataclass(frozen=True)
class Tile:
    """A dense part of an otherwise zero matrix."""

    first_row: int
    first_column: int
    matrix: Array

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + self.matrix.shape[0])

    @property
    def columns(self) -> slice:
        return slice(self.first_column, self.first_column + self.matrix.shape[1])

    def times(self, stage: "Stage") -> "Tile":
        """The product with a stage that feeds this tile."""
        start, stop = self.columns.start, self.columns.stop
        feeders = [tile for tile in stage if tile.first_row < stop and tile.rows.stop > start]
        first = min(tile.first_column for tile in feeders)
        width = max(tile.columns.stop for tile in feeders) - first
        product = np.zeros(
            (len(self.matrix), width), np.result_type(self.matrix, feeders[0].matrix)
        )
        for tile in feeders:
            low, high = max(start, tile.first_row), min(stop, tile.rows.stop)
            product[:, tile.first_column - first : tile.columns.stop - first] += (
                self.matrix[:, low - start : high - start]
                @ tile.matrix[low - tile.first_row : high - tile.first_row]
            )
        return Tile(self.first_row, first, product)


Stage = list[Tile]


@dataclass(frozen=True)
class Filter:
    """From channel samples to carriers: the stages in turn, between two phase ramps.

    The ramps move `center`, a delay in samples, to 0 and back. The rows of the last stage are
    signed carrier numbers.
    """

    center: float
    stages: list[Stage]


def merged(stage: Stage) -> Stage:
    """Joins neighbouring tiles that read the same columns, to fill the kernel's panels."""
    runs = (list(run) for _, run in groupby(stage, key=lambda tile: tile.columns))
    return [
        Tile(run[0].first_row, run[0].first_column, np.vstack([tile.matrix for tile in run]))
        for run in runs
    ]


def carrier_spans(carriers: Array, width: int) -> list[Array]:
    """Runs of at most `width` consecutive carriers that cover the given ones."""
    spans = []
    # Starting on a panel boundary aligns the kernel's stores.
    first = carriers[0] // PANEL_ROWS * PANEL_ROWS
    for start in range(first, carriers[-1] + 1, width):
        low, high = np.searchsorted(carriers, (start, start + width))
        if low < high:
            spans.append(np.arange(start, carriers[high - 1] + 1))
    return spans
