"""A layout with its prefixes and its framing."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .. import _native, checks
from ..checks import Array
from ..layouts.ports import Ports
from .iq_image import Mimicry

# A receiver holds a few times this many samples, for each antenna.
MAX_PATTERN_SAMPLES = 1 << 22


@dataclass(frozen=True)
class Waveform:
    """A position counts symbols from the start of a frame.

    Attributes:
        cp_len: as it was given.
        frame_len: symbols in a burst, or 0 for a continuous signal.
        rows, prefixes: by position, for the sync words and then one cycle of both.
    """

    ports: Ports
    cp_len: Array
    frame_len: int
    rows: Array
    prefixes: Array
    native: _native.FramedSignal = field(repr=False)

    @classmethod
    def of(cls, layout: Any, cp_len: Any, frame_len: Any = 0) -> "Waveform":
        """From a user's arguments."""
        ports = Ports.of(layout, "layout")
        given = _read_prefixes(cp_len, ports.fft_len)
        most_symbols = MAX_PATTERN_SAMPLES // (ports.fft_len + int(given.max()))
        frame_len = checks.integer("frame_len", frame_len, 0, most_symbols)
        native = _native.FramedSignal(ports.native, given.tolist(), frame_len)
        prefixes = np.array(native.prefixes)
        rows = _wrapped(np.arange(prefixes.size), ports.n_sync_words, len(ports.data))
        return cls(ports, given, frame_len, rows, prefixes, native)

    @property
    def mean_cp_len(self) -> float:
        """Of the symbols after the sync words."""
        return float(self.prefixes[self.ports.n_sync_words :].mean())

    @property
    def longest_prefix(self) -> int:
        """That `of` would take with this framing."""
        size, symbols = self.ports.fft_len, max(self.frame_len, len(self.rows) - 1, 1)
        return min(size, MAX_PATTERN_SAMPLES // symbols - size)

    @cached_property
    def data_bins(self) -> list[Array]:
        """For each of the layout's rows, in the order in which points fill them."""
        return self.ports.native.data_bins()

    def mimicry(self) -> Mimicry:
        """How far its own pilots can pass for an I/Q image."""
        return Mimicry(*self.native.mimicry())

    def with_longer_prefixes(self, samples: int) -> "Waveform":
        return self.of(self.ports.layouts, self.cp_len + samples, self.frame_len)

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
