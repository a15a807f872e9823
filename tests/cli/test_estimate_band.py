"""A signal gives the clean file's figures, wherever and however it was captured."""

import struct
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from gnuradio.pace.simulation.link import with_carrier_offset as moved
from scipy import fft, signal

import dvbt_air
import packet_air
import wifi_air
from captured import Capture
from reference import noise

STANDARDS = ["wifi", "gnuradio", "dvbt"]
PACKETS = 8


class Air(NamedTuple):
    samples: np.ndarray
    rate: float
    arguments: tuple
    clean: dict

    def widened(self, ratio, cycles=0.0):
        return moved(signal.resample(self.samples, ratio * self.samples.size), cycles)

    def check(self, report, offset_hz=0, is_swapped=False):
        counts = "good_frames", "packets", "modulation", "constellation", "breaks"
        assert [*map(report.get, counts)] == [*map(self.clean.get, counts)]
        assert report["estimates"] == pytest.approx(self.clean["estimates"], rel=0.02)
        assert report["snr_db"] == pytest.approx(self.clean["snr_db"], abs=0.3)
        spread = self.clean["rms_delay_spread_s"]
        assert report["rms_delay_spread_s"] == pytest.approx(spread, rel=0.02)
        cfo_hz = self.clean["cfo_hz"] + offset_hz
        assert report["cfo_hz"] == pytest.approx(cfo_hz, abs=1e-5 * self.rate)
        assert report["iq_swapped"] == is_swapped


@cache
def air(standard):
    random, arguments = np.random.default_rng(2), ("--standard", standard)
    if standard == "wifi":
        bursts = [wifi_air.legacy(bytes(4) + random.bytes(60), 24) for _ in range(PACKETS)]
        samples, rate = wifi_air.on_air(random, bursts, 25), 20e6
    elif standard == "gnuradio":
        bursts = packet_air.bursts_of(packet_air.packets(random, PACKETS, 50))
        samples, rate = packet_air.on_air(random, bursts, 25), 1e6
        arguments += ("--bandwidth", "1M")
    else:
        samples = dvbt_air.sent("2k", "1/8", "16qam")[0][: 3 << 18]
        samples, rate = dvbt_air.noisy(random, samples, 25), dvbt_air.RATE
    samples = signal.lfilter([1, 0, 0.4j], 1, samples).astype(np.complex64)
    return Air(samples, rate, arguments, Capture(samples, rate).json("estimate", *arguments))


def neighbour(random, size, centre):
    """Noise at +30 dB, as wide as DVB-T at a third of the rate."""
    is_in = abs(fft.fftfreq(size) - centre) < 0.139
    return 60 * fft.ifft(noise(random, size).astype(np.complex64) * is_in, norm="ortho")


@pytest.mark.parametrize("standard", STANDARDS)
def test_off_centre_and_swapped_beside_a_neighbour_and_a_tone(standard, random):
    sent = air(standard)
    samples = sent.widened(3, 0.27)
    samples += neighbour(random, samples.size, -0.022 if standard == "dvbt" else -0.063)
    samples += moved(np.full(samples.size, 30), -0.4)
    report = Capture(samples.conj(), 3 * sent.rate).json("estimate", *sent.arguments)
    sent.check(report, 0.81 * sent.rate, True)
    assert report["warnings"] == []


@pytest.mark.parametrize("standard", ["wifi", "gnuradio"])
def test_the_centre_is_preferred_and_offset_chooses(standard):
    sent = air(standard)
    early = 3 * sent.widened(3, -1 / 3)
    capture = Capture(np.r_[early, np.zeros(500_000), sent.widened(3)], 3 * sent.rate)
    report, typed = capture.json("estimate", *sent.arguments), f"-{sent.rate / 1e6:g}M"
    sent.check(report)
    assert report["warnings"][0].endswith(f"give --offset {typed}.")
    sent.check(capture.json("estimate", *sent.arguments, "--offset", typed), -sent.rate)


def test_ppm_moves_the_place_that_is_expected():
    sent = air("gnuradio")
    capture = Capture(sent.widened(3, -0.16), 3e6, frequency=6e9)
    arguments = "estimate", *sent.arguments, "--offset", 0
    sent.check(capture.json(*arguments, "--ppm", 80), -480e3)
    assert "found no" in capture.refusal(*arguments, "--ppm", -80)


