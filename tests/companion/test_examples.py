"""Every example flowgraph, compiled by grcc and run without a screen."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio.pace.simulation.dvbt import Echo, Stock
from gnuradio.pace.standards.dvbt.parameters import Parameters
from gnuradio.pace.standards.gnuradio.sending import modulate
from gnuradio.pace.standards.wifi import sending as wifi

import dvbt_air
import lte_cell
import nr_air

LOOPBACK = """
def error_db():
    first = top.estimator.nitems_written(0) + 1000
    truth = items(top.channel, 1, first, 100)[:, top.ofdm_layout.active]
    estimate = items(top.estimator, 0, first, 100)[:, top.ofdm_layout.active]
    return 10 * np.log10(np.mean(abs(estimate - truth) ** 2))

watch(top.channel, 1), watch(top.estimator), watch(top.data_carriers)
top.start()
assert error_db() < -32
assert np.median(abs(items(top.data_carriers, 0, 0, 5000) ** 4 - 1)) < 0.5
top.set_snr_db(15)
assert -22 < error_db() < -17
top.set_delay_spread(-1)
top.set_delay_spread(1)
assert error_db() > -12
"""

ADAPTIVE = """
watch(top.channel, 1), watch(top.estimator)
top.start()
truth = items(top.channel, 1, 600, 100)[:, top.ofdm_layout.active]
estimate = items(top.estimator, 0, 600, 100)[:, top.ofdm_layout.active]
assert np.mean(abs(estimate - truth) ** 2) < 1e-3
top.set_has_spur(True), top.set_has_gain_steps(True), top.set_has_gaps(True)
found = top.estimator.report
wait_for(lambda: found()["interfered_carriers"] and found()["events"]["gain_steps"])
wait_for(lambda: found()["events"]["gaps"])
top.set_has_spur(False), top.set_has_gain_steps(False), top.set_has_gaps(False)
top.set_snr_db(5)
wait_for(lambda: top.estimator.report()["snr_db"] < 9)
"""

MIMO = """
channels = top.channel00, top.channel01, top.channel10, top.channel11
[watch(each, 1) for each in channels], watch(top.estimator), watch(top.carriers1)
top.start()
truth = np.stack([items(each, 1, 600, 100) for each in channels], axis=1)
estimate = items(top.estimator, 0, 600, 100).reshape(truth.shape)
assert np.mean(abs(estimate - truth)[..., top.port0.active] ** 2) < 3e-4
assert np.median(abs(items(top.carriers1, 0, 20_000, 5000) ** 4 + 1)) < 0.5
top.set_snr_db(5)
wait_for(lambda: top.estimator.report()["snr_db"] < 9)
"""

TWO_RECEIVERS = """
top.start()
wait_for(lambda: top.pace_bytes > top.stock_bytes > 500 * top.packet_len)
assert top.estimates.nitems_written(0) > 0
"""

DVBT = """
top.run()
top.stream.close()
top.stream.do_update()
received = open("dvbt.ts", "rb").read()
assert len(received) > 100_000 and received in open("sent.ts", "rb").read()
"""

DVBT_RADIO = """
top.start()
wait_for(lambda: top.stream.nitems_read(0) > 300_000)
assert open("dvbt.ts", "rb").read(200_000) in open("sent.ts", "rb").read()
"""

RADIO_TX = """
top.start()
wait_for(lambda: top.radio.nitems_read(0) > 500_000)
assert 0.2 < abs(np.fromfile("air.cf32", np.complex64, 400_000)).max() <= 1
"""

RADIO_RX = """
watch(top.to_delays)
top.start()
wait_for(lambda: top.status["packets"] >= 100)
profile = abs(items(top.to_delays, 0, 50, 1)[0])
assert profile[profile.argmax() + 3] > 0.3 * profile.max() > profile[profile.argmax() - 4]
"""

RADIO_WIFI = """
watch(top.to_delays)
top.start()
wait_for(lambda: top.status["good_frames"] >= 100)
profile = abs(items(top.to_delays, 0, 50, 1)[0])
assert profile.argmax() == 32 and profile[35] > 0.3 * profile[32] > profile[28]
"""

LTE_CELL = """
watch(top.to_vectors)
top.start()
wait_for(lambda: top.status.get("cell_id") == 123)
# It starts 10 samples early, and the mean delay is kept at 1.
profile = abs(items(top.to_vectors, 0, 50, 1)[0])
assert profile.argmax() in (10, 11) and profile[16] > 0.2 * profile.max() > profile[20]
"""

NR_CELL = """
watch(top.to_delays)
top.start()
wait_for(lambda: top.status.get("cell_id") == 123)
profile = abs(items(top.to_delays, 0, 10, 1)[0])
assert profile.argmax() in (127, 128) and profile[135] > 0.2 * profile.max() > profile[121]
"""

WAVEFORM = """
watch(top.estimator), watch(top.carriers)
top.start()
taps = np.fft.fftshift(np.fft.fft(top.channel.taps(), 512))
inner = abs(top.ofdm_layout.carriers) < 128  # The stock model's interpolator weakens the others.
assert abs(abs(items(top.estimator, 0, 300, 1)[0]) - abs(taps))[inner].max() < 0.05
assert np.median(abs(items(top.carriers, 0, 100_000, 5000) ** 4 - 1)) < 0.4
wait_for(lambda: "Locked, +3.30 carriers and +40 ppm" in top.status_label)
top.set_cfo(-6)
wait_for(lambda: top.status["locked"] and abs(top.status["cfo_carriers"] + 6) < 0.01)
"""

SCRIPTS = {
    "waveform.grc": WAVEFORM,
    "lte_cell.grc": LTE_CELL,
    "nr_cell.grc": NR_CELL,
    "radio_wifi.grc": RADIO_WIFI,
    "radio_tx.grc": RADIO_TX,
    "radio_rx.grc": RADIO_RX,
    "dvbt_rx.grc": DVBT,
    "loopback.grc": LOOPBACK,
    "adaptive.grc": ADAPTIVE,
    "mimo.grc": MIMO,
    "two_receivers.grc": TWO_RECEIVERS,
}
EXAMPLES = sorted(path.name for path in (Path(__file__).parents[2] / "apps").glob("*.grc"))


def lte_air(random):
    sent, paths = lte_cell.frames(random, 123, 6, 40, 128), [(0, 0.2), (3e-6, 0.07)]
    return lte_cell.received(random, sent, 128, 1.92e6, 40, 9e3, paths=paths)


@pytest.mark.parametrize("example", EXAMPLES)
def test_example(drive, example, tmp_path, random, request):
    parameters = {}
    if example.startswith(("radio", "lte", "nr")):
        parameters = {"device": request.getfixturevalue("radio"), "frequency": 915e6}
    if example == "radio_rx.grc":
        next(modulate([[random.bytes(96) for _ in range(120)]], 2)).tofile(tmp_path / "air.cf32")
    if example == "radio_wifi.grc":
        next(wifi.modulate([[random.bytes(96) for _ in range(120)]], 12)).tofile(
            tmp_path / "air.cf32"
        )
    if example == "lte_cell.grc":
        parameters["device"] += ",clean=1"
        lte_air(random).tofile(tmp_path / "air.cf32")
    if example == "nr_cell.grc":
        parameters["device"] += ",clean=1"
        cell = nr_air.Cell(123, offset_hz=9e3, paths=[(0, 0.01), (1e-6, 0.0035)])
        np.tile(nr_air.on_air([cell], 10e6, 0.01, 70), 200).tofile(tmp_path / "air.cf32")
    if example == "dvbt_rx.grc":
        stock = Stock(Parameters("2k", "1/32", "64qam"))
        packets = stock.packets(500, random)
        packets.tofile(tmp_path / "sent.ts")
        Echo(50, 0.7).apply(stock.transmit(packets)[0], 2048, random).tofile(tmp_path / "dvbt.cf32")
    assert "Traceback" not in drive(example, SCRIPTS[example], **parameters)


def test_the_television_example_starts_a_radio_that_lacks_its_rate(drive, radio, tmp_path):
    samples, packets = dvbt_air.sent(symbols=900)
    packets.tofile(tmp_path / "sent.ts")
    dvbt_air.at_rate(samples, 35 / 32).astype("complex64").tofile(tmp_path / "air.cf32")
    flowgraph = yaml.safe_load((Path(__file__).parents[2] / "apps" / "dvbt_rx.grc").read_text())
    named = {block["name"]: block for block in flowgraph["blocks"]}
    named["radio"]["states"]["state"], named["recording"]["states"]["state"] = "enabled", "disabled"
    named["radio"]["parameters"]["device"] = f"{radio},whole_mhz=1"
    (tmp_path / "radio.grc").write_text(yaml.safe_dump(flowgraph))
    assert "Traceback" not in drive(tmp_path / "radio.grc", DVBT_RADIO)


def test_the_lte_example_reads_what_rtl_sdr_writes(drive, tmp_path, random):
    (lte_air(random).view("f4") * 128 + 127.5).astype("u1").tofile(tmp_path / "lte.cu8")
    flowgraph = yaml.safe_load((Path(__file__).parents[2] / "apps" / "lte_cell.grc").read_text())
    for block in flowgraph["blocks"]:
        is_used = block["name"] not in ("radio", "cf32_file")
        block["states"]["state"] = "enabled" if is_used else "disabled"
    (tmp_path / "file.grc").write_text(yaml.safe_dump(flowgraph))
    assert "Traceback" not in drive(tmp_path / "file.grc", LTE_CELL)
