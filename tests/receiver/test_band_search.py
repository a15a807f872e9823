"""The search's schedule and its budget, with a finder that only notes what it is asked."""

import math

import numpy as np
import pytest
from gnuradio.pace.dsp.cleaning import cleaned
from gnuradio.pace.dsp.sample_reader import SampleReader
from gnuradio.pace.receiver.band_search import BandSearch, band_grid
from gnuradio.pace.receiver.budget import BLOCK, FILE, RADIO
from gnuradio.pace.receiver.finder import Finder, Hint, Hit, Pass
from scipy import fft

from reference import noise

RATE, STRETCH = 64e3, 1 << 13
PLACES = set(band_grid(RATE, 2e3))


class Noting(Finder):
    own_rate, stretch, shortest, is_continuous = 16e3, STRETCH, 256, True

    def __init__(self, place_s=0.02, surprise_s=0.0, hears=lambda samples, place: False):
        self.looks, self.work_s, self._hears = [], 0.0, hears
        self.passes = [self._pass(is_wide, place_s, surprise_s) for is_wide in (False, True)]

    def _pass(self, is_wide, place_s, surprise_s):
        def look(samples, places):
            self.looks.append((is_wide, places))
            self.unplanned_s += surprise_s
            self.work_s += 0.01 + place_s * len(places) + surprise_s
            return [Hit(each, 1) for each in places if self._hears(samples, each)]

        return Pass(look, is_wide, 0.01, place_s)

    def swept(self):
        return {place for is_wide, places in self.looks if is_wide for place in places}


def first_hit(finder, samples, **hint):
    reader = SampleReader(iter(np.array_split(samples.astype(np.complex64), 50, axis=-1)))
    return BandSearch(finder, RATE, Hint(**hint)).first_hit(reader, 0, math.inf)


def air(random, seconds, has_bursts):
    samples = noise(random, round(seconds * RATE))
    levels = random.choice([1, 10 if has_bursts else 1], samples.size // 1000, p=[0.7, 0.3])
    return samples * np.repeat(levels, 1000)


@pytest.mark.parametrize("has_bursts", [False, True])
@pytest.mark.parametrize(("antennas", "surprise_s"), [(1, 0), (1, 0.3), (2, 0)])
def test_a_streams_search_keeps_to_its_share(random, has_bursts, antennas, surprise_s):
    finder = Noting(surprise_s=surprise_s)
    samples = np.tile(air(random, 20, has_bursts), (antennas, 1))
    assert first_hit(finder, samples, patience=BLOCK) is None
    assert 0.1 * 20 < finder.work_s < 0.25 * 20


@pytest.mark.parametrize("has_bursts", [False, True])
def test_it_goes_round_the_band_even_if_that_never_holds_still(random, has_bursts):
    first_hit(finder := Noting(0.005), air(random, 15, has_bursts), patience=BLOCK)
    assert finder.swept() == PLACES


@pytest.mark.parametrize(("patience", "is_whole"), [(FILE, True), (RADIO, False)])
def test_only_a_file_gets_every_pass_at_once(random, patience, is_whole):
    first_hit(finder := Noting(1.0), noise(random, STRETCH), patience=patience)
    assert (finder.swept() == PLACES) == is_whole


def test_a_stream_that_ends_at_once_gets_every_pass(random):
    first_hit(finder := Noting(1.0), noise(random, STRETCH - 1), patience=BLOCK)
    assert finder.swept() == PLACES


def test_a_costly_opening_does_not_delay_a_look_where_the_power_rises(random):
    samples = noise(random, 5 * STRETCH)
    samples[3 * STRETCH :] *= 10
    finder = Noting(0.2, hears=lambda samples, place: np.var(samples) > 50)
    assert first_hit(finder, samples, patience=BLOCK).first <= 3 * STRETCH


def test_a_file_gets_every_pass_again_at_its_end(random):
    samples = noise(random, 6 * STRETCH)
    samples[4 * STRETCH :].imag = samples[4 * STRETCH :].real

    def hears(samples, place):
        return np.allclose(samples.real, samples.imag, atol=0.1) and place.captured_hz == 30e3

    assert first_hit(Noting(0.05, hears=hears), samples)


def test_an_offset_narrows_it(random):
    first_hit(finder := Noting(), air(random, 5, True), offset_hz=9e3)
    assert {abs(each.centre_hz) for _, places in finder.looks for each in places} == {9e3}


@pytest.mark.parametrize("seed", range(5))
def test_a_look_starts_just_before_the_power_rises(seed):
    random = np.random.default_rng(seed)
    samples, centre_hz = noise(random, 40 * STRETCH), random.uniform(-20e3, 20e3)
    onset, is_in = random.integers(5, 30) * STRETCH + random.integers(STRETCH), fft.fftfreq(2048)
    is_in = abs(is_in * RATE - centre_hz) < 6e3
    samples[onset:][:2048] += 5 * fft.ifft(noise(random, 2048) * is_in, norm="ortho")

    def hears(samples, place):
        return np.var(samples[: STRETCH // 2]) > 1.5 and abs(place.captured_hz - centre_hz) < 2e3

    found = first_hit(Noting(hears=hears), samples)
    assert onset - 3 * 1024 < found.first <= onset


def test_a_burst_does_not_pass_for_dc(random):
    samples = noise(random, 1 << 16).astype(np.complex64)
    spoiled = samples + np.complex64(3)
    spoiled[:4] = 1e9
    np.testing.assert_allclose(cleaned(spoiled)[4:], samples[4:], atol=0.1)
