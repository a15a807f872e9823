"""A file in each format of saved weights still opens, and gives what it gave."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import pace

FOLDER = Path(__file__).with_name("weights")


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.weights")), ids=lambda path: path.stem)
def test_estimates_and_layout(path):
    weights, expected = pace.Weights.load(path), np.load(path.with_suffix(".npz"))
    # Instruction sets round differently.
    estimates = weights.estimate(expected["symbols"])
    np.testing.assert_allclose(estimates, expected["estimates"], atol=1e-5)
    np.testing.assert_array_equal(weights.mse, expected["mse"])
    for name in ("pilot_values", "data", "active", "carriers"):
        np.testing.assert_array_equal(getattr(weights.layout, name), expected[name])


def test_a_report_with_every_kind_of_value():
    report = {
        "symbol": 39,
        "snr_db": 20.5,
        "profile_powers": np.array([0.75, 0.25]),
        "warnings": ["a spur at 3 µs"],
        "nested": {"carriers": [-3, 4], "limits": (-np.inf, 1j), "known": True, "cell": None},
    }
    np.testing.assert_equal(pace.Weights.load(FOLDER / "1.weights").report, report)


def test_a_learned_report():
    report = json.loads((FOLDER / "1-learned.json").read_text())
    np.testing.assert_equal(pace.Weights.load(FOLDER / "1-learned.weights").report, report)
