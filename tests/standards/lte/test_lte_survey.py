"""From samples to a cell and its channel, on simulated downlinks."""

import numpy as np
import pytest
from gnuradio.pace.standards.lte.broadcast import BroadcastReader
from gnuradio.pace.standards.lte.timing import PREFIXES, Timing

import lte_cell
import reference
from lte_cell import PATHS, survey

RMS_S = 0.48e-6


@pytest.mark.parametrize(
    ("cell_id", "pattern", "n_prb", "rate", "usable", "cfo_hz", "ppm"),
    [
        (0, "DDDDDDDDDD", 25, 7.68e6, 25, 100e3, -100),
        (503, "DDDDDDDDDD", 25, 2.048e6, 6, -100e3, 110),
        (251, "DMMDDDMDMD", 15, 10e6, 15, 37.5e3, 0),
        (92, "DSUUUDSUUU", 25, 8e6, 25, -7.5e3, 20),
        (142, "DSUDDDSUDD", 25, 3.84e6, 15, 61e3, -30),
        (60, "DDDDDDDDDD", 25, 2.5e6, 6, 9e3, 10),
        (61, "DDDDDDDDDD", 15, 2.56e6, 6, -9e3, 10),
        (389, "DSUUUDDDDD", 6, 1.92e6, 6, 0, 55),
    ],
)
def test_a_cell_is_found_and_measured(random, cell_id, pattern, n_prb, rate, usable, cfo_hz, ppm):
    sent = lte_cell.frames(random, cell_id, n_prb, 9, 512, pattern)[random.integers(76800) :]
    found, _, _ = survey(lte_cell.received(random, sent, 512, rate, 15, cfo_hz, ppm, PATHS), rate)
    report = found.report()
    duplex = "TDD" if "U" in pattern else "FDD"
    assert (report["cell_id"], report["duplex"], report["n_prb"]) == (cell_id, duplex, usable)
    assert report["cfo_hz"] == pytest.approx(cfo_hz, abs=30)
    assert report["clock_ppm"] == pytest.approx(ppm, abs=2)
    assert report["snr_db"] == pytest.approx(15, abs=1.5)
    assert report["rms_delay_spread_s"] == pytest.approx(RMS_S, rel=0.15)
    assert report["holdout_db"]["pace"] < report["holdout_db"]["linear"] - 1
    pilot_symbols = sum({"D": 4, "S": 3, "M": 1, "U": 0}[kind] for kind in pattern)
    assert found.layout.pilot_values.any(axis=1).sum() == pilot_symbols


def test_it_follows_the_clock_and_survives_lost_samples(random):
    sent = np.tile(lte_cell.frames(random, 77, 6, 2, 128), 50)
    samples = lte_cell.received(random, sent, 128, 1.92e6, 20, 20e3, 90, PATHS)
    noise = 0.1 * reference.noise(random, 100_000).astype(np.complex64)
    samples = np.concatenate([noise, samples[:900_000], samples[912_345:]])
    found, estimates, segments = survey(samples, 1.92e6)
    assert found.report()["breaks"] == 1
    assert len(estimates) > 0.9 * 14_000
    # The gain and delay of a recording are unknown, but the response's shape is not.
    layout, paths = found.layout, np.array(PATHS)
    truth = abs(reference.response(layout, paths[:, 0].real * 1.92e6, paths[:, 1])).ravel()
    for row in (max(segments) - 1, max(segments) + 500, len(estimates) - 1):
        assert abs(estimates[row]) == pytest.approx(truth, abs=0.08)
    (_, first), (row, second) = segments.items()
    cycles = ((second["time_s"] + 12_345 / 1.92e6 - first["time_s"]) / (1 + 90e-6)) * 100
    assert (row % 140, cycles) == (0, pytest.approx(round(cycles), abs=1e-3))


def test_the_stronger_of_two_cells_wins(random):
    weak, strong = (lte_cell.frames(random, cell_id, 6, 5, 128) for cell_id in (10, 13))
    samples = lte_cell.received(random, strong + 0.6 * weak, 128, 1.92e6, 20, 4e3)
    assert survey(samples, 1.92e6)[0].report()["cell_id"] == 13