@pytest.mark.parametrize("level", [0, 0.08])
def test_a_short_signal_after_silence_or_noise(random, level, tmp_path):
    sent, quiet = air("wifi"), level * noise(random, 1_570_000)
    capture = Capture(np.r_[quiet, sent.widened(2, 0.2), quiet[:9000]], 40e6)
    sent.check(capture.json("estimate", *sent.arguments, "--output", tmp_path / "h.npz"), 8e6)
    first_s = np.load(tmp_path / "h.npz")["segments"]["time_s"][0]
    assert first_s == pytest.approx(quiet.size / 40e6 + 320 / 20e6, abs=2e-6)


@pytest.mark.parametrize("standard", STANDARDS)
def test_rx_finds_it_too(standard):
    sent = air(standard)
    arguments = "rx", *sent.arguments, *("--modulation", "bpsk") * (standard == "gnuradio")
    arguments += ("--offset", 0.4 * sent.rate) * (standard == "dvbt")
    report = Capture(sent.widened(2, 0.2).conj(), 2 * sent.rate).json(*arguments)
    assert report.get("good_frames", report["packets"]) >= PACKETS
    assert report["cfo_hz"] == pytest.approx(sent.clean["cfo_hz"] + 0.4 * sent.rate, abs=50)
    assert (report["iq_swapped"], report.get("bad_packets", 0)) == (True, 0)


def test_8k_is_not_taken_for_the_place_where_its_pilots_repeat(random):
    samples = dvbt_air.noisy(random, dvbt_air.sent("8k", "1/32", "16qam", symbols=50)[0], 25)
    capture = Capture(moved(samples, 1704 / 8192), dvbt_air.RATE)
    arguments = "estimate", "--standard", "dvbt", "--offset"
    assert "found no DVB-T" in capture.refusal(*arguments, 0)
    assert "too short" in capture.refusal(*arguments, "1.9M")


def test_real_frames_half_a_channel_off_are_not_taken_for_their_ghosts(recordings):
    samples = np.fromfile(recordings / "wifi" / "dot11a_24mbps.ci16", "<i2").astype("f4").view("c8")
    wide = moved(signal.resample(samples, 2 * samples.size), 0.25)
    text = Capture(wide, 40e6, frequency=2427e6).text("estimate", "--standard", "wifi")
    assert "19 good frames, 0 with a bad FCS" in text
    assert "lies 9.965 MHz above the centre, at 2436.965 MHz" in text
    assert "Warning" not in text
    assert "fits 20 MS/s" in Capture(samples, 10e6).text("estimate", "--standard", "wifi")


def test_each_frame_has_its_own_captures_frequency(tmp_path):
    sent = air("wifi")
    seconds, outputs = sent.samples.size / sent.rate, tmp_path / "h.npz"
    samples = np.r_[0 * sent.widened(2), sent.widened(2), sent.widened(2, 0.25)]
    retunes = (seconds, 2412e6), (2 * seconds, 2427e6)
    report = Capture(samples, 40e6, frequency=5180e6, retunes=retunes).json(
        "estimate", *sent.arguments, "--output", outputs, "--pcap", tmp_path / "a.pcap"
    )
    assert "2412M, 2427M; choose one with --frequency" in report["warnings"][0]
    saved = np.load(outputs)
    assert saved["frequency_hz"] == report["frequency_hz"] == 2412e6
    assert saved["segments"]["frequency_hz"].tolist() == [2412e6] * PACKETS + [2427e6] * PACKETS
    records = np.frombuffer((tmp_path / "a.pcap").read_bytes()[24:], "u1").reshape(2 * PACKETS, -1)
    # After the record's header come radiotap's, the time, the flags and the rate.
    channels = [struct.unpack_from("<H", each, 16 + 8 + 8 + 2)[0] for each in records]
    assert channels == [2412] * PACKETS + [2437] * PACKETS


@pytest.mark.parametrize("command", ["estimate", "rx"])
def test_multiplexes_on_two_frequencies_stay_apart(command, random):
    sent = air("dvbt")
    seconds, worse = sent.samples.size / sent.rate, dvbt_air.noisy(random, sent.samples, 15)
    retunes = (seconds, 506e6), (2 * seconds, 514e6)
    capture = Capture(
        np.r_[0 * worse, sent.samples, worse], sent.rate, frequency=498e6, retunes=retunes
    )
    report = capture.json(command, *sent.arguments)
    assert report["frequency_hz"] == 506e6
    assert report["snr_db"] == pytest.approx(sent.clean["snr_db"], abs=0.5)
    assert "give --frequency 498M, 514M" in report["warnings"][0]


