"""Carrier numbers and bin positions, by GNU Radio's conventions."""

import numpy as np

from ..checks import Array

MAX_FFT_LEN = 1 << 16


def to_bins(carriers: Array, fft_len: int, shifted: bool) -> Array:
    """Where carriers are in a symbol's vector. As in the allocator, k and k + fft_len agree."""
    return (carriers + (fft_len // 2 if shifted else 0)) % fft_len


def carriers_of_bins(fft_len: int, shifted: bool) -> Array:
    """The signed carrier number of every bin, with DC as 0."""
    ascending = np.arange(fft_len) - fft_len // 2
    return ascending if shifted else np.fft.ifftshift(ascending)
