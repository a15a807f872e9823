"""3GPP's delay profiles, and paths that fade."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..checks import Array
from .paths import ChannelModel, Paths

_SCATTERERS = 32
_NOMINAL_SPREAD_NS = 100


@dataclass(frozen=True)
class Profile:
    delays: tuple[float, ...]
    powers_db: tuple[float, ...]
    ns_per_unit: float = 1

    def scaled(self, rms_spread_s: float | None) -> tuple[Array, Array]:
        """Delays in seconds, and powers that add up to 1."""
        powers = 10 ** (np.array(self.powers_db) / 10)
        powers /= powers.sum()
        delays = np.array(self.delays) * self.ns_per_unit * 1e-9
        if rms_spread_s is not None:
            delays *= rms_spread_s / (powers @ (delays - powers @ delays) ** 2) ** 0.5
        return delays, powers


# fmt: off
PROFILES = {
    "EPA": Profile((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "EVA": Profile(
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "ETU": Profile(
        (0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)
    ),
    "TDL-A": Profile(
        (0, 0.3819, 0.4025, 0.5868, 0.4610, 0.5375, 0.6708, 0.5750, 0.7618, 1.5375, 1.8978, 2.2242,
         2.1718, 2.4942, 2.5119, 3.0582, 4.0810, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586),
        (-13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7,
         -12.4, -15.2, -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7),
        _NOMINAL_SPREAD_NS,
    ),
    "TDL-B": Profile(
        (0, 0.1072, 0.2155, 0.2095, 0.2870, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.5700, 0.5283,
         1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.2790, 4.7834),
        (0, -2.2, -4, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3, -8.9, -9,
         -4.8, -5.7, -7.5, -1.9, -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3),
        _NOMINAL_SPREAD_NS,
    ),
    "TDL-C": Profile(
        (0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.6560, 0.6584, 0.7935, 0.8213, 0.9336,
         1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427,
         8.6523),
        (-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1,
         -5.1, -6.8, -8.7, -13.2, -13.9, -13.9, -15.8, -17.1, -16, -15.7, -21.6, -22.8),
        _NOMINAL_SPREAD_NS,
    ),
}
# fmt: on


@dataclass(frozen=True, eq=False)
class FadingPaths(ChannelModel):
    """Each path is the sum of scatterers all round a moving receiver."""

    delays: Array
    powers: Array
    doppler: float  # cycles for each sample

    @property
    def longest_delay(self) -> float:
        return float(self.delays.max())

    def paths(self, seed: int, symbol: int, symbol_len: int) -> Paths:
        start, end = self.gains(seed, np.array([symbol, symbol + 1]) * symbol_len)
        return Paths(self.delays, start, end if self.doppler else None)

    def gains(self, seed: int, samples: Array) -> Array:
        """A row of path gains for each of these times."""
        shifts, phases = _scatterers(seed, self.delays.size)
        cycles = np.multiply.outer(samples * self.doppler, shifts) + phases
        return np.exp(2j * np.pi * cycles).sum(axis=-1) * np.sqrt(self.powers / _SCATTERERS)


@lru_cache(maxsize=8)
def _scatterers(seed: int, paths: int) -> tuple[Array, Array]:
    """Shifts over the largest, and phases in cycles. One direction falls in each equal sector."""
    within_sector, phases = np.random.default_rng(seed).random((2, paths, _SCATTERERS))
    return np.cos(np.pi * (np.arange(_SCATTERERS) + within_sector) / _SCATTERERS), phases
