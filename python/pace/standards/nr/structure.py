"""What an SS/PBCH block holds, and where: TS 38.211, 7.4.1.4 to 7.4.3."""

from functools import lru_cache

import numpy as np

from ...checks import Array
from ...layouts.sequences import gold_qpsk, shift_register

CELL_IDS = 1008
SPACINGS_HZ = (30e3, 15e3)
SYMBOLS, CARRIERS, SYNC_LEN = 4, 240, 127
LEAST_RATE, MOST_RATE = CARRIERS * min(SPACINGS_HZ), 250e6
PSS_SYMBOL, SSS_SYMBOL = 0, 2
# In a symbol's length without it. The longer prefix of each half subframe never falls in a block.
PREFIX = 144 / 2048
DMRS_INDICES = 8
HALF_FRAME_S = 5e-3
# A cell that phones may choose has at most the first. Each period is a factor or a multiple of it.
USUAL_PERIOD_S, LONGEST_PERIOD_S = 0.02, 0.16

# From the block's centre.
CARRIER_NUMBERS = np.arange(CARRIERS) - CARRIERS // 2
SYNC = slice(56, 56 + SYNC_LEN)
IS_PBCH = np.ones((SYMBOLS, CARRIERS), bool)  # with its DM-RS
IS_PBCH[PSS_SYMBOL] = IS_PBCH[SSS_SYMBOL, 48:192] = False


def _m_sequence(first_bits: tuple[int, ...], lag: int, shifts: Array) -> Array:
    signs = 1 - 2 * shift_register(first_bits, (lag, 7), SYNC_LEN).astype(np.float32)
    return signs[(np.arange(SYNC_LEN) + shifts[:, None]) % SYNC_LEN]


_GROUP, _SECTOR = np.divmod(np.arange(CELL_IDS), 3)
_IMPULSE = (1, 0, 0, 0, 0, 0, 0)
PSS = _m_sequence((0, 1, 1, 0, 1, 1, 1), 3, 43 * np.arange(3))  # for each cell_id % 3
SSS = _m_sequence(_IMPULSE, 3, 15 * (_GROUP // 112) + 5 * _SECTOR) * _m_sequence(
    _IMPULSE, 6, _GROUP % 112
)


def block_s(spacing_hz: float) -> float:
    return SYMBOLS * (1 + PREFIX) / spacing_hz


@lru_cache(maxsize=64)
def is_data(cell_id: int) -> Array:
    return IS_PBCH & (np.arange(CARRIERS) % 4 != cell_id % 4)


@lru_cache(maxsize=64)
def pilots(cell_id: int) -> Array:
    """PSS, SSS and DM-RS, as `(DMRS_INDICES, SYMBOLS, CARRIERS)`."""
    grids = np.zeros((DMRS_INDICES, SYMBOLS, CARRIERS), np.complex64)
    grids[:, PSS_SYMBOL, SYNC], grids[:, SSS_SYMBOL, SYNC] = PSS[cell_id % 3], SSS[cell_id]
    counts, is_dmrs = np.arange(DMRS_INDICES) + 1, IS_PBCH & ~is_data(cell_id)
    seeds = (counts * (cell_id // 4 + 1) << 11) + (counts << 6) + cell_id % 4
    grids[:, is_dmrs] = gold_qpsk(seeds, np.count_nonzero(is_dmrs))
    return grids


def raster(low_hz: float, high_hz: float) -> Array:
    """The points of the sync raster (TS 38.104, 5.4.3.1) from one frequency up to another."""

    def points(first: float, step: float, low: float, high: float) -> Array:
        return first + step * np.arange(*np.ceil((np.array([low, high]) - first) / step))

    lower = [points(first, 1.2e6, low_hz, min(high_hz, 3e9)) for first in (50e3, 150e3, 250e3)]
    return np.sort(np.concatenate([*lower, points(3e9, 1.44e6, max(low_hz, 3e9), high_hz)]))
