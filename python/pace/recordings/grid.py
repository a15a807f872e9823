"""Recorded grids: symbols after the FFT, with their pilots marked."""

import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import checks
from ..blocks.arrays import ArrayFlowgraph
from ..checks import Array
from ..layouts.layout import Layout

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

    def estimate(self, make_block: Callable[[Layout, str], Any]) -> Array:
        """Runs the symbols through an estimator block in a flowgraph."""
        graph = ArrayFlowgraph()
        chain = [graph.source(self.symbols)]
        if self.frame_len:
            chain.append(
                blocks.stream_to_tagged_stream(
                    gr.sizeof_gr_complex, self.layout.fft_len, self.frame_len, FRAME_TAG
                )
            )
        block = make_block(self.layout, FRAME_TAG if self.frame_len else "")
        graph.top.connect(*chain, block)
        graph.collect("estimates", block, self.layout.fft_len)
        return graph.run()["estimates"]

    def holdout_score(self, make_block: Callable[[Layout, str], Any]) -> float:
        """How well every other pilot predicts the rest, over the second half of the symbols.

        It is error power over the held-out pilots' power, and NaN if there are none. Those
        pilots are noisy, so it cannot go much below 1 / SNR.
        """
        values = self.layout.pilot_values
        is_pilot = values != 0
        given = is_pilot & (np.cumsum(is_pilot, axis=1) % 2 == 1)
        thinned = replace(self, layout=Layout.from_grid(values * given, self.layout.active))
        rows = self.rows()
        held_out = (is_pilot & ~given)[rows] & np.isfinite(self.symbols)
        held_out[: len(rows) // 2] = False
        measured = self.symbols[held_out].astype(complex) / values[rows][held_out]
        power = np.sum(np.abs(measured) ** 2)
        if power == 0:
            return np.nan
        return np.sum(np.abs(thinned.estimate(make_block)[held_out] - measured) ** 2) / power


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
