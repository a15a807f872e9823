"""The commands' DVB-T."""

import subprocess

import numpy as np
import pytest
from gnuradio.pace.simulation.link import with_carrier_offset

from dvbt_air import RATE, at_rate, noisy, sent
from reference import noise

FROM_FILE = "rx", "tv.cf32", "--standard", "dvbt", "--sample-rate", RATE


def save(gr_pace, samples, name="tv.cf32"):
    samples.astype(np.complex64).tofile(gr_pace.folder / name)


def test_from_a_radio_that_has_only_whole_megahertz(gr_pace, radio):
    samples, packets = sent(symbols=900)
    save(gr_pace, at_rate(samples, 10e6 / RATE), "air.cf32")
    tuned = "--device", f"{radio},whole_mhz=1", "--frequency", "506M", "--duration", 0.2
    report = gr_pace.json("rx", "--standard", "dvbt", *tuned, "--payload", "tv.ts")
    stream = (gr_pace.folder / "tv.ts").read_bytes()
    assert len(stream) == report["bytes"] > packets.size / 2
    assert stream in packets.tobytes()
    assert (report["mode"], report["bad_packets"]) == ("2k", 0)
    assert report["cfo_hz"] == pytest.approx(50e3, abs=20)


def test_standard_output_has_the_stream_alone(gr_pace):
    samples, _, low = sent("2k", "1/8", "64qam", "1/2", "alpha 2", "3/4")
    save(gr_pace, samples)
    with gr_pace.start(*FROM_FILE, "--priority", "low", "--payload", "-") as process:
        stream, errors = process.stdout.buffer.read(), process.stderr.read()
    assert process.returncode == 0
    assert len(stream) > low.size / 2
    assert stream in low.tobytes()
    assert "code rate 1/2 and 3/4, alpha 2, in 8 MHz" in errors


def test_closing_the_player_ends_it_in_order(gr_pace):
    save(gr_pace, sent(symbols=900)[0])
    with gr_pace.start(*FROM_FILE, "--payload", "-") as process:
        assert process.stdout.buffer.read(188)[0] == 0x47
        process.stdout.close()
        errors = process.stderr.read()
    assert process.returncode == 0, errors
    assert "Broken" not in errors


def test_without_a_stream_it_says_why_and_spares_the_old_file(gr_pace, random):
    save(gr_pace, noise(random, 500_000))
    (gr_pace.folder / "tv.ts").write_text("old")
    with gr_pace.start(
        *FROM_FILE, "--payload", "tv.ts", "--force", stdin=subprocess.DEVNULL
    ) as run:
        assert "No DVB-T signal was found" in run.communicate(timeout=60)[1]
    assert (run.returncode, (gr_pace.folder / "tv.ts").read_text()) == (1, "old")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (("--output", "a.ts"), "--payload FILE"),
        (("--sample-rate", "2.4M"), "too narrow"),
        (("--payload", "tv.cf32", "--force"), "the input"),
    ],
)
def test_refusals(gr_pace, more, words):
    save(gr_pace, np.ones(9))
    assert words in gr_pace.refusal(*FROM_FILE, *more)


def test_estimate_finds_8k_with_an_offset_and_a_swap(gr_pace, random):
    samples = sent("8k", "1/32", "16qam", "1/2", "alpha 2", "1/2", symbols=400)[0]
    save(gr_pace, with_carrier_offset(noisy(random, samples, 25), 167e3 / RATE).conj())
    report = gr_pace.json("estimate", *FROM_FILE[1:])
    assert (report["mode"], report["hierarchy"], report["iq_swapped"]) == ("8k", "alpha 2", True)
    assert report["cfo_hz"] == pytest.approx(167e3, abs=20)
    assert report["mer_db"] == pytest.approx(24.7, abs=0.5)


def test_a_narrow_channel_off_the_centre(gr_pace, random):
    samples, packets = sent("2k", "1/32", "qpsk", "1/2", symbols=330)
    taken = with_carrier_offset(at_rate(samples[: 320 * 2112], 2.1), -0.15)
    save(gr_pace, noisy(random, taken, 12))
    given = *FROM_FILE[1:-1], "4.8M", "--bandwidth", "2M"
    report = gr_pace.json("rx", *given, "--payload", "tv.ts")
    assert (gr_pace.folder / "tv.ts").read_bytes() in packets.tobytes()
    assert (report["bandwidth_hz"], report["warning_codes"]) == (2e6, [])
    assert gr_pace.json("estimate", *given)["cfo_hz"] == pytest.approx(-720e3, abs=20)
