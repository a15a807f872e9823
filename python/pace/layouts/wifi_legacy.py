"""IEEE 802.11a/g."""

import numpy as np

from ..checks import Array
from .layout import Layout
from .sequences import shift_register

FFT_LEN = 64
PILOT_CARRIERS = (-21, -7, 7, 21)
DATA_CARRIERS = tuple(k for k in range(-26, 27) if k and k not in PILOT_CARRIERS)
_LONG_TRAINING = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"


def pilot_symbols() -> Array:
    """The four pilots of 127 symbols, whose polarity follows the scrambler."""
    polarity = 1.0 - 2 * shift_register(np.ones(7), (4, 7), 7 + 127)[7:]
    return np.outer(polarity, (1, 1, 1, -1))


def wifi() -> Layout:
    """802.11a/g. A frame is the two long training symbols, then SIGNAL and the data."""
    training = np.pad(["-0+".index(sign) - 1.0 for sign in _LONG_TRAINING], (6, 5))
    return Layout(FFT_LEN, DATA_CARRIERS, PILOT_CARRIERS, pilot_symbols(), (training, training))
