"""The channel of symbols in an array."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import Array
from ..layouts.layout import Layout
from ..layouts.ports import Ports
from .report import Report, with_arrays
from .spec import array_spec, read_frame_starts

_NO_SIGNAL = (
    "The pilots show no signal; check the layout, and that the first symbol starts a frame."
)


@dataclass(frozen=True, eq=False)
class Estimate:
    """What `estimate` gives. The arrays are in the input's units, and 0 on unused bins.

    Attributes:
        channel: `(antennas, ports, n, fft_len)`, without the axes that the input did not have.
        error_variance: of each value of `channel`.
        noise_variance: of noise and interference, in the shape of the symbols.
        report: what was learned from the last symbols. Read its "warnings", or in a program
            its "warning_codes".
        layout, frame_starts: as they were given, for `detect`.
        cleaned: with a constellation, the symbols less what their carriers leak into each
            other. `detect` then uses these.
    """

    channel: Array = field(repr=False)
    error_variance: Array = field(repr=False)
    noise_variance: Array = field(repr=False)
    report: Report
    layout: Layout | Sequence[Layout]
    frame_starts: Sequence[int] = ()
    cleaned: Array | None = field(default=None, repr=False)


def estimate(
    layout: Layout | Sequence[Layout],
    symbols: ArrayLike,
    frame_starts: Sequence[int] = (),
    *,
    cp_len: float = 0,
    delay_range: tuple[float, float] | None = None,
    constellation: Any = None,
) -> Estimate:
    """Estimates every symbol's channel from the pilots before and after it.

    It learns, and ignores disturbances, as `adaptive_estimator` does. All antennas and ports
    share what is learned, and each keeps its own phase.

    Args:
        layout: the pilots, or a list with a layout for each of up to 4 ports.
        symbols: `(n, fft_len)` after the FFT, or `(antennas, n, fft_len)` for up to 8 antennas.
        frame_starts: the rows, besides row 0, at which the pilot pattern restarts.
        cp_len: samples in the prefix, as for `adaptive_estimator`.
        delay_range: the earliest and the latest delay, as for `adaptive_estimator`.
        constellation: the data's points, as for `adaptive_estimator`, if there is one port.
    """
    ports, given = Ports.of(layout, "layout"), checks.numeric_array("symbols", symbols)
    received = by_antenna(ports, given)
    starts = read_frame_starts(frame_starts, received.shape[1])
    spec = array_spec(
        ports, len(received), cp_len, 0, delay_range, is_two_sided=True, constellation=constellation
    )
    channel, errors, noise, cleaned, report = _native.estimate(spec, received, starts)
    if report:
        report["expected_nmse_db"] = _expected_nmse_db(channel, errors)
        # That is of a stream, and error_variance says it better.
        report.pop("port_expected_nmse_db", None)
    port_axis = () if isinstance(layout, Layout) else (len(ports.layouts),)
    shape = given.shape[:-2] + port_axis + given.shape[-2:]
    return Estimate(
        channel.reshape(shape),
        errors.reshape(shape),
        noise.reshape(given.shape),
        with_arrays(report) or {"warnings": [_NO_SIGNAL], "warning_codes": ["no_signal"]},
        layout,
        tuple(starts),
        None if cleaned is None else cleaned.reshape(given.shape),
    )


def _expected_nmse_db(channel: Array, errors: Array) -> float:
    """Over the pairs that have a signal."""
    error = power = float(np.finfo(float).tiny)
    for pair in np.ndindex(channel.shape[:2]):
        parts = channel[pair].view(np.float32)
        if known := np.einsum("nk,nk->n", parts, parts).sum(dtype=float):
            error += errors[pair].sum(dtype=float)
            power += known
    return 10 * math.log10(error / (power + error))


def by_antenna(ports: Ports, symbols: Array) -> Array:
    """Checked, as `(antennas, n, fft_len)` in single precision."""
    if symbols.ndim not in (2, 3) or symbols.shape[-1] != ports.fft_len:
        raise ValueError(
            f"symbols has shape {symbols.shape}; give (n, {ports.fft_len}) or "
            f"(antennas, n, {ports.fft_len})"
        )
    stacked = symbols if symbols.ndim == 3 else symbols[None]
    ports.check_antennas(len(stacked), "the number of antennas in symbols")
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(stacked, np.complex64)
