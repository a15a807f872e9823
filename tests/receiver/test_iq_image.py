"""The I/Q image canceller alone, and in each receiver."""

import numpy as np
import pytest
from gnuradio import blocks, gr, pace
from gnuradio.pace.receiver.description import describe_place
from gnuradio.pace.waveforms.demodulation import Demodulator, joined
from gnuradio.pace.waveforms.iq_image import ImageCanceller, Mimicry
from gnuradio.pace.waveforms.waveform import Waveform

import dvbt_air
import lte_cell
import nr_air
import packet_air
import waveform_air
import wifi_air
from reference import noise


def with_image(samples, image_db, phase=1.0):
    return (samples + 10 ** (image_db / 20) * np.exp(1j * phase) * samples.conj()).astype("c8")


def through(samples, known=None, chunk=512):
    canceller = ImageCanceller(1, known or Mimicry())
    parts = [canceller.passed(samples[at : at + chunk]) for at in range(0, samples.size, chunk)]
    return np.concatenate(parts), canceller.image_db()


def error_db(samples, true):
    return 20 * np.log10(np.linalg.norm(samples - true) / np.linalg.norm(true))


def modulated(layout, points):
    """Symbols with a prefix of a quarter, with no carrier offset and no noise."""
    rows = layout.rows_at(np.arange(len(points)))
    grid = np.where(layout.data[rows], points, layout.pilot_values[rows])
    bodies = np.fft.ifft(np.fft.ifftshift(grid, 1), norm="ortho")
    samples = np.c_[bodies[:, -layout.fft_len // 4 :], bodies].ravel()
    return samples, Waveform.of(layout, layout.fft_len // 4).mimicry()


class TestTheStage:
    @pytest.mark.parametrize("image_db", [-15, -25, -35])
    @pytest.mark.parametrize("scale", [1e-8, 1e8])
    def test_an_image_is_measured_and_removed(self, random, image_db, scale):
        sent = scale * noise(random, 200_000)
        samples = with_image(sent, image_db, random.uniform(0, 7))
        samples[[100, 9000]] = np.nan, 1e30
        cleaned, seen_db = through(samples)
        assert seen_db == pytest.approx(image_db, abs=1.5)
        assert error_db(cleaned[-9999:], sent[-9999:]) < -46

    def test_a_new_image_replaces_the_old(self, random):
        sent = noise(random, 2, 100_000)
        cleaned, _ = through(np.r_[with_image(sent[0], -20, 0), with_image(sent[1], -25, 2)])
        assert error_db(cleaned[-9999:], sent[1, -9999:]) < -44

    def test_the_estimate_is_the_same_however_a_long_stream_is_divided(self, random):
        samples = with_image(noise(random, 1_500_000), -25)
        whole, divided = (through(samples, Mimicry(80), chunk)[1] for chunk in (1 << 21, 777))
        assert whole == divided

    def test_a_late_burst_is_measured_under_a_strong_dc(self, random):
        samples = np.r_[0.01 * noise(random, 1_000_000), with_image(noise(random, 20_000), -25)]
        assert through((samples + 5).astype("c8"))[1] == pytest.approx(-25, abs=1.5)

    @pytest.mark.parametrize("seed", range(4))
    def test_what_is_improper_by_itself_passes_unchanged(self, seed):
        random = np.random.default_rng(seed)
        hiss, time = noise(random, 60_000), np.arange(60_000)
        signs = random.choice([-1, 1], (200, 256))
        biased = random.choice([-1, 1], (200, 256, 2), p=[0.3, 0.7]) @ [1, 1j] / 2**0.5
        qpsk = signs * np.exp(0.5j * np.pi * random.integers(2, size=signs.shape))
        usual = waveform_air.scattered(256, 100, 8, seed=seed)
        signals = {
            "real": (hiss.real, None),
            "real tone": (hiss + np.cos(0.7 * time), None),
            "dc": (hiss + 3, None),
            "real impulses": (hiss + 8 * (time % 700 == 0), None),
            "real bursts": (np.where(time // 1000 % 3, hiss, 2 * hiss.real), None),
            "loud bursts": (hiss * 10 ** random.uniform(-2, 2, 100).repeat(600), None),
            "one packet again and again": (np.tile(hiss[:601], 100), None),
            "bpsk": modulated(usual, signs),
            "biased data": modulated(usual, biased),
            "equal pilots": modulated(waveform_air.scattered(256, 96, 8, signs=(1,)), qpsk),
            "sparse ones": modulated(waveform_air.scattered(256, 96, 8, 1, 2, signs=(1,)), qpsk),
        }
        for name, (samples, known) in signals.items():
            samples = samples.astype("c8")
            assert np.array_equal(through(samples, known)[0], samples), name


def test_the_stock_link_loses_only_its_first_packets_whatever_the_scheduler_does(random):
    sent = packet_air.packets(random, 30, 300)
    air = packet_air.on_air(random, packet_air.bursts_of(sent, bps_payload=6), 40, cfo=0)
    air = np.convolve(air, [1, 0, 0.3j])
    whole, divided = (
        packet_air.Received.of(with_image(air, -23), most_items=most, bps_payload=6)
        for most in (1 << 20, 333)
    )
    assert whole.packets[-27:] == [each.tobytes() for each in sent[3:]]
    assert whole.status["iq_image_db"] == pytest.approx(-23, abs=1.5)
    assert (divided.packets, divided.status) == (whole.packets, whole.status)
    assert "iq_image_db" not in packet_air.Received.of(air, bps_payload=6).status


def test_clipping_is_named_in_spite_of_an_image(random):
    bursts = packet_air.bursts_of(packet_air.packets(random, 40, 300), bps_payload=6)
    air = with_image(packet_air.on_air(random, bursts, 40), -18)
    status = packet_air.Received.of(air.view("f4").clip(-1.3, 1.3).view("c8"), bps_payload=6).status
    assert (status["cause"], "iq_image_db" in status) == ("clipping", True)


def test_wifi(random):
    frames = [random.bytes(400) for _ in range(10)]
    air = wifi_air.on_air(random, [wifi_air.legacy(each, 54) for each in frames], 35)
    heard = wifi_air.Heard.of(with_image(air, -15))
    assert heard.frames[-9:] == frames[1:]
    assert heard.status["iq_image_db"] == pytest.approx(-15, abs=1)


def test_each_antenna_of_a_waveform_however_the_stream_is_divided():
    layout = waveform_air.scattered(128, 50, 6, 2)
    link = waveform_air.Link(layout, 16, 400, snr_db=35, cfo=1.3, antennas=2)
    air = waveform_air.capture(link).samples
    samples = np.array([with_image(air[0], -25), with_image(air[1], -18, 3)])
    clean, found = (pace.demodulate(layout, each, 16) for each in (air, samples))
    assert "iq_image_db" not in clean.report
    assert found.report["iq_image_db"] == pytest.approx(-18, abs=1)
    assert error_db(abs(found.symbols[:, -100:]), abs(clean.symbols[:, -100:])) < -40
    demodulator = Demodulator(Waveform.of(layout, 16), 2)
    parts = [demodulator.push(each) for each in np.array_split(samples, 97, axis=1)]
    assert np.array_equal(joined([*parts, demodulator.finish()]).symbols, found.symbols)


def status_after(receiver, samples, outputs=0):
    top = gr.top_block()
    top.connect(blocks.vector_source_c(samples), receiver)
    for port in range(outputs):
        top.connect((receiver, port), blocks.null_sink(gr.sizeof_gr_complex * receiver.fft_len))
    top.run()
    return receiver.status()


def test_lte_demod(random):
    air = lte_cell.received(random, lte_cell.frames(random, 7, 6, 4, 128), 128, 1.92e6, 35, 2e3)
    status = status_after(pace.lte_demod(1.92e6), with_image(air, -20), 2)
    assert status["iq_image_db"] == pytest.approx(-20, abs=1)
    assert status["snr_db"] > 30


def test_nr_rx():
    air = nr_air.on_air([nr_air.Cell(77, "A", 40e3)], 3.84e6, 0.03, 35)
    status = status_after(pace.nr_rx(3.84e6), with_image(air, -17))
    assert status["iq_image_db"] == pytest.approx(-17, abs=2)
    assert status["snr_db"] > 25


def test_dvbt_rx(random):
    samples, packets = dvbt_air.sent()
    heard = dvbt_air.Heard.of(with_image(dvbt_air.noisy(random, samples, 30), -14))
    assert heard.has_all(packets)
    assert heard.status["iq_image_db"] == pytest.approx(-14, abs=0.5)


def test_a_measurement_removes_the_image_of_a_neighbour_before_it_cuts_the_band(random):
    rate, offset_hz = 7.68e6, 2e6
    cell = lte_cell.received(
        random, lte_cell.frames(random, 7, 6, 3, 128), 128, rate, 35, offset_hz
    )
    spectrum = np.fft.fft(noise(random, cell.size))
    neighbour = np.fft.ifft(spectrum * (abs(np.fft.fftfreq(cell.size, 1 / rate) + offset_hz) < 1e6))
    air = cell + 3 * cell.std() * neighbour / neighbour.std()
    clean, spoiled = (
        pace.measure(each, "lte", sample_rate=rate, offset=offset_hz).summary
        for each in (air, with_image(air, -25))
    )
    assert clean["iq_image_db"] is None
    assert spoiled["iq_image_db"] == pytest.approx(-25, abs=0.5)
    assert spoiled["snr_db"] > clean["snr_db"] - 1
    assert f"I/Q image {spoiled['iq_image_db']:.1f} dB" in describe_place(spoiled)[-1]
