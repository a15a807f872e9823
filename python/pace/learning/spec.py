"""What the adaptive estimator is told, from a layout and the user's arguments."""

from typing import Any

from .. import _native, checks
from ..filter_design.api import MAX_LOOKAHEAD
from ..layouts.carriers import MAX_FFT_LEN
from ..layouts.layout import Layout, check_layout
from ..layouts.ports import Ports
from .points import read_points


def array_spec(
    ports: Ports,
    antennas: int,
    cp_len: float,
    lookahead: int,
    delay_range: Any,
    *,
    is_two_sided: bool = False,
    constellation: Any = None,
) -> _native.ArraySpec:
    options = _read_options(cp_len, lookahead, delay_range, ports.fft_len)
    return ports.native.array_spec(antennas, *options, read_points(constellation), is_two_sided)


def adaptive_spec(
    layout: Layout, cp_len: float = 0, lookahead: int = 0, delay_range: Any = None
) -> _native.AdaptiveSpec:
    ports = Ports.of(check_layout(layout))
    return ports.native.adaptive_spec(*_read_options(cp_len, lookahead, delay_range, ports.fft_len))


def read_frame_starts(frame_starts: Any, count: int) -> list[int]:
    listed = checks.numeric_array("frame_starts", frame_starts).ravel()
    return sorted(checks.integer("frame_starts", at, 0, count) for at in listed)


def read_sample_rate(sample_rate: Any) -> float | None:
    return (
        None if sample_rate is None else checks.real("sample_rate", sample_rate, 1e-3, 1e12, "Hz")
    )


def _read_options(
    cp_len: Any, lookahead: Any, delay_range: Any, fft_len: int
) -> tuple[float, int, tuple[float, float] | None]:
    return (
        checks.real("cp_len", cp_len, 0, MAX_FFT_LEN, "samples"),
        checks.integer("lookahead", lookahead, 0, MAX_LOOKAHEAD),
        _read_range(delay_range, fft_len),
    )


def _read_range(delay_range: Any, fft_len: int) -> tuple[float, float] | None:
    if delay_range is None:
        return None
    ends = checks.numeric_array("delay_range", delay_range)
    is_pair = ends.shape == (2,) and ends.dtype.kind in "iuf"
    if not (is_pair and -fft_len <= ends[0] <= ends[1] <= min(fft_len, ends[0] + fft_len)):
        raise checks.refusal(
            "delay_range",
            delay_range,
            f"give the earliest and the latest delay in samples, such as (0, 16), within "
            f"{fft_len} of 0 and of each other",
        )
    return float(ends[0]), float(ends[1])
