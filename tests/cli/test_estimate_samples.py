import subprocess

import numpy as np
import pytest
from gnuradio.pace.simulation.dvbt import Echo, Stock
from gnuradio.pace.simulation.link import Channel, Link
from gnuradio.pace.standards.dvbt.parameters import Parameters
from scipy import signal

import lte_cell
import reference
from packet_air import bursts_of, on_air, packets

LTE = ("estimate", "cell.cf32", "--standard", "lte", "--sample-rate", "1.92M")


@pytest.fixture
def cell(gr_pace, random):
    sent = lte_cell.frames(random, 123, 6, 6, 128)
    samples = 0.2 * lte_cell.received(random, sent, 128, 1.92e6, 20, 30e3)
    samples.tofile(gr_pace.folder / "cell.cf32")
    return samples


@pytest.mark.parametrize(
    ("arguments", "cell_id", "n_prb", "cfo_hz", "clock_ppm"),
    [
        (["lte_cell301_hackrf"], 301, 100, 14_280, -7.9),
        (["lte_cell360_rtlsdr.cu8", "--sample-rate", "1.92e6"], 360, 6, -49_000, 62),
    ],
)
def test_off_air_lte(gr_pace, recordings, arguments, cell_id, n_prb, cfo_hz, clock_ppm):
    report = gr_pace.json(
        "estimate", recordings / arguments[0], *arguments[1:], "--standard", "lte"
    )
    assert (report["cell_id"], report["n_prb"]) == (cell_id, n_prb)
    assert report["mib"]["ports"] == report["ports"] == 2
    assert report["cfo_hz"] == pytest.approx(cfo_hz, rel=0.005)
    assert report["clock_ppm"] == pytest.approx(clock_ppm, abs=1)
    assert report["holdout_db"]["pace"] < report["holdout_db"]["linear"] - 1


@pytest.mark.usefixtures("cell")
def test_every_output_format_holds_the_same(gr_pace):
    sigmf = pytest.importorskip("sigmf")
    report = gr_pace.json(*LTE, "--output", "a.npz", "--plot", "a.svg")
    saved = np.load(gr_pace.folder / "a.npz")
    assert saved["format_version"] == 1
    assert saved["estimates"].shape == (report["estimates"], 128)
    assert abs(saved["estimates"][200:, saved["active"]]) == pytest.approx(0.2, rel=0.1)
    assert (saved["carrier_spacing_hz"], saved["row_rate_hz"]) == (15e3, 14e3)
    assert "Delay profile" in (gr_pace.folder / "a.svg").read_text()
    for name in ("b.sigmf-meta", "c.sigmf"):
        gr_pace.text(*LTE, "--output", name)
        other = sigmf.fromfile(gr_pace.folder / name)
        other.validate()
        assert other.get_global_field("pace:format_version") == 1
        assert np.array_equal(other.read_samples(), saved["estimates"])
        assert [each["pace:time_s"] for each in other.get_annotations()] == [
            *saved["segments"]["time_s"]
        ]


def test_refusals_keep_the_output(gr_pace, cell, random):
    folder = gr_pace.folder
    (folder / "out.sigmf-data").write_text("earlier")
    (folder / "empty.cu8").touch()
    reference.noise(random, 100_000).astype(np.complex64).tofile(folder / "noise.cf32")
    (cell.view(np.float32) * 128 + 128).astype(np.uint8).tofile(folder / "cell.bin")
    before = sorted(folder.iterdir())
    rate = ("--sample-rate", "1.92M")
    causes = {
        "found no LTE cell": ("noise.cf32", *rate),
        "is empty": ("empty.cu8", *rate),
        "no sample rate": ("cell.cf32",),
        "--datatype cu8": ("cell.bin", *rate, "--datatype", "ci8"),
        "no sense as cu16": ("cell.bin", *rate, "--datatype", "cu16"),
        "--datatype is 'mp3'": ("cell.bin", *rate, "--datatype", "mp3"),
        "'19,2M' is no frequency": ("cell.cf32", "--sample-rate", "19,2M"),
        "--gain does not apply": ("cell.cf32", *rate, "--gain", 3),
    }
    for cause, arguments in causes.items():
        output = ("--output", "out", "--force")
        assert cause in gr_pace.refusal("estimate", *arguments, "--standard", "lte", *output)
    assert "--force" in gr_pace.refusal(*LTE, "--output", "out.sigmf-meta")
    for standard, cause in (("dvbt", "found no DVB-T"), ("gnuradio", "found no good header")):
        noise = ("estimate", "noise.cf32", "--sample-rate", "10M")
        assert cause in gr_pace.refusal(*noise, "--standard", standard)
    assert sorted(folder.iterdir()) == before
    assert (folder / "out.sigmf-data").read_text() == "earlier"


