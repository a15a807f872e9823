"""Each simulated radio's gains, rates, filter and queue. tests/slow runs every standard on each."""

import gc
import threading

import numpy as np
import pytest
from gnuradio import blocks, gr, pace
from gnuradio.pace.dsp.band import gathered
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
        for side, gain in zip(SIDES, (21, 24, 44, 21, 36, 24, 36, 22, 22, 24, 25.4), strict=True)
    ],
)
def test_default_gains_are_the_manuals_and_use_no_amplifier(tmp_path, name, transmits, gain):
    bench = Bench(name, tmp_path)
    radio = tuned(bench, transmits)
    assert (radio.gain.db, radio.warnings) == (pytest.approx(gain), ())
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


@pytest.mark.parametrize(
    ("name", "asked", "taken"),
    [
        ("hackrf", (40, 23, 30, 47, 116), (36, 22, 26, 46, 108)),
        ("rtlsdr", (24, 20, 29.7, 30), (25.4, 20.7, 29.7, 32.8)),
        ("sdrplay", (24, 9, 48), (24, 9, 48)),
        ("lime", (24, 0, 50), (24, 0, 50)),
        ("bladerf", (22, -10), (22, -10)),
    ],
)
def test_the_samples_have_the_gain_that_is_printed(tmp_path, name, asked, taken):
    """The first is the default, at which they are as strong as the air."""
    for wanted, db in zip(asked, taken, strict=True):
        bench, level = Bench(name, tmp_path), 0.5 / 10 ** ((db - taken[0]) / 20)
        bench.play(np.full(9000, level), 2e6)
        bench.device += ",clean=1"
        radio = tuned(bench, False, gain=wanted)
        assert f"gain {db:g} dB" + f" (its step for {wanted})" * (db != wanted) in f"{radio}"
        with receiving(radio, threading.Event()) as signal:
            assert abs(next(gathered(signal.chunks, 5000))[4000]) == pytest.approx(0.5, rel=0.02)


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
        ("hackrf", 1e4, 2e6, 1.75e6),
        ("hackrf", 1.92e6, 8e6, 1.75e6),
        ("hackrf", 2e6, 8e6, 2.5e6),
        ("hackrf", 5e6, 9e6, 5e6),
        ("hackrf", 10e6, 16e6, 9e6),
        ("hackrf", 15.36e6, 20e6, 14e6),
        ("sdrplay", 1e6, 2e6, 1.536e6),
        ("sdrplay", 2e6, 5e6, 5e6),
        ("sdrplay", 5e6, 7e6, 5e6),
        ("sdrplay", 7.68e6, 10e6, 7e6),
        ("rtlsdr", 5e5, 900_001, 5e5),
        ("lime", 1e6, 1e6, 1.4e6),
        ("pluto", 2.5e6, 2.5e6, 3e6),
        ("bladerf", 30.72e6, 30.72e6, 30.72e6),
    ],
)
def test_rate_and_filter(tmp_path, name, rate, device_rate, width):
    bench = Bench(name, tmp_path)
    radio = tuned(bench, False, rate)
    assert (radio.sample_rate, radio.warnings) == (rate, ())
    assert (bench.history("rate")[-1], bench.history("filter")[-1]) == (device_rate, width)


@pytest.mark.parametrize(
    ("name", "transmits", "rate", "width", "codes"),
    [
        ("hackrf", False, 19.2e6, 15e6, ["narrow_filter"]),
        ("hackrf", True, 20e6, 15e6, ["narrow_filter"]),
        ("sdrplay", False, 10e6, 8e6, ["narrow_filter"]),
        ("pluto", False, 6e6, 6e6, []),
        ("pluto", True, 7.68e6, 7e6, ["usb_limit"]),
        ("pluto", False, 30.72e6, 30.72e6, ["usb_limit"]),
        ("rtlsdr", False, 2.56e6, 2.56e6, []),
        ("rtlsdr", False, 3.2e6, 3.2e6, ["usb_limit"]),
    ],
)
def test_rates_that_are_too_much_for_a_radio(tmp_path, name, transmits, rate, width, codes):
    bench = Bench(name, tmp_path)
    assert [each.code for each in tuned(bench, transmits, rate).warnings] == codes
    assert bench.history("filter")[-1] == width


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
    sink = pace.companion.radio(bench.device, 915e6, 8e6, 21, "", True)
    top.connect(blocks.vector_source_c([0.5] * 1001), sink)
    del sink
    gc.collect()
    finish(top)
    on_air = np.flatnonzero(abs(bench.sent(8e6)) > 0.25)
    assert on_air.size == np.ptp(on_air) + 1 == 1001


def test_resampling_sends_nothing_past_full_scale(tmp_path, random):
    bench, top = Bench("hackrf", tmp_path), gr.top_block()
    sink = pace.companion.radio(bench.device, 915e6, 2e6, 21, "", True)
    top.connect(blocks.vector_source_c(random.choice([-1, 1], 1000).tolist()), sink)
    finish(top)
    assert bench.history("peak") == [1]


def test_a_resampled_source_does_not_give_the_radios_rate_as_its_own(tmp_path):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source = pace.companion.radio(Bench("hackrf", tmp_path).device, 915e6, 2e6, 30, "", False)
    top.connect(source, blocks.head(gr.sizeof_gr_complex, 1000), sink)
    finish(top)
    assert len(sink.data()) == 1000
    assert "rx_rate" not in [str(tag.key) for tag in sink.tags()]


@pytest.mark.parametrize("command", [["rx"], ["estimate", "--standard", "gnuradio"]])
def test_an_airspy_receives_the_default_link(tmp_path, random, command):
    bench = Bench("airspy", tmp_path)
    bench.play(np.pad(next(modulate([[random.bytes(96)] * 50], 2)), 999), 2e6)
    report = bench.run(*command, "--duration", 0.1)
    assert report["packets"] == 50
    # The simulated offset is 0.005 of the radio's rate.
    assert report["cfo_hz"] == pytest.approx(12_500, rel=0.01)
