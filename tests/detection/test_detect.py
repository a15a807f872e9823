"""detect and mimo_equalizer."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import gr, pace

from flowgraphs import Sink, finish, source
from reference import decibels, noise
from two_sided import Fading, lte_ports, received, sent

COUNT = 280


def plain_lmmse(channel, symbols, noise_variance):
    """Unbiased symbols and their variances, for `(cells, antennas, layers)`."""
    matched = channel.conj().swapaxes(1, 2) / noise_variance
    inverse = np.linalg.inv(matched @ channel + np.eye(channel.shape[2]))
    left = np.einsum("kii->ki", inverse).real
    return (inverse @ matched @ symbols[..., None])[..., 0] / (1 - left), left / (1 - left)


def in_blocks(layouts, symbols, alamouti=False, chunk=None):
    top, layers = gr.top_block(), 1 if alamouti else len(layouts)
    estimator = pace.mimo_estimator(layouts, len(symbols))
    equalizer = pace.mimo_equalizer(layouts, len(symbols), alamouti=alamouti)
    equalizer.set_max_noutput_items(chunk or 1000)
    for antenna, own in enumerate(symbols):
        top.connect(source(own), (estimator, antenna))
    for port, into in enumerate((1, 0, 2, 3)):
        top.connect((estimator, port), (equalizer, into))
    kinds = [np.complex64] * layers + [np.float32] * layers
    sinks = [Sink(top, equalizer, port, kind) for port, kind in enumerate(kinds)]
    finish(top)
    outputs = [sink.output().data for sink in sinks]
    return np.array(outputs[:layers]), np.array(outputs[layers:])


def both_ways(layouts, symbols, **settings):
    detected = pace.detect(symbols, pace.estimate(layouts, symbols), **settings)
    return (detected.symbols, detected.variance), in_blocks(layouts, symbols, **settings)


@pytest.mark.parametrize(("antennas", "ports"), [(1, 1), (3, 1), (1, 2), (2, 2), (5, 3), (8, 4)])
def test_it_is_the_formula(random, antennas, ports):
    layouts = lte_ports(6, ports)
    channel = noise(random, antennas, ports, 14, 128) * layouts[0].active
    cells, is_data = sent(layouts, 14, random)
    symbols = received(channel, cells, 10, random)
    known = replace(
        pace.estimate(layouts, symbols),
        channel=channel,
        error_variance=np.zeros(channel.shape),
        noise_variance=np.full(symbols.shape, 0.1),
    )
    detected = pace.detect(symbols, known)
    wanted, variance = plain_lmmse(
        channel[:, :, is_data].transpose(2, 0, 1), symbols[:, is_data].T, 0.1
    )
    np.testing.assert_allclose(detected.symbols[:, is_data].T, wanted, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(detected.variance[:, is_data].T, variance, rtol=1e-3)
    assert not detected.symbols[..., ~layouts[0].active].any()
    assert (detected.variance[..., ~layouts[0].active] == np.float32(1e30)).all()


def test_the_estimates_error_counts(random):
    layout = pace.layouts.lte(6, 7)
    symbols = sent([layout], 14, random)[0][0]
    ones = np.ones(symbols.shape)
    estimate = replace(
        pace.estimate(layout, symbols),
        channel=ones,
        error_variance=0.3 * ones,
        noise_variance=0 * ones,
    )
    np.testing.assert_allclose(
        pace.detect(symbols, estimate).variance[:, layout.active], 0.3, rtol=1e-4
    )


def with_interferer(random, layouts, interferer_db):
    """The cells, those that are scored, four antennas' symbols, and the least errors on those."""
    channel = Fading(layouts[0], "EPA", COUNT, 20).draw(random, 4, 3)
    channel[:, 2] *= 10 ** (interferer_db / 20)
    cells, is_data = sent(layouts, COUNT, random)
    symbols = received(
        channel, np.concatenate([cells, noise(random, 1, *is_data.shape)]), 22, random
    )
    is_data[:70] = False
    _, best = plain_lmmse(
        channel[:, :, is_data].transpose(2, 0, 1), symbols[:, is_data].T, 10**-2.2
    )
    return cells, is_data, symbols, best[:, :2]


NR = [pace.layouts.nr_dmrs(24, 1, (2, 11), port=port, scs_khz=15) for port in (0, 1)]


