"""ofdm_demod, against demodulate."""

from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pace

from flowgraphs import Sink, finish, run_block, source
from reference import noise
from waveform_air import Link, capture, scattered

STREAM = Link(scattered(128, 50, 4, 2), 16, 400, cfo=3.3, ppm=60, dc=0.5, losses=((0.5, 1234),))
BURSTS = replace(STREAM, layout=scattered(128, 50, 8, words=1), frame_len=8, antennas=2)


@pytest.mark.parametrize("chunk", [None, 1])
@pytest.mark.parametrize("link", [STREAM, BURSTS], ids=["continuous", "bursts"])
def test_it_gives_what_demodulate_does(link, chunk):
    samples = capture(link).samples
    expected = pace.demodulate(link.layout, samples, 16, link.frame_len)
    block = pace.ofdm_demod(link.layout, 16, link.frame_len, link.antennas, sample_rate=1.28e6)
    outputs = run_block(block, *samples, outputs=[np.complex64] * link.antennas, chunk=chunk)
    tags = [(row, "frame", expected.sample_index[row]) for row in expected.frame_starts]
    assert len(tags) > 1
    outputs = outputs if link.antennas > 1 else [outputs]
    for output, symbols in zip(outputs, expected.symbols, strict=True):
        np.testing.assert_allclose(output.data, symbols, atol=1e-4)
        assert output.tags == tags
    status = block.status()
    assert (status["locked"], status["symbols"]) == (True, len(expected.sample_index))
    assert status["cfo_hz"] == pytest.approx(33_000, abs=200)


def test_the_status_port_says_why_and_then_that_it_is_locked():
    wrong = capture(replace(STREAM, cp_len=32, symbols=1800, losses=(), ppm=0)).samples[0]
    top, block, heard = gr.top_block(), pace.ofdm_demod(STREAM.layout, 16), blocks.message_debug()
    top.connect(source(np.r_[wrong, capture(STREAM).samples[0]]), block)
    top.msg_connect(block, "status", heard, "store")
    sink = Sink(top, block)
    finish(top)
    first, second = (pmt.to_python(heard.get_message(number)) for number in (0, 1))
    assert (first["locked"], list(first["warning_codes"])) == (False, ["wrong_cp_len"])
    assert (second["locked"], len(second["warnings"] or ())) == (True, 0)
    assert len(sink.output().data) > 380


def test_a_signal_that_has_ended_is_no_signal():
    samples, block = capture(replace(STREAM, dc=0)).samples[0], pace.ofdm_demod(STREAM.layout, 16)
    run_block(block, np.r_[samples, 0.005 * noise(np.random.default_rng(0), 20_000)])
    assert block.status()["warning_codes"] == ["no_signal"]


def test_from_points_to_a_channel_through_the_blocks():
    layout, top = pace.layouts.selva(), gr.top_block()
    points = np.exp(0.5j * np.pi * np.random.default_rng(0).integers(4, size=405 * 80))
    estimator = pace.adaptive_estimator(layout, cp_len=32, frame_tag="frame")
    top.connect(
        source(points),
        pace.ofdm_mod(layout, 32),
        blocks.delay(gr.sizeof_gr_complex, 777),
        blocks.rotator_cc(2 * np.pi * -5.2 / 512),
        blocks.multiply_const_cc(0.3),
        pace.ofdm_demod(layout, 32),
        estimator,
    )
    sink = Sink(top, estimator)
    finish(top)
    channel = sink.output().data
    assert len(channel) == 80
    np.testing.assert_allclose(np.abs(channel[20:, layout.data[0]]), 0.3, rtol=0.05)
