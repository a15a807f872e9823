"""The data as pilots, in arrays and in the block."""

import os
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import digital, pace
from gnuradio.pace.blocks.arrays import ArrayFlowgraph

import data_air
from data_air import qam
from reference import decibels, noise

PSK = np.exp(2j * np.pi * np.arange(8) / 8)


def through_block(link, constellation, most_items=None):
    """The channel, the symbols, the three variances, and the report."""
    graph, width = ArrayFlowgraph(), link.layout.fft_len
    block = pace.adaptive_estimator(link.layout, constellation=constellation, **link.options)
    graph.top.connect(graph.source(link.received), block)
    for port in range(5):
        kind = np.complex64 if port < 2 else np.float32
        graph.collect(port, (block, port), 1 if port == 2 else width, kind)
    if most_items:
        block.set_max_noutput_items(most_items)
    return *graph.run().values(), block.report()


def test_a_fast_slot_is_followed_outward_from_its_pilots(random):
    link = data_air.fast_slots(random)
    assert link.error_db(link.estimate(None).channel) > -11
    assert link.error_db(link.estimate(link.points).channel) < -28


@pytest.mark.parametrize(
    ("points", "most_db"),
    [(qam(16), -26.5), (PSK, -26.5), (np.array([-1.0, 1]), -29)],
    ids=["16-QAM", "8-PSK", "BPSK"],
)
def test_the_papers_example_and_its_variances(random, points, most_db):
    link = data_air.papers_example(random, points, count=300)
    found, (channel, _, total, error, noises, report) = (
        link.estimate(points),
        through_block(link, points),
    )
    power = np.mean(abs(link.channel) ** 2)
    for estimate, claim in ((found.channel, found.error_variance), (channel, error)):
        error_db = link.error_db(estimate, 100)
        assert error_db < most_db
        assert decibels(claim[100:].mean() / power) == pytest.approx(error_db, abs=2)
    assert report["expected_nmse_db"] == pytest.approx(error_db, abs=2)
    active = link.layout.active
    np.testing.assert_allclose(total[:, 0], (error + noises)[:, active].mean(axis=1), rtol=1e-4)
    assert report["warnings"] == found.report["warnings"] == []


def test_no_cell_confirms_itself(random):
    """With few cells for each mode, its own term would take a fifth off a cell's error."""
    layout = pace.Layout.from_grid(np.arange(64) % 4 == 2, abs(np.arange(64) - 32) < 27)
    channel = noise(random, 1500, 8) @ data_air.ramps(layout, np.arange(8)) / 8**0.5
    sent, added = data_air.filled(random, layout, 1500, qam(4)), 0.2 * noise(random, 1500, 64)
    found = pace.estimate(layout, channel * sent + added, cp_len=8, constellation=qam(4))
    is_data = layout.data[0]
    leaked = np.mean(((found.channel - channel) * sent * added.conj())[:, is_data].real)
    assert abs(leaked) < 0.02 * 0.2**2


def test_soft_bits_keep_their_calibration(random):
    link = data_air.papers_example(random, qam(4), snr_db=10, count=300)
    found = link.estimate(link.points)
    assert link.error_db(found.channel) < link.error_db(link.estimate(None).channel) - 5
    detected = pace.detect(link.received, found)
    ratios = 8**0.5 * (detected.symbols.real / detected.variance)[link.is_data]
    is_wrong = (ratios > 0) != (link.sent.real > 0)[link.is_data]
    chances = 1 / (1 + np.exp(np.minimum(abs(ratios), 50)))
    assert chances.mean() == pytest.approx(is_wrong.mean(), rel=0.05)


@pytest.mark.parametrize(
    ("make", "most_before_db", "least_db"),
    [
        (lambda random: data_air.television(random, 0.05, 120), 24, 29),
        (lambda random: data_air.television(random, 0.1, 120, early=200), 19, 25),
        (lambda random: data_air.lte(random, 420, image=0.056j), 24.5, 29.3),
        (lambda random: data_air.lte(random, 420, size=16, linewidth=0.005), 17.5, 21),
    ],
    ids=["Doppler", "more Doppler, in an early window", "I/Q image", "phase noise"],
)
def test_what_spoils_the_symbols_is_cancelled(random, make, most_before_db, least_db):
    link = make(random)
    before, after = (
        link.mer_db(pace.detect(link.received, link.estimate(points)).symbols)
        for points in (None, link.points)
    )
    before_in_block, after_in_block = (
        link.mer_db(symbols / np.where(channel == 0, 1, channel), 50)
        for channel, symbols, *_ in (through_block(link, each) for each in (None, link.points))
    )
    assert before < most_before_db
    assert after > least_db
    assert after_in_block > before_in_block + 3


