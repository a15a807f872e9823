"""LTE's cell-specific reference signal (3GPP TS 36.211, 6.10.1)."""

import numpy as np

from .. import checks
from ..checks import Array
from .carriers import MAX_FFT_LEN
from .layout import Layout
from .sequences import gold_qpsk

SYMBOLS_PER_SLOT = 7
SLOTS_PER_FRAME = 20
FFT_LEN_OF_BANDWIDTH = {6: 128, 15: 256, 25: 512, 50: 1024, 75: 1536, 100: 2048}
_MOST_PRB = 110


def lte_carriers(n_prb: int) -> Array:
    """The signed carrier of each subcarrier. DC is not one of them."""
    carriers = np.arange(12 * n_prb) - 6 * n_prb
    return carriers + (carriers >= 0)


def lte(n_prb: int, cell_id: int, port: int = 0, fft_len: int | None = None) -> Layout:
    """An LTE downlink frame of 140 symbols with the normal prefix, from subframe 0.

    Args:
        n_prb: resource blocks, 6 to 100. Fewer than the cell has gives its middle ones.
        cell_id: physical cell identity, 0 to 503.
        port: antenna port, 0 to 3.
        fft_len: by default the usual size for the bandwidth, 128 to 2048.
    """
    n_prb = checks.integer("n_prb", n_prb, 6, 100)
    cell_id = checks.integer("cell_id", cell_id, 0, 503)
    port = checks.integer("port", port, 0, 3)
    if fft_len is None:
        fft_len = min(size for prb, size in FFT_LEN_OF_BANDWIDTH.items() if prb >= n_prb)
    fft_len = checks.integer("fft_len", fft_len, 12 * n_prb + 1, MAX_FFT_LEN)

    places = [
        (slot, symbol) for slot in range(SLOTS_PER_FRAME) for symbol in ((0, 4), (1,))[port // 2]
    ]
    cell = 2 * cell_id + 1
    seeds = [1024 * (7 * (slot + 1) + symbol + 1) * cell + cell for slot, symbol in places]
    sequences = gold_qpsk(seeds, _MOST_PRB + n_prb)[:, -2 * n_prb :]
    bins = lte_carriers(n_prb) + fft_len // 2
    grid = np.zeros((SLOTS_PER_FRAME * SYMBOLS_PER_SLOT, fft_len), np.complex64)
    for (slot, symbol), sequence in zip(places, sequences, strict=True):
        first = (3 * (port + (symbol > 0 if port < 2 else slot)) + cell_id) % 6
        grid[slot * SYMBOLS_PER_SLOT + symbol, bins[first::6]] = sequence
    return Layout.from_grid(grid, np.isin(np.arange(fft_len), bins))
