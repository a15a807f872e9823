"""The pseudo-random sequences that the standards' pilots are made of."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array

_GOLD_ORDER = 31
_GOLD_SKIP = 1600


def shift_register(first_bits: ArrayLike, lags: tuple[int, ...], length: int) -> Array:
    """Continues bits, along the last axis, by x[n] = the sum of x[n - lag] modulo 2."""
    first = np.asarray(first_bits, np.uint8)
    order, stride = first.shape[-1], min(lags)
    bits = np.zeros((*first.shape[:-1], max(length, order) + stride), np.uint8)
    bits[..., :order] = first
    for start in range(order, length, stride):
        for lag in lags:
            bits[..., start : start + stride] ^= bits[..., start - lag : start - lag + stride]
    return bits[..., :length]


def gold_signs(seeds: ArrayLike, length: int, first: int = 0) -> Array:
    """The sequence of LTE and NR, as 1 for a 0 and -1 for a 1. There is a row for each c_init."""
    fixed, of_each_bit = _gold_parts(first, length)
    seed_bits = (np.asarray(seeds, np.int64)[..., None] >> np.arange(_GOLD_ORDER)) & 1
    packed = np.bitwise_xor.reduce(seed_bits.astype(np.uint8)[..., None] * of_each_bit, axis=-2)
    return 1.0 - 2 * np.unpackbits(packed ^ fixed, axis=-1, count=length)


@lru_cache(maxsize=8)
def _gold_parts(first: int, length: int) -> tuple[Array, Array]:
    """Packed: the register that always starts alike, and the other's from each bit of a seed."""
    count = _GOLD_SKIP + first + length
    fixed = shift_register(np.arange(_GOLD_ORDER) == 0, (28, 31), count)
    of_each_bit = shift_register(np.eye(_GOLD_ORDER), (28, 29, 30, 31), count)
    return np.packbits(fixed[-length:]), np.packbits(of_each_bit[:, -length:], axis=-1)


def gold_qpsk(seeds: ArrayLike, length: int, first: int = 0) -> Array:
    """Their reference signal."""
    signs = gold_signs(seeds, 2 * length, 2 * first)
    return (signs[..., ::2] + 1j * signs[..., 1::2]) * 0.5**0.5
