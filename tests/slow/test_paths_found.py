"""`Estimate.paths` on many hard scenes, against the Cramér-Rao bound."""

import numpy as np
from gnuradio import pace

from reference import decibels
from scenes import LTE, ROWS, hard_scene, matched, received

RUNS, SNR_DB = 400, 20


def test_hard_scenes():
    missed, with_false, over_bound, over_claim = 0, 0, [], []
    for seed in range(RUNS):
        random = np.random.default_rng([2501, seed])
        scene = hard_scene(random)
        symbols = received(random, LTE, scene.channel(LTE, ROWS), SNR_DB)
        found = pace.estimate(LTE, symbols).paths()
        nearest, false = matched(scene, found)
        with_false += bool(false.size or found.dense.any())
        if nearest.min() < 0 or len(set(nearest)) < nearest.size:
            missed += 1
            continue
        own = found[nearest]
        errors = np.array([own.delay - scene.delays, own.doppler - scene.dopplers])
        over_bound.append(errors / scene.bound(LTE, ROWS, 10 ** (-SNR_DB / 10)))
        over_claim.append(errors / [own.delay_std, own.doppler_std])
    loss_db, claim_db = (
        decibels(np.mean(np.hstack(each) ** 2, axis=1)) for each in (over_bound, over_claim)
    )
    print(f"of {RUNS} runs, {missed} miss a path and {with_false} have a false one")
    print(f"delay and Doppler errors, dB over the bound {loss_db}, and over the claim {claim_db}")
    assert max(missed, with_false) < 0.01 * RUNS
    assert loss_db.max() < 3
    assert abs(claim_db).max() < 1
