"""Seeded layouts for property tests."""

import numpy as np
from gnuradio import pace

from reference import noise


def random_layout(random):
    """Any FFT length, irregular and boosted pilots, sync words, symbols without pilots."""
    fft_len = int(random.choice([12, 31, 64, 75, 128, 300, 601]))
    carriers = np.arange(fft_len) - fft_len // 2
    used = carriers[random.integers(3) : fft_len - random.integers(3)]
    counts = [random.integers(2, used.size // 2)]
    counts += [random.choice([0, 1, counts[0]]) for _ in range(random.integers(3))]
    pilots = [random.choice(used, count, replace=False) for count in random.permutation(counts)]
    values = [random.uniform(0.5, 2, p.size) * 1j ** (4 * random.random(p.size)) for p in pilots]
    words = [
        noise(random, fft_len) * (random.random(fft_len) < 0.7) for _ in range(random.integers(3))
    ]
    return pace.Layout(fft_len, used, pilots, values, words, bool(random.integers(2)))
