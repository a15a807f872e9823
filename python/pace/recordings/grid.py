"""Recorded grids: symbols after the FFT, with their pilots marked."""

import zipfile
from pathlib import Path

import numpy as np

from .. import checks
from ..blocks.grid import Grid
from ..checks import Array
from ..layouts.layout import Layout
from .archives import check_packing
from .numpy_files import is_saved_estimates
from .signal import MOST_ANTENNAS
from .source import parsing, saved_estimates

_KEYS = ("symbols", "pilot_values")
_LARGEST_GRID_BYTES = 1 << 30  # it is held in memory


def read_grid(path: Path, frame_len: int | None = None) -> list[Grid]:
    """Each antenna's, from an .npz with `symbols` and `pilot_values` for at least a period."""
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
    given = checks.numeric_array("symbols", found["symbols"])
    symbols = given[(None,) * (3 - given.ndim)]
    if symbols.ndim > 3 or not 1 <= len(symbols) <= MOST_ANTENNAS:
        raise ValueError(
            f"{path} has symbols of shape {symbols.shape}; give (symbols, fft_len), or (antennas, "
            f"symbols, fft_len) for up to {MOST_ANTENNAS} antennas"
        )
    layout = Layout.from_grid(_shared_pilots(path, found["pilot_values"]))
    _, count, fft_len = symbols.shape
    if fft_len != layout.fft_len or count < layout.period:
        raise ValueError(
            f"{path} has symbols of shape {given.shape} and pilot_values of shape "
            f"{layout.pilot_values.shape}; give both the same shape, after any axis of antennas"
        )
    if frame_len is None:
        return [Grid(each, layout) for each in symbols]
    grids = [
        Grid(each, layout, checks.integer("frame_len", frame_len, 1, count)) for each in symbols
    ]
    if not np.array_equal(
        layout.pilot_values[grids[0].rows()], layout.pilot_values[layout.rows(count)]
    ):
        raise checks.refusal("frame_len", frame_len, "give a length after which the pilots repeat")
    return grids


def _shared_pilots(path: Path, values: Array) -> Array:
    """They may be repeated for each antenna."""
    values = checks.finite_array("pilot_values", values)
    if values.ndim != 3 or not values.size:
        return values
    if np.any(values != values[0]):
        raise ValueError(
            f"{path} has pilot_values of shape {values.shape} that differ between antennas; give "
            "those of one port, as (symbols, fft_len)"
        )
    return values[0]
