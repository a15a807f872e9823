"""Recorded grids: symbols after the FFT, with their pilots marked."""

import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import checks
from ..blocks.adaptive_estimator import adaptive_estimator
from ..blocks.arrays import ArrayFlowgraph
from ..checks import Array
from ..layouts.layout import Layout
from .holdout import EstimatorMaker, Holdout
from .survey import Batch

FRAME_TAG = "frame"
_KEYS = ("symbols", "pilot_values")


@dataclass(frozen=True)
class Grid:
    """Symbols and the layout of their pilots."""

    symbols: Array
    layout: Layout
    frame_len: int | None = None

    def rows(self) -> Array:
        """The layout's row for each symbol."""
        return self.layout.rows_at(
            np.arange(len(self.symbols)) % (self.frame_len or len(self.symbols))
        )

    def through(self, *estimators: Any) -> list[Array]:
        """Each block's estimates. Frames begin with the tag `FRAME_TAG`."""
        graph, width = ArrayFlowgraph(), self.layout.fft_len
        source = graph.source(self.symbols)
        if self.frame_len:
            size = gr.sizeof_gr_complex
            tagger = blocks.stream_to_tagged_stream(size, width, self.frame_len, FRAME_TAG)
            graph.top.connect(source, tagger)
            source = tagger
        for block in estimators:
            graph.top.connect(source, block)
            graph.collect(block, block, width)
        return list(graph.run().values())


class GridSurvey:
    """Runs a grid through an estimator block, and scores that over its second half."""

    sample_rate = row_rate = None

    def __init__(self, grid: Grid, make_block: EstimatorMaker) -> None:
        self._grid, self.layout = grid, grid.layout
        tag = FRAME_TAG if grid.frame_len else ""
        self._block = make_block(grid.layout, tag)
        self._holdout = Holdout(grid.layout, make_block, tag, len(grid.symbols) // 2)

    def batches(self) -> Iterator[Batch]:
        estimates, *thinned = self._grid.through(self._block, *self._holdout.blocks)
        self._holdout.add(self._grid.rows(), self._grid.symbols, *thinned)
        yield Batch(estimates)

    def report(self) -> dict[str, Any]:
        learned = self._block.report() if isinstance(self._block, adaptive_estimator) else {}
        return {"holdout_db": self._holdout.scores_db(), **learned}


def read_grid(path: Path, frame_len: int | None = None) -> Grid:
    """Reads an .npz with `symbols` and `pilot_values`, which may cover just one period."""
    with path.open("rb") as file:
        if not zipfile.is_zipfile(file):
            raise ValueError(f"{path} is not an .npz file; save the grid with numpy.savez")
    try:
        with np.load(path) as archive:
            found = {key: archive[key] for key in _KEYS if key in archive}
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is damaged ({error}); save or copy it again") from None
    for key in _KEYS:
        if key not in found:
            raise ValueError(f"{path} has no array '{key}'; a grid needs {' and '.join(_KEYS)}")
    symbols = np.atleast_2d(checks.numeric_array("symbols", found["symbols"]))
    layout = Layout.from_grid(found["pilot_values"])
    if symbols.ndim != 2 or symbols.shape[1] != layout.fft_len or len(symbols) < layout.period:
        raise ValueError(
            f"{path} has symbols of shape {symbols.shape} and pilot_values of shape "
            f"{layout.pilot_values.shape}; give both the same shape"
        )
    if frame_len is None:
        return Grid(symbols, layout)
    grid = Grid(symbols, layout, checks.integer("frame_len", frame_len, 1, len(symbols)))
    if not np.array_equal(
        layout.pilot_values[grid.rows()], layout.pilot_values[layout.rows(len(symbols))]
    ):
        raise checks.refusal("frame_len", frame_len, "give a length after which the pilots repeat")
    return grid
