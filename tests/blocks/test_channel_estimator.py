import numpy as np
import pytest
from gnuradio import blocks, digital, gr, pace

import reference
from flowgraphs import Sink, finish, run_block, source, tag
from random_layouts import random_layout
from reference import nmse_db, noise

SELVA = pace.layouts.selva()


@pytest.mark.parametrize("shifted", [True, False])
def test_packets_from_the_stock_allocator(random, shifted):
    pilots = [list(range(-24 + step, 25, 4))[:12] for step in range(3)]
    values = (random.choice([1, -1, 2j], (5, 12))).tolist()
    word = np.zeros(64)
    word[np.arange(-24, 25) + 32 * shifted] = random.choice([1, -1], 49)
    arguments = (64, [[-26, 26, 25]], pilots, values, [word.tolist()])
    layout = pace.Layout(*arguments, shifted)
    channel = reference.response(layout, [0.5, 2.2], [1, 0.4j])
    lengths = np.array([51, 4, 22, 30])
    starts = np.cumsum(lengths) - lengths
    tags = [tag(int(at), "length", int(n)) for at, n in zip(starts, lengths, strict=True)]

    top = gr.top_block()
    estimator = pace.channel_estimator(pace.design(layout, 3, 60), "length")
    top.connect(
        source(noise(random, lengths.sum()), tags),
        digital.ofdm_carrier_allocator_cvc(*arguments, "length", shifted),
        blocks.multiply_const_vcc(channel),
        estimator,
    )
    sink = Sink(top, estimator)
    finish(top)
    estimates = sink.output().data
    assert len(estimates) == 4 + 17 + 2 + 8 + 10
    assert max(nmse_db(estimate, channel) for estimate in estimates) < -35


@pytest.mark.filterwarnings("ignore::gnuradio.pace.SparsePilotsWarning")
@pytest.mark.parametrize("seed", range(20))
def test_any_layout_tags_and_chunks_give_the_plain_formula(seed):
    random = np.random.default_rng(seed)
    layout = random_layout(random)
    window = random.uniform(0, layout.fft_len / 8), 20, random.uniform(-3, 3)
    weights = pace.design(layout, *window, tolerance_db=0)
    symbols = noise(random, 70, layout.fft_len)
    starts = sorted(random.integers(70, size=6).tolist())
    tags = [tag(at, "frame") for at in starts] + [tag(33, "other")]
    whole, chunked = (
        run_block(pace.channel_estimator(weights, "frame"), symbols, tags=tags, chunk=chunk).data
        for chunk in (None, int(random.integers(1, 12)))
    )
    np.testing.assert_array_equal(whole, chunked)
    assert not whole[:, ~layout.active].any()
    assert nmse_db(whole, reference.pe_estimate(layout, symbols, *window, starts)) < -85


def test_tags_and_symbols_pass_through(random):
    symbols = noise(random, 30, 512)
    block = pace.channel_estimator(pace.design(SELVA, 8, 30), "frame")
    tags = [tag(0, "frame", 7), tag(29, "other", "x")]
    estimate, copy = run_block(block, symbols, tags=tags, outputs=[np.complex64] * 2)
    np.testing.assert_array_equal(copy.data, symbols)
    assert estimate.tags == copy.tags == [(0, "frame", 7), (29, "other", "x")]


def test_weights_change_between_symbols_while_running(random):
    layout = pace.Layout(16, range(-6, 7), (-6, -2, 2, 6), [(1, 1, 1, 1), (1, -1, 1j, 1), (2,) * 4])
    choices = [pace.design(layout, spread, 10) for spread in (1, 3)]
    symbols = noise(random, 3, 16)
    block = pace.channel_estimator(choices[0])
    top = gr.top_block()
    top.connect(source(symbols, repeat=True), blocks.throttle(8 * 16, 3e4), block)
    sink = Sink(top, block)
    top.start()
    for turn in range(1, 41):
        block.set_weights(choices[turn % 2])
        wanted = block.nitems_written(0) + 30
        while block.nitems_written(0) < wanted:
            pass
    top.stop()
    top.wait()
    estimates = sink.output().data
    rows = layout.rows(len(estimates))
    matches = [(estimates == each.estimate(symbols)[rows]).all(axis=1) for each in choices]
    assert (matches[0] ^ matches[1]).all()
    assert all(match.any() for match in matches)


def test_weights_of_another_length_are_refused_and_the_old_stay(random):
    weights = pace.design(SELVA, 8, 30)
    block = pace.channel_estimator(weights)
    with pytest.raises(ValueError, match="fft_len 128, but the stream has 512"):
        block.set_weights(pace.design(pace.layouts.lte(6, 0), 8, 30))
    with pytest.raises(ValueError, match="weights is None"):
        block.set_weights(None)
    symbols = noise(random, 2, 512)
    np.testing.assert_array_equal(run_block(block, symbols).data, weights.estimate(symbols))
