"""Recorded grids: symbols after the FFT, with their pilots marked."""

import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..blocks.arrays import ArrayFlowgraph
from ..checks import Array
from ..layouts.layout import Layout

_KEYS = ("symbols", "pilot_values")


@dataclass(frozen=True)
class Grid:
    """Symbols and the layout of their pilots."""

    symbols: Array
    layout: Layout

    def estimate(self, make_block: Callable[[Layout], Any]) -> Array:
        """Runs the symbols through an estimator block in a flowgraph."""
        graph = ArrayFlowgraph()
        block = make_block(self.layout)
        graph.top.connect(graph.source(self.symbols), block)
        graph.collect("estimates", block, self.layout.fft_len)
        return graph.run()["estimates"]

    def holdout_score(self, make_block: Callable[[Layout], Any]) -> float:
        """How well every other pilot predicts the rest, over the second half of the symbols.

        It is error power over the held-out pilots' power, and NaN if there are none. Those
        pilots are noisy, so it cannot go much below 1 / SNR.
        """
        values = self.layout.pilot_values
        is_pilot = values != 0
        given = is_pilot & (np.cumsum(is_pilot, axis=1) % 2 == 1)
        thinned = Grid(self.symbols, Layout.from_grid(values * given, self.layout.active))
        rows = self.layout.rows(len(self.symbols))
        held_out = (is_pilot & ~given)[rows] & np.isfinite(self.symbols)
        held_out[: len(rows) // 2] = False
        measured = self.symbols[held_out].astype(complex) / values[rows][held_out]
        power = np.sum(np.abs(measured) ** 2)
        if power == 0:
            return np.nan
        return np.sum(np.abs(thinned.estimate(make_block)[held_out] - measured) ** 2) / power


def read_grid(path: Path) -> Grid:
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
    return Grid(symbols, layout)
