"""LTE's cell-specific reference signal (3GPP TS 36.211, 6.10.1)."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from .carriers import MAX_FFT_LEN
from .layout import Layout
from .sequences import gold_qpsk

SLOT_SYMBOLS = {"normal": 7, "extended": 6}
SLOTS_PER_FRAME = 20
FFT_LEN_OF_BANDWIDTH = {6: 128, 15: 256, 25: 512, 50: 1024, 75: 1536, 100: 2048}
_MOST_PRB = 110


def lte_carriers(n_prb: int) -> Array:
    """The signed carrier of each subcarrier. DC is not one of them."""
    carriers = np.arange(12 * n_prb) - 6 * n_prb
    return carriers + (carriers >= 0)


def pilot_symbols(prefix: str, port: int = 0) -> Array:
    """Those of a subframe that hold a port's pilots."""
    slot = SLOT_SYMBOLS[prefix]
    return np.add.outer([0, slot], [0, slot - 3] if port < 2 else [1]).ravel()


def pilot_carriers(n_prb: int, cell_id: int, port: int = 0) -> Array:
    """A row for each of the port's `pilot_symbols`."""
    firsts = (3 * (port + np.arange(4 if port < 2 else 2)) + cell_id) % 6
    return np.array([lte_carriers(n_prb)[first::6] for first in firsts])


def pilot_values(n_prb: int, cell_ids: ArrayLike, prefix: str, port: int = 0) -> Array:
    """`(10, pilot symbols, pilots)` for each cell."""
    slots, symbols = np.divmod(pilot_symbols(prefix, port), SLOT_SYMBOLS[prefix])
    slots = np.add.outer(np.arange(0, SLOTS_PER_FRAME, 2), slots)
    cells = 2 * np.asarray(cell_ids)[..., None, None] + 1
    seeds = 1024 * (7 * (slots + 1) + symbols + 1) * cells + cells - (prefix == "extended")
    return gold_qpsk(seeds, 2 * n_prb, _MOST_PRB - n_prb).astype(np.complex64)


def lte(
    n_prb: int, cell_id: int, port: int = 0, fft_len: int | None = None, prefix: str = "normal"
) -> Layout:
    """An LTE downlink frame, from subframe 0.

    Args:
        n_prb: resource blocks, 6 to 100. Fewer than the cell has gives its middle ones.
        cell_id: physical cell identity, 0 to 503.
        port: antenna port, 0 to 3.
        fft_len: by default the usual size for the bandwidth, 128 to 2048.
        prefix: "normal", with 140 symbols in a frame, or "extended", with 120.
    """
    n_prb = checks.integer("n_prb", n_prb, 6, 100)
    cell_id = checks.integer("cell_id", cell_id, 0, 503)
    port = checks.integer("port", port, 0, 3)
    if fft_len is None:
        fft_len = min(size for prb, size in FFT_LEN_OF_BANDWIDTH.items() if prb >= n_prb)
    fft_len = checks.integer("fft_len", fft_len, 12 * n_prb + 1, MAX_FFT_LEN)
    prefix = checks.choice("prefix", prefix, SLOT_SYMBOLS)

    grid = np.zeros((SLOTS_PER_FRAME // 2, 2 * SLOT_SYMBOLS[prefix], fft_len), np.complex64)
    bins = pilot_carriers(n_prb, cell_id, port) + fft_len // 2
    grid[:, pilot_symbols(prefix, port)[:, None], bins] = pilot_values(n_prb, cell_id, prefix, port)
    active = np.isin(np.arange(fft_len) - fft_len // 2, lte_carriers(n_prb))
    return Layout.from_grid(grid.reshape(-1, fft_len), active)
