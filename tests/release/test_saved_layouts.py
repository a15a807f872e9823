"""A file in each format of saved layouts still opens, and means what it meant."""

from pathlib import Path

import numpy as np
from gnuradio import pace

from damaged_layouts import assert_same

FOLDER = Path(__file__).with_name("layouts")


def test_every_notation():
    layout = pace.Layout.load(FOLDER / "1.json")
    assert (layout.fft_len, layout.shifted) == (16, False)
    assert layout.occupied_carriers == ((5, 4, 3, 2, 1, -1), (-6, -5, -4, -3, -2, -1))
    assert layout.pilot_carriers == ((-7, -4, -1, 2, 5), ())
    assert layout.pilot_symbols == ((1, -1, 4 / 3, 1j, 0.6 + 0.8j), ())
    assert layout.sync_words == ((0, 1, -1, 1j, *[0] * 9, 0.5, 0.6 - 0.8j, 2),)
    np.testing.assert_array_equal(layout.active, abs(layout.carriers) < 8)


def test_slots():
    declared = {"scs_khz": 15, "first_prb": 3, "bundle_prb": 2, "frequency_hz": 3.5e9}
    expected = pace.layouts.nr_dmrs(1, 2, (2, 3), 5, **declared)
    assert_same(pace.Layout.load(FOLDER / "1-nr.json"), expected)
