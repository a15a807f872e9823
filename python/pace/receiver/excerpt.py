"""Keeps a signal's first symbols, from which a plot's map and points are made."""

import numpy as np

from ..checks import Array
from ..learning.estimates import Estimate
from ..learning.whole_grid import estimate
from ..sensing.drawing import most_rows
from .results import Received


class Excerpt:
    """It ends at its limit, or at a break after which the pattern does not start afresh."""

    def __init__(self) -> None:
        self._parts: list[Received] = []
        self._rows, self._is_full = 0, False

    def add(self, received: Received) -> None:
        antennas, count, fft_len = received.symbols.shape
        if self._is_full or count == 0:
            return
        room = most_rows(antennas * len(received.layouts) * fft_len) - self._rows
        positions = received.positions[:room]
        before = self._parts[-1].positions[-1] if self._parts else positions[0] - 1
        rows_at = received.layouts[0].rows_at
        is_break = (rows_at(positions) != rows_at(np.r_[before, positions[:-1]] + 1)) & (
            positions > 0
        )
        kept = int(np.r_[is_break, True].argmax())
        if kept:
            symbols = received.symbols[:, :kept].copy()
            self._parts.append(received._replace(symbols=symbols, positions=positions[:kept]))
        self._rows += kept
        self._is_full = kept < count or kept == room

    def estimated(self, sample_rate: float | None, cp_len: float) -> tuple[Estimate, slice] | None:
        """Also the rows of its longest frame, as the phase does not carry over to the next."""
        if not self._parts:
            return None
        layouts, positions = self._parts[0].layouts, np.hstack([e.positions for e in self._parts])
        # The estimator begins at the pattern's start, and passes over symbols that are NaN.
        lead = int(layouts[0].rows_at(positions[:1])[0])
        parts = [each.symbols for each in self._parts]
        missing: Array = np.full((len(parts[0]), lead, layouts[0].fft_len), np.nan, np.complex64)
        starts = lead + np.flatnonzero(positions == 0)
        edges = np.unique([lead, *starts, lead + positions.size])
        longest = np.diff(edges).argmax()
        symbols = np.hstack([missing, *parts])
        found = estimate(layouts, symbols, starts.tolist(), cp_len=cp_len, sample_rate=sample_rate)
        return found, slice(*edges[longest : longest + 2])
