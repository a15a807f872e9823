"""Signals beside others, through the simulated radios' filters."""

import numpy as np
import pytest
from gnuradio import blocks, gr, pace, soapy
from gnuradio.pace.standards.gnuradio.sending import modulate
from scipy import signal

import dvbt_air
import lte_cell
from flowgraphs import finish
from radio_air import Bench, neighbour, oversampled
from reference import noise

pytestmark = pytest.mark.usefixtures("radio")


def on_air(name, folder, samples, rate):
    (bench := Bench(name, folder)).play(samples, rate)
    bench.device += ",clean=1"
    return bench


@pytest.mark.parametrize(("hertz", "gain_db"), [(1e6, -4), (2e6, -33)])
def test_the_simulated_hackrf_has_its_makers_filter(tmp_path, hertz, gain_db):
    bench = on_air("hackrf", tmp_path, np.exp(2j * np.pi * hertz / 8e6 * np.arange(9000)), 8e6)
    source = soapy.source(f"driver={bench.device}", "fc32", 1, "", "", [""], [""])
    source.set_sample_rate(0, 2e6), source.set_bandwidth(0, 1.75e6), source.set_gain(0, 36)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, blocks.head(gr.sizeof_gr_complex, 2000), sink)
    finish(top)
    assert 20 * np.log10(np.abs(sink.data()[100:]).mean()) == pytest.approx(gain_db, abs=1.5)


@pytest.mark.parametrize(("name", "gain", "rate"), [("hackrf", 46, 8e6), ("sdrplay", 30, 2e6)])
def test_a_busy_cell(tmp_path, random, name, gain, rate):
    sent = lte_cell.frames(random, 123, 50, 5, 1024)
    air = 0.15 * (sent + 10 ** (-30 / 20) * noise(random, sent.size))
    bench = on_air(name, tmp_path, air, 15.36e6)
    report = bench.run("estimate", "--standard", "lte", "--duration", 0.045, "--gain", gain)
    assert report["snr_db"] > 28.5
    assert (report["warnings"], report["radio"]["sample_rate"]) == ([], rate)


def test_television_beside_a_neighbour(tmp_path, random):
    sent = dvbt_air.sent()[0]
    air = oversampled(dvbt_air.noisy(random, sent / sent.std(), 37), 3)
    air += neighbour(random, air.size, 8e6 / (3 * dvbt_air.RATE), 7.6e6 / (3 * dvbt_air.RATE))
    bench = on_air("hackrf", tmp_path, 0.25 * air, 3 * dvbt_air.RATE)
    report = bench.run("rx", "--standard", "dvbt", "--duration", 0.1)
    assert report["mer_db"] > 33
    assert (report["warnings"], report["bad_packets"]) == ([], 0)
    assert (report["radio"]["sample_rate"], report["radio"]["filter_hz"]) == (14e6, 8e6)


@pytest.mark.parametrize(("name", "rate"), [("hackrf", 2e6), ("hackrf", 9e6), ("sdrplay", 2e6)])
def test_packets_beside_a_neighbour(tmp_path, random, name, rate):
    sent = next(modulate([[random.bytes(96) for _ in range(20)]], 2))
    air = oversampled(np.pad(sent, 999), 4)
    bench = on_air(
        name, tmp_path, air + air.std() * neighbour(random, air.size, 0.25, 0.2), 4 * rate
    )
    report = bench.run("rx", "--sample-rate", rate, "--duration", 2 * sent.size / rate)
    assert (report["packets"], report["warnings"]) == (20, [])
    assert report["snr_db"] > 30


def test_a_signal_off_the_centre_is_passed_whole(tmp_path, random):
    air = oversampled(np.pad(next(modulate([[random.bytes(96) for _ in range(20)]], 2)), 999), 4)
    bench = on_air("hackrf", tmp_path, air * np.exp(2j * np.pi / 8 * np.arange(air.size)), 8e6)
    options = "--bandwidth", "2M", "--offset", "1M", "--output", tmp_path / "h.npz"
    assert (
        bench.run("estimate", "--standard", "gnuradio", *options, "--duration", 0.03)["packets"]
        == 20
    )
    saved = np.load(tmp_path / "h.npz")
    response = abs(saved["estimates"][:, saved["active"]]).mean(axis=0)
    assert response.min() > 0.9 * response.max()


def test_a_hackrf_sends_no_images(tmp_path):
    bench = Bench("hackrf", tmp_path)
    bench.device += ",air_rate=20e6"
    bench.run("tx", "--packets", 20)
    air = np.fromfile(bench.air, np.complex64, 200_000)
    hertz, power = signal.welch(air, 20e6, return_onesided=False)
    assert power[abs(hertz) > 1.3e6].sum() < 1e-3 * power.sum()


@pytest.mark.parametrize(("name", "codes"), [("hackrf", ["resampled_edges"]), ("loop", [])])
def test_a_layout_that_fills_the_band(tmp_path, name, codes):
    pilots = range(-30, 31, 4)
    data = [each for each in range(-30, 31) if each and each not in pilots]
    pace.Layout(64, data, pilots, np.ones(len(pilots))).save(tmp_path / "wide.json")
    link = "--layout", tmp_path / "wide.json", "--cp-len", 16, "--duration", 0.01
    assert Bench(name, tmp_path).run("tx", *link)["warning_codes"] == codes
