"""LTE's synchronisation signals (3GPP TS 36.211, 6.11)."""

from functools import cache

import numpy as np

from ...checks import Array
from ...layouts.sequences import shift_register
from .timing import Prefix

CARRIERS = np.r_[-31:0, 1:32]
SECTORS = 3
_GROUPS = 168
_ROOTS = (25, 29, 34)


def places(duplex: str, prefix: Prefix) -> tuple[int, int]:
    """The symbols of the primary and the secondary signal, from the half frame's start."""
    if duplex == "FDD":
        return prefix.symbols // 2 - 1, prefix.symbols // 2 - 2
    return prefix.symbols + 2, prefix.symbols - 1


def primary(sector: int) -> Array:
    """Its 62 carriers, for a cell identity modulo 3."""
    n = CARRIERS + 31
    return np.exp(-1j * np.pi * _ROOTS[sector] * n * (n + 1) / 63)


@cache
def secondary(sector: int) -> Array:
    """`(2, 168, 62)`: for each half of a frame, and each cell identity divided by 3."""
    group = np.arange(_GROUPS)
    rough = group // 30
    row = (group + rough * (rough + 1) // 2) // 30
    pair = group + row * (row + 1) // 2
    low = pair % 31
    high = (low + pair // 31 + 1) % 31

    def signs(lags: tuple[int, ...], shifts: Array | int) -> Array:
        bits = shift_register([0, 0, 0, 0, 1], lags, 31)
        return 1.0 - 2 * bits[np.add.outer(shifts, np.arange(31)) % 31]

    values = np.zeros((2, _GROUPS, CARRIERS.size))
    for half, (even, odd) in zip(values, [(low, high), (high, low)], strict=True):
        half[:, ::2] = signs((3, 5), even) * signs((2, 5), sector)
        half[:, 1::2] = signs((3, 5), odd) * signs((2, 5), sector + 3)
        half[:, 1::2] *= signs((1, 3, 4, 5), even % 8)
    return values
