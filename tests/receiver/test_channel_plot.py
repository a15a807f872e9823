"""The map and the points of `--plot`, for each kind of signal that has them."""

from unittest import mock

import numpy as np
import pytest
from gnuradio import pace
from matplotlib.figure import Figure

import dvbt_air
import lte_cell
from reference import decibels, noise

ECHO_DB, ECHO_SAMPLES = -12, 6
SELVA = pace.layouts.selva()


def lte(random):
    """It starts in the middle of a frame."""
    return lte_cell.frames(random, 77, 15, 10, 256)[11_111:], "lte", 3.84e6, 150, {}


def dvbt(random):
    return dvbt_air.sent(constellation="qpsk")[0], "dvbt", 64e6 / 7, 90, {}


def own_waveform(random):
    points = 1j ** (random.integers(4, size=300 * SELVA.data.sum()) + 0.5)
    return pace.modulate(SELVA, points, 32)[777:], SELVA, 1e6, 40, {"cp_len": 32}


@pytest.mark.parametrize("signal", [lte, dvbt, own_waveform])
def test_the_map_has_a_moving_echo_and_the_points_are_clean(random, signal, tmp_path):
    samples, standard, rate, shift_hz, options = signal(random)
    turning = np.exp(2j * np.pi * shift_hz / rate * np.arange(samples.size))
    samples = samples + 10 ** (ECHO_DB / 20) * np.roll(samples, ECHO_SAMPLES) * turning
    samples += 0.02 * samples.std() * noise(random, samples.size)
    with mock.patch.object(Figure, "savefig", autospec=True) as save:
        pace.measure(samples, standard, sample_rate=rate, plot=tmp_path / "a.png", **options)
    panels = {axes.get_title(): axes for axes in save.call_args.args[0].axes}

    image = panels["Delay and Doppler"].images[0]
    power_db, (left, right, low, high) = image.get_array(), image.get_extent()
    delays_us = np.linspace(left, right, 2 * power_db.shape[1] + 1)[1::2]
    shifts_hz = np.linspace(low, high, 2 * power_db.shape[0] + 1)[1::2]
    row, column = np.unravel_index(power_db.argmax(), power_db.shape)
    echo = (
        abs(shifts_hz - shifts_hz[row] - shift_hz).argmin(),
        abs(delays_us - delays_us[column] - ECHO_SAMPLES / rate * 1e6).argmin(),
    )
    assert power_db[echo] - power_db.max() == pytest.approx(ECHO_DB, abs=2)
    assert shifts_hz[1] - shifts_hz[0] < shift_hz / 4
    assert np.ma.median(power_db) < power_db.max() - 35

    points = np.dot([1, 1j], panels["Equalized data"].lines[0].get_data())
    assert decibels(np.median((abs(points) - 1) ** 2)) < -25
