"""gr-pace tx and rx, through gr-soapy and the test driver."""

import json
import shutil
import signal
import subprocess

import numpy as np
import pytest

import wifi_air

TUNED = ("--frequency", "915M")


def test_a_file_arrives_whole(gr_pace, radio, random):
    sent = random.bytes(30_000) + bytes(2_050)
    (gr_pace.folder / "sent").write_bytes(sent)
    link = ("--device", radio, *TUNED, "--gain", 20, "--antenna", "lnaw")
    assert gr_pace.json("tx", *link, "--payload", "sent", "--bytes", 500)["packets"] == 65
    # The zeros make all carriers add up.
    assert 0.8 < abs(np.fromfile(gr_pace.folder / "air.cf32", np.complex64)).max() <= 1

    report = gr_pace.json("rx", *link, "--duration", 0.3, "--payload", "got", "--output", "h.npz")
    assert (gr_pace.folder / "got").read_bytes() == sent
    assert report["rms_delay_spread_s"] == pytest.approx(1.2 / 2e6, rel=0.1)
    saved = np.load(gr_pace.folder / "h.npz")
    assert saved["segments"]["packet_num"].tolist() == list(range(65))
    assert saved["frequency_hz"] == 915e6
    echo = abs(1 + 0.5j * np.exp(-2j * np.pi * 3 * saved["carriers"] / 64)) * saved["active"]
    response = abs(saved["estimates"][30])
    assert response / response.max() == pytest.approx(echo / echo.max(), abs=0.03)


def test_the_coded_link_takes_only_its_own_frames(gr_pace, radio, random):
    sent, air = random.bytes(20_000), gr_pace.folder / "air.cf32"
    (gr_pace.folder / "sent").write_bytes(sent)
    link = ("--device", radio, *TUNED, "--standard", "wifi")
    assert (
        gr_pace.json("tx", *link, "--payload", "sent", "--bytes", 500, "--mbps", 24)["packets"]
        == 40
    )
    foreign = 0.1 * np.pad(wifi_air.legacy(random.bytes(100), 6), 500)
    np.r_[foreign, np.fromfile(air, np.complex64)].astype(np.complex64).tofile(air)

    report = gr_pace.json("rx", *link, "--duration", 0.3, "--payload", "got")
    assert (gr_pace.folder / "got").read_bytes() == sent
    assert (report["packets"], report["good_frames"]) == (40, 41)

    listening = (*link, "--sample-rate", "20M", "--duration", 0.03, "--pcap", "a.pcap")
    assert gr_pace.json("estimate", *listening)["senders"]["02:70:61:63:65:00"] == 40
    if shutil.which("tshark"):
        command = ["tshark", "-r", gr_pace.folder / "a.pcap", "-Tfields", "-eradiotap.channel.freq"]
        assert set(subprocess.check_output(command, text=True).split()) == {"915"}


def test_packets_go_on_after_dropped_samples(gr_pace, radio):
    assert gr_pace.json("tx", "--device", radio, *TUNED, "--duration", "0.272")["packets"] == 400
    lossy = f"{radio},drop_every=50000,drop=777"
    report = gr_pace.json("rx", "--device", lossy, *TUNED, "--duration", 0.4, "--output", "h.npz")
    assert 400 - 2 * 11 <= report["packets"] < 400
    assert np.load(gr_pace.folder / "h.npz")["segments"]["packet_num"][-1] == 399


def test_estimate_reads_what_tx_sends(gr_pace, radio):
    gr_pace.text("tx", "--device", radio, *TUNED, "--packets", 300, "--modulation", "8psk")
    report = gr_pace.json("estimate", "air.cf32", "--standard", "gnuradio", "--sample-rate", "2M")
    assert report["modulation"] == "8psk"
    assert report["packets"] >= 299


def test_ctrl_c_leaves_complete_files(gr_pace, radio):
    sender = gr_pace.start("tx", "--device", radio, *TUNED, "--json")
    while "Sending" not in sender.stderr.readline():
        assert sender.poll() is None
    air = gr_pace.folder / "air.cf32"
    while not air.exists() or air.stat().st_size < 1e6:
        assert sender.poll() is None
    sender.send_signal(signal.SIGINT)
    assert json.loads(sender.communicate(timeout=30)[0])["packets"] > 50

    receiver = gr_pace.start(
        "rx", "--device", radio, *TUNED, "--output", "h.npz", "--plot", "--json"
    )
    while "SNR" not in receiver.stderr.readline():
        assert receiver.poll() is None
    receiver.send_signal(signal.SIGINT)
    report = json.loads(receiver.communicate(timeout=30)[0])
    assert len(np.load(gr_pace.folder / "h.npz")["estimates"]) == report["headers"] > 0
    assert sorted(path.name for path in gr_pace.folder.iterdir()) == ["air.cf32", "h.npz", "rx.png"]


@pytest.mark.parametrize(
    ("command", "arguments", "cause"),
    [
        ("tx", [], "--frequency is missing"),
        ("tx", [*TUNED, "--mbps", "6"], "give --standard wifi"),
        ("rx", [*TUNED, "--standard", "wifi", "--modulation", "bpsk"], "does not apply to wifi"),
        ("rx", [*TUNED, "--sample-rate", "30M"], "goes up to 20M"),
        ("tx", ["--frequency", "915"], "takes 24M to 3000M"),
        ("rx", [*TUNED, "--gain", "70"], "takes 0 to 50"),
        ("rx", [*TUNED, "--antenna", "TX"], "choose from LNAL, LNAW"),
        ("rx", [*TUNED, "--device", "loop"], "plug it in"),
        ("rx", [*TUNED, "--device", "limesdr"], "soapysdr-module-lms7"),
        ("tx", [*TUNED, "--device", "loop,air=x,receive_only=1"], "cannot transmit"),
    ],
)
def test_refusals(gr_pace, radio, command, arguments, cause):
    assert cause in gr_pace.refusal(command, "--device", radio, *arguments)
    assert not list(gr_pace.folder.iterdir())


def test_a_radio_that_stalls_ends_the_run(gr_pace, radio):
    runs = [
        (command, f"{radio},{key}=1") for command in ("tx", "rx") for key in ("stall_after", "busy")
    ]
    for process in [gr_pace.start(command, "--device", device, *TUNED) for command, device in runs]:
        assert "check its cable" in process.communicate(timeout=60)[1].splitlines()[-1]
        assert process.returncode == 1
