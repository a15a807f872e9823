"""Channels that are a plain sum of paths, and the Cramér-Rao bound on finding those."""

from dataclasses import dataclass

import numpy as np
from gnuradio import pace

LTE = pace.layouts.lte(25, cell_id=1)
ROWS = 1400
# The Fourier limits of 100 ms of 25 PRB, in samples and in cycles a symbol.
CELL = np.array([512 / 300, 1 / ROWS])


def noise(random, *shape):
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / 2**0.5


@dataclass
class Scene:
    delays: np.ndarray
    dopplers: np.ndarray
    gains: np.ndarray  # (paths,) or (antennas, paths)

    def channel(self, layout, rows):
        in_time = np.exp(2j * np.pi * np.outer(np.arange(rows), self.dopplers))
        in_band = np.exp(-2j * np.pi * np.outer(self.delays, layout.carriers) / layout.fft_len)
        return (np.asarray(self.gains)[..., None, :] * in_time) @ in_band * layout.active

    def __add__(self, other):
        fields = zip(vars(self).values(), vars(other).values(), strict=True)
        return Scene(*(np.concatenate(pair, axis=-1) for pair in fields))

    def bound(self, layout, rows, variance):
        """The least standard deviations of the delays and of the Doppler shifts."""
        pilots = layout.pilot_values[layout.rows(rows)]
        n, bins = np.nonzero(pilots)
        n, k = n[:, None], layout.carriers[bins, None] / layout.fft_len
        waves = np.exp(2j * np.pi * (n * self.dopplers - k * self.delays))
        waves *= abs(pilots[pilots != 0])[:, None]
        paths = 2j * np.pi * waves * self.gains
        slopes = np.hstack([-k * paths, n / rows * paths, waves, 1j * waves])
        least = np.diag(np.linalg.inv(2 / variance * (slopes.conj().T @ slopes).real))
        return np.sqrt(least.reshape(4, -1)[:2]) / [[1], [rows]]


def received(random, layout, channel, snr_db):
    """QPSK through a channel of about unit power."""
    rows = layout.rows(channel.shape[-2])
    points = np.exp(0.5j * np.pi * (random.integers(4, size=channel.shape[-2:]) + 0.5))
    sent = layout.pilot_values[rows] + layout.data[rows] * points
    return channel * sent + 10 ** (-snr_db / 20) * noise(random, *channel.shape)


def with_phases(random, powers_db):
    gains = 10 ** (np.asarray(powers_db) / 20) * np.exp(2j * np.pi * random.random(len(powers_db)))
    return gains / np.linalg.norm(gains)


def hard_scene(random):
    """Two paths two thirds of a cell apart, one 32 dB down, and up to three more."""
    first = np.array([random.uniform(0, 12), random.choice([0, 1]) * random.uniform(-10, 10)])
    angle = random.choice([0, np.pi / 2, random.uniform(0, 2 * np.pi)])
    places = [first, first + 2 / 3 * np.array([np.cos(angle), np.sin(angle)])]
    count = random.integers(3, 7)
    while len(places) < count:
        place = np.array([random.uniform(0, 20), random.choice([0, 1]) * random.uniform(-40, 40)])
        if np.linalg.norm(place - places, axis=1).min() > 1.6:
            places.append(place)
    powers_db = [0, random.uniform(-10, 0), -32, *random.uniform(-25, -3, count - 3)]
    return Scene(*(places * CELL).T, with_phases(random, powers_db))


def clutter(random, delay_spread, doppler, power_db=0, rays=300, taps=None):
    """An exponential profile with Jakes's spectrum, on so many delays or on all."""
    delays = random.choice(random.exponential(delay_spread, taps or rays), rays)
    dopplers = doppler * np.cos(random.uniform(0, np.pi, rays))
    return Scene(delays, dopplers, noise(random, rays) * (10 ** (power_db / 10) / rays) ** 0.5)


def matched(scene, found, cell=CELL):
    """Each true path's record, or -1, and the records that are paths but match none."""
    apart = np.hypot(
        (scene.delays[:, None] - found.delay) / cell[0],
        (scene.dopplers[:, None] - found.doppler) / cell[1],
    )
    apart = np.c_[np.where(found.dense, np.inf, apart), np.full(len(apart), 0.3)]
    nearest = np.where(apart.argmin(axis=1) < len(found), apart.argmin(axis=1), -1)
    return nearest, np.setdiff1d(np.flatnonzero(~found.dense), nearest)