@pytest.mark.parametrize("standard", ["wifi", "gnuradio"])
def test_antennas_line_up_and_wifis_are_coherent(standard, random, tmp_path):
    sent = air(standard)
    later = 0.5j * np.roll(sent.samples, 3) + 0.03 * noise(random, sent.samples.size)
    # It misses the first packet.
    later[:700] = 0
    report = Capture([0 * later, sent.samples, later], sent.rate).json(
        "estimate", *sent.arguments, "--output", tmp_path / "h.npz"
    )
    sent.check(report)
    assert report["antenna_snr_db"][0] is None
    assert 1 < report["antenna_snr_db"][1] - report["antenna_snr_db"][2] < 5
    saved = np.load(tmp_path / "h.npz")
    dead, first, second = saved["antenna_estimates"][:, 0]
    assert (dead.any(), second.any(axis=1).tolist()) == (False, [False] + [True] * (PACKETS - 1))
    cycles = saved["carriers"] / 64 + sent.clean["cfo_hz"] / sent.rate
    expected = first[1:] * 0.5j * np.exp(-2j * np.pi * 3 * cycles)
    if standard != "wifi":
        second, expected = abs(second), abs(expected)
    assert np.linalg.norm(second[1:] - expected) < 0.05 * np.linalg.norm(expected)


def test_dvbt_antennas_that_lock_at_different_times_line_up(random, tmp_path):
    samples = dvbt_air.sent(symbols=900)[0]
    gains = 1 + 0.5 * np.sin(np.arange(samples.size) / 2112 / 25)
    late, whole = (dvbt_air.noisy(random, samples * gains, 30) for _ in range(2))
    late[: 350 * 2112] = 0
    report = Capture([late, whole], dvbt_air.RATE).json(
        "estimate", "--standard", "dvbt", "--output", tmp_path / "h.npz"
    )
    saved = np.load(tmp_path / "h.npz")
    sizes = abs(saved["antenna_estimates"][:, 0][..., saved["active"]]).mean(axis=2)
    assert (report["antennas"], saved["segments"]["row"].tolist()) == (2, [0, 272])
    assert (sizes[0, :272].any(), sizes[1].all()) == (False, True)
    np.testing.assert_allclose(sizes[0, 272:], sizes[1, 272:], rtol=0.01)


@pytest.mark.parametrize(
    ("standard", "ratio", "advice"),
    [
        ("wifi", 0.96, "fits 20 MS/s"),
        ("wifi", 1.25, "fits 20 MS/s"),
        ("gnuradio", 2.048, "give --bandwidth 2.048M"),
        ("dvbt", 7 / 8, "give --bandwidth 7M"),
        ("dvbt", 35 / 32, "fits 9.1429 MS/s"),
    ],
)
def test_a_wrong_rate_is_named(standard, ratio, advice):
    sent = air(standard)
    capture = Capture(sent.samples[:400_000], ratio * sent.rate)
    assert advice in capture.refusal("estimate", *sent.arguments)


def test_a_wrong_rate_that_gives_figures_is_warned_of(random):
    wifi, dvbt = air("wifi"), air("dvbt")
    ht = wifi_air.on_air(random, [wifi_air.ht(wifi_air.with_fcs(bytes(40)), 2)], 25)
    for samples, rate, arguments, advice in (
        (wifi.samples, 20.06e6, ("estimate", *wifi.arguments), "fits 20 MS/s"),
        (ht, 10e6, ("estimate", *wifi.arguments), "fits 20 MS/s"),
        (dvbt.samples, 8e6, ("rx", *dvbt.arguments), "fits 9.1429 MS/s"),
    ):
        assert advice in Capture(samples, rate).json(*arguments)["warnings"][0]
    assert Capture(wifi.samples, 10e6).json("estimate", *wifi.arguments)["warnings"] == []
    confirmed = Capture(dvbt.samples, 8e6).json("rx", *dvbt.arguments, "--bandwidth", "7M")
    assert confirmed["warnings"] == []
