"""Files that interleave several channels, and do not say so."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.recordings.interleaving import channel_count
from scipy import signal

import capture_files as files
import lte_cell
import packet_air
import wifi_air
from capture_files import RATE, pairs, read
from reference import noise

THREE = files.eight_bits(3 * 70_000).reshape(3, -1)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_each_channel_is_an_antenna():
    data = (pairs(THREE.T) * 2**15).astype("<i2").tobytes()
    Path("a.ci16").write_bytes(data + data[:8])
    Path("a.ci16.gz").write_bytes(files.PACKERS["gz"](data))
    for name in ("a.ci16", "a.ci16.gz"):
        samples, found = read(name, None, RATE, antennas=3)
        assert np.array_equal(samples, THREE)
        assert (found.antennas, found.warnings) == (3, [])
        assert found.length in (None, 70_000)


def test_a_file_meta_sink_of_vectors():
    two = THREE[:2, :3000]
    files.file_meta("a.dat", two.T, tags=[(0, "rx_freq", 1e9), (1920, "rx_freq", 2e9)], width=2)
    samples, found = read("a.dat", antennas=2)
    assert np.array_equal(samples, two)
    assert (found.length, found.retunes) == (3000, ((0.001, 2e9),))


def test_a_count_that_cannot_be():
    Path("a.wav").write_bytes(files.wav(THREE[0]))
    assert read("a.wav", antennas=1)[1].antennas == 1
    for source, count, cause in (
        ("a.wav", 2, r"antennas is 2; leave it out, as a\.wav has 1"),
        ("a.wav", 0, "antennas is 0; give a whole number from 1 to 8"),
        (THREE, 2, "the array has 3"),
    ):
        with pytest.raises(ValueError, match=cause):
            pace.measure(source, "lte", sample_rate=RATE, antennas=count)


@pytest.mark.parametrize("count", range(2, 9))
def test_the_channels_are_counted(count, random):
    sent = noise(random, 9000)
    heard = [np.convolve(sent, noise(random, 4) / 2, "same") for _ in range(count)]
    samples = 0.1 * (heard + 0.2 * noise(random, count, 9000))
    np.r_[0.01 * noise(random, 840 * 100), samples.T.ravel()].astype("c8").tofile("a.cf32")
    (warning,) = read("a.cf32", None, RATE)[1].warnings
    assert warning.code == "interleaved_channels"
    assert f"--antennas {count} " in warning.sentence
    assert read("a.cf32", None, RATE, antennas=1)[1].warnings == []


def test_one_channel_is_not_taken_for_several(random):
    hiss, time = noise(random, 40_000), np.arange(40_000)
    (zeros,) = packet_air.bursts_of(np.zeros((1, 500), np.uint8))
    for samples in (
        signal.resample_poly(hiss, 2, 1),
        hiss + 30 + 30 * 1j**time,
        hiss + 1e4 * (time == 20_000),
        np.exp(2j * np.pi * time / 16),
        np.tile(zeros, 10),
        np.tile(wifi_air.legacy(bytes(100), 6), 20),
    ):
        assert channel_count(samples.astype(np.complex64)) is None


def test_the_advice_for_lte_leads_to_each_antennas_channel(random):
    sent = lte_cell.frames(random, 123, 6, 3, 128)
    two = [gain * lte_cell.received(random, sent, 128, RATE, 25) for gain in (0.2, 0.1j)]
    np.array(two, "c8").T.tofile("a.cf32")
    with pytest.raises(ValueError, match="2 interleaved channels, give antennas=2 instead"):
        pace.measure("a.cf32", "lte", sample_rate=RATE)
    result = pace.measure("a.cf32", "lte", sample_rate=RATE, antennas=2)
    first, second = result.channel[:, 200:, result.layout.active]
    assert np.mean(second / first) == pytest.approx(0.5j, abs=0.01)
    assert result.summary["rms_delay_spread_s"] < 20e-9


def test_the_advice_for_packets(random):
    sent = packet_air.on_air(random, packet_air.bursts_of(packet_air.packets(random, 4, 50)), 25)
    np.c_[sent, 0.8 * sent].astype("c8").tofile("a.cf32")
    with pytest.raises(ValueError, match="2 interleaved channels, give antennas=2 instead"):
        pace.measure("a.cf32", "gnuradio", sample_rate=1e6, offset=0)
    result = pace.measure("a.cf32", "gnuradio", sample_rate=1e6, antennas=2)
    assert result.channel.shape == (2, 4, 64)
