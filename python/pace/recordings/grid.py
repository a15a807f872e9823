"""Recorded grids: symbols after the FFT, with their pilots marked."""

import zipfile
from pathlib import Path

import numpy as np

from .. import checks
from ..blocks.grid import Grid
from ..layouts.layout import Layout
from .archives import check_packing
from .numpy_files import is_saved_estimates
from .source import parsing, saved_estimates

_KEYS = ("symbols", "pilot_values")
_LARGEST_GRID_BYTES = 1 << 30  # it is held in memory


def read_grid(path: Path, frame_len: int | None = None) -> Grid:
    """Reads an .npz with `symbols` and `pilot_values`, which may cover just one period."""
    with path.open("rb") as file:
        if not zipfile.is_zipfile(file):
            raise ValueError(f"{path} is not an .npz file; save the grid with numpy.savez")
    with parsing(path), zipfile.ZipFile(path) as archive:
        members = {each.filename.removesuffix(".npy"): each for each in archive.infolist()}
    if is_saved_estimates(members):
        raise saved_estimates(path)
    wanted = [members[key] for key in _KEYS if key in members]
    check_packing(path, wanted)
    if sum(each.file_size for each in wanted) > _LARGEST_GRID_BYTES:
        raise ValueError(
            f"the grid in {path} is over {_LARGEST_GRID_BYTES >> 30} GiB; save a part of it"
        )
    with parsing(path), np.load(path) as arrays:
        found = {key: arrays[key] for key in _KEYS if key in arrays}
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
