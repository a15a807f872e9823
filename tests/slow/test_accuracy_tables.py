"""The tables of docs/accuracy.md and docs/data.md that no command prints."""

from functools import partial
from itertools import product

import numpy as np
import pytest
from gnuradio import pace

import data_air
from detection.test_detect import both_ways, with_interferer
from flowgraphs import run_block
from reference import decibels
from two_sided import PROFILES, Fading, lte_ports, one_link


def squares(values):
    return np.sum(abs(values) ** 2)


@pytest.mark.parametrize(
    ("n_prb", "count", "draws", "most_gap_db"),
    [
        *((n_prb, 14, 30, 2.5) for n_prb in (6, 25)),
        (100, 14, 10, 2.5),
        *((n_prb, 140, 10, 1.8) for n_prb in (6, 25)),
        (25, 2800, 2, 1.5),
    ],
)
def test_an_array_beside_the_lmmse(random, n_prb, count, draws, most_gap_db):
    layout, gaps, over_claims = pace.layouts.lte(n_prb, 7), [], []
    for profile, snr_db in product(PROFILES, (10, 17, 25)):
        fading, sums = Fading(layout, profile, count), np.zeros(3)
        for _ in range(draws):
            channel, symbols = one_link(random, layout, fading, snr_db)
            found, best = pace.estimate(layout, symbols), fading.lmmse(layout, symbols, snr_db)
            errors = (squares(each - channel) for each in (found.channel, best))
            sums += (*errors, found.error_variance.sum())
        gaps.append(decibels(sums[0] / sums[1]))
        over_claims.append(decibels(sums[0] / sums[2]))
    print(f"\n{np.mean(gaps):.1f} dB over; claims within {np.abs(over_claims).max():.1f} dB")
    assert np.mean(gaps) < most_gap_db
    assert np.abs(over_claims).max() < 3


def test_a_lookahead(random):
    layout, gains = pace.layouts.lte(25, 7), []
    for profile, snr_db in product(PROFILES, (10, 25)):
        channel, symbols = one_link(random, layout, Fading(layout, profile, 2800), snr_db)
        blocks = (pace.adaptive_estimator(layout, lookahead=each) for each in (0, 13))
        found = (run_block(each, symbols).data for each in blocks)
        without, with_it = (squares((each - channel)[280:]) for each in found)
        gains.append(decibels(without / with_it))
    print(f"\nIt gains {np.round(gains, 1)} dB for {list(PROFILES)} at two SNRs")
    assert min(gains) > 0


@pytest.mark.parametrize(("interferer_db", "most_loss_db"), [(-80, 0.4), (-6, 2), (6, 5)])
def test_an_interferer(interferer_db, most_loss_db):
    layouts, mers_db = lte_ports(25, 2), []
    for random in map(np.random.default_rng, range(10)):
        cells, is_data, symbols, least = with_interferer(random, layouts, interferer_db)
        errors = [least]
        errors += [abs(each - cells)[:, is_data] ** 2 for each, _ in both_ways(layouts, symbols)]
        mers_db.append([-decibels(each.mean()) for each in errors])
    best, *ours = np.mean(mers_db, axis=0)
    print(f"\nMER {best:.1f} dB if told, {ours[0]:.1f} in detect, {ours[1]:.1f} in the blocks")
    assert best - min(ours) < most_loss_db


def mean_with_and_without_data(make, figure):
    links = [make(np.random.default_rng(seed)) for seed in range(5)]
    pairs = [[figure(each, each.estimate(told)) for told in (None, each.points)] for each in links]
    alone, aided = np.mean(pairs, axis=0)
    print(f"\n{alone:.1f} dB from the pilots alone, and {aided:.1f} dB with the data")
    return alone, aided


@pytest.mark.parametrize("make", [data_air.fast_slots, data_air.papers_example])
def test_the_error_with_data(make):
    alone, aided = mean_with_and_without_data(make, lambda own, found: own.error_db(found.channel))
    assert aided < min(alone - 6, -26.5)


SPOILT = {
    "doppler_5": partial(data_air.television, doppler=0.05),
    "doppler_10": partial(data_air.television, doppler=0.1),
    "image": partial(data_air.lte, image=0.056j),
    "phase_noise": partial(data_air.lte, linewidth=0.005),
}


@pytest.mark.parametrize("name", SPOILT)
def test_the_mer_with_data(name):
    alone, aided = mean_with_and_without_data(
        SPOILT[name], lambda own, found: own.mer_db(pace.detect(own.received, found).symbols)
    )
    assert aided > alone + 4


@pytest.mark.parametrize("load", [1, 0.5])
@pytest.mark.parametrize("size", [4, 16, 64, 256])
def test_the_least_snr_at_which_data_gain_a_decibel(size, load):
    def gain_db(snr_db):
        random = np.random.default_rng(1)
        own = data_air.papers_example(random, data_air.qam(size), snr_db, 200)
        is_empty = own.is_data & (random.random(own.sent.shape) > load)
        own.received -= is_empty * own.channel * own.sent
        alone, aided = (own.error_db(own.estimate(told).channel) for told in (None, own.points))
        return alone - aided

    least = next((snr_db for snr_db in range(36) if gain_db(snr_db) > 1), np.inf)
    print(f"\nFrom {least} dB")
    assert least < 10 * np.log10(size) + 7
