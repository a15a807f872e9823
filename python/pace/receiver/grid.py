"""Measures the channel of a recorded grid."""

from collections.abc import Iterator
from typing import Any

from ..blocks.adaptive_estimator import adaptive_estimator
from ..blocks.grid import FRAME_TAG, Grid
from .holdout import EstimatorMaker, Holdout
from .results import Batch


class GridSurvey:
    """Runs a grid through an estimator block, and scores that over its second half."""

    ports = antennas = 1
    frequency = sample_rate = row_rate = None

    def __init__(self, grid: Grid, make_block: EstimatorMaker) -> None:
        self._grid, self.layout = grid, grid.layout
        tag = FRAME_TAG if grid.frame_len else ""
        self._block = make_block(grid.layout, tag)
        self._holdout = Holdout(grid.layout, make_block, tag, len(grid.symbols) // 2)

    def batches(self) -> Iterator[Batch]:
        estimates, *thinned = self._grid.through(self._block, *self._holdout.blocks)
        self._holdout.add(self._grid.rows(), self._grid.symbols, *thinned)
        yield Batch(estimates, symbols=self._grid.symbols[None])

    def report(self) -> dict[str, Any]:
        learned = self._block.report() if isinstance(self._block, adaptive_estimator) else {}
        return {"holdout_db": self._holdout.scores_db(), **learned}
