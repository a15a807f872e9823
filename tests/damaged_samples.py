"""Damage to samples, for any receiver."""

import numpy as np


def damaged(samples, random):
    for _ in range(random.integers(8)):
        at = random.integers(len(samples))
        part = slice(at, at + int(10 ** random.uniform(0, 3.7)))
        count = len(samples[part])
        replacement = [
            np.full(count, random.choice([0, np.nan, np.inf, 3e38, 1e-42, 1])),
            samples[part] * 10 ** random.uniform(-20, 15),
            np.exp(1j * random.normal() * np.arange(count) ** random.choice([1, 2])),
            np.tile(samples[part], 2),
            samples[part][::2],
            samples[:1],
        ][random.integers(6)]
        samples = np.r_[samples[:at], replacement, samples[part.stop :]]
    return samples
