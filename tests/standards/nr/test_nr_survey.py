"""NR through `pace.measure` and `gr-pace estimate`."""

import numpy as np
import pytest
from gnuradio import pace

import nr_air
from nr_air import Cell, on_air


def measured(samples, rate, **options):
    return pace.measure(samples, "nr", sample_rate=rate, **options)


@pytest.mark.parametrize(
    ("name", "rate", "truth"),
    [
        ("nr_n78", "46.08M", (30e3, 9.84e6, 978, 7.7647e-3, 29)),
        ("nr_sib1", "15.36M", (15e3, -450e3, 784, 0.1432e-3, 35)),
    ],
)
def test_recordings(gr_pace, recordings, name, rate, truth):
    spacing_hz, offset_hz, frame, time_s, least_snr_db = truth
    path = recordings / f"{name}.cf32"
    report = gr_pace.json("estimate", path, "--standard", "nr", "--sample-rate", rate)
    assert (report["cell_id"], report["spacing_hz"]) == (500, spacing_hz)
    assert (report["mib"]["frame_number"], report["mib"]["half_frame"]) == (frame, 0)
    assert report["mib"]["time_s"] == pytest.approx(time_s, abs=0.5e-6)
    assert report["cfo_hz"] == pytest.approx(offset_hz, abs=100)
    assert report["snr_db"] > least_snr_db
    assert [(each["index"], each["count"]) for each in report["beams"]] == [(0, 1)]
    assert (report["other_cells"], report["warnings"]) == ([], [])


@pytest.mark.parametrize(
    ("rate", "cell"),
    [
        (3.84e6, Cell(7, "A", 21e3, (0, None, -9, -3), 4, 0.005, first_half_frame=2046)),
        (10e6, Cell(1007, "B", -1.2e6, (-6, -2, 0, -4, -8, -1, -3, -5), pss_db=3, ppm=40)),
        (7_777_777, Cell(336, "C", 0, (None,) * 5 + (0,), period_s=0.01, first_half_frame=9)),
    ],
    ids=["A", "B", "C"],
)
def test_every_block_of_every_beam(rate, cell):
    samples = 0.01 * on_air([cell], rate, 0.026) + 0.3
    result, sent = measured(samples, rate), np.array(list(cell.blocks(0.026)))
    report, segments = result.summary, result.segments
    np.testing.assert_allclose(segments["time_s"], sent[:, 0] * (1 + 1e-6 * cell.ppm), atol=20e-9)
    for column, key in enumerate(("beam", "frame_number", "half_frame"), 1):
        assert np.array_equal(segments[key], sent[:, column])
    assert result.channel.shape == (len(sent), 256)
    assert (report["cell_id"], report["period_s"]) == (cell.cell_id, cell.period_s)
    assert report["cfo_hz"] == pytest.approx(cell.offset_hz / (1 + 1e-6 * cell.ppm), abs=100)
    assert report["clock_ppm"] == pytest.approx(cell.ppm, abs=0.5)
    assert (report["pilot_power_dbfs"], report["snr_db"]) == pytest.approx((-40, 20), abs=0.5)
    for beam in report["beams"]:
        gain_db = cell.beams_db[beam["index"]]
        assert beam["power_dbfs"] == pytest.approx(gain_db - 40, abs=0.3)
        assert beam["snr_db"] == pytest.approx(gain_db + 20, abs=0.6)
    assert (report["other_cells"], report["warnings"], report["iq_swapped"]) == ([], [], False)


@pytest.mark.parametrize("seed", range(6))
def test_a_capture_of_one_weak_block_and_nothing_else(seed):
    samples, rate, truth = nr_air.lone_block(seed, -6, has_echoes=False, spare_s=0)
    report = measured(samples.conj() if seed % 2 else samples, rate).summary
    assert nr_air.is_read(report, truth)
    assert (report["iq_swapped"], report["warning_codes"]) == (seed % 2, ["weak_signal"])


@pytest.mark.parametrize(("prefixes", "most_db"), [(1.5, -25), (-2, -25), (6, -5)])
def test_an_echo_outside_the_prefix_is_estimated_or_counted_as_error(prefixes, most_db):
    cell = Cell(paths=[(0, 1), (prefixes * nr_air.PREFIX / 30e3, 0.3j)])
    result = measured(on_air([cell], 7.68e6, 0.002), 7.68e6)
    truth = {"paths": cell.paths, "spacing": 30e3, "start_s": next(cell.blocks(0.002))[0]}
    error = nr_air.squared_error(result.channel[0, 8:248], result.summary["mib"]["time_s"], truth)
    assert 10 * np.log10(error) < min(most_db, result.summary["expected_nmse_db"] + 6)


