"""Whatever the antennas deliver, the results are finite. `./run check` adds the sanitizers."""

import os

import numpy as np
import pytest
from gnuradio import digital, pace

from flowgraphs import run_block
from reference import noise
from two_sided import Fading, lte_ports, received, sent


def some_layouts(random):
    count, kind = random.integers(1, 5), random.integers(4)
    if kind == 0:
        return lte_ports(6, count)
    if kind == 1:
        settings = {"bundle_prb": [None, 2][random.integers(2)], "scs_khz": 15}
        shape = random.integers(1, 9), random.integers(1, 3), [(2,), (2, 3)][random.integers(2)]
        return [
            pace.layouts.nr_dmrs(*shape, port=port, **settings)
            for port in random.permutation(4)[:count]
        ]
    size = count, random.integers(1, 6), random.integers(24, 80)
    owner = random.integers(-2, count, size[1:])
    owner[0, :count] = range(count)
    is_pilot = owner == np.arange(count)[:, None, None] if kind == 2 else np.ones(size)
    return [pace.Layout.from_grid(each) for each in is_pilot * noise(random, *size)]


# 166 leaves a single pilot. The others overflow the noise's shape, the detector and the filter.
@pytest.mark.parametrize(
    "seed", sorted({128, 166, 183, 196, 427, *range(int(os.environ.get("PACE_DAMAGE_SEEDS", 24)))})
)
def test_damaged_symbols(seed):
    random = np.random.default_rng(seed)
    layouts, antennas, count = some_layouts(random), random.integers(1, 9), random.integers(1, 120)
    channel = Fading(layouts[0], "ETU", count).draw(random, antennas, len(layouts))
    symbols = received(
        channel, sent(layouts, count, random)[0], random.choice([-5, 20, 200]), random
    )
    for _ in range(random.integers(6)):
        part = tuple(
            slice(*sorted(random.integers(0, size + 1, 2)))
            if random.random() < 0.6
            else slice(None)
            for size in symbols.shape
        )
        symbols[part] *= random.choice([0, np.nan, 1e-30, 1e-9, 1e3, 1e12, 1e17, 1e30])
    with np.errstate(over="ignore"):
        symbols = symbols.astype(np.complex64)
    estimate = pace.estimate(layouts, symbols, random.integers(count, size=random.integers(4)))
    detected = pace.detect(symbols, estimate, alamouti=len(layouts) % 2 == 0 and seed % 2 == 0)
    ratios = pace.soft_bits(detected.symbols, detected.variance, digital.constellation_16qam())
    block = pace.mimo_estimator(layouts, antennas, lookahead=seed % 3)
    streamed, _, *variances = run_block(
        block, *symbols, outputs=(np.complex64,) * 2 + (np.float32,) * 2
    )
    for values in (estimate.channel, detected.symbols, ratios, streamed.data):
        assert np.isfinite(values).all()
    for values in (
        estimate.error_variance,
        estimate.noise_variance,
        detected.variance,
        *(each.data for each in variances),
    ):
        assert ((values >= 0) & (values < np.inf)).all()
