import numpy as np
import pytest
from gnuradio import pace

import reference

WINDOW = ("--delay-spread", 8, "--snr-db", 30)


@pytest.fixture
def channel(gr_pace, random):
    layout = pace.layouts.selva()
    truth = reference.response(layout, [1, 6.5], reference.noise(random, 20, 2))
    symbols = reference.received(layout, truth, 30, random)
    np.savez(gr_pace.folder / "grid.npz", symbols=symbols, pilot_values=layout.pilot_values)
    return truth


@pytest.mark.parametrize(
    ("cell", "offset", "spread", "snr_db", "pe", "linear"),
    [(301, -8, 16, 10, -8.63, -6.96), (360, -3, 10, 15, -13.53, -12.55)],
)
def test_recorded_lte_with_a_fitted_window(
    gr_pace, recordings, cell, offset, spread, snr_db, pe, linear
):
    window = ("--delay-offset", offset, "--delay-spread", spread, "--snr-db", snr_db)
    report = gr_pace.json("estimate", recordings / f"lte_cell{cell}_grid.npz", *window)
    assert report["holdout_db"] == pytest.approx({"pace": pe, "linear": linear}, abs=0.2)


def test_estimates_are_saved_and_plotted(gr_pace, channel):
    gr_pace.text("estimate", "grid.npz", *WINDOW, "--output", "out.npz", "--plot", "out.svg")
    saved = np.load(gr_pace.folder / "out.npz")
    assert saved["format_version"] == 1
    assert reference.nmse_db(saved["estimates"], channel) < -32
    assert "<svg" in (gr_pace.folder / "out.svg").read_text()


@pytest.mark.usefixtures("channel")
def test_existing_files_are_kept(gr_pace):
    earlier = gr_pace.folder / "out.npz"
    earlier.write_text("earlier")
    arguments = ("estimate", "grid.npz", "--output", "out.npz")
    assert "--force" in gr_pace.refusal(*arguments, *WINDOW)
    assert "delay_spread" in gr_pace.refusal(*arguments, "--delay-spread", -1, "--force")
    assert "the input" in gr_pace.refusal(*arguments[:3], "grid.npz", *WINDOW, "--force")
    assert earlier.read_text() == "earlier"


def test_unreadable_grids(gr_pace):
    (gr_pace.folder / "empty.npz").touch()
    np.savez(gr_pace.folder / "other.npz", symbols=np.ones((2, 8)))
    assert "not an .npz" in gr_pace.refusal("estimate", "empty.npz", *WINDOW)
    assert "no array 'pilot_values'" in gr_pace.refusal("estimate", "other.npz", *WINDOW)
    assert "No such file" in gr_pace.refusal("estimate", "absent.npz", *WINDOW)


@pytest.mark.parametrize(("cell", "target", "snr_db"), [(301, -9.53, 10), (360, -13.73, 15)])
def test_recorded_lte_with_nothing_given(gr_pace, recordings, cell, target, snr_db):
    report = gr_pace.json("estimate", recordings / f"lte_cell{cell}_grid.npz")
    assert report["holdout_db"]["pace"] < target + 0.3
    assert report["snr_db"] == pytest.approx(snr_db, abs=1.5)


def test_a_grid_of_packets(gr_pace, recordings):
    report = gr_pace.json("estimate", recordings / "wifi_ltf_grid.npz", "--frame-len", 2)
    assert report["holdout_db"]["pace"] < report["holdout_db"]["linear"]
