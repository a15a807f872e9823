"""Layouts that a user might make, and their signals through an echo."""

import numpy as np
from gnuradio import pace
from gnuradio.pace.simulation.link import with_carrier_offset

from reference import noise

ECHO = (1, 0, 0, 0.5j)
USED = np.arange(-50, 51)


def scattered(shifted=True):
    pilots = [USED[::10], USED[5::10]]
    signs = [np.random.default_rng(each.size).choice([-1, 1], each.size) for each in pilots]
    return pace.Layout(128, USED, pilots, signs, shifted=shifted)


def bursts():
    word = np.zeros(128, complex)
    word[USED + 64] = np.exp(-25j * np.pi * (USED + 50) * (USED + 51) / USED.size)
    return pace.Layout(128, USED, USED[::10], np.ones(11), [word])


def sent(random, layout, cp_len, data_symbols, **framing):
    cells = layout.data[layout.rows(layout.n_sync_words + data_symbols)].sum()
    return pace.modulate(layout, 1j ** random.integers(4, size=cells), cp_len, **framing)


def on_air(random, samples, cycles_per_sample):
    """At an SNR of 26 dB."""
    heard = with_carrier_offset(np.convolve(np.pad(samples, 777), ECHO), cycles_per_sample)
    return (heard + 10 ** (-25 / 20) * noise(random, heard.size)).astype(np.complex64)


def echo_of(layout):
    return abs(1 + 0.5j * np.exp(-6j * np.pi * layout.carriers / layout.fft_len)) * layout.active
