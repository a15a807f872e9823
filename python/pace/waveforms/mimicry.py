"""How far a waveform's own pilots can pass for an I/Q image."""

import numpy as np

from ..checks import Array
from .iq_image import Mimicry
from .waveform import Waveform

# The first symbols of a frame stand for all of it.
_SYMBOLS = 32
# A carrier offset moves the axis about which pilots mirror each other. In half carriers.
_AXES = range(-8, 9)
# Pilots' products that add up to no more than this, over their power, scatter between bands as
# the canceller expects of any signal.
_CHANCE_COHERENCE = 10
# A shorter FFT has fewer carriers than the canceller has bands, so it sees too little scatter.
_RESOLVED_FFT_LEN = 64


def mimicry(waveform: Waveform) -> Mimicry:
    positions = np.arange(min(waveform.frame_len or _SYMBOLS, _SYMBOLS))
    rows = waveform.rows_at(positions)
    pilots = waveform.pilots[rows]
    # Data are taken to have unit power.
    power = np.vdot(pilots, pilots).real + waveform.ports.data[rows].sum() * pilots.shape[1]
    unseen = max(_unseen(pilots, axis) for axis in _AXES)
    prefix = np.bincount(waveform.prefixes_at(positions)).argmax()
    return Mimicry(waveform.ports.fft_len + int(prefix), float(unseen / power / 2))


def _unseen(pilots: Array, axis: int) -> float:
    """The sum of squared samples, less what shows as a repeat from one symbol to the next."""
    size = pilots.shape[-1]
    mirrored = pilots[..., (2 * (size // 2) + axis - np.arange(size)) % size]
    products = np.einsum("spk,spk->pk", pilots, mirrored)
    sums = np.abs(products.sum(axis=1))
    repeated = np.abs(np.einsum("spk,spk->p", pilots[1:], mirrored[:-1]))
    # Each pair is there twice.
    chance = 2 * _CHANCE_COHERENCE * min(size / _RESOLVED_FFT_LEN, 1) ** 2
    is_coherent = sums**2 > chance * np.sum(np.abs(products) ** 2, axis=1)
    return float(np.sum(is_coherent * (sums - repeated).clip(0)))
