import numpy as np
import pytest
from gnuradio import pace

from reference import noise


def test_expected_error_is_the_measured_one(random):
    positions, at = random.uniform(0, 20, 40), np.linspace(0, 22, 12)
    frequencies = np.linspace(0.5, 1.5, 401)
    amplitudes = noise(random, 4000, frequencies.size) / frequencies.size**0.5

    def signal(on):
        return amplitudes @ np.exp(2j * np.pi * np.outer(frequencies, on))

    samples = signal(positions) + 0.1 * noise(random, 4000, 40)
    estimate, mse = pace.estimate_bandlimited(positions, samples, at, 1, 20, center=1)
    np.testing.assert_allclose(np.mean(abs(estimate - signal(at)) ** 2, axis=0), mse, rtol=0.08)


def test_noiseless_repeated_samples_of_a_real_signal():
    positions = np.repeat(np.arange(-10, 11), 2)
    estimate, _ = pace.estimate_bandlimited(positions, np.cos(positions), 0.5, 0.5, np.inf)
    assert np.isrealobj(estimate)
    assert estimate == pytest.approx(np.cos(0.5), abs=1e-3)


def test_lengths_must_agree():
    with pytest.raises(ValueError, match="one for each of the 3 positions"):
        pace.estimate_bandlimited([0, 1, 2], [1, 1], 0.5, 0.5, 20)
