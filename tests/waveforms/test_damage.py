"""Any samples, with any layout that is taken. ./run check runs more seeds, under the sanitizers."""

import os

import numpy as np
import pytest
from gnuradio import pace

from damaged_samples import damaged
from reference import noise


def odd_layout(random):
    size = int(random.choice([4, 7, 16, 33, 64, 250]))
    shape = int(random.integers(1, 7)), size
    pilots = noise(random, *shape) * (random.random(shape) < random.random((shape[0], 1)))
    pilots[0, random.choice(size, 2, replace=False)] = 1
    is_data = (pilots == 0) & (random.random(shape) < 0.8)
    is_data[0, np.argmin(np.abs(pilots[0]))] = True
    carriers = np.arange(size) - size // 2
    return pace.Layout(
        size,
        [carriers[row] for row in is_data],
        [carriers[(row != 0) & ~data] for row, data in zip(pilots, is_data, strict=True)],
        [row[(row != 0) & ~data] for row, data in zip(pilots, is_data, strict=True)],
        noise(random, random.integers(3), size),
    )


@pytest.mark.parametrize("seed", range(int(os.environ.get("PACE_DAMAGE_SEEDS", 24))))
def test_damage(seed):
    random = np.random.default_rng(seed)
    while True:
        layout = odd_layout(random)
        cp_len = random.integers(1, layout.fft_len + 1, random.choice([1, 1, 2, 5]))
        frame_len = int(random.choice([0, random.integers(3, 12), random.integers(60, 200)]))
        try:
            pace.demodulate(layout, [], cp_len, frame_len)
            break
        except ValueError:
            continue
    gap = random.integers(500) if frame_len else 0
    sent = pace.modulate(layout, noise(random, 8000), cp_len, frame_len, gap)[:60_000]
    sent = sent * np.exp(1j * random.normal(0, 0.03) * np.arange(len(sent)))
    with np.errstate(all="ignore"):
        samples = damaged(sent + noise(random, len(sent)) * 10 ** random.uniform(-5, 0), random)
        samples = samples * random.choice([1, 1, 1, 0], (random.integers(1, 4), 1))
    max_cfo = random.choice([0, 8, layout.fft_len / 2])
    found = pace.demodulate(layout, samples, cp_len, frame_len, max_cfo=max_cfo)

    rows = len(found.sample_index)
    assert found.symbols.shape == (len(samples), rows, layout.fft_len)
    assert np.isfinite(found.symbols).all()
    assert np.isfinite(found.cfo_carriers).all()
    assert rows or found.report["warnings"]
    if frame_len:
        np.testing.assert_array_equal(found.frame_starts, np.arange(0, rows, frame_len))
        assert rows % frame_len == 0
