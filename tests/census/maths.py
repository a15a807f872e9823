"""Small formulas that the other files share."""

import numpy as np
from scipy import fft


def turn(cycles):
    """In single precision, which is several times quicker, after the whole turns are dropped."""
    return np.exp(2j * np.pi * (cycles % 1).astype(np.float32))


def to_samples(symbols):
    return fft.ifft(fft.ifftshift(symbols, -1), norm="ortho")


def to_symbols(samples):
    return fft.fftshift(fft.fft(samples, norm="ortho"), -1)
