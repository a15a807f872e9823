"""What demodulate says when it cannot, or cannot be sure."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.waveforms.numerology import find_numerology

from reference import noise
from waveform_air import Link, capture, scattered, strangers, zadoff_chu

LAYOUT = scattered(256, 100, 8, stagger=2)
SENT = Link(LAYOUT, 32, 200, paths=((0, 1, 0), (4.5, 0.5, 0.001)), snr_db=12, cfo=2.3, dc=0.3)
BURSTS = replace(SENT, layout=scattered(256, 100, 8, words=1), frame_len=10)


def reason(samples, layout=LAYOUT, cp_len=32, frame_len=0):
    found = pace.demodulate(layout, samples, cp_len, frame_len)
    assert found.symbols.size == 0
    assert not found.report["locked"]
    ((code, sentence),) = zip(found.report["warning_codes"], found.report["warnings"], strict=True)
    return f"{code}: {sentence}"


@pytest.mark.parametrize("link", [SENT, BURSTS], ids=["continuous", "bursts"])
class TestReasons:
    @staticmethod
    def heard(link, change=lambda samples: samples, **sent):
        samples = change(capture(replace(link, **sent)).samples)
        return reason(samples, link.layout, link.cp_len, link.frame_len)

    @pytest.mark.parametrize("cp_len", [16, 64])
    def test_another_prefix(self, link, cp_len):
        said = self.heard(link, cp_len=cp_len)
        assert said.startswith("wrong_cp_len")
        assert f"prefix of {cp_len} samples, not 32" in said

    @pytest.mark.parametrize("size", [128, 300, 512])
    def test_another_fft(self, link, size):
        said = self.heard(link, layout=scattered(size, size * 2 // 5, 8))
        assert said.startswith("wrong_fft_len")
        assert f"FFT length of {size}, not 256, and a prefix of about 3" in said

    def test_other_pilots(self, link):
        other = scattered(256, 100, 8, seed=5, words=link.layout.n_sync_words)
        assert self.heard(link, layout=other).startswith("wrong_pilots")

    def test_i_and_q_swapped(self, link):
        assert self.heard(link, lambda samples: 1j * samples.conj()).startswith("iq_swapped")

    def test_too_far_off(self, link):
        said = self.heard(link, cfo=-20.3)
        assert said.startswith("large_offset: The signal is -20.3 carriers off")

    def test_noise(self, link):
        assert self.heard(link, snr_db=-40).startswith("no_signal")


@pytest.mark.parametrize("count", [0, 1, 50_000])
def test_silence_is_no_signal(count):
    assert reason(np.zeros(count)).startswith("no_signal")


@pytest.mark.parametrize("seed", [*range(12), 2077])
def test_no_lock_on_noise_tones_or_another_waveform(seed):
    link, samples = strangers(seed, 100_000)
    assert pace.demodulate(link.layout, samples, link.cp_len, link.frame_len).symbols.size == 0


@pytest.mark.parametrize(("size", "cp_len"), [(64, 16), (199, 11), (2048, 144)])
def test_the_numerology_is_found_blindly(size, cp_len):
    link = replace(SENT, layout=scattered(size, size * 2 // 5, 4, signs=(1,)), cp_len=cp_len, dc=0)
    heard = find_numerology(capture(replace(link, snr_db=5)).samples[0], 100)
    assert (heard.fft_len, round(heard.cp_len)) == (size, cp_len)


def test_fm_is_no_ofdm():
    phases = 30 * np.sin(np.arange(50_000) / 107 * 2 * np.pi)
    assert reason(np.exp(1j * phases)).startswith("no_signal")


def test_gapless_bursts_without_a_sync_word_leave_the_place_open():
    link = Link(scattered(256, 100, 4), 32, 120, frame_len=12, longest_gap=0)
    samples = capture(link).samples[0]
    reports = [pace.demodulate(link.layout, samples[at:], 32, 12).report for at in (0, 2500)]
    assert [each["warning_codes"] for each in reports] == [[], ["ambiguous_place"]]


def test_a_doubt_is_told_though_later_bursts_have_none():
    link = Link(scattered(256, 100, 4), 32, 60, frame_len=12, longest_gap=0)
    doubtful, sure = (
        capture(link).samples[0, 2500:],
        capture(replace(link, longest_gap=3000)).samples[0],
    )
    report = pace.demodulate(link.layout, np.r_[doubtful, sure], 32, 12).report
    assert report["warning_codes"] == ["ambiguous_place"]


def test_four_pilots_are_not_taken_for_their_mirror_image():
    paths = (0, 1, 0), (2.3, 0.5, 0), (6.7, 0.3, 0)
    link = Link(pace.layouts.gnuradio(), 16, 300, paths=paths, cfo=3.3)
    assert len(pace.demodulate(link.layout, capture(link).samples, 16).sample_index) == 300


def test_tones_have_no_numerology():
    tones = np.exp(2j * np.pi * np.outer(np.arange(50_000), [0.01, 0.135, -0.24])).sum(axis=1)
    assert find_numerology(tones + noise(np.random.default_rng(0), len(tones)), 64) is None


def test_a_full_band_of_equal_pilots_leaves_the_offset_open():
    carriers = np.arange(-32, 32)
    layout = pace.Layout(64, np.setdiff1d(carriers, carriers[2::4]), carriers[2::4], [1] * 16)
    found = pace.demodulate(layout, capture(Link(layout, 16, cfo=0.3)).samples, 16)
    assert found.report["warning_codes"] == ["ambiguous_offset"]
    assert np.median(found.cfo_carriers) == pytest.approx(0.3, abs=0.01)
    assert "I and Q" in found.report["ambiguities"][0]
    narrow = pace.demodulate(layout, capture(Link(layout, 16, cfo=0.3)).samples, 16, max_cfo=1)
    assert narrow.report["warnings"] == []


def test_rows_that_differ_in_their_data_alone_leave_the_place_open():
    pilots = np.arange(-24, 25, 4)
    data = np.setdiff1d(np.arange(-24, 25), pilots)
    layout = pace.Layout(64, [data, data[4:]], pilots, np.resize([1, 1j, -1, 1, 1], 13))
    found = pace.demodulate(layout, capture(Link(layout, 16)).samples, 16)
    assert found.report["warning_codes"] == ["ambiguous_place"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cp_len": 0}, "cp_len gives a symbol no prefix"),
        ({"layout": zadoff_chu(64, 24, 0, 5)}, "layout has no pilots after its sync words"),
        ({"layout": pace.Layout(64, [1, 2], [3], [1])}, "layout has no symbol with two pilots"),
        ({"layout": scattered(64, 24, 12), "frame_len": 2}, "leaves a burst 10 pilots, too few"),
        ({"layout": scattered(65536, 24, 12)}, "fft_len of at most 32768"),
        ({"cp_len": [8] * 2048 + [9]}, "past the limit of 2048"),
        ({"max_cfo": -1}, "max_cfo is -1"),
        ({"samples": np.zeros((100, 2))}, "the number of antennas in samples is 100"),
        ({"samples": np.zeros((2, 2, 2))}, r"samples has shape \(2, 2, 2\)"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(ValueError, match=words):
        pace.demodulate(**{"layout": LAYOUT, "samples": np.zeros(9), "cp_len": 16} | changes)
