"""pace.estimate, on one port of one antenna."""

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.simulation.impairments import reception

import reference
from reference import decibels, nmse_db, noise
from two_sided import PROFILES, Fading, one_link

LTE = pace.layouts.lte(25, 7)


def link(random, fading, snr_db=20, layout=LTE):
    return one_link(random, layout, fading, snr_db)


def claimed_db(estimate, channel, rows=slice(None)):
    return decibels(estimate.error_variance[rows].sum() / np.sum(abs(channel[rows]) ** 2))


@pytest.mark.parametrize(
    ("count", "draws", "most_gap_db"), [(14, 12, 2.5), (140, 4, 1.8), (1400, 1, 1.5)]
)
def test_it_is_near_an_lmmse_that_is_told_and_knows_its_error(random, count, draws, most_gap_db):
    gaps = []
    for profile in PROFILES:
        fading = Fading(LTE, profile, count)
        for snr_db in (10, 25):
            error = best = claimed = 0
            for _ in range(draws):
                channel, symbols = link(random, fading, snr_db)
                estimate = pace.estimate(LTE, symbols)
                error += np.sum(abs(estimate.channel - channel) ** 2)
                best += np.sum(abs(fading.lmmse(LTE, symbols, snr_db) - channel) ** 2)
                claimed += estimate.error_variance.sum()
                assert decibels(estimate.noise_variance[:, LTE.active].mean()) == pytest.approx(
                    -snr_db, abs=2
                )
            gaps.append(decibels(error / best))
            assert abs(decibels(claimed / error)) < 2
    assert np.mean(gaps) < most_gap_db


@pytest.mark.parametrize(
    "names",
    [
        ("spur",),
        ("impulses",),
        ("gain-steps",),
        ("slips",),
        ("gaps",),
        ("interference", "roll-off"),
    ],
    ids="+".join,
)
def test_it_screens_as_the_block_does(random, names):
    channel, signal = link(random, Fading(LTE, "EVA", 840), 200)
    added, radio = 0.1 * noise(random, *signal.shape), reception(LTE, 840, names, 1)
    level = abs(radio.factor).max(axis=1, keepdims=True)
    estimate = pace.estimate(LTE, radio.symbols(signal, added))
    error = nmse_db(
        (estimate.channel / level)[radio.is_on], (channel * radio.factor / level)[radio.is_on]
    )
    assert error < nmse_db(pace.estimate(LTE, signal + added).channel, channel) + 4
    claimed = (estimate.error_variance / level**2)[radio.is_on][:, LTE.active].mean()
    assert decibels(claimed / np.mean(abs(channel[:, LTE.active]) ** 2)) == pytest.approx(
        error, abs=3
    )


def test_a_gain_step_between_pilots_is_placed_by_the_data(random):
    channel, symbols = link(random, Fading(LTE, "EVA", 280))
    gain = np.where((np.arange(280) >= 100) & (np.arange(280) < 202), 4, 1)[:, None]
    assert nmse_db(pace.estimate(LTE, symbols * gain).channel / gain, channel) < -33


def test_a_long_array_has_no_seams(random):
    layout = pace.layouts.lte(6, 7)
    channel, symbols = link(random, Fading(layout, "EVA", 8400), layout=layout)
    errors = np.mean(abs(pace.estimate(layout, symbols).channel - channel) ** 2, axis=1)
    by_frame = decibels(errors.reshape(-1, 140).mean(axis=1))
    assert by_frame.max() < np.median(by_frame) + 3


def test_each_side_of_a_new_channel_has_its_own_paths(random):
    first, second = (
        reference.response(LTE, delays, np.tile(noise(random, 2), (420, 1)))
        for delays in ([0, 3.3], [11.7, 25])
    )
    channel = np.vstack([first, second])
    estimate = pace.estimate(LTE, reference.received(LTE, channel, 20, random))
    assert nmse_db(estimate.channel[:416], first[:416]) < -35
    assert nmse_db(estimate.channel[424:], second[4:]) < -35


def test_frames_restart_the_pattern_and_keep_their_own_channel(random):
    layout = pace.layouts.wifi()
    channels = [
        reference.response(layout, [0, 2.5], np.tile(noise(random, 2), (12, 1))) for _ in range(20)
    ]
    symbols = np.vstack([reference.received(layout, each, 25, random) for each in channels])
    estimate = pace.estimate(layout, symbols, range(0, 240, 12))
    assert nmse_db(estimate.channel, np.vstack(channels)) < -33


