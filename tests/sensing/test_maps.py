"""The impulse response, the delay-Doppler map and their picture."""

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.learning import soundings

from reference import decibels
from scenes import LTE, Scene, received

ROWS, RATE, CP_LEN = 560, 7.68e6, 512 / 14
ONE_PATH = Scene(np.array([5.0]), np.zeros(1), np.array([0.6 + 0.8j]))


def estimate_of(random, scene, snr_db=20, **options):
    return pace.estimate(LTE, received(random, LTE, scene.channel(LTE, ROWS), snr_db), **options)


def test_a_paths_peak_is_its_gain(random):
    scene = Scene(np.array([2.25, 14.5]), np.array([0, 7 / ROWS]), np.array([0.9j, 0.26]))
    estimate = estimate_of(random, scene, 30, sample_rate=RATE, cp_len=CP_LEN)
    response, found = estimate.impulse_response(), estimate.delay_doppler()
    for delay, doppler, gain in zip(*vars(scene).values(), strict=True):
        column = np.abs(response.delays_s - delay / RATE).argmin()
        expected = gain * np.exp(2j * np.pi * doppler * 14e3 * response.times_s)
        assert response.values[:, column] == pytest.approx(expected, abs=0.03)
        row = np.abs(found.dopplers_hz - doppler * 14e3).argmin()
        assert found.values[row, found.delays == delay] == pytest.approx(gain, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_weak_moving_echo_is_not_smoothed_away(seed):
    random = np.random.default_rng(seed)
    delay, doppler = random.uniform(15, 40), random.uniform(0.02, 0.06)
    scene = ONE_PATH + Scene(np.array([delay]), np.array([doppler]), np.array([0.01]))
    found = estimate_of(random, scene).delay_doppler()
    is_moving = abs(found.dopplers) > 0.01
    power = found.power * is_moving[:, None]
    row, column = np.unravel_index(power.argmax(), power.shape)
    assert found.delays[column] == pytest.approx(delay, abs=0.7)
    assert found.dopplers[row] == pytest.approx(doppler, abs=0.5 / ROWS)
    assert decibels(power.max()) == pytest.approx(-40, abs=1.5)


def test_the_empty_centre_carrier_leaves_no_floor(random):
    """Left as it is, it would put one at -44 dB."""
    response = estimate_of(random, ONE_PATH, 70).impulse_response()
    assert decibels(response.power.mean(axis=0)[abs(response.delays - 5) > 25].max()) < -70


def test_axes(random):
    scene = Scene(ONE_PATH.delays, ONE_PATH.dopplers, np.ones((3, 1)))
    estimate = estimate_of(random, scene)
    response = estimate.impulse_response(slice(10, 50), oversampling=2)
    assert response.values.shape == (3, 40, response.delays.size)
    assert set(np.diff(response.delays)) == {0.5}
    found = estimate.delay_doppler(window=("kaiser", 8))
    assert found.power.shape == (found.dopplers.size, found.delays.size)
    assert (response.delays_s, response.times_s, found.dopplers_hz) == (None, None, None)


def test_the_report_gains_units(random):
    scene = Scene(np.array([2.0, 12.0]), np.full(2, 0.005), np.ones(2) / 2**0.5)
    report = estimate_of(random, scene, sample_rate=RATE, cp_len=CP_LEN).report
    assert report["rms_delay_spread_s"] == pytest.approx(5 / RATE, rel=0.05)
    assert report["cfo_hz"] == pytest.approx(70, abs=1)


def test_refusals(random, monkeypatch):
    estimate = estimate_of(random, ONE_PATH)
    with pytest.raises(ValueError, match="oversampling"):
        estimate.impulse_response(oversampling=100)
    with pytest.raises(ValueError, match="window"):
        estimate.delay_doppler(window="square")
    monkeypatch.setattr(soundings, "MOST_CELLS", 301 * 100)
    with pytest.raises(ValueError, match=r"rows=slice\(0, 100\)"):
        estimate.delay_doppler()


def test_the_plot(random, tmp_path):
    figure = estimate_of(random, ONE_PATH, sample_rate=RATE).plot(tmp_path / "channel.png")
    panels = {axes.get_title(): axes for axes in figure.axes if axes.get_title()}
    assert len(panels) == 5
    assert (tmp_path / "channel.png").read_bytes()[1:4] == b"PNG"
    delays_us, power_db = panels["Delay profile"].lines[0].get_data()
    assert delays_us[power_db.argmax()] == pytest.approx(5 / 7.68, abs=0.02)
    points = np.array(panels["Equalized data"].lines[0].get_data())
    assert np.median(abs(points)) == pytest.approx(0.5**0.5, abs=0.02)


def test_the_plot_of_no_signal(tmp_path):
    pace.estimate(LTE, np.zeros((14, LTE.fft_len))).plot(tmp_path / "channel.svg")
    assert "<svg" in (tmp_path / "channel.svg").read_text()
