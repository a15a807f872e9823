"""Notices that samples which are read as one channel are those of several, in turn.

N antennas that hear one signal give a stream whose spectrum has N copies of it, and the copies are
coherent. In one antenna's samples, frequencies so far apart are unrelated.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from ..checks import Array
from ..diagnostics import Diagnostic
from .signal import MOST_ANTENNAS

# More would follow longer echoes, but let a short burst that is repeated pass for copies.
_BINS = 128
# No segment weighs more than the last of so many, as one click is coherent all over the band.
_FEWEST_SEGMENTS = 64
# Copies have this from an SNR of about 5 dB.
_LEAST_COHERENCE = 0.5
# Of the power. Copies have over 0.45 without noise, and a resampler's images have little.
_LEAST_SHARE = 0.25
# A train of pulses, as OFDM with constant data is, also has copies at these finer spacings.
_TOO_MANY = range(MOST_ANTENNAS + 1, 2 * MOST_ANTENNAS + 1)
# A signal may begin late, so a chunk is judged whenever the power has risen by this factor.
_RISE = 2


def watched(chunks: Iterator[Array], warnings: list[Diagnostic]) -> Iterator[Array]:
    """The same chunks, of one antenna. It warns once."""
    judged = 0.0
    for chunk in chunks:
        parts = chunk.view(np.float32)
        if _RISE * judged < (energy := float(np.einsum("i,i", parts, parts))) < np.inf:
            judged = energy
            if count := channel_count(chunk / np.float32(energy**0.5)):
                judged = np.inf
                sentence = (
                    f"The samples look like {count} interleaved channels, and as one they give "
                    f"wrong figures. Give --antennas {count} and the sample rate of each, or "
                    "--antennas 1 if there is only one."
                )
                warnings.append(Diagnostic("interleaved_channels", sentence))
        yield chunk


def channel_count(samples: Array) -> int | None:
    """Four channels also look like two, so the most that fit are taken."""
    count = next((each for each in range(MOST_ANTENNAS, 1, -1) if _has_copies(samples, each)), None)
    return None if not count or any(_has_copies(samples, each) for each in _TOO_MANY) else count


def _has_copies(samples: Array, count: int) -> bool:
    step = _BINS // count
    size = step * count
    if samples.size < _FEWEST_SEGMENTS * size:
        return False
    rows = samples[: samples.size // size * size].reshape(-1, count)
    # DC and a converter's spurs at fractions of its rate are coherent too.
    segments = (rows - rows.mean(axis=0, dtype=complex).astype(rows.dtype)).reshape(-1, size)
    spectra = fft.fft(segments * np.hanning(size).astype(np.float32))
    strengths = np.linalg.norm(spectra, axis=1, keepdims=True)
    if not (most := np.sort(strengths.ravel())[-_FEWEST_SEGMENTS]):
        return False
    spectra /= np.maximum(strengths, most)
    powers = np.sum(np.abs(spectra) ** 2, axis=0)
    shared = np.abs(np.sum(spectra * np.roll(spectra, step, axis=1).conj(), axis=0)).sum()
    if_coherent = np.sqrt(powers * np.roll(powers, step)).sum()
    return bool(shared > max(_LEAST_COHERENCE * if_coherent, _LEAST_SHARE * powers.sum()))
