"""Cells that are hard to find: off centre, weak, mirrored, brief, or among others."""

import numpy as np
import pytest

import lte_cell
import reference
from lte_cell import PATHS, survey


def cell(random, cell_id, frames=5, pattern="D" * 10, snr_db=20, cfo_hz=0, ppm=0):
    sent = lte_cell.frames(random, cell_id, 6, frames, 128, pattern)
    return lte_cell.received(random, sent, 128, 1.92e6, snr_db, cfo_hz, ppm, PATHS)


def shifted(samples, hertz, rate):
    return samples * np.exp(2j * np.pi * hertz / rate * np.arange(samples.size))


@pytest.fixture(scope="module")
def two_carriers():
    """At 10 MS/s: cell 21 with 15 PRB at -3.1 MHz, and cell 400 half as strong at +2.35 MHz."""
    random = np.random.default_rng(2)
    carriers = [
        shifted(gain * lte_cell.received(random, sent[cut:][:200_000], 512, 10e6, 40), hertz, 10e6)
        for sent, cut, gain, hertz in (
            (lte_cell.frames(random, 21, 15, 3, 512), 0, 1, -3.1e6),
            (lte_cell.frames(random, 400, 6, 3, 512, "DSUDDDSUDD"), 20_000, 0.5, 2.35e6),
        )
    ]
    return sum(carriers) + 0.1 * reference.noise(random, carriers[0].size)


@pytest.mark.parametrize("is_swapped", [False, True])
def test_the_strongest_carrier_is_taken_and_the_other_listed(two_carriers, is_swapped):
    report = survey(1j * two_carriers.conj() if is_swapped else two_carriers, 10e6)[0].report()
    assert (report["cell_id"], report["n_prb"], report["iq_swapped"]) == (21, 15, is_swapped)
    assert report["cfo_hz"] == pytest.approx(-3.1e6, abs=30)
    assert report["other_cells"] == [
        {
            "cell_id": 400,
            "duplex": "TDD",
            "offset_hz": pytest.approx(2.35e6, abs=300),
            "level_db": pytest.approx(-6, abs=1),
            "frequency_hz": None,
        }
    ]


@pytest.mark.parametrize("wish", [{"cell": 400}, {"offset": 2.3e6}])
def test_a_carrier_can_be_chosen(two_carriers, wish):
    assert survey(two_carriers, 10e6, **wish)[0].report()["mib"]["n_prb"] == 6


def test_a_cell_that_is_not_there_names_those_that_are(random):
    with pytest.raises(ValueError, match=r"for --cell 8; those heard are 7 at \+30 kHz"):
        survey(cell(random, 7, 2, cfo_hz=30e3), 1.92e6, cell=8)


@pytest.mark.parametrize("other_id", [11, 316])
def test_a_weaker_cell_with_the_same_timing_is_listed_and_followed(random, other_id):
    strong, weak = (lte_cell.frames(random, each, 6, 5, 128, load=0.2) for each in (10, other_id))
    samples = lte_cell.received(random, strong + 0.5 * np.roll(weak, 3), 128, 1.92e6, 20, 4e3)
    (other,) = survey(samples, 1.92e6)[0].report()["other_cells"]
    assert (other["cell_id"], other["level_db"]) == (other_id, pytest.approx(-6, abs=1.5))
    report = survey(samples, 1.92e6, cell=other_id)[0].report()
    assert (report["cell_id"], report["other_cells"][0]["cell_id"]) == (other_id, 10)


@pytest.mark.parametrize(("cell_id", "pattern"), [(33, "D" * 10), (437, "DSUUUDSUUU")])
def test_a_cell_at_the_limit_of_its_mib_is_followed(random, cell_id, pattern):
    found, estimates, _ = survey(cell(random, cell_id, 16, pattern, -7, -170e3, 90), 1.92e6)
    report = found.report()
    assert (report["cell_id"], report["mib"]["ports"], report["breaks"]) == (cell_id, 1, 0)
    assert len(estimates) > 0.9 * 16 * 140
    assert any("weak" in sentence for sentence in report["warnings"])


@pytest.mark.parametrize(
    ("silence_s", "noise", "frames"), [(1.377, 0.1, 1), (0.055, 0.1, 1), (2.155, 0, 4)]
)
def test_a_short_signal_in_long_silence_is_all_measured(random, silence_s, noise, frames):
    quiet = noise * reference.noise(random, round(silence_s * 1.92e6))
    samples = np.r_[quiet, cell(random, 70, frames), quiet[:100_000]]
    found, estimates, segments = survey(samples, 1.92e6)
    assert segments[0]["time_s"] == pytest.approx(silence_s, abs=1e-5)
    assert len(estimates) == 140 * frames
    assert found.report()["snr_db"] == pytest.approx(20, abs=1.5)