@pytest.mark.usefixtures("cell")
def test_a_radio_or_a_pipe_stands_in_for_the_file(gr_pace, radio):
    (gr_pace.folder / "air.cf32").symlink_to("cell.cf32")
    arguments = (f"{radio},clean=1", "--standard", "lte", "--frequency", "796M")
    assert gr_pace.json("estimate", *arguments, "--duration", "0.2")["cell_id"] == 123
    with subprocess.Popen(["cat", gr_pace.folder / "cell.cf32"], stdout=subprocess.PIPE) as cat:
        piped = gr_pace.start("estimate", "-", *LTE[2:], "--datatype", "cf32", stdin=cat.stdout)
        assert "cell 123" in piped.communicate(timeout=60)[0]


def test_dvbt_at_another_rate(gr_pace, random):
    stock = Stock(Parameters("2k", "1/8", "16qam"))
    samples = Echo(100, 0.5, 25, cfo=2.3).apply(
        stock.transmit(stock.packets(450, random))[0], 2048, random
    )
    signal.resample_poly(samples, 35, 32, window=("kaiser", 2)).astype(np.complex64).tofile(
        gr_pace.folder / "tv.cf32"
    )
    arguments = ("tv.cf32", "--standard", "dvbt", "--sample-rate", "10M", "--output", "tv.npz")
    report = gr_pace.json("estimate", *arguments)
    assert (report["mode"], report["guard"], report["constellation"]) == ("2k", "1/8", "16qam")
    assert report["cfo_hz"] == pytest.approx(2.3 * 64e6 / 7 / 2048, abs=10)
    assert report["rms_delay_spread_s"] == pytest.approx(40 * 7 / 64e6, rel=0.05)
    assert report["mer_db"] > 22
    assert np.load(gr_pace.folder / "tv.npz")["segments"]["row"].tolist() == [0]


@pytest.mark.parametrize(
    ("modulation", "settings"),
    [
        ("bpsk", {}),
        ("qpsk", {"bps_payload": 2, "pilot_symbols": ((1, 1, 1, -1),)}),
        ("8psk", {"bps_payload": 3, "scramble_bits": True}),
    ],
)
def test_stock_packets_with_unknown_settings(gr_pace, random, modulation, settings):
    link = Link(Channel(paths=1, cfo=0.3), settings)
    samples = link.propagate(
        link.transmit(random.integers(256, size=(20, 50), dtype=np.uint8)), random
    )
    samples += 0.02 * reference.noise(random, samples.size)
    samples.astype(np.complex64).tofile(gr_pace.folder / "link.cfile")
    report = gr_pace.json("estimate", "link.cfile", "--standard", "gnuradio", "--sample-rate", "1M")
    assert (report["modulation"], report["packets"], report["estimates"]) == (modulation, 20, 20)
    assert report["snr_db"] == pytest.approx(35, abs=2)


def test_every_good_header_gives_a_channel_though_no_crc_holds(gr_pace, random):
    bursts = bursts_of(packets(random, 20, 300), bps_payload=6)
    samples = np.r_[0.2 * reference.noise(random, 700_000), on_air(random, bursts, 14)]
    samples.astype(np.complex64).tofile(gr_pace.folder / "link.cfile")
    arguments = ("--standard", "gnuradio", "--sample-rate", "1M", "--output", "out.npz")
    report = gr_pace.json("estimate", "link.cfile", *arguments)
    assert (report["modulation"], report["packets"], report["estimates"]) == ("unknown", 0, 20)
    assert "lost to noise" in report["warnings"][0]
    assert report["cfo_hz"] == pytest.approx(0.2e6 / 64, abs=50)
    segments = np.load(gr_pace.folder / "out.npz")["segments"]
    starts = 700_537 + np.arange(20) * (537 + bursts.shape[1])
    np.testing.assert_allclose(segments["time_s"] * 1e6, starts, atol=1)
    assert not segments["crc_ok"].any()


def test_an_off_air_cell_gives_its_mib_and_both_ports(gr_pace, recordings):
    sigmf = pytest.importorskip("sigmf")
    command = "estimate", recordings / "lte_cell360_rtlsdr.cu8", *LTE[2:]
    report = gr_pace.json(*command, "--output", "a.npz")
    assert (report["mib"]["n_prb"], report["mib"]["ports"], report["ports"]) == (50, 2, 2)
    saved = np.load(gr_pace.folder / "a.npz")
    assert np.array_equal(saved["port_estimates"][0], saved["estimates"])
    (gr_pace.folder / "b-port1.sigmf-data").write_text("mine")
    assert "b-port1.sigmf-data, which exists" in gr_pace.refusal(*command, "--output", "b")
    for name in ("b", "c.sigmf"):
        gr_pace.text(*command, "--output", name, "--force")
    for name, port in (
        ("b.sigmf-meta", 0),
        ("b-port1.sigmf-meta", 1),
        ("c.sigmf", 0),
        ("c-port1.sigmf", 1),
    ):
        samples = sigmf.fromfile(gr_pace.folder / name).read_samples()
        assert np.array_equal(samples, saved["port_estimates"][port])
