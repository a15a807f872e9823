"""Weights that filter over time too, for known statistics."""

import math

import numpy as np

from ..checks import Array
from ..layouts.carriers import to_bins
from .expected_error import expected_error
from .lanes import Lanes
from .packing import pack_plan
from .patterns import MAX_PILOTS, active_carriers
from .segments import Band, SampledBand
from .statistics import NOISE_FLOOR, DelayProfile, MixedSamples, Mixing
from .tiles import Filter
from .time_plan import Step, TimePlan, plan_over_time
from .time_taps import Fading, View, memory, sync_word_life
from .weights import Weights
from .wiener import wiener_filter


def band_of(lanes: Lanes, profile: DelayProfile, noise: float, averaged: int) -> Band:
    """The band, with a basis fine enough for an average of so many pilot symbols."""
    floor = min(noise, 1) / lanes.carrier_of_sample.size / averaged
    return Band(profile, active_carriers(lanes.layout), lanes.carrier_of_sample, max(floor, 1e-8))


def sampled_by_lanes(lanes: Lanes, profile: DelayProfile, noise: float, behind: int) -> SampledBand:
    """`noise` is that of a unit pilot, over the channel's power."""
    return SampledBand(
        band_of(lanes, profile, noise, max(behind // lanes.cycle // 4, 1)),
        [lane.carriers for lane in lanes.each],
        [lane.noise * max(noise, NOISE_FLOOR) for lane in lanes.each],
    )


def weights_over_time(
    lanes: Lanes,
    profile: DelayProfile,
    fading: Fading,
    noise: float,
    lookahead: int,
    tolerance_db: float,
) -> Weights:
    """`noise` is that of a unit pilot, over the channel's power."""
    # One Doppler cycle more than a live design can afford gains about 0.15 dB.
    behind = memory(lanes, fading, cycles=3)
    band = sampled_by_lanes(lanes, profile, noise, behind)
    positions = max(behind, sync_word_life(fading) if lanes.start else 0)
    plan = plan_over_time(lanes, band, fading, behind, lookahead, positions)

    # The filters that run for good are worth the slower design, which makes them quicker.
    lasting = {plan.steps[number].group for number in plan.schedule[-1, -lanes.cycle :]}
    variances = np.concatenate([lane.noise for lane in lanes.each]) * max(noise, NOISE_FLOOR)
    filters = []
    for number, group in enumerate(plan.groups):
        noise_left = variances * group.mixing.noise[lanes.lane_of_sample]
        samples = _samples(lanes, group.lanes, profile, group.mixing, noise_left)
        if number in lasting and samples.carriers.size <= MAX_PILOTS:
            filters.append(wiener_filter(samples, active_carriers(lanes.layout), tolerance_db))
        else:
            filters.append(band.filter(group.mixing, group.lanes))
    errors = _error_grid(plan, filters, profile, fading, noise)
    return Weights(lanes.layout, pack_plan(plan, filters), errors)


def _samples(
    lanes: Lanes, used: tuple[int, ...], profile: DelayProfile, mixing: Mixing, noise: Array
) -> MixedSamples:
    places = lanes.merged(used)
    carriers, of_lane = lanes.carrier_of_sample[places], lanes.lane_of_sample[places]
    return MixedSamples(profile, carriers, noise[places], of_lane, mixing)


def _error_grid(
    plan: TimePlan, filters: list[Filter], profile: DelayProfile, fading: Fading, noise: float
) -> Array:
    """For the sync words and the first period after them, or without any for a late period."""
    lanes, layout = plan.lanes, plan.lanes.layout
    late = math.ceil(plan.schedule.shape[1] / layout.period) * layout.period
    carriers = active_carriers(layout)
    bins = to_bins(carriers, layout.fft_len, layout.shifted)
    grid = np.tile(layout.active * 1.0, (len(layout.pilot_values), 1))
    known: dict[bytes, Array] = {}
    for row in range(len(grid)):
        position = row if lanes.start else late + row
        if step := plan.step_at(position):
            view, noise_gains = _as_applied(step, position, lanes, fading)
            levels = np.log(noise_gains + 1e-30).round(3)
            key = step.taps.tobytes() + view.offsets.tobytes() + levels.tobytes()
            if key not in known:
                mixing = view.mixing(step.taps)
                samples = _samples(lanes, view.used_lanes, profile, mixing, noise * noise_gains)
                known[key] = expected_error(filters[step.group], samples, carriers)
            grid[row, bins] = known[key]
    return grid


def _as_applied(step: Step, position: int, lanes: Lanes, fading: Fading) -> tuple[View, Array]:
    """What shared taps really read from a position, and the noise left in each sample."""
    layout = lanes.layout
    offsets = np.zeros_like(step.view.offsets)
    noise_gains = np.zeros(lanes.lane_of_sample.size)
    for number, part in step.view.parts():
        lane = lanes.each[number]
        times = lanes.times(lane, lanes.count_until(lane, position) - 1 - step.view.ages[part])
        offsets[part] = times - position
        values = layout.pilot_values[np.ix_(layout.rows_at(times), lane.bins)]
        noise_gains[lanes.lane_of_sample == number] = step.taps[part] ** 2 @ np.abs(values) ** -2.0
    pilots = np.array([step.view.lanes, step.view.ages, offsets])
    return View(pilots, len(lanes), fading), noise_gains
