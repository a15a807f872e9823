"""The channel of symbols in an array."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import Array
from ..layouts.layout import Layout
from ..layouts.ports import Ports
from .estimates import Estimate, by_grid
from .report import with_arrays, with_units
from .spec import array_spec, read_frame_starts, read_sample_rate

_NO_SIGNAL = (
    "The pilots show no signal; check the layout, and that the first symbol starts a frame."
)


def estimate(
    layout: Layout | Sequence[Layout],
    symbols: ArrayLike,
    frame_starts: Sequence[int] = (),
    *,
    cp_len: float = 0,
    delay_range: tuple[float, float] | None = None,
    constellation: Any = None,
    sample_rate: float | None = None,
    batch: bool = False,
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
        sample_rate: in hertz. With it, the report, the paths and the maps are in seconds and
            hertz too. A symbol is taken to last `fft_len + cp_len` samples.
        batch: whether `symbols` has a further first axis of independent grids, such as slots
            that each have a channel of their own. They share the statistics that are learned,
            and nothing else. The estimate's arrays then have that axis too.
    """
    ports, given = Ports.of(layout, "layout"), checks.numeric_array("symbols", symbols)
    batch = checks.boolean("batch", batch)
    received = by_grid(ports, given, batch)
    antennas, count = received.shape[1:3]
    starts = read_frame_starts(frame_starts, count)
    rate = read_sample_rate(sample_rate)
    spec = array_spec(
        ports, antennas, cp_len, 0, delay_range, is_two_sided=True, constellation=constellation
    )
    channel, errors, noise, cleaned, report = _native.estimate(spec, received, starts)
    if report:
        if "out_of_range" not in report["warning_codes"]:
            report["expected_nmse_db"] = _expected_nmse_db(channel, errors)
        # That is of a stream, and error_variance says it better.
        report.pop("port_expected_nmse_db", None)
        report = with_units(with_arrays(report), rate, ports.fft_len + cp_len)
    port_axis = () if isinstance(layout, Layout) else (len(ports.layouts),)
    shape = given.shape[:-2] + port_axis + given.shape[-2:]
    return Estimate(
        channel.reshape(shape),
        errors.reshape(shape),
        noise.reshape(given.shape),
        report or {"warnings": [_NO_SIGNAL], "warning_codes": ["no_signal"]},
        layout,
        tuple(starts),
        None if cleaned is None else cleaned.reshape(given.shape),
        received.reshape(given.shape),
        cp_len,
        rate,
        batch,
    )


def _expected_nmse_db(channel: Array, errors: Array) -> float:
    """Over the pairs that have a signal."""
    error, power = (each + np.finfo(float).tiny for each in _native.known_sums(channel, errors))
    return 10 * math.log10(error / (power + error))
