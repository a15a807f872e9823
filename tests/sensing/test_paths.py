"""`Estimate.paths` on channels that are a known sum of paths."""

import numpy as np
import pytest
from gnuradio import pace

import scenes
from random_layouts import random_layout
from reference import decibels
from scenes import CELL, LTE, ROWS, Scene, clutter, hard_scene, matched, received, with_phases

SHORT = 420
SHORT_CELL = np.array([CELL[0], 1 / SHORT])
RATE, CP_LEN = 7.68e6, 512 / 14


def three_paths(random, rows=SHORT):
    gains = with_phases(random, [0, -6, -20])
    return Scene(np.array([2.3, 9.1, 17.6]), np.array([0, 4.4, -9.7]) / rows, gains)


def symbols_of(random, scene, layout=LTE, rows=SHORT, snr_db=20):
    return received(random, layout, scene.channel(layout, rows), snr_db)


def all_of(scene, found, cell=SHORT_CELL):
    """Each true path's record. There must be no others."""
    nearest, false = matched(scene, found, cell)
    assert (nearest.min() >= 0, false.size) == (True, 0), found
    return found[nearest]


@pytest.mark.parametrize("seed", range(4))
def test_close_and_weak_paths_are_found_near_the_bound(seed):
    random = np.random.default_rng([25, seed])
    scene = hard_scene(random)
    found = all_of(scene, pace.estimate(LTE, symbols_of(random, scene, rows=ROWS)).paths(), CELL)
    bound = scene.bound(LTE, ROWS, 0.01)
    errors = np.array([found.delay - scene.delays, found.doppler - scene.dopplers])
    assert np.abs(errors / bound).max() < 5
    assert np.array([found.delay_std, found.doppler_std]) == pytest.approx(bound, rel=0.3)
    assert np.abs((found.gain - scene.gains) / found.gain_std).max() < 4
    assert np.abs((found.power - abs(scene.gains) ** 2) / found.power_std).max() < 4


def test_units(random):
    scene = three_paths(random)
    symbols = symbols_of(random, scene)
    plain = pace.estimate(LTE, symbols, cp_len=CP_LEN).paths()
    found = pace.estimate(LTE, symbols, cp_len=CP_LEN, sample_rate=RATE).paths()
    assert not [name for name in plain.dtype.names if name.endswith(("_s", "_hz"))]
    assert found.delay_s == pytest.approx(scene.delays / RATE, abs=5e-9)
    assert found.doppler_hz == pytest.approx(scene.dopplers * 14e3, abs=1)
    assert found.power_db == pytest.approx(decibels(abs(scene.gains) ** 2), abs=0.2)


def test_gains_give_the_angle_of_arrival(random):
    scene, angles = three_paths(random), np.radians([20, -45, 60])
    scene.gains = scene.gains * np.exp(1j * np.pi * np.outer(range(4), np.sin(angles)))
    gains = all_of(scene, pace.estimate(LTE, symbols_of(random, scene)).paths()).gain
    steps = np.angle(np.sum(gains[:, 1:] * gains[:, :-1].conj(), axis=1))
    assert np.arcsin(steps / np.pi) == pytest.approx(angles, abs=np.radians(1))


@pytest.mark.parametrize(
    "ports",
    [
        [pace.layouts.lte(25, 1, port=port) for port in (0, 1)],
        [pace.layouts.nr_dmrs(24, dmrs_symbols=(2, 7, 11), port=port) for port in (0, 1)],
    ],
    ids=["own cells", "cover codes"],
)
def test_each_port_has_its_gain(random, ports):
    scene, rows = three_paths(random), ports[0].rows(SHORT)
    scene.gains = scene.gains * np.exp(2j * np.pi * random.random((2, 2, 3)))
    sent = np.array([each.pilot_values[rows] for each in ports])
    symbols = np.sum(scene.channel(ports[0], SHORT) * sent, axis=1)
    symbols += 0.1 * scenes.noise(random, *symbols.shape)
    found = all_of(scene, pace.estimate(ports, symbols).paths())
    assert np.abs((found.gain - np.moveaxis(scene.gains, 2, 0)) / found.gain_std).max() < 4


