"""modulate, against the formula and against the stock blocks."""

import numpy as np
import pytest
from gnuradio import blocks, digital, fft, gr, pace

from flowgraphs import Sink, finish, source
from reference import noise
from waveform_air import scattered

RANDOM = np.random.default_rng(0)


def plain_samples(symbols, prefixes):
    """The sum over carriers, written out, for symbols with DC in the middle."""
    size = symbols.shape[1]
    carriers = np.arange(size) - size // 2
    return np.concatenate(
        [
            np.exp(2j * np.pi * np.outer(np.arange(-prefix, size), carriers) / size) @ symbol
            for symbol, prefix in zip(symbols, prefixes, strict=True)
        ]
    ) / np.sqrt(size)


def filled(layout, points, count):
    rows = layout.rows_at(np.arange(count))
    symbols = layout.pilot_values[rows].astype(complex)
    symbols[layout.data[rows]] = np.pad(points, (0, layout.data[rows].sum() - len(points)))
    return symbols


@pytest.mark.parametrize(
    ("fft_len", "cp_len", "prefixes"),
    [
        (64, 16, [16] * 7),
        (61, (9, 7), [9, 7, 9, 7, 9, 7, 9]),
        (60, (20, 5, 6), [20, 5, 6, 5, 6, 5, 6]),  # one for the sync word and one for each row
    ],
)
def test_a_continuous_signal(fft_len, cp_len, prefixes):
    layout = scattered(fft_len, 24, 6, stagger=2, words=1)
    points = noise(RANDOM, 215)
    expected = plain_samples(filled(layout, points, 7), prefixes)
    np.testing.assert_allclose(pace.modulate(layout, points, cp_len), expected, atol=2e-5)


def test_each_burst_starts_the_pattern_and_ends_in_a_gap():
    layout = scattered(64, 24, 6, stagger=2, words=1)
    cells = layout.data[layout.rows_at(np.arange(4))].sum()
    points = noise(RANDOM, cells + 10)
    bursts = [plain_samples(filled(layout, own, 4), [8] * 4) for own in np.split(points, [cells])]
    expected = np.pad(bursts, ((0, 0), (0, 33))).ravel()
    np.testing.assert_allclose(pace.modulate(layout, points, 8, 4, 33), expected, atol=2e-5)


def test_a_port_is_silent_on_the_other_ports_pilots():
    ports = [pace.layouts.lte(6, 7, port) for port in (0, 1)]
    samples = pace.modulate(ports, np.ones((2, 900)), 9)
    symbols = np.fft.fftshift(np.fft.fft(samples.reshape(2, -1, 137)[..., 9:], norm="ortho"), -1)
    pilots = np.array([each.pilot_values[: symbols.shape[1]] for each in ports])
    is_pilot = pilots.any(axis=0)
    np.testing.assert_allclose(symbols[:, is_pilot], pilots[:, is_pilot], atol=1e-5)


def test_it_sends_what_the_stock_blocks_do():
    layout, top = pace.layouts.gnuradio(), gr.top_block()
    points = noise(RANDOM, 3 * 48)
    prefixer = digital.ofdm_cyclic_prefixer(64, 80, 0, "length")
    top.connect(
        source(points),
        blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, len(points), "length"),
        digital.ofdm_carrier_allocator_cvc(
            *(64, layout.occupied_carriers, layout.pilot_carriers, layout.pilot_symbols),
            *(layout.sync_words, "length"),
        ),
        fft.fft_vcc(64, False, (), True),
        prefixer,
    )
    sink = Sink(top, prefixer)
    finish(top)
    ours = pace.modulate(layout, points, 16, frame_len=5)
    np.testing.assert_allclose(ours, sink.output().data / 8, atol=1e-5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cp_len": 65}, "cp_len is 65; give a whole number of samples from 0 to 64"),
        ({"cp_len": []}, "cp_len is"),
        ({"cp_len": 1.5}, "cp_len is 1.5"),
        ({"frame_len": 1}, "frame_len is 1; count the 2 sync words too"),
        ({"frame_len": 2}, "frame_len leaves a burst no data cells"),
        ({"frame_len": 10**9}, "frame_len is 1000000000"),
        ({"gap": 5}, "gap is 5; a continuous signal has none"),
        ({"points": [np.nan]}, "points"),
        ({"points": np.ones(10**5), "frame_len": 3, "gap": 1 << 24}, "past the limit"),
        ({"layout": [pace.layouts.lte(6, 0, port) for port in (0, 1)]}, r"give \(2, n\)"),
    ],
)
def test_refusals(changes, words):
    arguments = {"layout": pace.layouts.gnuradio(), "points": np.ones(50), "cp_len": 16}
    with pytest.raises(ValueError, match=words):
        pace.modulate(**arguments | changes)
