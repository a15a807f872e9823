import shutil
import subprocess

import numpy as np
import pytest
from matplotlib import image
from scipy import signal

from wifi_air import ht, legacy, on_air, with_fcs

WIFI = ("estimate", "air.cf32", "--standard", "wifi")
SENDERS = "02:00:00:00:00:01", "02:00:00:00:00:fe"


def data_frame(sender):
    return bytes.fromhex(
        f"08000000 ffffffffffff {sender.replace(':', '')} ffffffffffff 0000 aaaa0300000088b5 0102"
    )


@pytest.fixture
def capture(gr_pace, random):
    """Writes two senders' frames, and one with a bad FCS, at `up / down` times their rate."""

    def write(up=1, down=1):
        first, second = map(data_frame, SENDERS)
        bursts = [legacy(first, 9), ht(with_fcs(second), 7, True), legacy(first, 6, length=20)] * 4
        samples = signal.resample_poly(on_air(random, bursts, 30), up, down, window=("kaiser", 3))
        samples.astype(np.complex64).tofile(gr_pace.folder / "air.cf32")

    return write


@pytest.mark.parametrize(
    ("up", "down", "arguments", "width"),
    [
        (1, 1, ["20M"], 20e6),
        (5, 4, ["25M"], 20e6),
        (1, 1, ["10M"], 10e6),
        (2, 1, ["20M", "--bandwidth", "10M"], 10e6),
    ],
)
def test_any_sufficient_rate(gr_pace, capture, up, down, arguments, width):
    capture(up, down)
    report = gr_pace.json(*WIFI, "--sample-rate", *arguments)
    assert (report["good_frames"], report["bad_fcs"], report["estimates"]) == (8, 4, 12)
    assert report["senders"] == dict.fromkeys(SENDERS, 4)
    # The standard has no 802.11n in a narrower channel.
    assert ["true --sample-rate" in each for each in report["warnings"]] == [True] * (width < 20e6)
    assert report["cfo_hz"] == pytest.approx(0.11 * width / 64, rel=0.01)


def test_one_senders_channel_is_saved_and_drawn(gr_pace, capture):
    capture()
    gr_pace.text(
        *WIFI,
        "--sample-rate",
        "20M",
        "--sender",
        "02-00-00-00-00-FE",
        "--output",
        "h.npz",
        "--plot",
    )
    saved = np.load(gr_pace.folder / "h.npz")
    assert saved["segments"]["sender"].tolist() == [0x0200000000FE] * 4
    assert np.all(np.diff(saved["segments"]["time_s"]) > 1e-4)
    np.testing.assert_allclose(abs(saved["estimates"][:, saved["active"]]), 64 / 52**0.5, rtol=0.06)
    assert image.imread(gr_pace.folder / "estimate.png").std() > 0


def test_tshark_reads_the_frames(gr_pace, capture):
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    capture()
    gr_pace.text(*WIFI, "--sample-rate", "20M", "--pcap", "a.pcap")
    names = "wlan.ta", "wlan_radio.data_rate", "radiotap.db_antsignal", "llc.type", "_ws.malformed"
    command = [
        "tshark",
        "-r",
        gr_pace.folder / "a.pcap",
        "-Tfields",
        *(f"-e{name}" for name in names),
    ]
    rows = [line.split() for line in subprocess.check_output(command, text=True).splitlines()]
    assert [(row[0], round(float(row[1])), row[3:]) for row in rows] == [
        (SENDERS[0], 9, ["0x88b5"]),
        (SENDERS[1], 72, ["0x88b5"]),
    ] * 4
    assert all(29 <= int(row[2]) <= 33 for row in rows)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["20M", "--sender", "02:00:00:00:00:02"], f"choose from {SENDERS[0]}"),
        (["10M", "--bandwidth", "20M"], "no more than the sample rate"),
        (["30M", "--pcap", "a.pcap"], "found no Wi-Fi"),
        (["20M", "--pcap", "air.cf32", "--force"], "the input"),
        (["20M", "--pcap", "a.pcap", "--standard", "lte"], "--pcap does not apply to lte"),
    ],
)
def test_refusals(gr_pace, capture, arguments, cause):
    capture()
    assert cause in gr_pace.refusal(*WIFI, "--sample-rate", *arguments)
    assert [path.name for path in gr_pace.folder.iterdir()] == ["air.cf32"]


def test_the_table_of_sensitivity(gr_pace):
    arguments = "link", "--standard", "wifi", "--packets", 20
    cases = gr_pace.json(*arguments, "--snr-db", 4, 13, "--plot")["cases"]
    assert cases["white_24"]["loss"] == [1, 0]
    assert 4 < cases["white_24"]["snr_db_for_loss"]["10%"] < 13
    assert len(cases) == 7
    assert image.imread(gr_pace.folder / "link.png").std() > 0
    assert "--cfo does not apply" in gr_pace.refusal(*arguments, "--cfo", 1)