def test_gains_are_those_of_the_first_row_chosen(random):
    scene = three_paths(random)
    found = all_of(scene, pace.estimate(LTE, symbols_of(random, scene)).paths(slice(101, None)))
    assert found.gain == pytest.approx(
        scene.gains * np.exp(2j * np.pi * scene.dopplers * 101), abs=0.02
    )


def a_spur(random, symbols):
    symbols[:, LTE.pilot_values[0] != 0] += np.eye(50)[7] * 30


def impulses(random, symbols):
    symbols[random.choice(SHORT, 8)] += 5 * scenes.noise(random, 8, LTE.fft_len)


def a_gap(random, symbols):
    symbols[150:190] = 0


def not_numbers(random, symbols):
    symbols[random.random(symbols.shape) < 0.01] = np.nan


def a_gain_step(random, symbols):
    symbols[233:] *= 1.5


def a_small_gain_step(random, symbols):
    symbols[233:] *= 1.15


def a_timing_slip(random, symbols):
    symbols[100:] *= np.exp(2j * np.pi * LTE.carriers / LTE.fft_len)


@pytest.mark.parametrize(
    "fault", [a_spur, impulses, a_gap, not_numbers, a_gain_step, a_small_gain_step, a_timing_slip]
)
def test_a_radios_fault_makes_no_path(random, fault):
    scene = three_paths(random)
    fault(random, symbols := symbols_of(random, scene))
    assert len(all_of(scene, pace.estimate(LTE, symbols).paths())) == 3


def test_dense_scatter_is_reported_as_such(random):
    rays = clutter(random, delay_spread=4, doppler=8 / SHORT)
    echo = Scene(np.array([45.2]), np.array([-21 / SHORT]), np.array([0.1 + 0j]))
    found = pace.estimate(LTE, symbols_of(random, rays + echo)).paths()
    dense = found[found.dense]
    assert len(found) < 8
    assert matched(echo, found, SHORT_CELL)[0][0] >= 0
    assert decibels(dense.power.sum()) == pytest.approx(0, abs=1.5)
    assert dense.doppler_spread[dense.power.argmax()] == pytest.approx(8 / SHORT / 2**0.5, rel=0.3)
    assert np.isnan(dense.gain).all()


def test_no_signal_has_no_paths(random):
    for symbols in scenes.noise(random, SHORT, LTE.fft_len), np.zeros((SHORT, LTE.fft_len)):
        assert len(pace.estimate(LTE, symbols).paths()) == 0


def test_one_pilot_symbol_shows_no_doppler_shift(random):
    layout = pace.layouts.nr_dmrs(24)
    scene = Scene(np.array([3.0, 11.5]), np.zeros(2), with_phases(random, [0, -5]))
    found = all_of(scene, pace.estimate(layout, symbols_of(random, scene, layout, 14)).paths())
    assert np.isinf(found.doppler_std).all()


@pytest.mark.parametrize("seed", range(12))
def test_any_layout(seed):
    random = np.random.default_rng([26, seed])
    layout, rows = random_layout(random), int(random.integers(1, 120))
    scene = Scene(np.array([0.4]), np.zeros(1), with_phases(random, [0]))
    estimate = pace.estimate(layout, symbols_of(random, scene, layout, rows, 30))
    found = estimate.paths()
    assert len(found) == 1
    assert abs(found.delay - 0.4) < 5 * found.delay_std
    assert estimate.delay_doppler().power.max() == pytest.approx(1, abs=0.25)


def test_refusals(random):
    estimate = pace.estimate(LTE, symbols_of(random, three_paths(random), rows=28))
    for rows in slice(30, 40), slice(0, 28, 2), 3, "all":
        with pytest.raises(ValueError, match=r"rows.*slice\(first, end\) of the 28"):
            estimate.paths(rows)
    layout = pace.layouts.nr_dmrs(24, bundle_prb=2)
    with pytest.raises(ValueError, match="drop bundle_prb"):
        pace.estimate(layout, symbols_of(random, three_paths(random), layout, 14)).paths()
    with pytest.raises(ValueError, match="sample_rate"):
        pace.estimate(LTE, estimate.symbols, sample_rate=-1)