@pytest.mark.parametrize(
    ("told", "snr_db", "is_warned"),
    [(qam(4), 25, True), (qam(64), 30, True), (1.3 * qam(16), 25, True), (qam(16), 0, False)],
    ids=["too few", "too many", "too large", "too noisy"],
)
def test_data_that_cannot_help_do_not_hurt(random, told, snr_db, is_warned):
    link = data_air.papers_example(random, snr_db=snr_db, count=150)
    found = link.estimate(told)
    assert link.error_db(found.channel) < link.error_db(link.estimate(None).channel) + 0.1
    (channel, *_, report), plain = through_block(link, told), through_block(link, None)[0]
    assert link.error_db(channel, 30) < link.error_db(plain, 30) + 0.1
    for each in (report, found.report):
        assert each["warning_codes"] == ["constellation_mismatch"] * is_warned


@pytest.mark.parametrize("fault", ["empty cells", "jammer"])
def test_the_cells_that_are_left_still_help(random, fault):
    link = data_air.papers_example(random, snr_db=25, count=200)
    is_hit = link.is_data & (abs(link.layout.carriers - 60) < 50)
    link.received += is_hit * (
        -link.channel * link.sent if fault == "empty cells" else noise(random, *is_hit.shape)
    )
    before, after = (link.error_db(link.estimate(each).channel) for each in (None, link.points))
    assert after < before - 2 * (fault == "empty cells") + 0.1


@pytest.mark.parametrize("degrees", [45, 10])
def test_points_at_another_angle_do_not_turn_the_channel(random, degrees):
    link = data_air.lte(random, 280, size=4)
    told = link.points * np.exp(1j * np.radians(degrees))
    found = link.estimate(told)
    assert link.error_db(found.channel) < link.error_db(link.estimate(None).channel) + 0.1
    assert "constellation_mismatch" in found.report["warning_codes"]
    aided, plain = (link.error_db(through_block(link, each)[0], 30) for each in (told, None))
    assert aided < plain + 0.1


def test_antennas_decide_together(random):
    first = data_air.papers_example(random, qam(64), count=200)
    channel = np.array([np.roll(first.channel, 17 * n, axis=0) for n in range(4)])
    received = channel * first.sent + 10 ** (-15 / 20) * noise(random, *channel.shape)
    link = replace(first, channel=channel, received=received)
    alone = first.error_db(first.estimate(first.points).channel)
    assert link.error_db(link.estimate(link.points).channel) < min(alone - 3, -27)


def test_the_block_gives_the_same_however_the_stream_is_divided(random):
    link = data_air.lte(random, 200, image=0.05, linewidth=1e-4)
    whole, divided = (through_block(link, link.points, most)[:5] for most in (None, 3))
    assert all(map(np.array_equal, whole, divided))


@pytest.mark.parametrize("seed", range(int(os.environ.get("PACE_DAMAGE_SEEDS", 4))))
def test_damaged_symbols_give_finite_estimates(seed):
    random = np.random.default_rng(seed)
    link = data_air.moving(random, pace.layouts.lte(6, 0), 1.92e6, 9, 140, 0.03, size=16, image=0.1)
    link.received *= 10 ** random.uniform(-10, 10)
    for value in random.choice([0, np.nan, np.inf, 1e30, 1e-40], 6):
        first, bins = random.integers(140), random.random(128) < random.choice([0.02, 1])
        link.received[first : first + random.integers(1, 9), bins] = value
    points = random.choice([1, 1, 2e-3, 900]) * (link.points if seed % 3 else PSK)
    found = link.estimate(points)
    for channel, *variances in (
        (found.channel, found.error_variance, found.noise_variance),
        through_block(link, points)[0:5:2],
    ):
        assert np.isfinite(channel).all()
        assert all(((each >= 0) & np.isfinite(each)).all() for each in variances)


def test_a_constellation_object_serves_as_its_points(random):
    told = digital.constellation_8psk()
    link = data_air.papers_example(random, np.array(told.points()), count=30)
    assert np.array_equal(link.estimate(told).channel, link.estimate(told.points()).channel)


@pytest.mark.parametrize("told", ["qpsk", [1], [1, 1], [1, np.nan], [[1, -1]], 1e9 * PSK], ids=str)
def test_refusals(told):
    with pytest.raises((ValueError, TypeError), match="constellation"):
        pace.adaptive_estimator(pace.layouts.selva(), constellation=told)


def test_several_ports_are_refused():
    ports = [pace.layouts.nr_dmrs(6, port=port) for port in (0, 1)]
    with pytest.raises(ValueError, match="constellation is given for 2 ports"):
        pace.mimo_estimator(ports, 2, constellation=PSK)
