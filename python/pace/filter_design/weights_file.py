"""Weights in a file. C++ frames and checks it, and this describes what only Python has."""

import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _native, checks
from ..checks import Array, PathName
from ..layouts.layout import Layout
from ..replacing import write_whole
from . import tagged_json

_CYCLES = ("occupied_carriers", "pilot_carriers", "pilot_symbols")


def _read_active(layout: Layout, active: Any) -> Array:
    if np.shape(active) != (layout.fft_len,) or active.dtype != bool or not active.any():
        raise checks.refusal("active", active, "it does not fit the layout")
    active.flags.writeable = False
    return active


# What a layout has beyond its arguments, each with a function that checks a saved value. Adding
# one needs no new format: a file without it leaves the default, and an older reader skips it.
_LAYOUT_ATTRIBUTES: dict[str, Callable[[Layout, Any], Any]] = {"active": _read_active}


def write(
    path: PathName, layout: Layout, packed: _native.Weights, mse: Array, report: dict[str, Any]
) -> None:
    target = checks.path("path", path)
    checks.instance("report", report, dict, "make it a dictionary")
    parts = tagged_json.dumps({"layout": _describe(layout), "mse": mse, "report": report})
    try:
        contents = _native.encode_weights(packed, *parts)
    except ValueError as error:
        raise ValueError(f"cannot save {target}: {error}") from None
    write_whole(target, contents)


def read(path: PathName) -> tuple[Layout, _native.Weights, Array, dict[str, Any]]:
    """What `write` was given."""
    source = checks.path("path", path)
    packed, (n_sync_words, rows, fft_len), text, arrays = _native.load_weights(os.fsencode(source))
    try:
        saved = tagged_json.loads(text, arrays)
        mse, report = saved["mse"], saved["report"]
        # The layout's grids are of this size too, so the file's size bounds them.
        if not isinstance(mse, np.ndarray) or mse.shape != (rows, fft_len) or mse.dtype.kind != "f":
            raise checks.refusal("mse", mse, "it does not fit the weights")
        checks.instance("report", report, dict, "it is no dictionary")
        layout = _rebuild(saved["layout"], n_sync_words, rows - n_sync_words, fft_len)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(
            f"cannot load {source}: its description is damaged ({cause}); save the weights again"
        ) from None
    return layout, packed, mse, report


def _describe(layout: Layout) -> dict[str, Any]:
    return {
        "occupied_carriers": [np.array(each, np.int32) for each in layout.occupied_carriers],
        "pilot_carriers": [np.array(each, np.int32) for each in layout.pilot_carriers],
        "pilot_symbols": [np.array(each) for each in layout.pilot_symbols],
        "sync_words": [np.array(each) for each in layout.sync_words],
        "shifted": layout.shifted,
        **{name: getattr(layout, name) for name in _LAYOUT_ATTRIBUTES},
    }


def _rebuild(saved: dict[str, Any], n_sync_words: int, period: int, fft_len: int) -> Layout:
    sets = {name: saved[name] for name in (*_CYCLES, "sync_words")}
    for name, each in sets.items():
        if not isinstance(each, list) or any(array.ndim != 1 for array in each):
            raise checks.refusal(name, each, "it is no list of vectors")
    if (
        math.lcm(*(len(sets[name]) for name in _CYCLES)) != period
        or [word.size for word in sets["sync_words"]] != [fft_len] * n_sync_words
    ):
        raise ValueError("the layout does not fit the weights")
    layout = Layout(fft_len, **sets, shifted=saved["shifted"])
    for name, check in _LAYOUT_ATTRIBUTES.items():
        if name in saved:
            setattr(layout, name, check(layout, saved[name]))
    return layout