@pytest.mark.parametrize(("rate", "stated"), [(2.048e6, 1.92e6), (1.92e6, 2e6)])
def test_a_wrong_rate_is_refused_with_the_right_one(random, rate, stated):
    samples = lte_cell.received(random, lte_cell.frames(random, 5, 6, 4, 128), 128, rate, 10)
    with pytest.raises(ValueError, match=f"give --sample-rate {rate / 1e6:g}M"):
        survey(samples, stated)


def test_each_capture_has_its_own_frequency(random):
    noise = 0.1 * reference.noise(random, 38_400)
    samples = np.r_[noise, cell(random, 3, 2), cell(random, 3, 2, cfo_hz=-2e5), cell(random, 4, 2)]
    facts = {"frequency": 700e6, "retunes": ((0.02, 796e6), (0.04, 796.2e6), (0.06, 806e6))}
    found, _, segments = survey(samples, 1.92e6, facts=facts)
    report = found.report()
    assert [each["frequency_hz"] for each in segments.values()] == [796e6, 796.2e6]
    assert (found.frequency, report["cfo_hz"]) == (796e6, pytest.approx(0, abs=30))
    assert [(each["cell_id"], each["frequency_hz"]) for each in report["other_cells"]] == [
        (4, 806e6)
    ]
    assert ["700M, 806M" in sentence for sentence in report["warnings"]] == [True]


@pytest.mark.parametrize(
    ("name", "cell_id", "n_prb", "cfo_hz"),
    [("lte_cell354_rtlsdr.cu8", 354, 100, -140e3), ("lte_cell1_10ms.cf32", 1, 6, 0)],
)
def test_off_air_cells_far_off_or_brief(recordings, name, cell_id, n_prb, cfo_hz):
    parts = np.fromfile(recordings / name, np.uint8)
    samples = (parts - np.float32(128) if name.endswith("u8") else parts).view(np.complex64)
    report = survey(samples, 1.92e6)[0].report()
    assert (report["cell_id"], report["mib"]["n_prb"]) == (cell_id, n_prb)
    assert report["cfo_hz"] == pytest.approx(cfo_hz, abs=300)


@pytest.mark.parametrize("name", ["lte_cell354_rtlsdr.cu8", "lte_cell216_interference.cu8"])
def test_clicks_and_pulses_do_not_raise_an_off_air_cells_snr(recordings, name):
    samples = (np.fromfile(recordings / name, np.uint8) - np.float32(128)).view(np.complex64)
    # Pilots one slot apart give 7.5 dB for the first, and 5 dB on the second's typical carrier.
    expected_db, is_doubted = (7.5, False) if "354" in name else (5, True)
    report = survey(samples, 1.92e6)[0].report()
    assert report["snr_db"] == pytest.approx(expected_db, abs=2)
    assert bool(report["warnings"]) == is_doubted


def test_the_pilot_pattern_runs_on_across_a_retune_within_a_frame(random):
    samples, cut = cell(random, 77, 8), 66_000
    samples[cut:] = shifted(samples[cut:], -1e5, 1.92e6)
    facts = {"frequency": 796e6, "retunes": ((cut / 1.92e6, 796.1e6),)}
    found, _, segments = survey(samples, 1.92e6, facts=facts)
    assert list(segments) == [0, 420]
    assert found.report()["snr_db"] == pytest.approx(20, abs=1.5)


def test_an_off_air_neighbour_gets_no_snr_that_its_pilots_lack(recordings):
    samples = np.fromfile(recordings / "lte_cell354_rtlsdr.cu8", np.uint8) - np.float32(128)
    samples = samples.view(np.complex64)[7:200_000]
    assert survey(samples, 1.92e6)[0].report()["cell_id"] == 354
    report = survey(samples, 1.92e6, cell=62)[0].report()
    assert report["snr_db"] < -3
    assert report["warnings"]


def test_an_idle_cells_true_rate_is_named(random):
    sent = lte_cell.frames(random, 5, 15, 3, 256, gains=(1, 0.8), load=0.05)
    with pytest.raises(ValueError, match=r"give --sample-rate 3\.84M"):
        survey(lte_cell.received(random, sent, 256, 3.84e6), 4e6)
