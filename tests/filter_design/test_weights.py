from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace import _native

from random_layouts import random_layout
from reference import nmse_db, noise

WEIGHTS = pace.design(pace.layouts.selva(), 8, 30)


def through(target, weights, symbols):
    out = np.full_like(symbols, np.nan)
    _native.Estimator(weights._packed, target).estimate(symbols, out)
    return out


@pytest.mark.filterwarnings("ignore::gnuradio.pace.SparsePilotsWarning")
@pytest.mark.parametrize("seed", range(12))
def test_every_simd_target_agrees_with_plain_loops(seed):
    random = np.random.default_rng(seed)
    layout = random_layout(random)
    weights = pace.design(layout, random.uniform(0, layout.fft_len / 8), 25, random.uniform(-3, 3))
    symbols = noise(random, 47, layout.fft_len)
    plain = through("plain", weights, symbols)
    for target in _native.simd_targets()[:-1]:
        assert nmse_db(through(target, weights, symbols), plain) < -100, target


@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf)])
def test_a_bad_pilot_zeroes_only_what_depends_on_it(random, bad):
    layout = pace.layouts.dvbt("2k")
    weights = pace.design(layout, 64, 20)
    symbols = noise(random, 9, 2048)
    clean = weights.estimate(symbols)
    symbols[4, 172] = symbols[5, 173] = symbols[6, 0] = bad
    spoiled = weights.estimate(symbols)
    np.testing.assert_array_equal(np.delete(spoiled, 4, 0), np.delete(clean, 4, 0))
    assert not spoiled[4, :200].any()
    np.testing.assert_allclose(spoiled[4, 1700:], clean[4, 1700:], atol=1e-4)


def test_huge_input_stays_finite():
    assert np.isfinite(WEIGHTS.estimate(np.full((3, 512), 3e38 - 3e38j))).all()


def test_any_array_works_as_input(random):
    symbols = noise(random, 6, 512)
    expected = WEIGHTS.estimate(symbols)
    for form in (symbols.astype(complex), np.asfortranarray(symbols), symbols.tolist()):
        np.testing.assert_array_equal(WEIGHTS.estimate(form), expected)
    np.testing.assert_array_equal(WEIGHTS.estimate(symbols[::-2]), expected[::-2])
    assert WEIGHTS.estimate(symbols[:0]).shape == (0, 512)


def test_out_may_overlap_the_input(random):
    symbols = noise(random, 20, 512)
    expected = WEIGHTS.estimate(symbols[:-1])
    np.testing.assert_array_equal(WEIGHTS.estimate(symbols[:-1], out=symbols[1:]), expected)


@pytest.mark.parametrize(
    "out",
    [
        np.zeros((3, 512), np.complex64),
        np.zeros((4, 512), complex),
        np.zeros((4, 1024), np.complex64)[:, ::2],
        np.frombuffer(bytes(8 * 2048), np.complex64).reshape(4, 512),
        [0],
    ],
    ids=["shape", "type", "strided", "read-only", "list"],
)
def test_an_unusable_out_is_refused(out):
    with pytest.raises(ValueError, match=r"^out is"):
        WEIGHTS.estimate(np.ones((4, 512)), out)


def test_symbols_of_the_wrong_length_are_refused():
    with pytest.raises(ValueError, match=r"shape \(4, 511\); give \(n, 512\)"):
        WEIGHTS.estimate(np.ones((4, 511)))


def test_threads_share_weights(random):
    batches = noise(random, 16, 200, 512)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(WEIGHTS.estimate, batches))
    np.testing.assert_array_equal(results, [WEIGHTS.estimate(batch) for batch in batches])
