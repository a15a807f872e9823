"""Takes one signal out of a wider band. Frequencies are in cycles for each sample."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import fft

from ..checks import Array

_STOP_DB = 70
_SIMPLE = 128
# Neither fading nor a preamble lifts a strip's amplitude this far over the upper quartile.
_STRIPS, _MOST_STRIP = 512, 3


def shifted(samples: Array, cycles: float, first: int) -> Array:
    """Moved up in frequency, with a phase of 0 at sample 0 if these begin at sample `first`."""
    # Receivers deal with values that are not finite.
    with np.errstate(invalid="ignore", over="ignore"):
        moved: Array = samples * _ramp(cycles, samples.shape[-1])
        moved *= np.exp(2j * np.pi * (cycles * first % 1)).astype(np.complex64)
    return moved


@lru_cache(maxsize=4)
def _ramp(cycles: float, size: int) -> Array:
    return np.exp(2j * np.pi * cycles * np.arange(size)).astype(np.complex64)


class Cutter:
    """Gives any part of a stretch's band, with `ratio` times fewer samples and no tones."""

    def __init__(self, samples: Array, ratio: float) -> None:
        # With a simple ratio, both lengths are quick to transform.
        step = Fraction(ratio).limit_denominator(_SIMPLE).denominator
        self.size = step * fft.next_fast_len(math.ceil(samples.size / ratio / step))
        self.spectrum = fft.fft(samples, round(self.size * ratio), norm="forward")

    def at(self, centre: float, width: float = 1) -> Array:
        """`width` is the share of the new band that is kept."""
        half = min(int(self.size * width), self.spectrum.size) // 2
        around = np.arange(-half, half) + round(centre * self.spectrum.size)
        bins, kept = np.zeros(self.size, np.complex64), self.spectrum.take(around, mode="wrap")
        firsts = np.arange(0, kept.size, math.ceil(kept.size / _STRIPS))
        sizes = np.sqrt(np.add.reduceat(np.abs(kept).astype(float) ** 2, firsts)) + 1e-300
        gains = np.minimum(_MOST_STRIP * np.quantile(sizes, 0.75) / sizes, 1)
        kept *= np.repeat(gains.astype(np.float32), np.diff(firsts, append=kept.size))
        bins[:half], bins[-half:] = kept[half:], kept[:half]
        return fft.ifft(bins, overwrite_x=True, norm="forward")


def band_passed(
    chunks: Iterable[Array], centre: float, passed: float, stopped: float
) -> Iterator[Array]:
    """Flat up to `passed` from the centre, and gone from `stopped` on."""
    # Importing this takes longer than most commands run.
    from scipy import signal

    count, beta = signal.kaiserord(_STOP_DB, 2 * (stopped - passed))
    taps = signal.firwin(count, passed + stopped, window=("kaiser", beta))
    taps = (taps * _ramp(centre, count)).astype(np.complex64)
    history = None
    for chunk in chunks:
        if history is None:
            history = np.zeros((*chunk.shape[:-1], count - 1), np.complex64)
        joined = np.concatenate([history, chunk], axis=-1)
        history = joined[..., 1 - count :]
        yield signal.oaconvolve(joined, taps[(None,) * (chunk.ndim - 1)], "valid", -1)


def gathered(chunks: Iterator[Array], size: int) -> Iterator[Array]:
    """Whole chunks, joined until they have `size` samples or end. It never reads ahead."""
    parts: list[Array] = []
    for chunk in chunks:
        parts.append(chunk)
        if sum(each.shape[-1] for each in parts) >= size:
            joined, parts = np.concatenate(parts, axis=-1), []
            yield joined
    if parts:
        yield np.concatenate(parts, axis=-1)
