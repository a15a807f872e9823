"""3GPP's fading channels on any antennas and ports, and the best estimate that they allow."""

import numpy as np
from gnuradio import pace
from scipy import linalg

import reference
from reference import noise

# Delays in nanoseconds, powers in decibels, and the usual Doppler shift in hertz (TS 36.101, B.2).
PROFILES = {
    "EPA": ([0, 30, 70, 90, 110, 190, 410], [0, -1, -2, -3, -8, -17.2, -20.8], 5),
    "EVA": (
        [0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
        [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9],
        70,
    ),
    "ETU": ([0, 50, 120, 200, 230, 500, 1600, 2300, 5000], [-1, -1, -1, 0, 0, 0, -3, -5, -7], 300),
}


class Fading:
    """With carriers 15 kHz apart, and 14,000 symbols a second."""

    def __init__(self, layout, profile, count, doppler_hz=None):
        delays, powers_db, usual = PROFILES[profile]
        powers = 10 ** (np.array(powers_db) / 10)
        sizes = np.diag(np.sqrt(powers / powers.sum()))
        self.paths = reference.response(layout, np.array(delays) * 15e-6 * layout.fft_len, sizes)
        # So many sinusoids have Jakes's correlation over the whole length.
        doppler = (doppler_hz or usual) / 14_000
        waves = int(3.5 * doppler * count) + 10
        shifts = doppler * np.cos((np.arange(waves) + 0.5) * np.pi / waves)
        self.waves = np.exp(2j * np.pi * np.outer(np.arange(count), shifts)) / waves**0.5

    def draw(self, random, *shape):
        return self.waves @ noise(random, *shape, self.waves.shape[1], len(self.paths)) @ self.paths

    def lmmse(self, layout, symbols, snr_db):
        values = layout.pilot_values[layout.rows(len(symbols))]
        patterns, of_row = np.unique(values != 0, axis=0, return_inverse=True)
        normal = 10 ** (-snr_db / 10) * np.eye(self.waves.shape[1] * len(self.paths), dtype=complex)
        for number, is_pilot in enumerate(patterns):
            waves, paths = self.waves[of_row.ravel() == number], self.paths[:, is_pilot]
            normal += np.kron(waves.conj().T @ waves, paths.conj() @ paths.T)
        matched = self.waves.conj().T @ (symbols * values.conj()) @ self.paths.conj().T
        solved = linalg.solve(normal, matched.ravel(), assume_a="pos")
        return self.waves @ solved.reshape(matched.shape) @ self.paths


def sent(layouts, count, random):
    """Each port's pilots, and QPSK where none has a pilot."""
    values = np.array([each.pilot_values[each.rows(count)] for each in layouts])
    is_data = np.array([each.data[each.rows(count)] for each in layouts]) & ~values.any(axis=0)
    data = np.exp(1j * np.pi / 2 * (random.integers(4, size=values.shape) + 0.5))
    return values + data * is_data, is_data.all(axis=0)


def received(channel, cells, snr_db, random):
    """From `(antennas, ports, n, fft_len)`."""
    clean = (channel * cells).sum(axis=1)
    return clean + 10 ** (-snr_db / 20) * noise(random, *clean.shape)


def one_link(random, layout, fading, snr_db):
    """The channel and the symbols, for one port and one antenna."""
    channel = fading.draw(random, 1, 1)
    cells, _ = sent([layout], channel.shape[2], random)
    return channel[0, 0], received(channel, cells, snr_db, random)[0]


def lte_ports(n_prb, count):
    return [pace.layouts.lte(n_prb, 7, port) for port in range(count)]
