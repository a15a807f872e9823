"""Keeps the C++ side's copy of some layouts, and its set-up, for as long as they stay the same."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from .. import _native
from .layout import Layout


class _Kept(NamedTuple):
    state: list[tuple[Any, ...]]
    arrays: list[Any]  # held so that no other array can take the identity of one
    ports: _native.Ports


# By the first layout, and then by the number of ports. It is no attribute of the layout, which
# could then not be pickled.
_kept: "WeakKeyDictionary[Layout, dict[int, _Kept]]" = WeakKeyDictionary()


def native_ports(layouts: tuple[Layout, ...], name: str) -> _native.Ports:
    """`name` is the argument's, for errors."""
    arrays = [grid for each in layouts for grid in (each.pilot_values, each.data)]
    by_count = _kept.setdefault(layouts[0], {})
    # A grid is known by its identity, which is enough only while nobody can write to it.
    if any(grid.flags.writeable for grid in arrays):
        by_count.clear()
        return _native.Ports(layouts, name)
    state = [
        (id(x.pilot_values), id(x.data), x.active.tobytes(), x._slots, x.fft_len, x.shifted)
        for x in layouts
    ]
    kept = by_count.get(len(layouts))
    if kept is None or kept.state != state:
        kept = by_count[len(layouts)] = _Kept(state, arrays, _native.Ports(layouts, name))
    return kept.ports
