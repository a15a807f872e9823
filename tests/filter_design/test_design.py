import math

import numpy as np
import pytest
from gnuradio import pace

import reference
from random_layouts import random_layout
from reference import decibels, nmse_db, noise

SELVA = pace.layouts.selva()
sparse_is_fine = pytest.mark.filterwarnings("ignore::gnuradio.pace.SparsePilotsWarning")


def mean_error_db(weights):
    return decibels(weights.mse[:, weights.layout.active].mean())


@pytest.mark.parametrize(
    ("method", "spread", "expected"),
    [
        ("pe", 8, -34.49),
        ("pe", 4, -36.43),
        ("ml", 8, -34.49 + 1.91),
        ("ml", 4, -36.43 + 3.58),
        ("linear", 8, -19.98),
        ("linear", 4, -28.90),
    ],
)
def test_closed_form_on_the_papers_example(method, spread, expected):
    weights = pace.design(SELVA, spread, 30, method=method)
    assert mean_error_db(weights) == pytest.approx(expected, abs=0.011)


@pytest.mark.parametrize("spread", [4, 8])
def test_every_bin_of_the_papers_grid_is_near_exact(spread):
    exact = reference.pe_weights(SELVA, 0, spread, 30)[1][SELVA.active]
    assert decibels(pace.design(SELVA, spread, 30).mse[0, SELVA.active] / exact).max() < 0.02


def test_pe_inf_is_stable(random):
    weights = pace.design(SELVA, 8, math.inf)
    channel = reference.response(SELVA, np.linspace(0, 8, 200), noise(random, 500, 200) / 200**0.5)
    assert nmse_db(weights.estimate(channel), channel) < -75
    assert nmse_db(weights.estimate(reference.received(SELVA, channel, 30, random)), channel) < -33


@sparse_is_fine
@pytest.mark.parametrize("seed", range(25))
def test_exact_weights_are_the_plain_formula(seed):
    random = np.random.default_rng(seed)
    layout = random_layout(random)
    window = random.uniform(0, layout.fft_len / 8), random.uniform(0, 30), random.uniform(-5, 5)
    symbols = noise(random, 19, layout.fft_len)
    estimate = pace.design(layout, *window, tolerance_db=0).estimate(symbols)
    assert nmse_db(estimate, reference.pe_estimate(layout, symbols, *window)) < -85


@sparse_is_fine
@pytest.mark.parametrize("seed", range(25))
def test_no_bin_exceeds_the_tolerance(seed):
    random = np.random.default_rng(seed)
    layout = random_layout(random)
    window = random.uniform(0, layout.fft_len / 8), random.uniform(-5, 45), random.uniform(-5, 5)
    tolerance = random.choice([0.02, 0.1, 1.0])
    weights = pace.design(layout, *window, tolerance_db=tolerance)
    for row in np.flatnonzero(layout.pilot_values.any(axis=1)):
        exact = reference.pe_weights(layout, row, *window)[1]
        excess = decibels(weights.mse[row, layout.active] / exact[layout.active])
        assert -1e-3 < excess.min() <= excess.max() < tolerance + 1e-3


@pytest.mark.parametrize(
    ("layout", "spread"),
    [
        (pace.layouts.lte(100, 1), 144),
        (pace.layouts.nr_dmrs(106, 2, (0,)), 144),
        (pace.layouts.dvbt("2k"), 64),
    ],
    ids=["lte", "nr", "dvbt"],
)
@pytest.mark.parametrize("method", ["pe", "linear"])
def test_mse_describes_what_the_kernel_applies(layout, spread, method):
    weights = pace.design(layout, spread, 25, -3, method)
    first_row = pace.Layout.from_grid(layout.pilot_values[0], layout.active)
    is_pilot = layout.pilot_values[0] != 0
    impulses = np.eye(layout.fft_len)[is_pilot] * layout.pilot_values[0]
    applied = np.array([weights.estimate(impulse) for impulse in impulses], complex).T

    distance = layout.carriers[:, None] - layout.carriers[is_pilot]
    cross = np.sinc(distance * spread / layout.fft_len)
    cross = cross * np.exp(-2j * np.pi * distance * (spread / 2 - 3) / layout.fft_len)
    gram = cross[is_pilot] + np.diag(10**-2.5 / abs(layout.pilot_values[0, is_pilot]) ** 2)
    error = 1 + np.sum((applied @ gram - 2 * cross) * applied.conj(), axis=1).real
    np.testing.assert_allclose(weights.mse[0, layout.active], error[layout.active], rtol=2e-3)
    if method == "pe":
        exact = reference.pe_weights(first_row, 0, spread, 25)[1]
        assert decibels(error[layout.active] / exact[layout.active]).max() < 0.102


def test_linear_is_numpys_interpolation(random):
    symbol = noise(random, 512)
    is_pilot = SELVA.pilot_values[0] != 0
    expected = np.interp(SELVA.carriers, SELVA.carriers[is_pilot], symbol[is_pilot]) * SELVA.active
    estimate = pace.design(SELVA, 8, 30, 3, "linear").estimate(symbol)
    np.testing.assert_allclose(estimate, expected, atol=1e-5)


def test_ml_is_least_squares_on_its_taps(random):
    symbol = noise(random, 512)
    is_pilot = SELVA.pilot_values[0] != 0
    taps = reference.response(SELVA, range(-2, 11), np.eye(13)).T
    expected = taps @ np.linalg.lstsq(taps[is_pilot], symbol[is_pilot], rcond=None)[0]
    estimate = pace.design(SELVA, 8, 30, method="ml", ml_taps=range(-2, 11)).estimate(symbol)
    assert nmse_db(estimate, expected) < -90


@pytest.mark.filterwarnings("error")
def test_sparse_pilots_warn_with_the_spread_that_works():
    with pytest.warns(pace.SparsePilotsWarning, match="would work is 32"):
        pace.design(SELVA, 40, 30)
    pace.design(SELVA, 32, 30)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("layout", None),
        ("delay_spread", -1),
        ("delay_spread", math.nan),
        ("delay_spread", "8"),
        ("snr_db", math.nan),
        ("snr_db", -math.inf),
        ("delay_offset", math.inf),
        ("method", "mmse"),
        ("tolerance_db", -0.1),
        ("ml_taps", range(3)),
    ],
)
def test_wrong_parameters_are_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} is "):
        pace.design(**{"layout": SELVA, "delay_spread": 8, "snr_db": 30, name: value})


def test_too_many_pilots_are_refused():
    with pytest.raises(ValueError, match="past the limit of 8192"):
        pace.design(pace.Layout.from_grid(np.ones(8193)), 8, 30)
