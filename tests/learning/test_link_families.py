"""Families of the census's links that share one fault, each on several channels."""

import numpy as np
import pytest
from gnuradio import pace

import census
import reference
from census import Faults
from fading import eva
from reference import nmse_db

SEEDS = range(4)
PLAIN = {
    **{"layout": "comb", "fft_len": 256, "cp_len": 32, "carrier_step": 4, "symbol_step": 1},
    **{"boost_db": 0, "notch": 0, "packet_len": 0, "redraws": False, "jitter": 0},
    **{"channel": "tdl", "spectrum": "jakes", "change": "", "delay_spread": 8, "first_delay": 2},
    **{"doppler": 0, "snr_db": 35, "qam": 16, "load": 1, "faults": Faults()},
    **{"symbols": 840, "tells_cp": True},
}
WIFI = {"layout": "wifi", "fft_len": 64, "cp_len": 16, "carrier_step": 1, "packet_len": 40}
TRAINING = {"layout": "block", "carrier_step": 1, "symbol_step": 7}


def scores(seed, **changes):
    result = census.measure(census.draw(seed, 0, **PLAIN | changes))
    return result.block, result.array


@pytest.mark.parametrize("seed", SEEDS)
def test_a_clock_error_is_followed_within_packets(seed):
    for score in scores(seed, **WIFI, jitter=1, faults=Faults(clock_ppm=18)):
        # Left alone, the drift gives about -25 dB.
        assert score.error_db < -38
        assert score.over_claim_db < 6


@pytest.mark.parametrize("seed", SEEDS)
def test_phase_noise_between_rare_pilots_is_not_extrapolated(seed):
    for score in scores(seed, **TRAINING, doppler=5e-4, faults=Faults(phase_noise_deg=2)):
        assert score.over_told_db < 1
        assert abs(score.over_claim_db) < 3


@pytest.mark.parametrize("seed", SEEDS)
def test_noise_that_fades_with_a_fast_channel_is_no_step_in_gain(seed):
    for score in scores(seed, channel="flat", delay_spread=0, doppler=0.13, fft_len=512):
        assert score.snr_lost_db < 0.5
        assert score.over_linear_db < -10


@pytest.mark.parametrize("seed", SEEDS)
def test_leakage_that_repeats_with_the_pilots_is_not_taken_for_paths(seed):
    for score in scores(seed, **TRAINING, snr_db=45, faults=Faults(cfo=0.03)):
        assert score.snr_lost_db < 0.6
        assert score.over_claim_db < 6


@pytest.mark.parametrize("seed", SEEDS)
def test_an_amplifiers_distortion_of_training_symbols_is_counted(seed):
    for score in scores(seed, **TRAINING, faults=Faults(backoff=2.4)):
        assert score.over_claim_db < 6


@pytest.mark.parametrize("seed", SEEDS)
def test_a_path_that_fades_away_is_counted_and_needs_no_warning(seed):
    block, array = scores(seed, change="vanish", snr_db=12)
    # The block learns of the fade only once it has built up.
    assert block.over_claim_db < 10
    assert array.over_claim_db < 6
    assert block.warnings == array.warnings == []


@pytest.mark.parametrize("at", range(701, 705))
def test_the_data_place_a_slip_between_pilots(random, at):
    layout = pace.layouts.lte(15, 1)
    channel = eva(layout, random, 1400, 20)
    channel[at:] *= reference.response(layout, [1], [1])
    found = pace.estimate(layout, reference.received(layout, channel, 25, random))
    near = np.s_[at - 4 : at + 4]
    # One symbol on the wrong side would give -8 dB.
    assert nmse_db(found.channel[near], channel[near]) < -30
    assert found.error_variance[near].sum() < 1e-3 * np.sum(abs(channel[near]) ** 2)


def test_distortion_at_all_delays_of_a_wide_band_with_a_hole_does_not_stall():
    wide = {"fft_len": 1024, "cp_len": 128, "carrier_step": 2, "notch": 0.1, "load": 0.1}
    faults = Faults(cfo=0.016, backoff=2.3)
    for score in scores(0, **TRAINING | wide, boost_db=2.5, symbols=280, faults=faults):
        assert score.error_db < -12


@pytest.mark.parametrize("seed", SEEDS)
def test_a_long_average_does_not_take_in_distortion_that_repeats(seed):
    flat = {"channel": "flat", "delay_spread": 0, "fft_len": 1024, "cp_len": 128}
    _, array = scores(seed, **flat, boost_db=6, symbols=560, faults=Faults(backoff=2.8))
    assert array.error_db < -45


@pytest.mark.parametrize("seed", SEEDS)
def test_distortion_that_comes_through_the_channel_is_no_interference(seed):
    for score in scores(
        seed, channel="dense", delay_spread=20, snr_db=45, faults=Faults(backoff=2.2)
    ):
        assert not score.warnings


SPARSE = {"carrier_step": 16, "cp_len": 64, "tells_cp": False}
TWO_RAYS = {"channel": "two-ray", "spectrum": "own", "delay_spread": 3}


@pytest.mark.parametrize("first_delay", [-6, 10, 12])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_data_tell_an_early_channel_from_a_late_one(seed, first_delay):
    for score in scores(seed, **SPARSE, **TWO_RAYS, first_delay=first_delay, doppler=0.01):
        assert score.error_db < -40
        assert not score.warnings


@pytest.mark.parametrize("seed", SEEDS)
def test_a_late_and_fast_channel_that_staggered_pilots_misplace_has_a_warning(seed):
    staggered = SPARSE | {"layout": "scattered", "symbol_step": 2}
    for score in scores(seed, **staggered, **TWO_RAYS, first_delay=10, doppler=0.13):
        assert score.over_claim_db < 6 or "delay_range" in str(score.warnings)


def test_a_change_that_only_tracking_pilots_see_is_counted():
    links = [scores(seed, **WIFI, change="vanish", symbols=400) for seed in range(12)]
    for column in zip(*links, strict=True):
        assert np.mean([score.over_claim_db for score in column]) < 4


def test_a_clock_error_that_fading_has_mimicked_does_not_stay():
    """It would move the paths on until they stood at an alias."""
    assert census.measure(census.draw(77, 345)).array.error_db < -45


def test_a_guess_from_the_first_few_pilots_does_not_rule_the_signal_out():
    assert census.measure(census.draw(1, 285)).array.error_db < -25
