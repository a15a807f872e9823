"""Every command, standard and radio flowgraph, on each simulated radio."""

import json
import re
import shutil
import signal
import sys

import numpy as np
import pytest
from gnuradio.pace.standards.gnuradio import sending as stock
from gnuradio.pace.standards.wifi import sending as wifi

import dvbt_air
import lte_cell
import nr_air
from companion.editing import switched
from radio_air import RECEIVERS, TRANSMITTERS, Bench, Refusal, neighbour, payload_in
from reference import noise
from shell import ROOT, call

pytestmark = pytest.mark.usefixtures("radio")
DVBT_RATE = 64e6 / 7
# An RTL-SDR is too narrow, and a Pluto's USB link too slow.
WIDE = [name for name in RECEIVERS if name not in ("rtlsdr", "pluto")]


def play(name, folder, samples, rate):
    (bench := Bench(name, folder)).play(np.pad(samples, 999), rate)
    return bench


def packets(standard, payloads):
    return next(
        wifi.modulate([payloads], 12) if standard == "wifi" else stock.modulate([payloads], 2)
    )


def television(name, folder):
    samples, stream = dvbt_air.sent(symbols=900)
    stream.tofile(folder / "sent.ts")
    return play(name, folder, 0.25 * samples / samples.std(), DVBT_RATE), stream.tobytes()


@pytest.mark.parametrize("standard", ["gnuradio", "wifi"])
@pytest.mark.parametrize("rate", [0.6e6, 2e6, 7.68e6, 20e6])
@pytest.mark.parametrize("name", TRANSMITTERS)
def test_tx(tmp_path, random, name, rate, standard):
    bench, sent = Bench(name, tmp_path), random.bytes(96 * 500)
    (tmp_path / "sent").write_bytes(sent)
    bench.run("tx", "--standard", standard, "--sample-rate", rate, "--payload", tmp_path / "sent")
    assert payload_in(bench.sent(rate), rate, tmp_path, "--standard", standard) == sent


@pytest.mark.parametrize("name", TRANSMITTERS)
def test_ctrl_c_sends_all_that_was_counted(gr_pace, tmp_path, name):
    bench = Bench(name, tmp_path)
    sender = gr_pace.start("tx", "--device", bench.device, "--frequency", "915M", "--json")
    while not bench.air.exists() or bench.air.stat().st_size < 40e6:
        assert sender.poll() is None
    sender.send_signal(signal.SIGINT)
    counted = json.loads(sender.communicate(timeout=60)[0])["bytes"]
    assert len(payload_in(bench.sent(2e6), 2e6, tmp_path)) == counted


@pytest.mark.parametrize("standard", ["gnuradio", "wifi"])
@pytest.mark.parametrize("rate", [1.2e6, 2e6])
@pytest.mark.parametrize("name", RECEIVERS)
def test_rx_and_estimate_on_packets(tmp_path, random, name, rate, standard):
    payloads = [random.bytes(96) for _ in range(100)]
    bench = play(name, tmp_path, packets(standard, payloads), rate)
    link = "--standard", standard, "--sample-rate", rate, "--duration", 0.3
    bench.run("rx", *link, "--payload", tmp_path / "got")
    assert (tmp_path / "got").read_bytes() == b"".join(payloads)
    assert bench.run("estimate", *link)["good_frames" if standard == "wifi" else "packets"] == 100


@pytest.mark.parametrize("name", WIDE)
def test_estimate_on_the_widest_wifi(tmp_path, random, name):
    rate = 10e6 if name in ("airspy", "sdrplay") else 20e6
    bench = play(name, tmp_path, packets("wifi", [random.bytes(96)] * 100), rate)
    report = bench.run("estimate", "--standard", "wifi", "--duration", 0.03)
    assert (report["good_frames"], report["bandwidth_hz"]) == (100, rate)


@pytest.mark.parametrize(
    ("name", "n_prb"), [(name, 6) for name in RECEIVERS] + [(name, 100) for name in WIDE[:3]]
)
def test_estimate_on_lte(tmp_path, random, name, n_prb):
    fft_len = 128 if n_prb == 6 else 1280
    rate, sent = 15e3 * fft_len, lte_cell.frames(random, 123, n_prb, 8, fft_len)
    bench = Bench(name, tmp_path)
    bench.play(0.2 * sent, rate)
    wide = ("--sample-rate", rate) * (n_prb > 6)
    report = bench.run("estimate", "--standard", "lte", "--duration", 0.08, *wide)
    assert (report["cell_id"], report["carriers"]) == (123, 12 * n_prb)
    assert report["warning_codes"] == ["narrow_filter"] * (name == "hackrf" and n_prb == 100)


