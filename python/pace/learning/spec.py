"""What the adaptive estimator is told, from a layout and the user's arguments."""

from typing import Any

import numpy as np

from .. import _native, checks
from ..filter_design.api import MAX_LOOKAHEAD
from ..filter_design.lanes import Lanes
from ..filter_design.patterns import PilotPatterns, active_carriers, widest_spread
from ..layouts.carriers import MAX_FFT_LEN
from ..layouts.layout import Layout, check_layout, layout_like
from ..layouts.ports import Ports
from .points import read_points
from .virtual_ports import virtual_ports

# Pilot symbols to learn from: as many as 2 MB hold, but enough to see a channel fade.
_HISTORY_VALUES, _FEWEST_ROWS, _MOST_ROWS = 1 << 18, 128, 512
# With no stream waiting, a slow channel is worth this many.
_TWO_SIDED_ROWS = 1024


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
    def spec_of(layout: Layout) -> _native.AdaptiveSpec:
        spec = adaptive_spec(layout, cp_len, lookahead, delay_range)
        if is_two_sided:
            spec.history_rows = _TWO_SIDED_ROWS
        return spec

    virtual, model = virtual_ports(ports), ports.layouts[0]
    specs = [spec_of(each.layout) for each in virtual]
    if virtual[0].layout is model:
        made = _native.ArraySpec(specs[0], antennas)
        made.constellation = read_points(constellation)
        return made
    if constellation is not None:
        raise ValueError(
            f"constellation is given for {len(ports.layouts)} ports, whose layers cannot be "
            "decided one by one; leave it out, or give one port's layout"
        )
    for spec, each in zip(specs, virtual, strict=True):
        if each.despread:
            spec.despreading = [_native.DespreadCells(*cells) for cells in each.despread.cells]
            spec.despreading_offset = each.despread.offset
    sizes = np.abs(ports.values).max(axis=0)
    all_ports = layout_like(model, ports.n_sync_words, sizes, ports.data, ports.active)
    all_ports._slots = virtual[0].layout._slots
    made = _native.ArraySpec(spec_of(all_ports), antennas)
    sums = max(max(each.weights) for each in virtual) + 1
    made.virtual_ports, made.partners = specs, sums - len(ports.layouts)
    made.mix = [[each.weights.get(port, 0) for each in virtual] for port in range(sums)]
    return made


def adaptive_spec(
    layout: Layout, cp_len: float = 0, lookahead: int = 0, delay_range: Any = None
) -> _native.AdaptiveSpec:
    pilots, carriers = PilotPatterns.of(check_layout(layout)), active_carriers(layout)
    spec = _native.AdaptiveSpec(carriers, layout.data)
    spec.fft_len, spec.shifted = layout.fft_len, layout.shifted
    spec.n_sync_words, spec.cycle = layout.n_sync_words, Lanes(layout).cycle
    spec.cp_len = checks.real("cp_len", cp_len, 0, MAX_FFT_LEN, "samples")
    spec.lookahead = checks.integer("lookahead", lookahead, 0, MAX_LOOKAHEAD)
    spec.delay_range = stated = _read_range(delay_range, layout.fft_len)

    rows = []
    for values, number in zip(layout.pilot_values, pilots.of_row, strict=True):
        bins = pilots.patterns[number].bins if number >= 0 else np.zeros(0, int)
        rows.append(_native.SymbolPilots(bins, values[bins], number, []))
    spec.rows = rows
    spec.resolvable_spread = max(
        widest_spread(each.carriers, carriers, layout.fft_len) for each in pilots.patterns
    )
    most_pilots = max(each.bins.size for each in pilots.patterns)
    spec.history_rows = int(np.clip(_HISTORY_VALUES // most_pilots, _FEWEST_ROWS, _MOST_ROWS))
    if slots := layout._slots:
        spec.precoder = _native.Precoding(slots.length, slots.block_origin, slots.bundle_blocks)
        spec.row_cycles = list(slots.row_cycles)
        # Paths that may lie further apart could not be told from a partner's.
        if max(stated[1] - stated[0] if stated else 0, cp_len) < slots.partner_delay:
            spec.partner_delay = slots.partner_delay
    return spec


def read_frame_starts(frame_starts: Any, count: int) -> list[int]:
    listed = checks.numeric_array("frame_starts", frame_starts).ravel()
    return sorted(checks.integer("frame_starts", at, 0, count) for at in listed)


def read_sample_rate(sample_rate: Any) -> float | None:
    return (
        None if sample_rate is None else checks.real("sample_rate", sample_rate, 1e-3, 1e12, "Hz")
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
