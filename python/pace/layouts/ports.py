"""Several ports' layouts on one grid."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .carriers import to_bins
from .layout import Layout, check_size

MAX_ANTENNAS, MAX_PORTS = 8, 4
# A stream's item holds every pair's bins, and a buffer holds some dozens of items.
MAX_PAIR_BINS = 1 << 19


@dataclass(frozen=True)
class Ports:
    """Where any port has a pilot, the others send their own pilot or nothing.

    Attributes:
        values: `(ports, rows, fft_len)` pilot values, over the sync words and a common period.
        data: `(rows, fft_len)`, true where some port has data.
    """

    layouts: tuple[Layout, ...]
    n_sync_words: int
    values: Array
    data: Array

    @classmethod
    def of(cls, given: Any, name: str = "layouts") -> "Ports":
        """From a layout, or a list with one for each port."""
        layouts = tuple(given) if isinstance(given, (list, tuple)) else (given,)
        if not 1 <= len(layouts) <= MAX_PORTS or not all(isinstance(x, Layout) for x in layouts):
            raise checks.refusal(name, given, f"give a pace.Layout, or a list of 1 to {MAX_PORTS}")
        if len({(each.fft_len, each.shifted) for each in layouts}) > 1:
            raise checks.refusal(name, given, "give all the same fft_len and shifted")
        n_sync_words = max(each.n_sync_words for each in layouts)
        count = n_sync_words + math.lcm(*(each.period for each in layouts))
        check_size(count, layouts[0].fft_len)
        values = np.array([each.pilot_values[each.rows(count)] for each in layouts])
        data = np.any([each.data[each.rows(count)] for each in layouts], axis=0)
        return cls(layouts, n_sync_words, values, data & ~values.any(axis=0))

    @property
    def fft_len(self) -> int:
        return self.layouts[0].fft_len

    @property
    def active(self) -> Array:
        return np.logical_or.reduce([each.active for each in self.layouts])

    def data_bins(self) -> list[Array]:
        """Each row's, in the order in which the carrier allocator fills them."""
        model = self.layouts[0]
        sets, ascending = model.occupied_carriers, np.argsort(model.carriers)
        rows = []
        for row, is_data in enumerate(self.data):
            carriers = np.array(sets[(row - model.n_sync_words) % len(sets)], int)
            listed = to_bins(carriers, model.fft_len, model.shifted)
            # The other ports may have data beyond the first one's carriers.
            bins = listed if is_data[listed].sum() == is_data.sum() else ascending
            rows.append(bins[is_data[bins]])
        return rows

    def check_antennas(self, antennas: Any, name: str = "antennas") -> int:
        count = checks.integer(name, antennas, 1, MAX_ANTENNAS)
        if count * len(self.layouts) * self.fft_len > MAX_PAIR_BINS:
            raise checks.refusal(
                name, antennas, f"keep antennas times ports times fft_len within {MAX_PAIR_BINS}"
            )
        return count