def test_a_slots_first_symbols_get_their_own_precoder(random):
    layout = pace.layouts.nr_dmrs(24, dmrs_symbols=(2, 11), scs_khz=15, bundle_prb=4)
    bundles = np.clip((layout.carriers + 144) // 48, 0, 5)
    turns = np.exp(2j * np.pi * random.random((10, 6))).repeat(14, axis=0)[:, bundles]
    channel = Fading(layout, "EPA", 140).draw(random) * turns
    estimate = pace.estimate(layout, reference.received(layout, channel, 20, random))
    error = nmse_db(estimate.channel, channel)
    assert error < -27
    assert claimed_db(estimate, channel) == pytest.approx(error, abs=2)
    assert estimate.report["expected_nmse_db"] == pytest.approx(error, abs=2)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_results_are_in_the_inputs_units(random, scale):
    _, symbols = link(random, Fading(LTE, "EVA", 56))
    plain, scaled = pace.estimate(LTE, symbols), pace.estimate(LTE, symbols * scale)
    assert nmse_db(scaled.channel / scale, plain.channel) < -45
    for name in ("error_variance", "noise_variance"):
        assert getattr(scaled, name).mean() / scale**2 == pytest.approx(
            getattr(plain, name).mean(), rel=0.1
        )


@pytest.mark.parametrize("fill", [0, np.nan, "noise"])
@pytest.mark.parametrize("count", [0, 1, 140])
def test_no_signal_gives_finite_values_and_a_warning(random, fill, count):
    symbols = noise(random, count, 512) if fill == "noise" else np.full((count, 512), fill)
    estimate = pace.estimate(LTE, symbols)
    assert estimate.channel.shape == estimate.error_variance.shape == (count, 512)
    assert not estimate.channel.any()
    assert np.isfinite([estimate.error_variance, estimate.noise_variance]).all()
    assert "no signal" in estimate.report["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((LTE, np.ones(512)), r"symbols has shape \(512,\)"),
        ((LTE, np.ones((9, 2, 512))), "antennas in symbols is 9"),
        (([LTE] * 5, np.ones((2, 512))), "a list of 1 to 4"),
        (([LTE, pace.layouts.lte(6, 7)], np.ones((2, 512))), "the same fft_len"),
        ((LTE, np.ones((2, 512)), [3]), "frame_starts is 3"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        pace.estimate(*arguments)


@pytest.mark.parametrize("exponent", np.arange(-20, 21, 0.5))
def test_any_scale_is_right_or_warned_of(exponent):
    layout, scale = pace.layouts.lte(6, 0), 10**exponent
    noise = np.random.default_rng(0).normal(size=(28, 128, 2)) @ [0.07, 0.07j]
    found = pace.estimate(layout, (layout.pilot_values[:28] + noise) * scale)
    error = 10 * np.log10(
        np.mean(abs(found.channel[:, layout.active] / np.float64(scale) - 1) ** 2)
    )
    claimed = found.report.get("expected_nmse_db", 0)
    if abs(exponent) <= 15:
        assert found.report["warnings"] == []
        assert error < min(-30, claimed + 6)
    elif error > claimed + 6 or claimed == 0:
        assert {"out_of_range", "no_signal"} & set(found.report["warning_codes"])
    assert claimed > -60


@pytest.mark.parametrize(("n_prb", "first_prb"), [(11, 0), (12, 1), (9, 2)])
def test_a_short_bundle_at_the_edge_is_as_good_as_the_rest(n_prb, first_prb):
    random = np.random.default_rng(n_prb)
    layout = pace.layouts.nr_dmrs(n_prb, 1, (2, 11), first_prb=first_prb, bundle_prb=4)
    ramps = np.exp(-2j * np.pi * np.outer([0, 3, 7], layout.carriers) / layout.fft_len)
    channel = np.repeat(random.normal(size=(20, 3, 2)) @ [1, 1j] @ ramps, 14, axis=0)
    noise = random.normal(size=(*channel.shape, 2)) @ [0.01, 0.01j]
    found = pace.estimate(layout, channel * layout.pilot_values + noise)
    assert (abs(found.channel - channel) ** 2).mean(axis=0)[layout.active].max() < 5e-4
