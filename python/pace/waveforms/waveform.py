"""A layout with its prefixes and its framing."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..layouts.ports import Ports

# A receiver holds a few times this many samples, for each antenna.
MAX_PATTERN_SAMPLES = 1 << 22
MAX_FFT_LEN = 1 << 15


@dataclass(frozen=True)
class Waveform:
    """A position counts symbols from the start of a frame.

    Attributes:
        frame_len: symbols in a burst, or 0 for a continuous signal.
        rows, prefixes: by position, for the sync words and then one cycle of both.
    """

    ports: Ports
    frame_len: int
    rows: Array
    prefixes: Array

    @classmethod
    def of(cls, layout: Any, cp_len: Any, frame_len: Any = 0) -> "Waveform":
        """From a user's arguments."""
        ports = Ports.of(layout, "layout")
        size, words, count = ports.fft_len, ports.n_sync_words, len(ports.data)
        if size > MAX_FFT_LEN:
            raise checks.refusal("layout", layout, f"give an fft_len of at most {MAX_FFT_LEN}")
        given = _read_prefixes(cp_len, size)
        cycle = count - words if len(given) == count else math.lcm(count - words, len(given))
        most_symbols = MAX_PATTERN_SAMPLES // (size + int(given.max()))
        frame_len = checks.integer("frame_len", frame_len, 0, most_symbols)
        if 0 < frame_len < words:
            raise checks.refusal(
                "frame_len", frame_len, f"count the {words} sync words too, or give 0 for no bursts"
            )
        # A burst needs no more of a long cycle than it has symbols.
        cycle = min(cycle, frame_len - words + 1) if frame_len else cycle
        if words + cycle > most_symbols + 1:
            raise checks.refusal(
                "cp_len",
                cp_len,
                f"with it the pattern repeats after {words + cycle} symbols, so shorten it or the "
                f"layout to {most_symbols}",
            )
        positions = np.arange(words + cycle)
        rows = _wrapped(positions, words, count)
        prefixes = given[rows if len(given) == count else positions % len(given)]
        return cls(ports, frame_len, rows, prefixes)

    @property
    def mean_cp_len(self) -> float:
        """Of the symbols after the sync words."""
        return float(self.prefixes[self.ports.n_sync_words :].mean())

    @cached_property
    def data_bins(self) -> list[Array]:
        """For each of the layout's rows, in the order in which points fill them."""
        return self.ports.data_bins()

    def rows_at(self, positions: Array) -> Array:
        return self.rows[_wrapped(positions, self.ports.n_sync_words, len(self.rows))]

    def prefixes_at(self, positions: Array) -> Array:
        return self.prefixes[_wrapped(positions, self.ports.n_sync_words, len(self.rows))]

    def centred(self, by_bin: Array) -> Array:
        """With DC in the middle of the last axis."""
        return by_bin if self.ports.layouts[0].shifted else np.fft.fftshift(by_bin, -1)

    @cached_property
    def pilots(self) -> Array:
        """`(rows, ports, fft_len)`, centred."""
        return self.centred(self.ports.values.swapaxes(0, 1))


def _wrapped(positions: Array, words: int, count: int) -> Array:
    """Into a table of `count` entries, which repeats after its first `words`."""
    return np.where(positions < words, positions, words + (positions - words) % (count - words))


def _read_prefixes(cp_len: Any, fft_len: int) -> Array:
    given = np.atleast_1d(checks.numeric_array("cp_len", cp_len))
    is_list = given.ndim == 1 and given.size and given.dtype.kind in "iuf"
    if not (is_list and ((given >= 0) & (given <= fft_len)).all() and not (given % 1).any()):
        raise checks.refusal(
            "cp_len",
            cp_len,
            f"give a whole number of samples from 0 to {fft_len}, or a list of them",
        )
    return given.astype(int)