@pytest.mark.parametrize("kind", ["noise", "silence", "tone", "nan"])
def test_no_cell_is_made_up(random, kind):
    samples = {
        "noise": lambda: reference.noise(random, 150_000),
        "silence": lambda: np.zeros(150_000),
        "tone": lambda: np.exp(0.3j * np.arange(150_000)),
        "nan": lambda: np.full(150_000, np.nan),
    }[kind]()
    with pytest.raises(ValueError, match="found no LTE cell"):
        survey(samples.astype(np.complex64), 1.92e6)


@pytest.mark.parametrize(
    ("at_ms", "lost"), [(150, 21), (150, 19_243), (45, 10), (35, 8), (4, 7), (55, 3)]
)
def test_a_few_lost_samples_spoil_nothing(random, at_ms, lost):
    sent = np.tile(lte_cell.frames(random, 77, 6, 2, 128), 15)
    samples = lte_cell.received(random, sent, 128, 1.92e6, 20, 20e3, 40, PATHS)
    found, _, _ = survey(np.delete(samples, np.arange(lost) + 1920 * at_ms), 1.92e6)
    assert found.report()["clock_ppm"] == pytest.approx(40, abs=5)
    assert found.report()["snr_db"] == pytest.approx(20, abs=2)


@pytest.mark.parametrize("seed", range(2))
def test_it_may_start_break_and_end_anywhere(seed):
    random = np.random.default_rng(seed)
    sent = lte_cell.frames(random, 200, 6, 9, 128, ["D" * 10, "DSUUDDSUUD"][seed % 2])
    samples = lte_cell.received(random, sent, 128, 1.92e6)[random.integers(19_200) :]
    samples = np.concatenate(
        [samples[:90_000], samples[97_000:][: random.integers(30_000, 50_000)]]
    )
    found, estimates, _ = survey(samples, 1.92e6)
    assert found.report()["cell_id"] == 200
    assert abs(estimates[-1, found.layout.active]) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(
    ("cell_id", "pattern", "gains", "snr_db"),
    [
        (301, "D" * 10, (1,), 15),
        (17, "DSUUDDSUUD", (0.5, 0.8j), 15),
        (420, "DMMDDDMDMD", (0.5, -0.6, 0.4j, 0.7), 15),
        (5, "D" * 10, (0.7, 0.7), 0),
    ],
)
def test_every_port_is_estimated_and_the_mib_read(random, cell_id, pattern, gains, snr_db):
    sent = lte_cell.frames(random, cell_id, 15, 9, 256, pattern, gains=gains, frame_number=1021)
    samples = lte_cell.received(random, sent[9000:], 256, 1.92e6, snr_db, 3e3)
    found = survey(samples, 1.92e6)[0]
    last = found.all[-1]
    ports = np.array([last.estimates, *last.other_ports])[:, -1, found.layout.active]
    ratios = ports @ ports[0].conj() / np.sum(abs(ports[0]) ** 2)
    np.testing.assert_allclose(ratios, np.divide(gains, gains[0]), atol=0.25)
    report = found.report()
    assert report["mib"] == {
        "n_prb": 15,
        "bandwidth_hz": 3e6,
        "ports": len(gains),
        "frame_number": 1022,
        "time_s": pytest.approx(0.01 - 9000 / 3.84e6, abs=1e-5),
    }
    assert report["port_snr_db"] == pytest.approx(snr_db + 20 * np.log10(np.abs(gains)), abs=1.5)


def test_no_mib_is_made_up(random):
    reader, timing = BroadcastReader(7, PREFIXES[0]), Timing(PREFIXES[0], 0, 0, 1e-3, 0)
    for scale in [0, np.nan] + [1] * 60:
        symbols, channel = (
            reference.noise(random, 1, 1, 14, 128),
            reference.noise(random, 1, 2, 1, 14, 128),
        )
        assert not reader.read(scale * symbols, channel, timing)


@pytest.mark.parametrize("rate", [1.4e6, 2.048e6, 2.5e6])
def test_a_rate_between_whole_symbols_leaks_nothing(random, rate):
    sent = lte_cell.frames(random, 9, 6, 4, 128)
    report = survey(lte_cell.received(random, sent, 128, rate, 35, 4e3, 20), rate)[0].report()
    assert report["snr_db"] == pytest.approx(35, abs=1.5)


