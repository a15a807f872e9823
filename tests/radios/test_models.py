"""Each simulated radio's gains, rates, filter and queue. tests/slow runs every standard on each."""

import gc
import threading

import numpy as np
import pytest
from gnuradio import blocks, gr, pace
from gnuradio.pace.radios.streams import receiving
from gnuradio.pace.radios.tuning import Tuning
from gnuradio.pace.standards.gnuradio.sending import modulate

from flowgraphs import finish
from radio_air import RECEIVERS, TRANSMITTERS, Bench, payload_in

pytestmark = pytest.mark.usefixtures("radio")
SIDES = [(name, True) for name in TRANSMITTERS] + [(name, False) for name in RECEIVERS]


def tuned(bench, transmits, sample_rate=2e6, gain=None):
    return Tuning(bench.device, 915e6, sample_rate, gain).open(transmits, 2e6)


@pytest.mark.parametrize(
    ("name", "transmits", "gain"),
    [
        (*side, gain)
        for side, gain in zip(SIDES, (21, 24, 44, 21, 40, 24, 36, 22, 22, 24), strict=True)
    ],
)
def test_default_gains_are_the_manuals_and_use_no_amplifier(tmp_path, name, transmits, gain):
    bench = Bench(name, tmp_path)
    radio = tuned(bench, transmits)
    assert (radio.gain.db, radio.warnings) == (gain, ())
    pace.companion.radio(bench.device, 915e6, 2e6, 20 if transmits else 30, "", transmits)
    assert not any(bench.history("AMP") + bench.history("agc"))


@pytest.mark.parametrize("transmits", [True, False])
def test_an_unknown_amplifier_is_switched_off(tmp_path, transmits):
    bench = Bench("awkward", tmp_path)
    assert tuned(bench, transmits).gain.db == bench.history("VGA")[-1]
    assert bench.history("AMP")[-1] == 0


@pytest.mark.parametrize(("transmits", "gain"), [(True, 23), (True, 24), (False, 51), (False, 52)])
def test_it_says_when_the_amplifier_is_on(tmp_path, capsys, transmits, gain):
    bench = Bench("hackrf", tmp_path)
    pace.companion.radio(bench.device, 915e6, 2e6, gain, "", transmits)
    is_on = gain in (24, 52)
    assert any(bench.history("AMP")) == is_on
    assert ("turns on the radio's amplifier" in capsys.readouterr().err) == is_on


@pytest.mark.parametrize(("gain", "attenuation"), [(-10, 10), (79, 10), (0, 89), (-89, 89)])
def test_a_plutos_attenuation(tmp_path, gain, attenuation):
    bench = Bench("pluto", tmp_path)
    assert f"attenuation {attenuation} dB" in str(tuned(bench, True, gain=gain))
    assert bench.history("PGA") == [89 - attenuation]


@pytest.mark.parametrize(
    ("name", "transmits", "settings", "cause"),
    [
        ("pluto", True, {"gain": -90}, "attenuation as a negative number, down to -89"),
        ("pluto", False, {"gain": -10}, "takes 0 to 73"),
        ("hackrf", True, {"gain": -10}, "takes 0 to 61"),
        ("hackrf", False, {"gain": float("nan")}, "takes 0 to 116"),
        ("airspy", False, {"sample_rate": 20e6}, "goes up to 10M"),
        ("rtlsdr", True, {}, "cannot transmit"),
        ("airspy", True, {}, "cannot transmit"),
    ],
)
def test_refusals(tmp_path, name, transmits, settings, cause):
    with pytest.raises(ValueError, match=cause):
        tuned(Bench(name, tmp_path), transmits, **settings)


@pytest.mark.parametrize(
    ("name", "rate", "device_rate", "width"),
    [
        ("hackrf", 1.92e6, 2e6, 2.5e6),
        ("hackrf", 19.2e6, 20e6, 20e6),
        ("rtlsdr", 5e5, 900_001, 5e5),
        ("lime", 1e6, 1e6, 1.4e6),
        ("pluto", 2.5e6, 2.5e6, 3e6),
        ("pluto", 30.72e6, 30.72e6, 30.72e6),
    ],
)
def test_rate_and_filter(tmp_path, name, rate, device_rate, width):
    bench = Bench(name, tmp_path)
    radio = tuned(bench, False, rate)
    assert (radio.sample_rate, radio.warnings) == (rate, ())
    assert (bench.history("rate")[-1], bench.history("filter")[-1]) == (device_rate, width)


def test_a_rate_that_is_rounded_down_is_asked_for_higher(tmp_path):
    radio = tuned(Bench("loop", tmp_path), False, 1_000_400)
    assert (radio.sample_rate, radio.device_rate) == (1_000_400, 1.1e6)


def test_a_narrow_filter_is_in_the_signals_warnings(tmp_path):
    with receiving(tuned(Bench("awkward", tmp_path), False, 20e6), threading.Event()) as signal:
        ((_, warning),) = signal.warnings
    assert "only 10 MHz wide" in warning


@pytest.mark.parametrize(("name", "rate"), [("hackrf", 4.3e6), ("lime", 8e6), ("pluto", 8e6)])
def test_the_last_packet_is_sent(tmp_path, random, name, rate):
    bench, sent = Bench(name, tmp_path), random.bytes(96 * 300)
    (tmp_path / "sent").write_bytes(sent)
    bench.run("tx", "--sample-rate", rate, "--payload", tmp_path / "sent")
    assert payload_in(bench.sent(rate), rate, tmp_path) == sent


def test_a_flowgraph_sends_its_last_sample(tmp_path):
    bench, top = Bench("hackrf", tmp_path), gr.top_block()
    sink = pace.companion.radio(bench.device, 915e6, 8e6, 20, "", True)
    top.connect(blocks.vector_source_c([0.5] * 1001), sink)
    del sink
    gc.collect()
    finish(top)
    assert np.flatnonzero(bench.sent(8e6)).tolist() == list(range(1001))


@pytest.mark.parametrize("command", [["rx"], ["estimate", "--standard", "gnuradio"]])
def test_an_airspy_receives_the_default_link(tmp_path, random, command):
    bench = Bench("airspy", tmp_path)
    bench.play(np.pad(next(modulate([[random.bytes(96)] * 50], 2)), 999), 2e6, 2.5e6)
    report = bench.run(*command, "--duration", 0.1)
    assert report["packets"] == 50
    # The simulated offset is 0.005 of the radio's rate.
    assert report["cfo_hz"] == pytest.approx(12_500, rel=0.01)
