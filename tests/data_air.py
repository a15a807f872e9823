"""Links on which the pilots alone fall short, with their true channels."""

from dataclasses import dataclass, field

import numpy as np
from gnuradio import pace
from scipy import fft

from reference import decibels, noise

URBAN_S = 1e-6 * np.array([0, 0.2, 0.5, 1.6, 2.3, 5])
URBAN_POWERS = 10 ** (np.array([-3, 0, -2, -6, -8, -10]) / 10) / 2.641
RAYS = 12


def qam(size):
    levels = np.arange(1 - round(size**0.5), size**0.5, 2) * (1.5 / (size - 1)) ** 0.5
    return (levels[:, None] + 1j * levels).ravel()


@dataclass
class Link:
    layout: pace.Layout
    points: np.ndarray
    sent: np.ndarray
    channel: np.ndarray
    received: np.ndarray
    options: dict = field(default_factory=dict)

    def estimate(self, constellation):
        return pace.estimate(
            self.layout, self.received, constellation=constellation, **self.options
        )

    @property
    def is_data(self):
        return self.layout.data[self.layout.rows(len(self.sent))]

    def error_db(self, channel, first=0):
        squares = abs(channel - self.channel)[..., first:, :] ** 2
        return decibels(squares.mean() / np.mean(abs(self.channel[..., first:, :]) ** 2))

    def mer_db(self, points, first=14):
        """Each cell counts by its channel's power, so that deep fades do not decide it."""
        weights = (abs(self.channel) ** 2 * self.is_data)[first:-14]
        errors = np.minimum(abs(points - self.sent)[first:-14] ** 2, 4)
        return -decibels(np.sum(weights * errors) / weights.sum())


def filled(random, layout, count, points):
    rows = layout.rows(count)
    data = random.choice(points, (count, layout.fft_len))
    return layout.pilot_values[rows] + layout.data[rows] * data


def ramps(layout, delays):
    return np.exp(-2j * np.pi * np.outer(delays, layout.carriers) / layout.fft_len) * layout.active


def fading(random, times, doppler):
    """Each urban path's gain. `doppler` is in cycles for each unit of the times."""
    shifts = doppler * np.cos(2 * np.pi * (np.arange(RAYS)[:, None] + random.random(6)) / RAYS)
    phases = random.random((RAYS, 6))
    rays = (np.multiply.outer(times, shifts[n]) + phases[n] for n in range(RAYS))
    return sum(np.exp(2j * np.pi * each) for each in rays) * (URBAN_POWERS / RAYS) ** 0.5


def fast_slots(random, slots=60):
    """5G NR at 120 km/h, with one pilot symbol in a slot, and a new channel for each slot."""
    layout, points = pace.layouts.nr_dmrs(24, bundle_prb=24), qam(16)
    paths = ramps(layout, 1 + 0.3 * URBAN_S * 30e3 * layout.fft_len)
    channel = np.vstack([fading(random, np.arange(14), 0.0139) @ paths for _ in range(slots)])
    sent = filled(random, layout, len(channel), points)
    received = channel * sent + 10 ** (-14 / 20) * noise(random, *sent.shape)
    return Link(layout, points, sent, channel, received, {"cp_len": 0.07 * layout.fft_len})


def papers_example(random, points=None, snr_db=15, count=400):
    """It has a new channel in every symbol."""
    layout, points = pace.layouts.selva(), qam(16) if points is None else points
    draws = [noise(random, 10) @ ramps(layout, random.uniform(0, 8, 10)) for _ in range(count)]
    channel, sent = np.array(draws) / 10**0.5, filled(random, layout, count, points)
    received = channel * sent + 10 ** (-snr_db / 20) * noise(random, *sent.shape)
    return Link(layout, points, sent, channel, received, {"cp_len": 32})


def moving(random, layout, rate, cp_len, count, doppler, *, size=64, image=0, linewidth=0, early=0):
    """Sample by sample, at 30 dB SNR. `doppler` and `linewidth` are over the carriers' spacing.

    The FFT's window begins `early` samples inside the prefix, and the carriers are turned back.
    """
    fft_len, points = layout.fft_len, qam(size)
    sent, paths = filled(random, layout, count, points), ramps(layout, 2 + URBAN_S * rate)
    knots = np.arange(count)[:, None] * (1 + cp_len / fft_len) + np.linspace(0, 1, 5)
    across = np.vander(np.arange(fft_len) / fft_len, 5) @ np.linalg.inv(
        np.vander(np.linspace(0, 1, 5))
    )
    steps = random.normal(0, (2 * np.pi * linewidth / fft_len) ** 0.5, (count, fft_len + cp_len))
    walk = np.exp(1j * np.cumsum(steps).reshape(count, -1)[:, cp_len:])
    samples = channel = 0
    for path, gains in zip(paths, np.moveaxis(fading(random, knots, doppler), 2, 0), strict=True):
        gains = np.roll(gains @ across.T * walk, -early, axis=1)
        samples = samples + gains * fft.ifft(fft.ifftshift(sent * path, 1), norm="ortho")
        channel = channel + np.outer(gains.mean(axis=1), path)
    scale = np.mean(abs(channel[:, layout.active]) ** 2) ** -0.5
    samples = scale * samples + 10 ** (-30 / 20) * noise(random, *samples.shape)
    received = fft.fftshift(fft.fft(samples + image * samples.conj(), norm="ortho"), 1)
    return Link(layout, points, sent, scale * channel, received, {"cp_len": cp_len})


def television(random, doppler, count=200, **faults):
    return moving(random, pace.layouts.dvbt("2k"), 64e6 / 7, 512, count, doppler, **faults)


def lte(random, count=700, **faults):
    return moving(random, pace.layouts.lte(25, 0), 7.68e6, 36, count, 0.004, **faults)
