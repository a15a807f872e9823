"""The frames of GNU Radio's own OFDM transmitter."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array
from . import wifi_legacy
from .layout import Layout

_SYNC_SEED = 42


def default_sync_words(fft_len: int, carriers: ArrayLike) -> tuple[Array, Array]:
    """What `digital.ofdm_tx` sends by default, given the carriers of its first symbol."""
    bins = np.unique(np.asarray(carriers, int) % fft_len)

    def word(used: Array, amplitude: float) -> Array:
        values = np.zeros(fft_len)
        # The transmitter's own generator, without reseeding NumPy's global one as it does.
        bits = np.random.RandomState(_SYNC_SEED).randint(2, size=used.size)
        values[used] = amplitude * (1 - 2 * bits)
        values[0] = 0
        return np.fft.fftshift(values)

    return word(bins[bins % 2 == 1], 2**0.5), word(bins, 1)


def gnuradio() -> Layout:
    """The defaults of `digital.ofdm_tx`: 64 bins, four pilots and two sync words."""
    data, pilots = wifi_legacy.DATA_CARRIERS, wifi_legacy.PILOT_CARRIERS
    words = default_sync_words(wifi_legacy.FFT_LEN, data + pilots)
    return Layout(wifi_legacy.FFT_LEN, data, pilots, wifi_legacy.pilot_symbols(), words)
