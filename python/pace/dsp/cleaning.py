"""Takes out of samples what no transmitter sent."""

import numpy as np

from ..checks import Array

# The mean of so many is a receiver's DC, and hardly any of the signal.
CLEANED_SAMPLES = 1 << 16
_LARGEST_SAMPLE = 1e12
# A part whose sum is so many times this quantile of them has a burst, which would pass for DC.
_PART, _OUTLIER, _USUAL = 1024, 100, 0.8


def cleaned(chunk: Array) -> Array:
    """Without NaN, absurd values or DC. It may have a row for each antenna."""
    if chunk.size == 0:
        return chunk
    parts = np.ascontiguousarray(chunk).view(np.float32)
    if not -_LARGEST_SAMPLE < parts.min() <= parts.max() < _LARGEST_SAMPLE:
        is_sound = (np.abs(chunk.real) < _LARGEST_SAMPLE) & (np.abs(chunk.imag) < _LARGEST_SAMPLE)
        chunk = np.where(is_sound, chunk, np.complex64(0))
    firsts = np.arange(0, chunk.shape[-1], _PART)
    sums = np.add.reduceat(chunk, firsts, axis=-1)
    sizes = np.abs(sums)
    usual = np.sort(sizes)[..., [int(_USUAL * firsts.size)]]
    dc = np.sum(sums * (sizes <= _OUTLIER * usual), axis=-1, keepdims=True) / chunk.shape[-1]
    return chunk - dc.astype(np.complex64)
