"""Weights that estimate each symbol from its own pilots."""

from collections.abc import Callable

import numpy as np

from ..checks import Array
from ..layouts.carriers import to_bins
from ..layouts.layout import Layout
from .expected_error import expected_error
from .packing import pack
from .patterns import PilotPatterns, active_carriers
from .statistics import ChannelSamples, DelayProfile
from .tiles import Filter
from .weights import Weights


def weights_by_symbol(
    layout: Layout,
    pilots: PilotPatterns,
    profile: DelayProfile,
    noise: float,
    filter_for: Callable[[ChannelSamples], Filter],
) -> Weights:
    """`noise` is that of a unit pilot, over the channel's power."""
    carriers, filters, errors = active_carriers(layout), [], []
    for pattern in pilots.patterns:
        samples = ChannelSamples(profile, pattern.carriers, noise / pattern.powers)
        filters.append(filter_for(samples))
        errors.append(expected_error(filters[-1], samples, carriers))
    return Weights(layout, pack(layout, pilots, filters), _error_grid(layout, pilots, errors))


def _error_grid(layout: Layout, pilots: PilotPatterns, errors: list[Array]) -> Array:
    """A symbol without pilots repeats the last estimate, and so its error."""
    bins = to_bins(active_carriers(layout), layout.fft_len, layout.shifted)
    grid = np.zeros(layout.pilot_values.shape)
    # Without sync words, the period's last pilots come before its first symbol.
    last = np.ones(bins.size)
    if layout.n_sync_words == 0:
        last = errors[pilots.of_row[pilots.of_row >= 0][-1]]
    for row, number in enumerate(pilots.of_row):
        last = errors[number] if number >= 0 else last
        grid[row, bins] = last
    return grid
