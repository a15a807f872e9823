"""Looks at the channel across the band, from which the delay profile is learned."""

from dataclasses import dataclass

import numpy as np

from ..checks import Array
from .record import Record

_MOST_SNAPSHOTS = 256
_MOST_VALUES = 1 << 14
# A Hann window this many pilot cycles long rejects what would tell staggered pilots apart.
_FEWEST_CYCLES, _MOST_CYCLES = 3, 16
# Of a Doppler cycle, in which such a window still keeps most of the channel's power.
_COHERENT_SHARE = 0.5
_FAINTEST_GHOST = 0.1


@dataclass(frozen=True)
class Snapshots:
    """Looks that have the same carriers."""

    carriers: Array
    values: Array  # (looks, carriers)
    noise: Array  # of each carrier, over that of a unit pilot
    times: Array


def symbol_snapshots(record: Record) -> list[Snapshots]:
    """Every symbol on its own, which suits a channel of any speed."""
    count = np.clip(_MOST_VALUES // record.values.shape[1], 32, _MOST_SNAPSHOTS)
    # The newest show any change, and the rest spread out to see a slow channel at its fullest.
    older = np.linspace(0, max(len(record) - count // 2, 0), count // 2, endpoint=False)
    rows = np.union1d(older.astype(int), np.arange(len(record))[-count // 2 :])
    return [
        Snapshots(pattern.carriers, values, 1 / pattern.powers, record.times[rows[own]])
        for pattern, own, values in record[rows].by_pattern()
    ]


def cycle_coherence(record: Record) -> float:
    """Each symbol's correlation with the last that had its pilots. Noise lowers it too."""
    product, power = 0j, 1e-30
    for _, _, values in record[record.runs == record.runs[-1]][-32:].by_pattern():
        product += np.vdot(values[:-1], values[1:])
        power += float(np.linalg.norm(values[:-1]) * np.linalg.norm(values[1:]))
    return abs(product) / power


def averaged_snapshots(record: Record, cycle: int, doppler: float, snr: float) -> Snapshots | None:
    """Averages over as long as the channel holds still, if that covers a few pilot cycles.

    They show weaker paths than single symbols do, and join staggered pilots.
    """
    run = record[record.runs == record.runs[-1]]
    age = run.times[-1] - run.times
    cycles = int(min(_COHERENT_SHARE / max(doppler, 1e-9), (age[0] + 2) / 1.5) / cycle)
    if cycles < _FEWEST_CYCLES or len(run) < len(record) / 4:
        return None
    cycles = min(cycles, _MOST_CYCLES)
    length = cycles * cycle
    # What the window lets through of that difference would show as paths that are not there.
    ghost = (doppler * length / cycles**3) ** 2 * cycles * np.count_nonzero(run.values[-1]) * snr
    if cycle > 1 and ghost > _FAINTEST_GHOST:
        return None
    hop = max(length // 2 // cycle, 2) * cycle
    starts = np.arange(0, age[0] + 3 - length, hop)[: _MOST_SNAPSHOTS // 8]
    phase = (age + 1 - starts[:, None]) / length
    windows = (np.sin(np.pi * phase) ** 2 * ((phase > 0) & (phase < 1))).astype(np.float32)

    present = list(run.by_pattern())
    carriers = np.unique(np.concatenate([pattern.carriers for pattern, *_ in present]))
    sums = np.zeros((starts.size, carriers.size), np.complex64)
    weight, noise = np.zeros((2, *sums.shape), np.float32)
    for pattern, rows, values in present:
        columns = np.searchsorted(carriers, pattern.carriers)
        sums[:, columns] += (windows[:, rows] @ values.view(np.float32)).view(np.complex64)
        weight[:, columns] += windows[:, rows].sum(axis=1, keepdims=True)
        noise[:, columns] += np.sum(windows[:, rows] ** 2, axis=1, keepdims=True) / pattern.powers
    # A sync word's carriers are in one window at most, and a gap may empty a window.
    looks = weight.max(axis=1) > 0.9 * weight.max()
    if not (weight[looks] > 0.1).all():
        return None
    values = sums[looks] / weight[looks]
    return Snapshots(
        carriers,
        values,
        np.mean(noise[looks] / weight[looks] ** 2, axis=0, dtype=float),
        run.times[-1] + 1 - starts[looks] - length / 2,
    )