def test_the_longest_period_in_traffic_and_under_a_tone(random):
    rate, cell = 5e6, Cell(44, "A", 0.6e6, period_s=0.16, start_s=0.1)
    busy = nr_air.traffic(random, rate, 0.01, 15e3, 60, offset_hz=-1.8e6)
    tone = 30 * np.exp(0.9j * np.arange(round(0.27 * rate)))
    report = measured(on_air([cell], rate, 0.27) + np.tile(busy, 27) + tone, rate).summary
    assert (report["cell_id"], report["period_s"], report["estimates"]) == (44, 0.16, 2)
    assert report["snr_db"] > 17


def test_other_cells_are_listed_and_can_be_chosen():
    cells = [
        Cell(10, "A", -2e6),
        Cell(11, "A", -2e6 + 300, (-14,), start_s=1.001e-3, step=0.1),
        Cell(900, "A", 2.5e6, (-5,)),
    ]
    samples = on_air(cells, 10e6, 0.003, 25)
    report = measured(samples, 10e6).summary
    assert [report["cell_id"]] + [each["cell_id"] for each in report["other_cells"]] == [
        10,
        900,
        11,
    ]
    assert [each["level_db"] for each in report["other_cells"]] == pytest.approx([-5, -14], abs=1)
    assert measured(samples, 10e6, cell=11).summary["cell_id"] == 11
    assert measured(samples, 10e6, offset=2.4e6).summary["cell_id"] == 900
    with pytest.raises(ValueError, match="those heard are 10 at -2000 kHz, 11 at "):
        measured(samples, 10e6, cell=12, offset=-2e6)


def test_antennas_are_combined_and_a_dead_one_is_named(random):
    heard = on_air([Cell(paths=[(0, 1), (1e-6, 0.5j)])], 7.68e6, 0.002)
    samples = np.array([abs(heard).mean() * nr_air.noise(random, heard.size), heard, 2j * heard])
    result = measured(samples, 7.68e6)
    assert result.summary["antenna_snr_db"] == [None, *[pytest.approx(21, abs=0.6)] * 2]
    assert result.summary["warning_codes"] == ["dead_antenna"]
    np.testing.assert_allclose(result.channel[2], 2j * result.channel[1], atol=1e-3)


def test_a_cell_is_found_again_after_a_break():
    rate = 3.84e6
    burst = on_air([Cell(case="A")], rate, 0.01)
    report = measured(np.r_[burst, np.zeros(round(0.7 * rate)), burst], rate).summary
    assert (report["estimates"], report["breaks"]) == (2, 1)


def test_twice_the_true_rate_is_warned_of():
    report = measured(on_air([Cell(case="A", period_s=0.005)], 3.84e6, 0.012), 7.68e6).summary
    assert report["warning_codes"] == ["wrong_sample_rate"]


def test_the_summary_the_output_and_the_plot(gr_pace, tmp_path):
    on_air([Cell(beams_db=(0, -6), period_s=0.005)], 7.68e6, 0.008).tofile(tmp_path / "nr.cf32")
    text = gr_pace.text(
        *("estimate", "nr.cf32", "--standard", "nr", "--sample-rate", "7.68M"),
        *("--output", "channel.npz", "--plot", "channel.png"),
    )
    for words in ("5G NR cell 500", "every 5 ms", "frame 0, k_SSB 6", "Beam 1: -"):
        assert words in text
    with np.load(tmp_path / "channel.npz") as saved:
        assert saved["segments"]["beam"].tolist() == [0, 1, 0, 1]
    assert (tmp_path / "channel.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample_rate": 2e6}, "too low for NR"),
        ({"sample_rate": 4e6}, "found no NR cell; .* needs 7.2 MS/s"),
        ({"sample_rate": 8e6, "cell": 1008}, "cell is 1008"),
    ],
)
def test_refusals(random, options, message):
    with pytest.raises(ValueError, match=message):
        pace.measure(nr_air.noise(random, 8000), "nr", **options)
