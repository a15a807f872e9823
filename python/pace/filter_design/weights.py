"""Designed weights, and applying them without a flowgraph."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import Array, PathName
from ..layouts.layout import Layout
from . import weights_file


class Weights:
    """What `design` returns and `channel_estimator` applies.

    Attributes:
        layout: the layout that they are for.
        mse: the expected squared error of these very weights, over the channel's power. It has
            the shape of `layout.pilot_values`: a row for each sync word and each symbol of the
            period. It is 0 on unused bins. With a filter over time, the period is the first
            after the sync words, or without any, one far from both ends of the frame.
        report: from `learn`, what it found; otherwise empty.
    """

    def __init__(self, layout: Layout, packed: _native.Weights, mse: Array) -> None:
        self.report: dict[str, Any] = {}
        self.layout = layout
        self.mse = mse
        self.mse.flags.writeable = False
        self._packed = packed
        # Making an estimator can take longer than running it.
        self._idle: list[_native.Estimator] = []

    def estimate(
        self, symbols: ArrayLike, out: Array | None = None, *, batch: bool = False
    ) -> Array:
        """The channel of every symbol of a frame, from the block's own kernel.

        Every call starts a frame. It releases the GIL, and threads may share the weights.

        Args:
            symbols: `(n, fft_len)` after the FFT, or a single `(fft_len,)`.
            out: a contiguous complex64 array of the same shape to fill, if not a new one.
            batch: whether the first axis holds separate frames. With three axes it always does.
        """
        try:
            stream = self._idle.pop()
        except IndexError:
            stream = _native.Estimator(self._packed)
        # The kernel takes arrays that are right as they are, and Python sees to the rest.
        if out is None or batch is not False or not stream.estimate(symbols, out):
            symbols, out = self._as_kernel_arrays(symbols, out)
            if checks.boolean("batch", batch) and symbols.ndim == 2:
                stream.estimate(symbols[:, None], out[:, None], True)
            else:
                stream.estimate(symbols, out, symbols.ndim == 3)
        self._idle.append(stream)
        return out

    def save(self, path: PathName) -> None:
        """Writes these weights, with their layout, `mse` and `report`, to a file.

        `Weights.load` reads it, and so does `gr::pace::weights::load` in C++. An existing file is
        replaced only once the new one is complete.
        """
        weights_file.write(path, self.layout, self._packed, self.mse, self.report)

    @classmethod
    def load(cls, path: PathName) -> "Weights":
        """The weights that `save` wrote, which give the same estimates to the last bit.

        Raises:
            ValueError: the file is damaged, too large, or of a later format.
            OSError: it cannot be read.
        """
        layout, packed, mse, report = weights_file.read(path)
        weights = cls(layout, packed, mse)
        weights.report = report
        return weights

    def _as_kernel_arrays(self, symbols: ArrayLike, out: Array | None) -> tuple[Array, Array]:
        received = checks.numeric_array("symbols", symbols)
        fft_len = self.layout.fft_len
        if received.ndim not in (1, 2, 3) or received.shape[-1] != fft_len:
            raise ValueError(
                f"symbols has shape {received.shape}; give (n, {fft_len}) or (batch, n, {fft_len})"
            )
        received = np.ascontiguousarray(received, np.complex64)
        if out is None:
            out = aligned_empty(received.shape)
        else:
            _check_out(out, received.shape)
        if np.may_share_memory(received, out) or not received.flags.aligned:
            received = received.copy()
        return received, out

    def __repr__(self) -> str:
        error_db = 10 * np.log10(max(self.mse[:, self.layout.active].mean(), 1e-30))
        return f"<Weights: expected error {error_db:.2f} dB for {self.layout}>"


def packed_weights(weights: object) -> _native.Weights:
    """The kernel's form of an argument that should be `Weights`."""
    return checks.instance("weights", weights, Weights, "give the result of pace.design")._packed


def aligned_empty(shape: tuple[int, ...]) -> Array:
    """An empty array that starts on a cache line, where the kernel's stores are quickest."""
    size = math.prod(shape)
    memory = np.empty(size + 8, np.complex64)
    first = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[first : first + size].reshape(shape)


def _check_out(out: Array, shape: tuple[int, ...]) -> None:
    checks.instance("out", out, np.ndarray, "give a NumPy array, or leave it out")
    if out.shape != shape or out.dtype != np.complex64:
        raise ValueError(f"out is {out.dtype} of shape {out.shape}; give complex64 of {shape}")
    if not (out.flags.c_contiguous and out.flags.aligned and out.flags.writeable):
        raise ValueError("out is strided or read-only; give a contiguous, writeable array")
