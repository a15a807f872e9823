"""Kinds of link on which one model for all would fail, in the block and on arrays."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pace

import reference
from fading import Run, comb, eva
from flowgraphs import finish, source, tag
from reference import decibels, nmse_db, noise

LTE = pace.layouts.lte(15, 1)
COUNT = 1400


def both(layout, symbols, frame_len=0, **settings):
    """The block's estimate, claimed error and report, and then `estimate`'s."""
    starts = range(0, len(symbols), frame_len) if frame_len else ()
    run = Run.of(layout, symbols, [tag(at, "frame") for at in starts], **settings)
    found = pace.estimate(layout, symbols, starts, **settings)
    return (
        (run.estimate, run.error_variance, run.report),
        (found.channel, found.error_variance, found.report),
    )


def errors_db(results, channel, most_hope_db=4):
    """Of each over the second half, having checked that it claims little better."""
    late, errors = np.s_[len(channel) // 2 :], []
    for estimate, variance, _ in results:
        errors.append(nmse_db(estimate[late], channel[late]))
        claimed = decibels(variance[late].sum() / np.sum(abs(channel[late]) ** 2))
        assert errors[-1] < claimed + most_hope_db
    assert errors[1] < errors[0] + 0.5
    return errors


def tones(shifts, gains):
    return np.exp(2j * np.pi * np.outer(np.arange(COUNT), shifts)) * gains


def packets(layout, channels, length, snr_db, random):
    truths = [np.tile(each, (length, 1)) for each in channels]
    symbols = [reference.received(layout, each, snr_db, random) for each in truths]
    return np.vstack(truths), np.vstack(symbols)


@pytest.mark.parametrize(
    ("delays", "shifts", "gains"),
    [
        ([0, 2.3, 17.2], [0, 0, 0.03], [0.85, 0.43j, 0.3]),
        ([0, 2.3, 17.2], [0, 0, -0.02], [0.85, 0.43j, 0.03]),
        ([2, 9.3], [0.043, -0.026], [0.9, 0.45]),
    ],
    ids=["a moving echo", "a faint one", "a train between two masts"],
)
def test_paths_have_their_own_doppler_shifts(random, delays, shifts, gains):
    channel = reference.response(LTE, delays, tones(shifts, gains))
    results = both(LTE, reference.received(LTE, channel, 25, random))
    # One symbol's pilots give about -35 dB on that symbol, and far less on those after it.
    assert max(errors_db(results, channel)) < -38


@pytest.mark.parametrize("layout", [pace.layouts.wifi(), pace.layouts.gnuradio()])
def test_a_long_array_of_packets_is_as_good_as_the_block(random, layout):
    channels = reference.response(layout, [1, 3.2, 6], noise(random, 90, 3) / 3**0.5)
    channel, symbols = packets(layout, channels, 20, 30, random)
    assert max(errors_db(both(layout, symbols, 20), channel)) < -35


def test_one_training_symbol_serves_its_packet(random):
    carriers = [k for k in range(-26, 27) if k]
    layout = pace.Layout(64, carriers, [[]], [[]], [pace.layouts.wifi().pilot_values[0]])
    channels = reference.response(layout, [1.5, 5.9], noise(random, 100, 2) / 2**0.5)
    channel, symbols = packets(layout, channels, 10, 25, random)
    assert max(errors_db(both(layout, symbols, 10), channel)) < -35


@pytest.mark.parametrize("is_same_channel", [True, False])
def test_a_packets_own_timing_does_not_widen_the_delay_spread(random, is_same_channel):
    layout = pace.layouts.wifi()
    gains = noise(random, 1 if is_same_channel else 80, 2) * [1, 0.3]
    own = noise(random, 80, 1) * reference.response(layout, random.uniform(0, 4, 80), np.eye(80))
    _, symbols = packets(layout, reference.response(layout, [2, 2.6], gains) * own, 10, 30, random)
    for _, _, report in both(layout, symbols, 10):
        # The timing alone has a spread of 1.15 samples.
        assert report["rms_delay_spread_samples"] < (0.5 if is_same_channel else 0.8)


def test_an_unknown_phase_for_each_symbol_costs_little(random):
    layout = comb(256, 120, 4)
    still = eva(layout, random, COUNT, 5)
    channel = still * np.exp(2j * np.pi * random.random((COUNT, 1)))
    results = both(layout, reference.received(layout, channel, 5, random))
    # The phase alone, from 61 pilots at 5 dB, leaves -26 dB.
    assert max(errors_db(results, channel)) < -21


@pytest.mark.parametrize("seed", range(3))
def test_irregular_pilots_do_as_well_as_regular_ones(seed):
    random, grid = np.random.default_rng(seed), np.zeros((1, 512))
    bins = 52 + np.cumsum(random.integers(3, 7, 120))
    grid[0, bins[bins < 460]] = 1
    layout = pace.Layout.from_grid(grid)
    channel = eva(layout, random, 560, 40)
    assert (
        max(errors_db(both(layout, reference.received(layout, channel, 30, random)), channel)) < -41
    )


@pytest.mark.parametrize("seed", range(4))
def test_empty_data_cells_do_not_move_a_path_to_its_alias(seed):
    random, layout = np.random.default_rng(seed), comb(128, 48, 4)
    channel = reference.response(layout, [1.6, 5.7], tones([0.001, -0.0007], [0.8, 0.6j]))
    is_sent = (random.random((COUNT // 7, 11)) < 0.3).repeat(7, 0).repeat(12, 1)[:, :128]
    signal = reference.received(layout, channel, 200, random) * (is_sent | ~layout.data[0])
    results = both(layout, signal + 0.056 * noise(random, *signal.shape), cp_len=16)
    assert max(errors_db(results, channel)) < -40


@pytest.mark.parametrize("is_qam", [True, False])
def test_a_prefix_longer_than_the_pilots_resolve_is_settled_by_the_data_or_named(random, is_qam):
    layout = comb(512, 192, 8)
    channel = np.tile(reference.response(layout, [62, 77], [0.95, 0.3]), (60, 1))
    data = np.exp(
        2j
        * np.pi
        * (random.integers(4, size=(60, 512)) / 4 if is_qam else random.random((60, 512)))
    )
    symbols = channel * np.where(layout.data, data, 1) + 0.03 * noise(random, 60, 512)
    for estimate, _, report in both(layout, symbols, cp_len=128):
        assert report["warning_codes"] == ([] if is_qam else ["ambiguous_delay"])
        assert (nmse_db(estimate[30:], channel[30:]) < -40) == is_qam


def test_a_path_that_appears_is_in_the_estimate_before_it_is_learned(random):
    gains = tones([0.002, -0.003, 0.001], [0.7, 0.5, 0.5])
    gains[:, 2] *= np.clip((np.arange(COUNT) - 900) / 20, 0, 1)
    channel = reference.response(LTE, [3, 6.2, 16], gains)
    results = both(LTE, reference.received(LTE, channel, 30, random))
    assert max(errors_db(results, channel, most_hope_db=6)) < -35


@pytest.mark.parametrize("lost", [1, 4, 7, 33])
@pytest.mark.parametrize("at", [0, 500])
def test_a_stream_that_loses_symbols_finds_its_place_and_says_so(random, at, lost):
    whole = eva(LTE, random, COUNT + lost, 40)
    channel, symbols = (
        np.delete(each, np.s_[at : at + lost], 0)
        for each in (whole, reference.received(LTE, whole, 25, random))
    )
    results = both(LTE, symbols)
    assert max(errors_db(results, channel)) < -33
    for _, _, report in results:
        assert report["events"]["realignments"] == 1
        assert report["warning_codes"] == ["out_of_step"]
        assert "frame_tag" in report["warnings"][0]


def nr_slots(random, dmrs_symbols, doppler_hz, count=30):
    """Each slot's error and claimed error, summed, and linear interpolation's error."""
    layout = pace.layouts.nr_dmrs(48, dmrs_symbols=dmrs_symbols, scs_khz=15)
    linear, sums = pace.design(layout, 0, 0, method="linear"), np.zeros(3)
    for _ in range(count):
        channel = eva(layout, random, 14, doppler_hz)
        symbols = reference.received(layout, channel, 25, random)
        found = pace.estimate(layout, symbols)
        squares = (abs(each - channel) ** 2 for each in (found.channel, linear.estimate(symbols)))
        sums += [each[2:].sum() for each in (*squares, found.error_variance)]
    return decibels(sums)


def test_one_fast_nr_slot_beats_linear_interpolation(random):
    error, linear, claimed = nr_slots(random, (2, 11), 200)
    assert error < linear - 3
    assert claimed == pytest.approx(error, abs=4)


def test_the_data_show_the_error_of_a_fast_slot_with_one_pilot_symbol(random):
    error, _, claimed = nr_slots(random, (2,), 200)
    assert claimed == pytest.approx(error, abs=4)


def test_pilots_that_are_stronger_than_the_layout_says_are_named(random):
    layout = pace.layouts.nr_dmrs(24, dmrs_symbols=(2, 11))
    symbols = reference.received(layout, eva(layout, random, 14, 5), 30, random)
    assert pace.estimate(layout, symbols).report["warning_codes"] == []
    boosted = symbols * np.where(layout.pilot_values[:14] != 0, 2**0.5, 1)
    assert pace.estimate(layout, boosted).report["warning_codes"] == ["pilot_power"]


def test_an_iq_image_on_symmetric_pilots_is_named_and_counted(random):
    layout = comb(256, 96, 8)
    channel = np.tile(reference.response(layout, [3, 9.4], [0.9, 0.45j]), (400, 1))
    symbols = reference.received(layout, channel, 35, random)
    results = both(layout, symbols + 0.056 * np.roll(symbols[:, ::-1], 1, 1).conj())
    errors_db(results, channel)
    assert [report["warning_codes"] for *_, report in results] == [["iq_imbalance"]] * 2


def test_reports_come_at_a_steady_pace_and_at_once_with_a_warning(random):
    channel = eva(LTE, random, 7000, 20)
    channel[4400:4800] = 0
    top, block, store = gr.top_block(), pace.adaptive_estimator(LTE), blocks.message_debug()
    top.connect(
        source(reference.received(LTE, channel, 20, random)), block, blocks.null_sink(8 * 256)
    )
    top.msg_connect(block, "report", store, "store")
    finish(top)
    reports = [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]
    codes = {each["symbol"]: list(each["warning_codes"]) for each in reports}
    steady = list(range(1023, 7000, 1024))
    came, went = (symbol for symbol in codes if symbol > 1023 and symbol not in steady)
    assert set(steady) <= set(codes)
    assert (codes[came], codes[went]) == (["no_signal"], [])
    assert 4400 < came < 4400 + 150
    assert 4800 <= went < 4800 + 16
