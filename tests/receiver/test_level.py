"""The power that a summary gives."""

import numpy as np
import pytest
from gnuradio import pace

import lte_cell
import wifi_air
from captured import Capture
from reference import noise

WIFI = "--standard", "wifi"


def dbfs(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))


@pytest.fixture
def frames(random):
    return wifi_air.on_air(random, [wifi_air.legacy(bytes(60), 24)] * 3, 25)


@pytest.mark.parametrize("command", ["estimate", "rx"])
def test_each_antenna_has_its_own_and_nan_is_left_out(frames, command):
    capture = Capture(np.c_[[0.1 * frames, 0.01 * frames], np.full((2, 500), np.nan)], 20e6)
    report, own = capture.json(command, *WIFI), dbfs(frames)
    assert report["antenna_power_dbfs"] == pytest.approx([own - 20, own - 40], abs=0.01)
    assert report["power_dbfs"] == pytest.approx(own - 22.97, abs=0.01)
    assert f"Received power {own - 22.97:.1f} dBFS" in capture.text(command, *WIFI)


def test_captures_at_other_frequencies_do_not_count(frames, random):
    facts = {"frequency": 2412e6, "retunes": ((5e-4, 2437e6),)}
    capture = Capture(np.r_[9 * noise(random, 10_000), frames], 20e6, **facts)
    report = capture.json("estimate", *WIFI, "--frequency", "2437M")
    assert report["power_dbfs"] == pytest.approx(dbfs(frames), abs=0.01)


@pytest.mark.parametrize(
    ("rate", "pattern", "snr_db"), [(1.92e6, "D" * 10, 0), (2.5e6, "DSUUDDSUUD", 20)]
)
def test_an_lte_pilots_power_is_one_carriers_without_the_noise(random, rate, pattern, snr_db):
    sent = lte_cell.frames(random, 7, 6, 4, 128, pattern, load=0.3)
    samples = 0.1 * lte_cell.received(random, sent, 128, rate, snr_db)
    summary = pace.measure(samples, "lte", sample_rate=rate).summary
    assert summary["pilot_power_dbfs"] == pytest.approx(-20 - 10 * np.log10(128), abs=0.4)
    assert summary["warning_codes"] == ["weak_signal"] * len(summary["warnings"])
