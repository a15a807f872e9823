"""Any samples, and any soft bits. ./run check runs more seeds, under the sanitizers."""

import os

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace import _native

import nr_air
from damaged_samples import damaged

SEEDS = range(int(os.environ.get("PACE_DAMAGE_SEEDS", 12)))


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_samples_give_the_true_cell_or_none(seed):
    random = np.random.default_rng(seed)
    rates = random.uniform(7.3e6, 9e6, 1)
    samples, rate, truth = nr_air.lone_block(seed, random.uniform(-5, 60), True, rates, 2e-4)
    with np.errstate(all="ignore"):
        samples = damaged(samples * 10 ** random.uniform(-8, 8), random).astype(np.complex64)
        samples = samples * np.float32([1, 0, 1])[: random.integers(1, 4), None]
    try:
        result = pace.measure(samples, "nr", sample_rate=rate, offset=truth["offset_hz"])
    except ValueError as error:
        # The damage may cut most of the samples away.
        is_short = (
            str(error).startswith("the signal is too short") and samples.shape[1] < rate / 5e3
        )
        if not (is_short or str(error).startswith(("found no NR cell", "no block arrived"))):
            raise
        return
    assert result.summary["cell_id"] == truth["cell_id"]
    assert result.summary["mib"]["frame_number"] == truth["frame"]
    assert np.isfinite(result.channel).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_any_polar_code_and_any_soft_bits(seed):
    random = np.random.default_rng(seed)
    length = 2 ** int(random.integers(11))
    places = np.sort(random.permutation(length)[: random.integers(1, 65)])
    decoder, bits = _native.NrPolarDecoder(length, places), random.integers(2, size=len(places))
    code = bits @ (places[:, None] & np.arange(length) == np.arange(length)) % 2
    assert decoder.decode(1.0 - 2 * code)[0] == int("".join(map(str, bits)), 2)
    soft = random.choice([0, 1, -1, np.nan, np.inf, -3e38, 1e-42, 1e14], length)
    assert max(decoder.decode(soft)) < 2 ** len(places)
