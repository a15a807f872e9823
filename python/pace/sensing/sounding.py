"""A stretch of an estimate, beside the pilots that it was made from."""

from dataclasses import dataclass

import numpy as np

from ..checks import Array
from .periodogram import Region
from .pilots import Pilots

# Of the FFT. A path that lies further from the others would not be received as a path.
_LONGEST_PREFIX = 0.25


@dataclass(frozen=True)
class Sounding:
    """What paths and maps are made from.

    Attributes:
        channel: the estimate, as `(antennas, ports, rows, carriers)`.
        carriers: those in use, ascending.
        pilots: of the antennas that have a signal, each scaled to noise of about power 1. None if
            there are none.
        residuals: the same, less what the estimate predicts.
        unmixing: `(antennas, ports, pilots' antennas, pilots' ports)`, from their gains to the
            channel's.
        delay_range: the earliest and the latest delay that the estimator learned, in samples.
        cfo, drift: what it learned, in cycles and in samples a symbol.
        has_steps: whether the gain, the phase or the timing may have stepped.
        frame_starts: rows at which they may have, whatever the estimate shows.
        link_shape: the axes of the estimate that come before its rows.
        symbol_s, sample_s: NaN without a sample rate.
    """

    channel: Array
    carriers: Array
    fft_len: int
    pilots: Pilots | None
    residuals: Pilots | None
    unmixing: Array
    delay_range: tuple[float, float]
    cfo: float
    drift: float
    has_steps: bool
    frame_starts: list[int]
    link_shape: tuple[int, ...]
    symbol_s: float
    sample_s: float

    @property
    def has_rate(self) -> bool:
        return bool(np.isfinite(self.sample_s))

    def cell(self, pilots: Pilots) -> Array:
        """A resolution cell, in samples and in cycles a symbol."""
        return np.array([self.fft_len / pilots.band.span, 1 / pilots.time.span])

    def region(self, pilots: Pilots) -> Region:
        centre = np.array([np.mean(self.delay_range), self.cfo * (pilots.time.count > 1)])
        reach, cell = (
            np.ptp(self.delay_range) / 2 + _LONGEST_PREFIX * self.fft_len,
            self.cell(pilots),
        )
        return Region.of(pilots, centre / cell, reach / cell[0])
