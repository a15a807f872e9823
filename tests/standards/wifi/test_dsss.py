"""802.11b is named, and nothing else is taken for it."""

import os

import numpy as np
import pytest
from gnuradio import pace
from scipy import signal

from reference import noise
from wifi_air import Heard, ht, legacy, on_air, with_fcs

COUNT = int(os.environ.get("PACE_DSSS_COUNT", 12))
AIR_RATE, LENGTH = 44e6, 44_000
BARKER = 1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1
RATES = 5e6, 8e6, 10e6, 12.5e6, 15.36e6, 20e6, 25e6, 30.72e6, 40e6


def dsss(random):
    """Frames at 1 or 2 Mb/s, or with a payload of CCK after either preamble."""
    chips = []
    while len(chips) < LENGTH / 4:
        chips += [*np.kron(random.choice([-1, 1], random.choice([96, 192])), BARKER)]
        a, b, c, d = 1j ** random.integers(4, size=(4, 200))
        cck = a * np.array([b * c * d, c * d, b * d, -d, b * c, c, -b, a**0])
        payloads = np.kron(a * a, BARKER), np.kron(a, BARKER), cck.T.ravel()
        chips += [*payloads[random.integers(3)], *np.zeros(random.integers(100, 1000))]
    pulse = [np.ones(4), signal.firwin(33, 0.25), signal.windows.gaussian(13, 1.5)]
    return signal.upfirdn(pulse[random.integers(3)], chips, 4)[:LENGTH]


def gfsk(random, samples_per_bit, index):
    bits = random.choice([-1.0, 1.0], LENGTH // samples_per_bit).repeat(samples_per_bit)
    pulse = signal.windows.gaussian(3 * samples_per_bit, 0.265 * samples_per_bit)
    steps = np.convolve(bits, pulse / pulse.sum(), "same")
    return np.exp(1j * np.pi * index / samples_per_bit * np.cumsum(steps))


def ofdm(random):
    bursts = [legacy(bytes(10), 24), ht(with_fcs(random.bytes(300)), 2, True), np.zeros(200)]
    return signal.resample_poly(np.resize(np.concatenate(bursts), 20_000), 11, 5)


def comb(random):
    """Up to 11 tones, 1 MHz apart."""
    return np.resize(np.fft.ifft(np.exp(7j * random.random(random.integers(1, 12))), 44), LENGTH)


OTHERS = {
    "noise": lambda random: noise(random, LENGTH),
    "bursts": lambda random: noise(random, LENGTH) * (random.random(440) < 0.1).repeat(100),
    "tones": comb,
    "ofdm": ofdm,
    "bluetooth": lambda random: gfsk(random, 44, random.choice([0.32, 0.5])),
    "bluetooth 2M": lambda random: gfsk(random, 22, 0.5),
    "psk": lambda random: (1j ** random.integers(4, size=1000)).repeat(44),
}


def captured(random, air, rate):
    """Off the centre, through echoes of up to 250 ns, and from 10 to 50 dB above the noise."""
    hertz = np.fft.fftfreq(LENGTH, 1 / AIR_RATE)
    delays = np.r_[0, random.uniform(0, 250e-9, 3)] + random.uniform(0, 1e-6)
    channel = np.exp(-2j * np.pi * np.outer(hertz, delays)) @ np.r_[1, 0.35 * noise(random, 3)]
    offset = round(random.uniform(-0.3, 0.3) * rate * LENGTH / AIR_RATE)
    spectrum = np.roll(np.fft.fft(air) * channel, offset)
    samples = signal.resample(spectrum, round(LENGTH * rate / AIR_RATE), domain="freq")
    level = 10 ** (-random.uniform(10, 50) / 20)
    return samples / samples.std() + level * noise(random, samples.size) + 0.3


def count_named(random, make):
    return sum(
        pace._native.has_dsss(captured(random, make(random), rate), rate)
        for rate in np.resize(RATES, COUNT)
    )


def test_it_is_named_at_any_rate_and_offset(random):
    assert count_named(random, dsss) >= 0.9 * COUNT


@pytest.mark.parametrize("kind", OTHERS)
def test_other_signals_are_not(random, kind):
    assert count_named(random, OTHERS[kind]) == 0


@pytest.mark.parametrize("rate", [1, 1e6, 1e12])
def test_a_rate_that_cannot_show_it(random, rate):
    assert not pace._native.has_dsss(noise(random, 1000), rate)


def test_the_status_names_it_if_it_is_alone_or_busy(random):
    samples = np.concatenate([captured(random, dsss(random), 20e6) for _ in range(10)])
    frame = on_air(random, [legacy(bytes(20), 6)], 20)
    assert Heard.of(samples).status["warning_codes"] == ["dsss"]
    assert Heard.of(np.r_[samples, frame]).status["warning_codes"] == ["dsss"]
    assert Heard.of(np.r_[samples, frame, np.zeros(2_000_000)]).status["warning_codes"] == []


@pytest.mark.parametrize("rate", [10e6, 40e6])
def test_a_measurement_names_it(random, rate):
    with pytest.raises(ValueError, match=r"802\.11b"):
        pace.measure(0.1 * captured(random, dsss(random), rate), "wifi", sample_rate=rate)