@pytest.mark.parametrize("layouts", [lte_ports(25, 2), NR], ids=["lte", "nr"])
@pytest.mark.parametrize(
    ("interferer_db", "has_steps", "most_loss_db"),
    [(-80, False, 0.4), (-6, False, 2), (-6, True, 2.5)],
)
def test_an_interferer_is_rejected(random, layouts, interferer_db, has_steps, most_loss_db):
    cells, is_data, symbols, best = with_interferer(random, layouts, interferer_db)
    first_pilots = np.argmax(layouts[0].pilot_values.any(axis=1))
    gains = 1 + 4 * has_steps * ((np.arange(COUNT) - first_pilots) // 84 % 2 == 1)[:, None]
    for detected, variance in both_ways(layouts, symbols * gains):
        errors = abs(detected - cells)[:, is_data] ** 2
        assert decibels(errors.mean() / best.mean()) < most_loss_db
        assert decibels(np.mean(errors / variance[:, is_data])) == pytest.approx(0, abs=1.5)


@pytest.mark.parametrize(("antennas", "ports"), [(1, 2), (2, 2), (2, 4)])
def test_alamouti_pairs_as_lte_sends_them(random, antennas, ports):
    layouts = lte_ports(15, ports)
    cells, is_data = sent(layouts, COUNT, random)
    data = cells[0, is_data]
    # TS 36.211, 6.3.4.3.
    spread = np.zeros((ports, data.size), complex)
    for turn in range(ports // 2):
        first, second = (np.s_[2 * turn + n :: ports] for n in (0, 1))
        other = turn + ports // 2
        spread[turn, first], spread[other, first] = data[first], -data[second].conj()
        spread[turn, second], spread[other, second] = data[second], data[first].conj()
    cells[:, is_data] = spread / 2**0.5
    symbols = received(
        Fading(layouts[0], "ETU", COUNT, 70).draw(random, antennas, ports), cells, 25, random
    )
    for detected, variance in both_ways(layouts, symbols, alamouti=True):
        errors = abs(detected[0, is_data] - data)[data.size // 4 :] ** 2
        assert decibels(np.median(errors)) < -24
        assert decibels(np.mean(errors / variance[0, is_data][data.size // 4 :])) == pytest.approx(
            0, abs=1
        )


@pytest.mark.parametrize("level", [0, 1, np.nan])
def test_a_dead_antenna_does_no_harm(random, level):
    layouts = lte_ports(15, 2)
    cells, is_data = sent(layouts, 140, random)
    channel = (
        Fading(layouts[0], "EPA", 140).draw(random, 5, 3) * np.array([1, 1, 0.3])[:, None, None]
    )
    symbols = received(
        channel, np.concatenate([cells, noise(random, 1, *is_data.shape)]), 20, random
    )
    symbols[0] = level * noise(random, *symbols[0].shape)
    errors = [
        np.mean(
            abs(pace.detect(each, pace.estimate(layouts, each)).symbols - cells)[:, is_data] ** 2
        )
        for each in (symbols, symbols[1:])
    ]
    assert decibels(errors[0] / errors[1]) < 0.5


def test_the_block_is_the_same_in_any_chunks(random):
    layouts = lte_ports(6, 2)
    channel = Fading(layouts[0], "EPA", 100).draw(random, 4, 3)
    cells = np.concatenate([sent(layouts, 100, random)[0], noise(random, 1, 100, 128)])
    symbols = received(channel, cells, 20, random)
    np.testing.assert_array_equal(in_blocks(layouts, symbols), in_blocks(layouts, symbols, chunk=3))


def test_bad_arguments():
    layouts, symbols = lte_ports(6, 3), np.ones((2, 14, 128))
    estimate = pace.estimate(layouts, symbols)
    with pytest.raises(ValueError, match="whose shape is"):
        pace.detect(symbols[:1], estimate)
    with pytest.raises(ValueError, match="2 or 4 layouts"):
        pace.detect(symbols, estimate, alamouti=True)
    with pytest.raises(ValueError, match="estimate returns"):
        pace.detect(symbols, estimate.channel)
    with pytest.raises(ValueError, match="antennas is 9"):
        pace.mimo_equalizer(layouts, 9)


@pytest.mark.parametrize("seed", range(6))
def test_ports_with_a_long_code_keep_honest_variances_beside_an_interferer(seed):
    random, used = np.random.default_rng(seed), np.arange(-61, 61)
    shifts = np.exp(2j * np.pi * np.outer(np.arange(4), np.arange(41)) / 12)
    layouts = [
        pace.Layout(128, used, [used[::3], [], [], []], [each, [], [], []]) for each in shifts
    ]
    cells, is_data = sent(layouts, 56, random)
    ramps = np.exp(-2j * np.pi * random.uniform(0, 0.5, (2, 1)) * layouts[0].carriers / 128)
    symbols = received(noise(random, 4, 4, 1, 2) @ ramps + 0 * cells, cells, 26, random)
    symbols += 0.5 * noise(random, 4, 1, 1) * noise(random, *is_data.shape)
    detected = pace.detect(symbols, pace.estimate(layouts, symbols))
    ratios = (abs(detected.symbols - cells) ** 2 / detected.variance)[:, is_data]
    assert ratios.mean() < 4
