"""The power of the samples that a receiver is given."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..checks import Array
from ..recordings.signal import Signal
from .figures import Report, decibels
from .retunes import captures


class LevelMeter:
    """Full scale is a magnitude of 1. Each frequency's captures are kept apart."""

    def __init__(self) -> None:
        self._totals: dict[float | None, Array] = {}  # each antenna's energy and samples

    def passed(self, signal: Signal) -> Signal:
        def chunks() -> Iterator[Array]:
            for frequency, own in captures(signal):
                totals = self._totals.setdefault(frequency, np.zeros((signal.antennas, 2)))
                for chunk in own:
                    totals += [_energy(each) for each in np.atleast_2d(chunk)]
                    yield chunk

        return replace(signal, chunks=chunks())

    def fields(self, frequency: float | None) -> Report:
        """Of the captures at that frequency, if the signal states it, or else of all."""
        energy, samples = self._totals.get(frequency, np.sum([*self._totals.values()], axis=0)).T
        powers = energy / np.maximum(samples, 1)
        return {
            "power_dbfs": float(decibels(powers.mean())),
            "antenna_power_dbfs": decibels(powers).tolist(),
        }


@np.errstate(all="ignore")
def _energy(samples: Array) -> tuple[float, int]:
    """And how many samples have it, as those that are not finite are left out."""
    parts = np.ascontiguousarray(samples).view(np.float32)
    if np.isfinite(energy := np.einsum("i,i", parts, parts)):
        return float(energy), samples.size
    finite = samples[np.isfinite(samples)].astype(complex)
    return float(np.vdot(finite, finite).real), finite.size
