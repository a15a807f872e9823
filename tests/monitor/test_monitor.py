"""The channel monitor in flowgraphs, read as text."""

import re
import time
from contextlib import contextmanager
from functools import partial

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pace, pdu
from gnuradio.pace.blocks.messages import to_message
from gnuradio.pace.monitor import readings
from gnuradio.pace.monitor.grid import Grid

from flowgraphs import source
from reference import noise

LTE = pace.layouts.lte(6, 0)


def figure(monitor, name):
    found = re.search(rf"^{name}: (-?[\d.]+) ", monitor.text(), re.MULTILINE)
    return float(found[1]) if found else np.nan


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def running(top):
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()


def sent(random, layout, rows):
    data = 1j ** (0.5 + random.integers(4, size=(len(rows), layout.fft_len)))
    return layout.pilot_values[rows] + layout.data[rows] * data


@pytest.fixture
def post():
    """Hands messages to a monitor in a flowgraph that has no stream."""
    monitor, top = pace.channel_monitor(None, 2e6), gr.top_block()
    for port in ("channel", "points", "report"):
        top.msg_connect(pdu.pdu_set(pmt.intern("key"), pmt.PMT_T), "pdus", monitor, port)

    def send(port, message, expected):
        monitor._post(pmt.intern(port), to_message(message) if type(message) is dict else message)
        wait_for(lambda: expected in monitor.text())
        return monitor.text()

    with running(top):
        yield send


def as_pdu(values, **fields):
    return pmt.cons(to_message(fields), pmt.init_c32vector(len(values), list(values)))


def test_an_estimators_figures_through_restarts(random):
    response = 1 + 0.5 * np.exp(-2j * np.pi * LTE.carriers * 4 / 128)
    clean = sent(random, LTE, LTE.rows(1400)) * response
    top, estimator = gr.top_block(), pace.adaptive_estimator(LTE)
    monitor = pace.channel_monitor(LTE, 1.92e6)
    top.connect(source(clean + 0.05 * noise(random, 1400, 128), repeat=True), estimator, monitor)
    top.connect((estimator, 1), (monitor, 1))
    top.msg_connect(estimator, "report", monitor, "report")
    assert "SNR: unknown (nothing has come on report)" in monitor.text()
    power = abs(response[LTE.active]) ** 2
    snr_db, mer_db = 10 * np.log10([power.mean() / 0.05**2, 1 / np.mean(0.05**2 / power)])

    def is_right_since(start):
        seen = monitor._read()
        return (
            all(x and x.time > start for x in (seen.report, seen.response, seen.quality()))
            and abs(figure(monitor, "SNR") - snr_db) < 0.5
            and abs(figure(monitor, "MER") - mer_db) < 0.5
            and abs(figure(monitor, "RMS delay spread") - 0.4 * 4 / 1.92) < 0.05
        )

    with running(top):
        for steps in [(), (top.stop, top.wait, top.start), (top.lock, top.unlock)]:
            for step in steps:
                step()
            wait_for(partial(is_right_since, time.monotonic()))


def test_a_receivers_messages_through_restarts():
    top, receiver = gr.top_block(), pace.ofdm_rx(bps_payload=2)
    monitor = pace.channel_monitor(pace.layouts.gnuradio(), 2e6)
    top.connect(pace.companion.simulated_signal("gnuradio", 2e6, 28), receiver, blocks.null_sink(1))
    for output, port in ("channel", "channel"), ("points", "points"), ("status", "report"):
        top.msg_connect(receiver, output, monitor, port)

    def has_all_since(start):
        seen = monitor._read()
        return all(x and x.time > start for x in (seen.status, seen.response, seen.points))

    with running(top):
        for steps in [(), (top.stop, top.wait, top.start), (top.lock, top.unlock)]:
            for step in steps:
                step()
            wait_for(partial(has_all_since, time.monotonic()))
            assert figure(monitor, "SNR") > 20


def test_a_silent_input_holds_up_no_other():
    top, monitor = gr.top_block(), pace.channel_monitor(LTE)
    top.connect(blocks.null_source(8 * 128), blocks.head(8 * 128, 50_000), monitor)
    silent = blocks.keep_one_in_n(8 * 128, 10**9)
    top.connect(blocks.null_source(8 * 128), blocks.throttle(8 * 128, 1e4), silent, (monitor, 1))
    with running(top):
        wait_for(lambda: monitor.nitems_read(0) == 50_000)
        assert monitor.nitems_read(1) == 0


