"""Measures the channel of a recorded grid."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..blocks.adaptive_estimator import adaptive_estimator, mimo_estimator
from ..blocks.arrays import ArrayFlowgraph
from ..blocks.grid import FRAME_TAG, Grid
from ..checks import Array
from .holdout import EstimatorMaker, Holdout
from .results import Batch, Received, Segments


class GridSurvey:
    """Runs each antenna's grid through an estimator, and scores the best over its second half."""

    ports = 1
    frequency = sample_rate = row_rate = None

    def __init__(self, grids: list[Grid], make_block: EstimatorMaker) -> None:
        self._grids, self.layout, self.antennas = grids, grids[0].layout, len(grids)
        tag = FRAME_TAG if grids[0].frame_len else ""
        # Antennas share what is learned.
        is_joint = self.antennas > 1 and make_block is adaptive_estimator
        self._blocks: list[Any] = (
            [mimo_estimator(self.layout, self.antennas, tag)]
            if is_joint
            else [make_block(self.layout, tag) for _ in grids]
        )
        self._holdout = Holdout(self.layout, make_block, tag, len(grids[0].symbols) // 2)
        self._learned: dict[str, Any] = {}

    def batches(self) -> Iterator[Batch]:
        channel = self._channel()
        if isinstance(self._blocks[0], (adaptive_estimator, mimo_estimator)):
            self._learned = self._blocks[0].report()
        # A fixed window gives no SNR.
        merits = self._learned.get("antenna_snr_db", np.abs(channel).mean((1, 2), float))
        best = self._grids[np.argmax(merits)]
        self._holdout.add(best.rows(), best.symbols, *best.through(*self._holdout.blocks))
        starts = range(0, len(best.symbols), best.frame_len) if best.frame_len else ()
        segments: Segments = {row: {} for row in starts}
        symbols = np.array([each.symbols for each in self._grids])
        received = Received([self.layout], symbols, best.positions())
        yield Batch.of(channel[:, None], segments, symbols, received)

    def _channel(self) -> Array:
        """As `(antennas, rows, fft_len)`."""
        graph, width = ArrayFlowgraph(), self.layout.fft_len
        each_takes = self.antennas // len(self._blocks)
        inputs = [(each, n) for each in self._blocks for n in range(each_takes)]
        for grid, port in zip(self._grids, inputs, strict=True):
            graph.top.connect(grid.source_in(graph), port)
        for block in self._blocks:
            graph.collect(block, block, each_takes * width)
        rows = np.hstack(list(graph.run().values()))
        return rows.reshape(-1, self.antennas, width).swapaxes(0, 1)

    def report(self) -> dict[str, Any]:
        return {"holdout_db": self._holdout.scores_db(), **self._learned}
