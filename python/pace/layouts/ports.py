"""Several ports' layouts on one grid."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .. import _native, checks
from ..checks import Array
from .layout import Layout
from .native_ports import native_ports

MAX_ANTENNAS, MAX_PORTS = 8, 4
# A stream's item holds every pair's bins, and a buffer holds some dozens of items.
MAX_PAIR_BINS = 1 << 19


@dataclass(frozen=True)
class Ports:
    """Where any port has a pilot, the others send their own pilot or nothing."""

    layouts: tuple[Layout, ...]
    native: _native.Ports = field(repr=False)

    @classmethod
    def of(cls, given: Any, name: str = "layouts") -> "Ports":
        """From a layout, or a list with one for each port."""
        layouts = tuple(given) if isinstance(given, (list, tuple)) else (given,)
        if not 1 <= len(layouts) <= MAX_PORTS or not all(isinstance(x, Layout) for x in layouts):
            raise checks.refusal(name, given, f"give a pace.Layout, or a list of 1 to {MAX_PORTS}")
        return cls(layouts, native_ports(layouts, name))

    @cached_property
    def values(self) -> Array:
        """`(ports, rows, fft_len)` pilot values, over the sync words and a common period."""
        return self.native.values()

    @cached_property
    def data(self) -> Array:
        """`(rows, fft_len)`, true where some port has data."""
        return self.native.data().reshape(-1, self.fft_len)

    @property
    def n_sync_words(self) -> int:
        return self.native.n_sync_words

    @property
    def fft_len(self) -> int:
        return self.layouts[0].fft_len

    @property
    def active(self) -> Array:
        return np.logical_or.reduce([each.active for each in self.layouts])

    def check_antennas(self, antennas: Any, name: str = "antennas") -> int:
        count = checks.integer(name, antennas, 1, MAX_ANTENNAS)
        if count * len(self.layouts) * self.fft_len > MAX_PAIR_BINS:
            raise checks.refusal(
                name, antennas, f"keep antennas times ports times fft_len within {MAX_PAIR_BINS}"
            )
        return count