@pytest.mark.parametrize(
    ("pattern", "gains"), [("D" * 10, (0.7, 0.7j)), ("DSUUDDSUUD", (1,)), ("D" * 10, (0.5,) * 4)]
)
def test_the_extended_prefix_holds_a_long_echo(random, pattern, gains):
    sent = lte_cell.frames(random, 311, 15, 6, 256, pattern, 8, gains, 6, "extended")
    samples = lte_cell.received(random, sent, 256, 3.84e6, 25, -20e3, 30, [(0, 0.8), (9e-6, 0.6)])
    found = survey(samples, 3.84e6)[0]
    report = found.report()
    assert (report["prefix"], report["n_prb"], found.row_rate) == ("extended", 15, 12_000)
    assert (report["mib"]["ports"], report["mib"]["frame_number"]) == (len(gains), 6)
    assert report["snr_db"] == pytest.approx(25 + 20 * np.log10(gains[0]), abs=1.5)
    assert report["rms_delay_spread_s"] == pytest.approx(0.48 * 9e-6, rel=0.15)


@pytest.mark.parametrize(
    ("pattern", "snr_db"),
    [
        ("DMMMDDMMMD" + "D" * 10, 20),
        ("DMDDDDDDMD" + "DMMDDDDDDD" + "D" * 10 + "DDDMDDMMDD", 3),
        ("DMMMDDMMMD" + "D" * 70, 20),
        ("DSUMMDSUMM" + "DSUDDDSUDD", 20),
    ],
    ids=["two frames", "four frames", "eight frames", "tdd"],
)
def test_broadcast_subframes_that_come_and_go_are_no_doppler(random, pattern, snr_db):
    sent = lte_cell.frames(random, 100, 6, 20, 128, pattern, gains=(1, 0.5))[30_000:]
    found, estimates, _ = survey(lte_cell.received(random, sent, 128, 1.92e6, snr_db), 1.92e6)
    report = found.report()
    assert report["doppler_hz"] < 20
    assert report["snr_db"] == pytest.approx(snr_db, abs=1)
    assert report["events"]["gaps"] + report["breaks"] <= 1
    error = abs(estimates[700:, found.layout.active]) - 1
    assert 10 * np.log10(np.mean(error**2, axis=1).max()) < -snr_db - 8


def test_antennas_keep_their_phases_and_a_dead_one_hides_nothing(random):
    sent, gains = lte_cell.frames(random, 44, 6, 5, 128, gains=(1, 0.5j)), [0, 1, 0.5j]
    samples = np.array([lte_cell.received(random, g * sent, 128, 2e6, 20, 7e3) for g in gains])
    found = survey(samples, 2e6)[0]
    last = found.all[-1].other_antennas[:, :, -1, found.layout.active]
    np.testing.assert_allclose(
        np.mean(last / last[0, 0], axis=-1), [[1, 0.5j], [0.5j, -0.25]], atol=0.05
    )
    assert found.report()["mib"]["ports"] == 2


def test_a_fixed_window_serves_every_antenna(random):
    sent = lte_cell.frames(random, 44, 6, 3, 128)
    samples = np.array([lte_cell.received(random, g * sent, 128, 1.92e6, 30) for g in (1, -0.5)])
    found, estimates, _ = survey(samples, 1.92e6, delay_spread=4, snr_db=30)
    others = np.concatenate([batch.other_antennas[0, 0] for batch in found.all])
    assert len(estimates) == 420
    np.testing.assert_allclose(others, -0.5 * estimates, atol=0.15)
    assert np.isnan(found.report()["expected_nmse_db"]), "that would be the adaptive estimator's"


def test_a_weak_early_path_stays_within_the_window(random):
    sent = lte_cell.frames(random, 8, 15, 4, 256)
    samples = lte_cell.received(random, sent, 256, 3.84e6, 35, paths=[(0, 0.4), (3.4e-6, 0.9)])
    assert survey(samples, 3.84e6)[0].report()["snr_db"] == pytest.approx(35, abs=1.5)
