"""Weights for a running stream: designed in milliseconds, with one figure for their error."""

from dataclasses import dataclass

import numpy as np

from .. import _native
from .lanes import Lanes
from .over_time import band_of, sampled_by_lanes
from .packing import pack, pack_plan
from .patterns import PilotPatterns
from .segments import SampledBand
from .statistics import NOISE_FLOOR, DelayProfile, Mixing
from .tiles import Filter
from .time_plan import plan_over_time
from .time_taps import Fading

_AS_MEASURED = Mixing(np.ones((1, 1)), np.ones(1), np.ones(1))


@dataclass(frozen=True)
class LiveWeights:
    """`error` is the mean expected one, over the channel's power."""

    packed: _native.Weights
    error: float


def symbol_by_symbol(
    lanes: Lanes, pilots: PilotPatterns, profile: DelayProfile, noise: float
) -> LiveWeights:
    """Without filtering over time. `noise` is a unit pilot's, over the channel's power."""
    band = band_of(lanes, profile, noise, averaged=1)
    filters: list[Filter] = []
    errors = []
    for pattern in pilots.patterns:
        sampled = SampledBand(band, [pattern.carriers], [max(noise, NOISE_FLOOR) / pattern.powers])
        filters.append(sampled.filter(_AS_MEASURED, [0]))
        segment = sampled.typical()
        errors.append(segment.response(segment.solve(_AS_MEASURED)).error(_AS_MEASURED))
    error = np.mean(np.take(errors, pilots.of_row[pilots.of_row >= 0]))
    return LiveWeights(pack(lanes.layout, pilots, filters), float(error))


def over_time(
    lanes: Lanes, profile: DelayProfile, noise: float, fading: Fading, behind: int, positions: int
) -> LiveWeights:
    """`behind` and `positions` are those of `plan_over_time`."""
    band = sampled_by_lanes(lanes, profile, noise, behind)
    plan = plan_over_time(lanes, band, fading, behind, 0, positions)
    filters = [band.filter(group.mixing, group.lanes) for group in plan.groups]
    # Frames are planned for twice as long as they have been.
    numbers = plan.schedule[0, : max(positions // 2, 1)] if positions else plan.schedule[0]
    error = np.mean([plan.steps[number].error if number >= 0 else 1 for number in numbers])
    return LiveWeights(pack_plan(plan, filters), float(error))