@pytest.mark.parametrize("name", WIDE)
def test_rx_and_estimate_on_dvbt(tmp_path, name):
    bench, stream = television(name, tmp_path)
    bench.run("rx", "--standard", "dvbt", "--duration", 0.2, "--payload", tmp_path / "tv.ts")
    received = (tmp_path / "tv.ts").read_bytes()
    assert len(received) > len(stream) / 2
    assert received in stream
    assert bench.run("estimate", "--standard", "dvbt", "--duration", 0.2)["mode"] == "2k"


@pytest.mark.parametrize("command", ["rx", "estimate"])
def test_an_rtlsdr_is_too_narrow_for_dvbt(gr_pace, command):
    tuned = "--device", Bench("rtlsdr", gr_pace.folder).device, "--frequency", "506M"
    assert "too narrow for DVB-T" in gr_pace.refusal(command, "--standard", "dvbt", *tuned)


@pytest.mark.parametrize("name", ["hackrf", "sdrplay", "lime"])
@pytest.mark.parametrize(
    ("options", "carriers"),
    [((), 72), (("--sample-rate", "5M"), 300), (("--sample-rate", "7.68M"), 300)],
)
def test_the_middle_of_a_busy_cell(tmp_path, random, name, options, carriers):
    sent = lte_cell.frames(random, 123, 100, 10, 2048)
    bench = play(
        name, tmp_path, 0.25 * (sent + 10 ** (-30 / 20) * noise(random, sent.size)), 30.72e6
    )
    bench.device += ",clean=1"
    report = bench.run("estimate", "--standard", "lte", "--duration", 0.08, *options)
    assert (report["carriers"], report["warning_codes"]) == (carriers, [])
    assert report["snr_db"] > 27


@pytest.mark.parametrize("name", ["hackrf", "sdrplay", "lime"])
def test_an_nr_cell_between_neighbours(tmp_path, random, name):
    cell = nr_air.on_air([nr_air.Cell(77)], 30.72e6, 0.1, 70)
    others = sum(neighbour(random, cell.size, centre / 30.72, 0.25) for centre in (-9, 9))
    bench = play(name, tmp_path, 0.4 * cell / abs(cell).max() + 0.1 * others, 30.72e6)
    bench.device += ",clean=1"
    report = bench.run("estimate", "--standard", "nr", "--duration", 0.09)
    assert (report["cell_id"], report["warning_codes"]) == (77, [])
    assert report["snr_db"] > 30


@pytest.mark.usefixtures("overflow_tags")
@pytest.mark.parametrize("drops", ["drop_every=9000,drop=18001", "drop_every=60000,drop=777"])
@pytest.mark.parametrize(
    ("command", "standard"),
    [("estimate", each) for each in ("lte", "nr", "dvbt", "wifi", "gnuradio", "selva")]
    + [("rx", each) for each in ("dvbt", "wifi", "gnuradio", "selva")],
)
def test_every_standard_blames_lost_samples(tmp_path, random, command, standard, drops):
    bench, options = Bench("loop", tmp_path), ["--standard", standard]
    if standard == "lte":
        bench.play(0.2 * lte_cell.frames(random, 123, 6, 60, 128), 1.92e6)
    elif standard == "nr":
        bench.play(np.tile(nr_air.on_air([nr_air.Cell(77)], 10e6, 0.02, 70), 30), 10e6)
    elif standard == "dvbt":
        bench = television("loop", tmp_path)[0]
    else:
        options = ["--layout", "selva", "--cp-len", 32] if standard == "selva" else options
        bench.run("tx", *options, "--duration", 0.6)
    bench.device += f",{drops}"
    try:
        report = bench.run(command, *options, "--duration", 0.2)
    except Refusal as refusal:
        report = str(refusal)
    if isinstance(report, str):
        assert "nothing could be received. The radio or its driver lost" in report
        return
    assert report["warning_codes"][:2] == ["overflow", "heavy_loss"]
    assert not re.search("gain|antenna|--sample-rate", " ".join(report["warnings"][2:]))
    assert report.get("cause", "") in ("", "lost samples", "searching")


