"""Every example flowgraph, compiled by Companion and run without a screen."""

import pytest
from gnuradio.pace.simulation.dvbt import Echo, Stock
from gnuradio.pace.standards.dvbt.parameters import Parameters

import dvbt_air
import lte_cell
from companion.editing import errors_of, switched
from shell import ROOT

HELPERS = r"""
import re
from PyQt5 import QtWidgets
from scipy.signal import find_peaks

window = top.monitor.widget()

def shown():
    return re.sub("<.*?>", " ", " ".join(x.text() for x in window.findChildren(QtWidgets.QLabel)))

def figure(name):
    found = re.search(name + r" +(-?[\d.]+) ", shown())
    return float(found[1]) if found else np.nan

def has_echoes(*expected):
    "Each is a delay after the first path in the axis's unit, and a power in dB."
    if not window._profile._items:
        return False
    delays, power = window._profile._items[0].getData()
    peaks = find_peaks(power, height=-25)[0]
    found = np.column_stack([delays[peaks] - delays[peaks[0]], power[peaks]])[1:]
    tolerance = 0.08 * expected[0][0], 1.5
    return len(found) == len(expected) and (abs(found - expected) < tolerance).all()

if hasattr(top, "throttle"):
    top.throttle.set_sample_rate(3 * top.throttle.sample_rate())  # It only saves time.
top.show()
"""
# Every slider works, and the window is whole, with no need to scroll.
LOOKS = """
for name in re.findall(r"\\b_(\\w+)_range\\b", " ".join(vars(top))):
    getattr(top, "set_" + name)(getattr(top, name))
wait_for(lambda: window._response._items)
assert "cannot show" not in shown()
assert top.height() >= 600  # All that this platform's screen has.
top.resize(1180, 660), QtWidgets.QApplication.processEvents()
assert (top.width(), top.height()) == (1180, 660)
assert top.top_scroll.verticalScrollBar().maximum() == 0
assert top.top_scroll.horizontalScrollBar().maximum() == 0
assert window.height() > 0.8 * top.height()
"""

LOOPBACK = """
def error_db():
    first = top.estimator.nitems_written(0) + 1000
    truth = items(top.channel, 1, first, 100)[:, top.ofdm_layout.active]
    estimate = items(top.estimator, 0, first, 100)[:, top.ofdm_layout.active]
    return 10 * np.log10(np.mean(abs(estimate - truth) ** 2))

watch(top.channel, 1), watch(top.estimator)
top.start()
assert error_db() < -32
wait_for(lambda: "QPSK" in shown())
estimated, true = (curve.getData()[1] for curve in window._response._items)
assert np.nanmedian(abs(estimated - true)) < 0.3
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
wait_for(lambda: 0.2 < figure("spread") < 0.4 and 15 < figure("Doppler") < 30 and "QPSK" in shown())
top.set_snr_db(5)
wait_for(lambda: figure("SNR") < 9)
"""

MIMO = """
top.start()
wait_for(lambda: figure("SNR") > 20 and "QPSK" in shown() and "locked" in shown())
assert len(window._response._items) == 4
top.set_snr_db(5)
wait_for(lambda: top.estimator.report()["snr_db"] < 9)
"""

TWO_RECEIVERS = """
top.start()
wait_for(lambda: top.pace_bytes > top.stock_bytes > 500 * top.packet_len and "QPSK" in shown())
"""

RADIO_TX = """
assert not hasattr(top, "radio")
watch(top.gaps)
top.start()
assert 0.2 < abs(items(top.gaps, 0, 0, 400_000)).max() <= 1
wait_for(lambda: figure("MER") > 50)
"""

WAVEFORM = """
watch(top.estimator)
top.start()
taps = np.fft.fftshift(np.fft.fft(top.channel.taps(), 512))
inner = abs(top.ofdm_layout.carriers) < 128  # The stock model's interpolator weakens the others.
assert abs(abs(items(top.estimator, 0, 300, 1)[0]) - abs(taps))[inner].max() < 0.05
wait_for(lambda: re.search("locked, carrier offset .12,[89].. Hz, clock .40 ppm", shown()))
wait_for(lambda: figure("MER") > 19)
top.set_cfo(-6)
wait_for(lambda: re.search("locked, carrier offset -23,4.. Hz", shown()))
"""


