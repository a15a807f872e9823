"""Each pilot symbol as the few numbers that the channel's delay profile allows it."""

from dataclasses import dataclass

import numpy as np

from ..checks import Array
from ..filter_design.statistics import delay_ramps
from .path_likelihood import Paths
from .record import Record

_MOST_PATHS = 32
_MOST_MODES = 8


@dataclass(frozen=True)
class ModeSeries:
    """The strongest modes of the symbols with one pattern. Their noise is a unit pilot's."""

    rows: Array
    values: Array  # (symbols, modes)


@dataclass(frozen=True)
class Modes:
    series: list[ModeSeries]
    # Each symbol's product with the channel that the one before it saw, and both their powers.
    products: Array
    powers: Array
    mode_count: float


def find_modes(record: Record, paths: Paths) -> Modes:
    """Projects on the strongest paths."""
    strongest = np.argsort(-paths.powers)[:_MOST_PATHS]
    delays, roots = paths.delays[strongest], paths.powers[strongest] ** 0.5
    matched, amplitudes = np.zeros((2, len(record), delays.size), np.complex64)
    series, grams, counts = [], [], []
    for pattern, rows, values in record.by_pattern():
        steering = delay_ramps(pattern.carriers, delays, record.fft_len) * roots
        weighted = steering.conj() * pattern.powers[:, None]
        gram = weighted.T @ steering
        strengths, axes = np.linalg.eigh(gram)
        matched[rows] = values @ weighted.astype(np.complex64)
        components = matched[rows] @ axes.conj()
        amplitudes[rows] = (
            components / (np.maximum(strengths, 0) + paths.noise + 1e-5 * strengths[-1]) @ axes.T
        )
        count = int(
            np.clip(
                np.count_nonzero(strengths > max(paths.noise, 1e-4 * strengths[-1])), 1, _MOST_MODES
            )
        )
        series.append(ModeSeries(rows, components[:, -count:] / strengths[-count:] ** 0.5))
        grams.append((rows[rows > 0], gram))
        counts.append(np.sum(strengths / (strengths + paths.noise)) * rows.size)

    earlier_power = np.zeros(len(record))
    for rows, gram in grams:
        earlier = amplitudes[rows - 1]
        earlier_power[rows] = np.sum(earlier.conj() * (earlier @ gram.T), axis=1).real
    own_power = np.sum(matched * amplitudes.conj(), axis=1).real
    products = np.sum(matched[1:] * amplitudes[:-1].conj(), axis=1)
    powers = np.array([own_power[1:], earlier_power[1:]])
    return Modes(series, products, powers, sum(counts) / len(record))