@pytest.mark.parametrize(
    ("layout", "frame_len"),
    [
        (LTE, 1000),
        (pace.layouts.gnuradio(), 7),
        (pace.layouts.wifi(), 5),
        (pace.layouts.dvbt(), 1000),
        (pace.layouts.nr_dmrs(6, dmrs_symbols=(2, 11)), 1000),
    ],
)
def test_only_the_data_are_drawn_wherever_a_capture_starts(random, layout, frame_len):
    grid = Grid.of(layout, 1)
    for first in (0, 3, 135):
        rows = layout.rows_at(np.arange(first, first + 16) % frame_len)
        cells, channel = sent(random, layout, rows), noise(random, 16, layout.fft_len)
        received = cells + 0.1 * noise(random, *cells.shape)
        points = grid.points(channel * layout.active, received * channel)
        np.testing.assert_allclose(points, received[layout.data[rows]], atol=1e-9)


def test_two_layers_are_separated(random):
    ports = [pace.layouts.nr_dmrs(6, port=port) for port in (0, 1)]
    cells = np.stack([sent(random, each, each.rows(140)) for each in ports], axis=1)
    channel = noise(random, 140, 3, 2, ports[0].fft_len) * ports[0].active
    received = np.einsum("ralk,rlk->rak", channel, cells) + 1e-3 * noise(random, 140, 3, 128)
    top, monitor = gr.top_block(), pace.channel_monitor(ports, antennas=3)
    for port, values in enumerate([channel, received]):
        top.connect(source(values.reshape(140, -1), repeat=True), (monitor, port))
    with running(top):
        wait_for(lambda: "QPSK" in monitor.text())
    # With one antenna to spare, zero forcing leaves the noise as it is on average.
    assert figure(monitor, "MER") == pytest.approx(60, abs=1.5)
    assert "fewer antennas than ports" in pace.channel_monitor(ports).text()


def test_a_wrong_estimate_has_no_mer(random):
    top, monitor = gr.top_block(), pace.channel_monitor(LTE)
    channel = noise(random, 64, 128)
    channel[::3, 40], channel[::5, 50] = np.nan, np.inf
    top.connect(source(channel, repeat=True), monitor)
    top.connect(source(sent(random, LTE, LTE.rows(64)), repeat=True), (monitor, 1))
    with running(top):
        wait_for(lambda: "no symbols" not in monitor.text())
    assert "MER: unknown (no clear constellation)" in monitor.text()


def test_a_receivers_messages(post, random):
    echo = 1 + 0.5 * np.exp(-2j * np.pi * np.arange(64) * 2 / 64)
    text = post("channel", as_pdu(echo, snr_db=17.25), "SNR: 17.2 dB")
    assert "RMS delay spread: 0.41 µs (of one estimate" in text
    post("channel", as_pdu(echo, spacing_hz=2e6 / 128), "RMS delay spread: 0.81 µs")
    post("points", as_pdu([1, -1] * 50), "MER: unknown (too few points)")
    post("report", {"samples": 9, "packets": 1234, "warnings": ["Mind it."]}, "1,234 packets")
    text = post("report", {"snr_db": 3.0, "warnings": ["This too."]}, "SNR: 3.0 dB")
    assert text.endswith("Warning: Mind it.\nWarning: This too.")
    post("report", {"snr_db": np.nan}, "SNR: unknown (not reported)")


def test_old_figures_say_so(post, monkeypatch):
    post("report", {"snr_db": 9.0, "doppler_hz": 40.0}, "SNR: 9.0 dB\n")
    post("report", {"locked": False}, "SNR: 9.0 dB (stale, as the signal is lost)")
    post("report", {"locked": True}, "SNR: 9.0 dB\n")
    kept = {"snr_db": 8.0, "doppler_hz": 40.0, "warning_codes": ["no_signal"]}
    post("report", kept, "SNR: 8.0 dB (stale, as the signal is lost)")
    monkeypatch.setattr(readings, "_STALE_S", 0)
    text = post("report", {"locked": True, "cell_id": 5}, "cell 5 (0 s ago)")
    assert "Doppler: 40 Hz (stale, from" in text


def test_a_wrong_wire_is_named(post):
    stray = [pmt.intern("word"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [1]))]
    for n, message in enumerate(stray):
        post("channel", message, "A message on channel is no complex PDU")
        assert "Warning" not in post("channel", as_pdu([1, 1], snr_db=1.0 * n), f"SNR: {n}.0 dB")
        post("report", message, "A message on report is no dictionary")
        assert "Warning" not in post("report", {"samples": 1, "packets": n}, f"{n} packets.")


@pytest.mark.parametrize(
    ("arguments", "keywords", "name"),
    [
        (("lte",), {}, "layout"),
        ((0,), {}, "layout"),
        (([],), {}, "layout"),
        ((LTE, 0), {}, "sample_rate"),
        ((LTE,), {"antennas": 9}, "antennas"),
        ((64,), {"antennas": 2}, "antennas"),
    ],
)
def test_wrong_arguments_are_named(arguments, keywords, name):
    with pytest.raises(ValueError, match=f"^{name} is .*; "):
        pace.channel_monitor(*arguments, **keywords)
