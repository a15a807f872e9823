"""What the monitor's streams hold, and the data's points in them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..layouts.carriers import MAX_FFT_LEN, carriers_of_bins
from ..layouts.ports import Ports

# What a frame's start must gain to be believed: the evidence of so many pilots.
_RESTART_PILOTS = 4
# A cell in a deep fade must not outvote the others.
_LARGEST_AGREEMENT = 2.0


@dataclass(frozen=True)
class Grid:
    carriers: Array
    antennas: int
    ports: Ports | None  # unknown if only the FFT's length was given

    @classmethod
    def of(cls, layout: Any, antennas: Any) -> "Grid":
        if np.isscalar(layout):
            fft_len = checks.integer("layout", layout, 2, MAX_FFT_LEN)
            if antennas != 1:
                raise checks.refusal("antennas", antennas, "give 1, or the estimator's layouts")
            return cls(carriers_of_bins(fft_len, shifted=True), 1, None)
        ports = Ports.of(layout, "layout")
        return cls(ports.layouts[0].carriers, ports.check_antennas(antennas), ports)

    @property
    def layers(self) -> int:
        return len(self.ports.layouts) if self.ports else 1

    @property
    def widths(self) -> list[int]:
        """Of the estimate, the symbols and the true response."""
        symbols = self.antennas * self.carriers.size
        return [self.layers * symbols, symbols, self.layers * symbols]

    def points(self, channel: Array, symbols: Array) -> Array:
        """The data of consecutive symbols, by zero forcing. Without a layout, the pilots too."""
        symbols = symbols.reshape(-1, self.antennas, self.carriers.size)
        channel = channel.reshape(len(symbols), self.antennas, self.layers, -1)
        layers, is_known = _zero_forced(channel, symbols)
        if self.ports:
            is_known &= self.ports.data[self._pattern.rows_of(layers)]
        return layers.transpose(0, 2, 1)[is_known].ravel()

    @cached_property
    def _pattern(self) -> "_Pattern":
        assert self.ports
        return _Pattern(self.ports)


def _zero_forced(channel: Array, symbols: Array) -> tuple[Array, Array]:
    """`(rows, layers, fft_len)`, and the cells that could be solved for."""
    with np.errstate(all="ignore"):
        channel = channel.astype(complex)
        gram = np.einsum("ralk,ramk->rklm", channel.conj(), channel)
        matched = np.einsum("ralk,rak->rkl", channel.conj(), symbols)
        if channel.shape[2] == 1:
            layers = matched / gram[..., 0]
        else:
            is_solvable = np.abs(np.linalg.det(gram)) > 0
            layers = np.full(matched.shape, np.nan, complex)
            solved = np.linalg.solve(gram[is_solvable], matched[is_solvable][..., None])
            layers[is_solvable] = solved[..., 0]
    is_known = np.isfinite(layers).all(axis=-1)
    return np.where(is_known[..., None], layers, 0).transpose(0, 2, 1), is_known


class _Pattern:
    """Finds each symbol's row of the layout from its pilots.

    Counting symbols would need the frame's tag, and would stay wrong after any that were lost.
    """

    def __init__(self, ports: Ports) -> None:
        self._count, self._first_of_period = len(ports.data), ports.n_sync_words
        self._layers, self._rows, self._bins = np.nonzero(ports.values)
        self._pilots = ports.values[self._layers, self._rows, self._bins]

    def rows_of(self, layers: Array) -> Array:
        """The likeliest path by Viterbi's algorithm: a row follows the last, or a frame starts."""
        scores, origins = self._evidence(layers[0]), []
        for symbol in layers[1:]:
            origin = np.arange(self._count) - 1
            origin[0] = scores.argmax()
            reached = scores[origin]
            reached[0] -= _RESTART_PILOTS / 2
            if scores[-1] >= reached[self._first_of_period]:
                origin[self._first_of_period] = self._count - 1
                reached[self._first_of_period] = scores[-1]
            scores = reached + self._evidence(symbol)
            origins.append(origin)
        rows = [scores.argmax()]
        for origin in reversed(origins):
            rows.append(origin[rows[-1]])
        return np.array(rows[::-1])

    def _evidence(self, symbol: Array) -> Array:
        """A row gains about a half for each pilot that is there, and loses that for each not."""
        ratios = symbol[self._layers, self._bins] / self._pilots
        agreement = np.clip(ratios.real, -_LARGEST_AGREEMENT, _LARGEST_AGREEMENT)
        return np.bincount(self._rows, agreement - 0.5, self._count)
