"""ofdm_mod, against modulate."""

import numpy as np
import pytest
from gnuradio import pace

from flowgraphs import run_block
from reference import noise
from waveform_air import midamble, scattered

WORDED = scattered(64, 24, 6, stagger=2, words=2)


@pytest.mark.parametrize("chunk", [None, 7])
@pytest.mark.parametrize("count", [1, 81, 5000])
@pytest.mark.parametrize(
    ("layout", "frame_len", "gap"),
    [(WORDED, 0, 0), (WORDED, 4, 100), (midamble(64, 24, 3, 2), 3, 0)],
    ids=["continuous", "bursts", "known symbol last"],
)
def test_it_sends_what_modulate_does(layout, frame_len, gap, count, chunk):
    points = noise(np.random.default_rng(0), count)
    output = run_block(pace.ofdm_mod(layout, (9, 8), frame_len, gap), points, chunk=chunk)
    expected = pace.modulate(layout, points, (9, 8), frame_len, gap)
    np.testing.assert_array_equal(output.data, expected)
    length = len(pace.modulate(layout, [1], (9, 8), frame_len, gap)) if frame_len else 0
    starts = range(0, len(expected), length or len(expected) + 1)
    assert output.tags == [(start, "frame", length) for start in starts]


def test_the_shorter_port_ends_the_signal():
    ports = [pace.layouts.lte(6, 0, port) for port in (0, 1)]
    points = noise(np.random.default_rng(0), 2, 20_000)
    outputs = run_block(
        pace.ofdm_mod(ports, 9), points[0], points[1, :9000], outputs=[np.complex64] * 2
    )
    expected = pace.modulate(ports, points[:, :9000], 9)
    np.testing.assert_array_equal([each.data for each in outputs], expected)
