"""demodulate, on signals from a transmitter and a channel written in NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.waveforms.demodulation import Demodulator, joined
from gnuradio.pace.waveforms.waveform import Waveform

from reference import noise
from waveform_air import Link, capture, midamble, random_link, scattered, score, zadoff_chu

STAGGERED = scattered(256, 100, 8, stagger=2)
PATHS = (0, 1, 0), (2.3, 0.5, 0.002), (6.7, 0.3, -0.004)
RADIO = Link(STAGGERED, 32, paths=PATHS, cfo=-7.6, cfo_change=0.05, ppm=150, dc=1)
BURSTS = replace(
    RADIO, layout=zadoff_chu(128, 50, 10, 25), cp_len=16, symbols=120, frame_len=12, cfo_change=0.01
)
LINKS = {
    "the paper's": replace(RADIO, layout=pace.layouts.selva(), symbols=150),
    "0 dB": replace(RADIO, snr_db=0, ppm=-150),
    "late strong echo": replace(
        RADIO, layout=scattered(256, 100, 4, 2), cp_len=48, paths=((0, 0.4, 0), (44.5, 1, 0.001))
    ),
    "odd FFT": replace(RADIO, layout=scattered(199, 80, 4), cp_len=19),
    "long FFT": replace(RADIO, layout=scattered(8192, 3400, 12, 4), cp_len=256, symbols=40),
    "unequal prefixes": replace(RADIO, layout=pace.layouts.lte(6, 3), cp_len=(10, *[9] * 6)),
    "sync words, then no end": replace(RADIO, layout=scattered(128, 50, 4, words=2), cp_len=16),
    "eight antennas": replace(BURSTS, antennas=8, symbols=60, cfo_change=0.005),
    "Zadoff-Chu bursts": BURSTS,
    "weak bursts": replace(BURSTS, snr_db=3),
    "bursts without gaps": replace(BURSTS, longest_gap=0),
    "late transmitter": replace(RADIO, lead=200_000, cfo_change=0),
}


@pytest.mark.parametrize("name", LINKS)
def test_it_is_as_good_as_ideal_synchronisation(name):
    link = LINKS[name]
    result = score(link, with_mer=True)
    assert result.missed <= 0.02 * link.symbols
    assert result.false == 0
    assert result.mer_loss_db < 0.5
    assert abs(result.timing_error) <= 1
    assert np.median(result.found.cfo_carriers) == pytest.approx(
        link.cfo + link.cfo_change / 2, abs=0.01
    )
    assert result.found.report["warnings"] == []


@pytest.mark.parametrize(
    "layout", [midamble(128, 50, 6, 3), pace.layouts.gnuradio()], ids=["midamble", "stock"]
)
def test_bursts_whose_pilots_show_little_of_the_offsets(layout):
    link = replace(BURSTS, layout=layout, frame_len=6, snr_db=15)
    results = [score(replace(link, seed=seed), with_mer=True) for seed in range(4)]
    assert [(each.missed, each.false) for each in results] == [(0, 0)] * 4
    assert np.mean([each.mer_loss_db for each in results]) < 0.5


def test_twin_words_do_not_outweigh_four_pilots_on_the_clock():
    paths = tuple((delay, gain, 0) for delay, gain, _ in PATHS)
    link = Link(pace.layouts.wifi(), 16, 50, 50, paths=paths, ppm=40)
    found = [score(replace(link, seed=seed)).found.report["clock_ppm"] for seed in range(6)]
    assert np.sqrt(np.mean(np.subtract(found, 40) ** 2)) < 8


def test_random_layouts_and_faults():
    links = [random_link(seed, cells=20_000) for seed in range(30)]
    results = [score(link) for link in links]
    assert [each.false for each in results] == [0] * len(links)
    assert sum(each.missed for each in results) < 0.02 * sum(link.symbols for link in links)


@pytest.mark.parametrize(
    "layout",
    [pace.layouts.selva(), scattered(75, 30, 4, words=1), pace.layouts.gnuradio()],
    ids=["paper", "odd", "stock"],
)
@pytest.mark.parametrize(("frame_len", "gap"), [(0, 0), (10, 0), (10, 300)])
@pytest.mark.parametrize("shifted", [True, False])
def test_a_round_trip_with_no_noise_and_no_sample_to_spare(layout, frame_len, gap, shifted):
    layout = pace.Layout(
        *(layout.fft_len, layout.occupied_carriers, layout.pilot_carriers, layout.pilot_symbols),
        layout.sync_words if shifted else [np.fft.ifftshift(each) for each in layout.sync_words],
        shifted,
    )
    is_data = layout.data[layout.rows_at(np.arange(60) % (frame_len or 60))]
    points = np.exp(0.5j * np.pi * np.random.default_rng(0).integers(4, size=is_data.sum()))
    samples = pace.modulate(layout, points, 16, frame_len, gap)
    found = pace.demodulate(layout, samples, 16, frame_len)

    rows = np.arange(60)
    starts = rows * (layout.fft_len + 16) + rows // (frame_len or 60) * gap
    np.testing.assert_array_equal(found.sample_index, starts)
    np.testing.assert_array_equal(found.frame_starts, rows[:: frame_len or 60])
    estimate = pace.estimate(layout, found.symbols, found.frame_starts, cp_len=16)
    equalized = pace.detect(found.symbols, estimate).symbols.reshape(is_data.shape)
    order = slice(None) if shifted else np.fft.fftshift(np.arange(layout.fft_len))
    assert np.mean(np.abs(equalized[:, order][is_data[:, order]] - points) ** 2) < 1e-3
    assert np.abs(found.symbols[is_data]).mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("lost", [1, 5, 288, 2 * 288, 3001, 40 * 288 + 100])
def test_after_an_overflow_it_is_back_at_once_and_marks_the_break(lost):
    result = score(replace(RADIO, symbols=400, losses=((0.5, lost),)), with_mer=True)
    assert result.false == 0
    assert result.missed <= 4
    assert result.mer_loss_db < 0.5
    # Whole periods of the pattern leave only a step in the phase.
    assert result.found.report["breaks"] == len(result.found.frame_starts) - 1
    assert result.found.report["breaks"] == 1 or lost == 2 * 288


@pytest.mark.parametrize("into_prefix", [1, 9, 20])
def test_a_loss_that_ends_within_a_prefix_gives_no_symbol_a_wrong_index(into_prefix):
    link = Link(scattered(256, 100, 4), 32, 120, lead=0)
    at = 60 * 288 + 100
    samples = np.delete(capture(link).samples[0], np.s_[at : 70 * 288 + into_prefix])
    indices = pace.demodulate(link.layout, samples, 32).sample_index
    times = np.where(indices < at, indices, indices + 70 * 288 + into_prefix - at)
    assert len(times) > 105
    assert not np.any(times % 288)


@pytest.mark.parametrize("frame_len", [0, 17])
def test_a_sync_word_that_is_sent_twice(frame_len):
    once = zadoff_chu(256, 100, 3, 1)
    layout = pace.Layout(
        256, once.occupied_carriers, once.pilot_carriers, once.pilot_symbols, [*once.sync_words] * 2
    )
    result = score(replace(RADIO, layout=layout, symbols=102, frame_len=frame_len, snr_db=15))
    assert (result.missed, result.false, len(result.found.sample_index)) == (0, 0, 102)


def test_a_burst_that_lost_samples_is_left_out():
    link = replace(BURSTS, longest_gap=0, lead=0, losses=((0.43, 77),))
    result = score(link)
    assert (result.missed, result.false, len(result.found.frame_starts)) == (0, 0, 9)


@pytest.mark.parametrize(("gain", "count"), [(0, 8000), (30, 100)], ids=["fade", "impulse"])
def test_a_short_upset_is_no_break(gain, count):
    samples = capture(replace(RADIO, dc=0)).samples[0]
    samples[40_000 : 40_000 + count] *= 1 + (gain - 1) * np.hanning(count)
    samples += 0.02 * noise(np.random.default_rng(0), len(samples))
    found = pace.demodulate(STAGGERED, samples, 32)
    assert (len(found.symbols), found.frame_starts.tolist()) == (300, [0])


def test_the_timing_holds_on_a_channel_that_is_new_in_every_symbol():
    layout, random = pace.layouts.selva(), np.random.default_rng(0)
    ramps = np.exp(-2j * np.pi * np.outer(np.arange(9), layout.carriers) / 512)
    points = np.where(layout.data, 1j ** random.integers(4, size=(1500, 512)), layout.pilot_values)
    symbols = points * (noise(random, 1500, 9) @ ramps)
    bodies = np.fft.ifft(np.fft.ifftshift(symbols, 1), norm="ortho")
    samples = np.c_[bodies[:, -32:], bodies].ravel()
    found = pace.demodulate(layout, samples + 0.1 * noise(random, len(samples)), 32)
    assert len(found.symbols) > 0.98 * 1500
    gains = found.symbols * symbols[np.round(found.sample_index / 544).astype(int)].conj()
    delays = np.angle(np.sum(gains[:, 1:] * gains[:, :-1].conj(), axis=1)) * 512 / (2 * np.pi)
    assert np.ptp(delays) < 2


def test_the_paths_keep_their_delays_across_breaks():
    losses = (0.3, 3001), (0.5, 77), (0.8, 12_345)
    link = Link(pace.layouts.selva(), 32, 400, paths=((0, 1, 0), (3, 0.5, 0)), snr_db=38)
    found = score(replace(link, losses=losses)).found
    pilots = found.symbols[0, found.frame_starts][:, link.layout.pilot_values[0] != 0]
    delays = np.abs(np.fft.ifft(pilots, 320)).argmax(axis=1) / 10
    assert len(delays) == 4
    assert np.ptp(delays) < 0.5


def test_antennas_keep_their_phases():
    gains = np.exp(2j * np.pi * np.arange(8) / 8.3) * np.linspace(1, 0.1, 8)
    samples = capture(replace(RADIO, symbols=60, dc=0)).samples
    symbols = pace.demodulate(STAGGERED, gains[:, None] * samples, 32).symbols
    assert symbols.shape == (8, 60, 256)
    np.testing.assert_allclose(symbols, gains[:, None, None] * symbols[0], atol=1e-3)


@pytest.mark.parametrize(
    "ports",
    [
        [pace.layouts.lte(6, 11, port) for port in range(4)],
        [pace.layouts.nr_dmrs(8, port=port, fft_len=128) for port in (0, 1)],
    ],
    ids=["apart", "sharing cells"],
)
@pytest.mark.parametrize("gains", [(1, 0.7j, -0.8, 0.5), (0, 1, 0, 0)], ids=["all", "one"])
@pytest.mark.parametrize("frame_len", [0, 28])
def test_a_list_of_ports(ports, gains, frame_len):
    random = np.random.default_rng(1)
    sent = pace.modulate(ports, noise(random, len(ports), 30_000), 9, frame_len)
    air = sum(
        gain * np.pad(own, (700 + delay, 700 - delay))
        for gain, own, delay in zip(gains, sent, (0, 2, 1, 3), strict=False)
    )
    air = air * np.exp(2j * np.pi * 4.4 / 128 * np.arange(len(air))) + 0.1 * noise(random, len(air))
    found = pace.demodulate(ports, air, 9, frame_len)
    starts = 700 + np.arange(0, sent.shape[1], 137)
    assert len(starts) - max(frame_len, 14) <= len(found.symbols) <= len(starts)
    assert np.abs(found.sample_index - starts[: len(found.symbols)]).max() <= 2
    assert np.abs(found.cfo_carriers - 4.4).max() < 0.02


@pytest.mark.parametrize("link", [replace(RADIO, losses=((0.5, 999),)), BURSTS])
def test_the_result_is_the_same_however_the_stream_is_divided(link):
    samples = capture(link).samples
    whole = pace.demodulate(link.layout, samples, link.cp_len, link.frame_len)
    demodulator = Demodulator(Waveform.of(link.layout, link.cp_len, link.frame_len))
    cuts = np.sort(np.random.default_rng(0).integers(samples.shape[1], size=200))
    parts = [demodulator.push(each) for each in np.split(samples, cuts, axis=1)]
    pieced = joined([*parts, demodulator.finish()])
    np.testing.assert_array_equal(pieced.sample_index, whole.sample_index)
    np.testing.assert_array_equal(pieced.frame_starts, whole.frame_starts)
    np.testing.assert_allclose(pieced.symbols, whole.symbols, atol=1e-4)


@pytest.mark.parametrize("scale", [1e-9, 32768e3])
def test_the_scale_does_not_matter(scale):
    samples = capture(BURSTS).samples
    usual, scaled = (pace.demodulate(BURSTS.layout, samples * by, 16, 12) for by in (1, scale))
    np.testing.assert_array_equal(scaled.sample_index, usual.sample_index)
    np.testing.assert_allclose(scaled.symbols / scale, usual.symbols, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_louder_transmitter_may_fill_the_empty_rows(seed):
    random = np.random.default_rng(seed)
    rows, own = int(random.integers(20, 40)), int(random.integers(10, 16))
    pilots = 1j ** random.integers(4, size=(own, 25))
    comb = range(-48, 49, 4)
    data = [k for k in range(-48, 49) if k not in comb]
    empty = [()] * (rows - own)
    layout = pace.Layout(128, [data] * own + empty, [comb] * own + empty, [*pilots, *empty])
    sent = pace.modulate(layout, 1j ** random.integers(4, size=8 * own * len(data)), 16)
    is_empty = np.arange(sent.size) // 144 % rows >= own
    heard = sent + sent.std() * (0.3 + 5 * is_empty) * noise(random, sent.size)
    found = pace.demodulate(layout, np.pad(heard, 500), 16)
    assert found.frame_starts.tolist() == [0]
    assert len(found.symbols) >= 7 * rows
    assert found.sample_index[0] == pytest.approx(500, abs=1)


@pytest.mark.parametrize("seed", range(3))
def test_bursts_after_a_long_signal_with_the_same_prefixes(seed):
    random, layout = np.random.default_rng(seed), scattered(128, 50, 4)

    def sent(layout, symbols, **framing):
        points = 1j ** random.integers(4, size=layout.data[0].sum() * symbols)
        return pace.modulate(layout, points, 16, **framing)

    other = sent(scattered(128, 50, 4, seed=9, signs=(1, 1j, -1)), 1000)
    own = sent(layout, 5 * 20, frame_len=20, gap=300)
    samples = np.r_[other, np.zeros(300), own]
    samples += 0.4 * other.std() * noise(random, samples.size)
    found = pace.demodulate(layout, samples, 16, 20)
    starts = other.size + 300 + np.arange(5) * (20 * 144 + 300)
    assert found.sample_index[found.frame_starts][-5:] == pytest.approx(starts, abs=1)