def simulated(words, near_us, far_us, mer_db=None):
    """The signal's echoes are 9 and 18 dB down, and its SNR is 28 dB."""
    return f"""
top.start()
wait_for(lambda: re.search({words!r}, shown()) and abs(figure("SNR") - 28) < 1.5)
wait_for(lambda: has_echoes(({near_us}, -9.1), ({far_us}, -18.4)))
wait_for(lambda: figure("MER") > {mer_db} if {mer_db} else re.search("MER +unknown", shown()))
assert top.receiver.status()["warnings"] == []
"""


SCRIPTS = {
    "adaptive.grc": ADAPTIVE,
    "loopback.grc": LOOPBACK,
    "mimo.grc": MIMO,
    "waveform.grc": WAVEFORM,
    "two_receivers.grc": TWO_RECEIVERS,
    "radio_tx.grc": RADIO_TX,
    "radio_rx.grc": simulated(r"\d\d packets, 0 with a bad CRC", 2, 4, 24),
    "radio_wifi.grc": simulated(r"\d\d good frames, 0 with a bad FCS", 0.2, 0.4),
    "lte_cell.grc": simulated("cell 123, FDD, 6 PRB", 2.08, 4.17),
    "nr_cell.grc": simulated("cell 123, beam 0", 0.7, 1.6),
    "dvbt_rx.grc": simulated(r"\d,\d+ packets, 0 of them damaged", 1.5, 4.4, 24),
}
EXAMPLES = sorted(path.name for path in ROOT.glob("apps/*.grc"))


@pytest.mark.parametrize("example", EXAMPLES)
def test_example_as_shipped(drive, example, tmp_path):
    printed = drive(example, HELPERS + SCRIPTS[example] + LOOKS)
    assert [
        each for each in ("Traceback", "buffer", "gr-pace: warning", "((") if each in printed
    ] == []
    assert {path.suffix for path in tmp_path.iterdir() if path.is_file()} == {".py"}


@pytest.mark.parametrize("name", ["radio_rx", "radio_wifi", "lte_cell", "nr_cell"])
def test_the_radio_can_take_the_simulations_place(platform, tmp_path, name):
    graph = platform.make_flow_graph(str(switched(f"{name}.grc", tmp_path, ["radio"])))
    assert errors_of(graph) == []
    assert graph.is_valid()


def test_the_television_example_reads_a_file(drive, tmp_path, random):
    stock = Stock(Parameters("2k", "1/32", "64qam"))
    packets = stock.packets(500, random)
    Echo(50, 0.7).apply(stock.transmit(packets)[0], 2048, random).tofile(tmp_path / "dvbt.cf32")
    settings = {"stream": {"file": "dvbt.ts"}, "sample_rate": {"value": "64e6 / 7"}}
    script = "top.run(), top.stream.close(), top.stream.do_update()"
    drive(switched("dvbt_rx.grc", tmp_path, ["recording"], **settings), script)
    received = (tmp_path / "dvbt.ts").read_bytes()
    assert len(received) > 100_000
    assert received in packets.tobytes()


def test_the_television_example_starts_a_radio_that_lacks_its_rate(drive, radio, tmp_path):
    samples, packets = dvbt_air.sent(symbols=900)
    dvbt_air.at_rate(samples, 35 / 32).astype("complex64").tofile(tmp_path / "air.cf32")
    settings = {
        "radio": {"device": f"{radio},whole_mhz=1"},
        "stream": {"file": "dvbt.ts"},
        "sample_rate": {"value": "64e6 / 7"},
    }
    script = "top.start(), wait_for(lambda: top.stream.nitems_read(0) > 300_000)"
    flowgraph = switched("dvbt_rx.grc", tmp_path, ["radio"], **settings)
    assert "Traceback" not in drive(flowgraph, script)
    assert (tmp_path / "dvbt.ts").read_bytes()[:200_000] in packets.tobytes()


def test_the_lte_example_reads_what_rtl_sdr_writes(drive, tmp_path, random):
    sent, paths = lte_cell.frames(random, 77, 6, 40, 128), [(0, 0.2), (3e-6, 0.07)]
    samples = lte_cell.received(random, sent, 128, 1.92e6, 40, 9e3, paths=paths)
    (samples.view("f4") * 128 + 127.5).astype("u1").tofile(tmp_path / "lte.cu8")
    row = ["recording", "to_signed", "to_complex", "throttle"]
    script = 'top.start(), wait_for(lambda: "cell 77" in shown() and has_echoes((3, -9.1)))'
    assert "Traceback" not in drive(switched("lte_cell.grc", tmp_path, row), HELPERS + script)
