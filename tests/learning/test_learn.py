import numpy as np
import pytest
from gnuradio import pace

import reference
from reference import decibels, nmse_db, noise

LTE = pace.layouts.lte(25, 3)
DELAYS = [-4.2, 1.5, 20.8]


def test_weights_learned_on_one_frame_serve_the_next(random):
    turns = np.exp(2j * np.pi * np.outer(np.arange(2800), np.linspace(-0.01, 0.01, 61)))
    channel = reference.response(LTE, DELAYS, turns @ noise(random, 61, 3) / 183**0.5)
    symbols = reference.received(LTE, channel, 15, random)
    symbols[7] = np.nan
    errors = []
    for lookahead in (0, 14):
        weights = pace.learn(LTE, symbols[:1400], lookahead=lookahead)
        errors.append(nmse_db(weights.estimate(symbols[1400:])[200:], channel[1600:]))
        assert decibels(weights.mse[:, LTE.active].mean()) == pytest.approx(errors[-1], abs=1.5)
    assert errors[1] < errors[0] - 2 < -30
    assert weights.report["profile_delays_samples"] == pytest.approx(DELAYS, abs=0.05)


def test_independent_symbols_are_not_mixed(random):
    layout = pace.layouts.selva()
    channel = reference.response(layout, [1, 6], noise(random, 300, 2))
    symbols = reference.received(layout, channel, 20, random)
    weights = pace.learn(layout, symbols)
    assert nmse_db(weights.estimate(symbols[::-1]), channel[::-1]) < -33


@pytest.mark.parametrize("level", [0, 1, np.nan])
def test_no_channel_is_made_up(random, level):
    with pytest.raises(ValueError, match="no channel"):
        pace.learn(LTE, level * noise(random, 280, 512))
