import pytest
from gnuradio.pace.cli import loopback
from matplotlib import image


@pytest.mark.parametrize(("spread", "pe", "linear"), [(8, -34.49, -19.98), (4, -36.43, -28.90)])
def test_loopback_meets_the_closed_form(gr_pace, spread, pe, linear):
    report = gr_pace.json("loopback", "--delay-spread", spread)
    assert report["expected_nmse_db"] == pytest.approx(pe, abs=0.01)
    assert report["nmse_db"]["pe"] == pytest.approx(pe, abs=0.5)
    assert report["nmse_db"]["linear"] == pytest.approx(linear, abs=0.5)
    for figure in ("nmse_db", "evm_db", "ber"):
        assert report[figure]["pe"] < report[figure]["ml"] < report[figure]["linear"]
    assert report["nmse_db"]["adaptive"] == pytest.approx(pe, abs=0.5)
    assert report["warnings"] == []
    assert report["ber"]["adaptive"] < report["ber"]["ml"]


def test_loopback_warns_where_the_adaptive_estimator_cannot_follow(gr_pace):
    report = gr_pace.json("loopback", "--delay-spread", 26, "--symbols", 300)
    assert "give delay_range" in report["warnings"][0]


def test_loopback_through_the_synchroniser(gr_pace):
    report = gr_pace.json("loopback", "--cfo", -20.3, "--clock-ppm", 150, "--symbols", 300)
    found = report["synchroniser"]
    assert (found["symbols_found"] >= 294, found["false_symbols"], found["breaks"]) == (True, 0, 0)
    assert found["found_cfo"] == pytest.approx(-20.3, abs=0.01)
    assert found["found_clock_ppm"] == pytest.approx(150, abs=2)
    assert report["nmse_db"]["adaptive"] < report["nmse_db"]["pe"] < -32
    assert "measured -20.3" in loopback.describe(report)


def test_loopback_prints_and_plots(gr_pace):
    text = gr_pace.text("loopback", "--symbols", 1, "--plot")
    assert all(words in text for words in ("Adaptive", "Linear", "proposed estimator"))
    assert image.imread(gr_pace.folder / "loopback.png").std() > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--symbols", 0], "--symbols is 0"),
        (["--snr-db", "nan"], "snr_db is nan"),
        (["--plot", "missing/plot.png"], "choose a folder that exists"),
        (["--sym", 5], "unrecognized"),
    ],
)
def test_loopback_refusals(gr_pace, arguments, cause):
    assert cause in gr_pace.refusal("loopback", *arguments)


def test_papers_gains_meet_the_closed_form(gr_pace):
    figures = gr_pace.json("paper", "--symbols", 1000)["figures"]
    for key, gains in (("alpha_0.25", (1.91, 2.94, 3.81)), ("alpha_0.125", (3.58, 3.84, 6.68))):
        assert tuple(figures[key]["gain_db"].values()) == pytest.approx(gains, abs=0.3)
    assert image.imread(gr_pace.folder / "paper.png").std() > 0


def test_loopback_keeps_a_wide_profile_in_place(gr_pace):
    # A false step of the timing would move it to an alias, and give about -3 dB.
    assert gr_pace.json("loopback", "--delay-spread", 21)["nmse_db"]["adaptive"] < -25
