"""The mean squared error of any filter, in closed form."""

from dataclasses import replace

import numpy as np

from ..checks import Array
from .statistics import ChannelSamples
from .tiles import Filter, Tile


def expected_error(weights: Filter, samples: ChannelSamples, carriers: Array) -> Array:
    """E|H - estimate|^2 on each of the ascending `carriers`, over the channel's power."""
    samples = replace(samples, profile=samples.profile.recentered(weights.center))
    error = np.ones(carriers.size)
    window, covariance = slice(0), np.zeros(0)
    for tile in weights.stages[-1]:
        # The tile's few inputs as sums of samples; the full weights would be far larger.
        inputs = Tile(0, tile.first_column, np.eye(tile.matrix.shape[1]))
        for stage in reversed(weights.stages[:-1]):
            inputs = inputs.times(stage)
        if inputs.columns != window:
            window, covariance = inputs.columns, samples.covariance(inputs.columns)

        wanted = slice(*np.searchsorted(carriers, (tile.rows.start, tile.rows.stop)))
        rows = tile.matrix[carriers[wanted] - tile.first_row]
        adjoint = inputs.matrix.conj().T
        with_channel = samples.cross_covariance(carriers[wanted], window) @ adjoint
        with_itself = rows @ (inputs.matrix @ covariance @ adjoint)
        error[wanted] += np.sum((with_itself - 2 * with_channel) * rows.conj(), axis=1).real
    return np.maximum(error, 0)
