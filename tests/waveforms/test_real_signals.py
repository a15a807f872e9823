"""Recordings, told only a layout and its prefixes, against the standards' own receivers."""

import numpy as np
import pytest
from gnuradio import pace

from flowgraphs import run_block


def held_out_db(layout, symbols):
    """How well every other pilot symbol predicts the pilots of the rest."""
    is_kept = np.arange(len(layout.data)) % 7 == 0
    half = pace.Layout.from_grid(layout.pilot_values * is_kept[:, None], layout.active)
    channel = pace.estimate(half, symbols, cp_len=9).channel
    held = (layout.pilot_values * ~is_kept[:, None])[layout.rows(len(symbols))]
    errors = (symbols - channel * held)[held != 0]
    return 10 * np.log10(np.mean(np.abs(errors) ** 2) / np.mean(np.abs(symbols[held != 0]) ** 2))


def test_an_lte_cell_from_an_rtl_sdr(recordings):
    raw = np.fromfile(recordings / "lte_cell360_rtlsdr.cu8", np.uint8) - 127.5
    samples, layout = raw.view(complex) / 128, pace.layouts.lte(6, 360)
    found = pace.demodulate(layout, samples, (10, *[9] * 6))
    theirs, _ = run_block(pace.lte_demod(1.92e6), samples, outputs=[np.complex64] * 2)
    first = next(row for row, *tag in theirs.tags if tag == ["subframe", 0])
    assert found.frame_starts.tolist() == [0]
    assert len(found.symbols) >= len(theirs.data) - first - 14
    assert np.median(found.cfo_carriers) == pytest.approx(-49 / 15, abs=0.05)
    assert held_out_db(layout, found.symbols) < held_out_db(layout, theirs.data[first:]) + 0.5


@pytest.mark.parametrize("cp_len", [16, [32, 0, *[16] * 127]], ids=["one prefix", "each row's"])
@pytest.mark.parametrize(("name", "count"), [("a_6", 20), ("a_24", 19), ("n_65", 19)])
def test_every_frame_of_a_wifi_device(recordings, name, count, cp_len):
    parts = np.fromfile(recordings / "wifi" / f"dot11{name}mbps.ci16", np.int16)
    layout = pace.layouts.wifi()
    found = pace.demodulate(layout, parts.astype(np.float32).view(np.complex64), cp_len, 4)
    assert len(found.frame_starts) == count
    # The SIGNAL field is BPSK.
    estimate = pace.estimate(layout, found.symbols, found.frame_starts, cp_len=16)
    points = pace.detect(found.symbols, estimate).symbols.reshape(count, 4, 64)[
        :, 2, layout.data[2]
    ]
    assert np.abs(points**2 - 1).mean(axis=1).max() < 0.3
