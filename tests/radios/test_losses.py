"""Samples that are lost, on a clock that the tests keep."""

import re
from itertools import count

import numpy as np
import pytest
from gnuradio.pace.radios import losses
from gnuradio.pace.standards.wifi.sending import modulate

import dvbt_air
from radio_air import Bench, Refusal

RATE, CHUNK = 2e6, 1 << 16
CHUNK_S = CHUNK / RATE


def watched(monkeypatch, times_s, used=None, overflows=lambda _: 0):
    """The warnings, after chunks have come at those times."""
    monkeypatch.setattr(losses, "monotonic", iter(times_s).__next__)
    watch = losses.LossWatch(RATE, CHUNK)
    for number in range(len(times_s)):
        arrival = watch.arrived((number + 1) * CHUNK, overflows(number))
        if number < (used or len(times_s) - 30):
            watch.used(arrival)
    assert watch.is_settled()
    return list(watch.warnings().values())


def on_time(chunks):
    return 1000 + CHUNK_S * np.arange(chunks)


def codes(warnings):
    return [each.code for each in warnings]


@pytest.mark.parametrize("ppm", [-500, 0, 500])
def test_a_poor_clock_and_large_buffers_are_no_loss(monkeypatch, random, ppm):
    buffered = on_time(20_000)[3::4].repeat(4) * (1 + ppm * 1e-6)
    late = np.maximum.accumulate(buffered + random.exponential(0.03, buffered.size))
    assert watched(monkeypatch, late) == []


@pytest.mark.parametrize("used", [20, 31, 45, 100])
def test_samples_that_are_held_up_are_no_loss(monkeypatch, used):
    times_s = on_time(200)
    times_s[30:] = np.maximum(times_s[30:], times_s[30] + 2 + 1e-3 * np.arange(170))
    assert watched(monkeypatch, times_s, used) == []


@pytest.mark.parametrize(("share", "is_heavy"), [(0.67, True), (0.1, True), (0.02, False)])
def test_a_steady_loss_is_measured(monkeypatch, share, is_heavy):
    found = watched(monkeypatch, on_time(400) / (1 - share))
    assert codes(found) == ["overflow"] + ["heavy_loss"] * is_heavy
    assert f"about {share:.0%} of the samples." in found[0].sentence


def test_one_gap_is_remembered_but_only_if_it_was_in_the_samples_used(monkeypatch):
    times_s = on_time(20_000) + 0.3 * (np.arange(20_000) >= 100)
    assert codes(watched(monkeypatch, times_s)) == ["overflow"]
    assert watched(monkeypatch, times_s, used=100) == []


@pytest.mark.parametrize(("every", "expected"), [(200, 1), (10, 36)])
def test_overflows_are_counted_however_short(monkeypatch, every, expected):
    found = watched(monkeypatch, on_time(400), overflows=lambda number: number // every)
    assert f"lost samples in {expected} overflow" in found[0].sentence
    assert ("heavy_loss" in codes(found)) == (expected > 1)


def test_chunks_that_the_computer_skips():
    watch = losses.LossWatch(RATE, CHUNK)
    watch.used(watch.arrived(CHUNK, 0))
    watch.used(watch.arrived(102 * CHUNK, 0))
    ((code, sentence),) = watch.warnings().values()
    assert code == "overflow"
    assert "fell behind and skipped 3.28 s" in sentence


@pytest.mark.parametrize(("speed", "queue_s", "has_gaps"), [(1, 0, 0), (0.7, 2, 0), (0.3, 0.1, 1)])
def test_a_transmitter_that_runs_dry(monkeypatch, speed, queue_s, has_gaps):
    monkeypatch.setattr(losses, "monotonic", count(50, 0.02).__next__)
    watch = losses.GapWatch(RATE)
    # It takes a second to start, and takes no more once the flowgraph has ended.
    for time_s in np.minimum(np.arange(-1, 7, 0.02), 5):
        watch.taken(round((queue_s + speed * time_s) * RATE) * (time_s >= 0))
    assert codes(filter(None, [watch.warning()])) == ["underflow"] * has_gaps


@pytest.mark.usefixtures("radio")
def test_tx_reports_its_gaps(tmp_path, monkeypatch):
    monkeypatch.setattr(losses, "monotonic", count().__next__)
    report = Bench("loop", tmp_path).run("tx", "--duration", 0.05)
    assert report["warning_codes"] == ["underflow"]


@pytest.fixture
def usb(radio, monkeypatch):
    """The clock of a link that carries 6.5 MS/s. It is read once for each chunk."""
    monkeypatch.setattr(losses, "monotonic", count(0, CHUNK / 6.5e6).__next__)


@pytest.mark.usefixtures("usb")
def test_wifi_on_a_pluto(tmp_path, random, capsys):
    bench = Bench("pluto", tmp_path)
    bench.play(np.tile(next(modulate([[random.bytes(500)] * 10], 12)), 20), 20e6)
    report = bench.run("estimate", "--standard", "wifi", "--duration", 0.06)
    assert report["warning_codes"] == ["usb_limit", "overflow", "heavy_loss"]
    assert re.search("lost about 6[78]% of the samples", report["warnings"][1])
    first, second, *_ = capsys.readouterr().err.splitlines()
    assert "USB link carries only about 6 MS/s" in first
    assert second.startswith("Receiving on")


@pytest.mark.usefixtures("overflow_tags")
@pytest.mark.parametrize("command", ["rx", "estimate"])
def test_television_does_not_blame_the_antenna(tmp_path, command):
    bench, sent = Bench("loop", tmp_path), dvbt_air.sent()[0]
    bench.play(sent, dvbt_air.RATE)
    bench.device += ",drop_every=30000,drop=60001"
    with pytest.raises(Refusal, match=r"nothing could be received\. The radio or its driver lost"):
        bench.run(command, "--standard", "dvbt", "--duration", 0.05)


@pytest.mark.usefixtures("overflow_tags")
def test_a_light_loss_leaves_the_receivers_advice(tmp_path):
    bench = Bench("loop", tmp_path)
    bench.device += ",drop_every=150000,drop=777"
    with pytest.raises(Refusal, match=r"check frequency.* lost samples in 1 overflow\."):
        bench.run("rx", "--duration", 0.1)