def drive(flowgraph, folder, script):
    """Compiles it with grcc, and runs it without a screen."""
    variables = {
        "PYTHONPATH": ":".join(sys.path),
        "GRC_BLOCKS_PATH": ROOT / "grc",
        "QT_QPA_PLATFORM": "offscreen",
        "XDG_CONFIG_HOME": folder,
    }
    call(sys.executable, shutil.which("grcc"), "-o", folder, flowgraph, **variables)
    (program,) = folder.glob("*.py")
    arguments = program, f"top.start()\n{script}", "{}"
    driver = ROOT / "tests" / "companion" / "drive.py"
    printed = call(sys.executable, driver, *arguments, cwd=folder, **variables)
    assert "Traceback" not in printed
    assert "amplifier" not in printed


def on_radio(example, folder, device, rate=None, **changes):
    """With the radio in place of the simulated signal, as the example's comment says."""
    if rate:
        changes["sample_rate"] = {"value": rate}
    settings = {"device": device, "frequency": 915e6}
    return switched(example, folder, ["radio"], radio=settings, **changes)


@pytest.mark.parametrize("name", TRANSMITTERS)
def test_radio_tx_flowgraph(tmp_path, name):
    bench, script = Bench(name, tmp_path), "wait_for(lambda: top.radio.nitems_read(0) > 5e6)"
    changes = {"disable": [], "bypass": ["throttle"]}
    drive(on_radio("radio_tx.grc", tmp_path, bench.device, 2.4e6, **changes), tmp_path, script)
    assert len(payload_in(bench.sent(2.4e6), 2.4e6, tmp_path)) > 96 * 400


@pytest.mark.parametrize("name", RECEIVERS)
def test_radio_rx_flowgraph(tmp_path, random, name):
    bench = play(name, tmp_path, packets("gnuradio", [random.bytes(96)] * 100), 2e6)
    script = "wait_for(lambda: top.receiver.status()['packets'] == 100)"
    drive(on_radio("radio_rx.grc", tmp_path, bench.device), tmp_path, script)


@pytest.mark.parametrize("name", RECEIVERS)
def test_radio_wifi_flowgraph(tmp_path, random, name):
    rate = {"airspy": 5e6, "sdrplay": 5e6, "pluto": 5e6, "rtlsdr": 2e6}.get(name, 20e6)
    bench = play(name, tmp_path, packets("wifi", [random.bytes(96)] * 100), rate)
    script = "wait_for(lambda: top.receiver.status()['good_frames'] == 100)"
    drive(on_radio("radio_wifi.grc", tmp_path, bench.device, rate), tmp_path, script)


def test_waveform_flowgraph_hears_gr_pace_tx(tmp_path):
    bench = Bench("loop", tmp_path)
    bench.run("tx", "--layout", "selva", "--cp-len", 32, "--duration", 0.3)
    simulation = ["points", "modulator", "throttle", "channel", "to_air", "from_air"]
    script = "wait_for(lambda: top.estimator.report().get('snr_db', 0) > 30)"
    drive(on_radio("waveform.grc", tmp_path, bench.device, disable=simulation), tmp_path, script)


@pytest.mark.parametrize("name", WIDE)
def test_dvbt_rx_flowgraph(tmp_path, name):
    bench, stream = television(name, tmp_path)
    flowgraph = on_radio("dvbt_rx.grc", tmp_path, bench.device, stream={"file": "dvbt.ts"})
    drive(flowgraph, tmp_path, "wait_for(lambda: top.stream.nitems_read(0) > 300_000)")
    assert (tmp_path / "dvbt.ts").read_bytes()[:200_000] in stream


def test_lte_cell_flowgraph(tmp_path, random, radio):
    sent, paths = lte_cell.frames(random, 77, 6, 40, 128), [(0, 0.2), (3e-6, 0.07)]
    lte_cell.received(random, sent, 128, 1.92e6, 40, 9e3, paths=paths).tofile(tmp_path / "air.cf32")
    script = "wait_for(lambda: 'cell 77, FDD, 6 PRB' in top.monitor.text())"
    drive(on_radio("lte_cell.grc", tmp_path, f"{radio},clean=1"), tmp_path, script)


def test_nr_cell_flowgraph(tmp_path, radio):
    cell = nr_air.Cell(77, offset_hz=9e3, paths=[(0, 0.01), (1e-6, 0.0035)])
    np.tile(nr_air.on_air([cell], 10e6, 0.01, 70), 200).tofile(tmp_path / "air.cf32")
    flowgraph = on_radio("nr_cell.grc", tmp_path, f"{radio},clean=1", frequency={"value": 915e6})
    drive(flowgraph, tmp_path, "wait_for(lambda: 'cell 77, beam 0' in top.monitor.text())")
