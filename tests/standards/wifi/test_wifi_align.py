import json

import numpy as np
import pytest
from gnuradio import pace
from scipy.io import loadmat

import rooms
from captured import Capture
from reference import nmse_db, noise
from rooms import NEIGHBOUR, SENDER, burst, unsteadiness_db
from wifi_air import on_air

ALIGN = ("estimate", "--standard", "wifi", "--align")
KINDS = ["legacy", "ht", "ack", "damaged", "legacy", "ht"]


def aligned(samples):
    return pace.measure(samples, "wifi", sample_rate=20e6, align=True)


@pytest.fixture
def air(random):
    bursts = [burst(kind, sender) for sender in (SENDER, NEIGHBOUR) for kind in KINDS]
    return on_air(random, bursts, 35, taps=(1, 0, 0.4j))


def test_breathing_is_one_clear_line(random):
    result, times = rooms.measured(rooms.Scene(random, chains=2, frames=250), 2000, align=True)
    own = result.segments["sender"] == SENDER
    power = rooms.motion_spectrum(times[own], result.channel[own], result.segments["track"][own])
    assert rooms.line_db(power) > 8


def test_only_the_gain_phase_and_delay_are_taken_out(air):
    plain, result = pace.measure(air, "wifi", sample_rate=20e6, align=False), aligned(air)
    segments, kept = result.segments, plain.segments["sender"] >= 0
    assert plain.segments["format"].tolist() == [0, 1, 0, 0, 0, 1] * 2
    assert (segments["row"].tolist(), segments["track"].tolist()) == (
        [*range(8)],
        [0, 1, 0, 1, 2, 3, 2, 3],
    )
    assert np.array_equal(segments["time_s"], plain.segments["time_s"][kept])
    assert [result.summary[key] for key in ("carriers", "tracks", "without_sender")] == [52, 4, 4]
    assert result.summary["warnings"] == []
    assert max(unsteadiness_db(each) for each in result.channel.reshape(2, 4, 64)) < -35
    gains = 10 ** (segments["removed_gain_db"] / 20) * np.exp(1j * segments["removed_phase_rad"])
    cycles = np.outer(segments["removed_delay_s"], result.layout.carriers * 312.5e3)
    restored = result.channel * gains[:, None] * np.exp(-2j * np.pi * cycles)
    assert nmse_db(restored, plain.channel[kept] * result.layout.active) < -100


def test_every_output_has_the_format_and_the_time(air, tmp_path):
    for name in ("a.npz", "a.mat", "a.sigmf-meta"):
        text = Capture(air, 20e6, frequency=2412e6).text(*ALIGN, "--output", tmp_path / name)
    assert "Aligned the frames in 4 tracks, and left out 4 with no sender" in text
    segments = np.load(tmp_path / "a.npz")["segments"]
    columns = loadmat(tmp_path / "a.mat", simplify_cells=True)["segments"]
    notes = json.loads((tmp_path / "a.sigmf-meta").read_text())["annotations"]
    assert segments["format"].tolist() == [0, 1] * 4
    assert segments.dtype.names[10:13] == ("sender", "frequency_hz", "format")
    for key in ("format", "time_s", "sender", "track"):
        assert segments[key].tolist() == columns[key].tolist() == [e[f"pace:{key}"] for e in notes]


def test_a_retune_starts_new_tracks(random, tmp_path):
    air = on_air(random, [burst("legacy", SENDER)] * 6, 30)
    seconds = air.size / 20e6
    retunes = (seconds / 3, 2437e6), (2 * seconds / 3, 2412e6)
    capture = Capture(air, 20e6, frequency=2412e6, retunes=retunes)
    capture.text(*ALIGN, "--output", tmp_path / "a.npz")
    assert np.load(tmp_path / "a.npz")["segments"]["track"].tolist() == [0, 0, 1, 1, 0, 0]


def test_antennas_keep_their_phase_and_a_failed_one_is_empty(random):
    bursts = [burst("ht", SENDER) * 1j**n for n in range(4)]
    cut = bursts[2] * (np.arange(rooms.SLOT) < 800)
    other = on_air(random, [*bursts[:2], cut, bursts[3]], 35, taps=(0.5j,))
    first, second = aligned(np.array([on_air(random, bursts, 35), other])).channel
    assert unsteadiness_db(first) < -35
    assert nmse_db(second, 0.5j * first * np.c_[[1, 1, 0, 1]]) < -28


def test_frames_that_are_all_unlike_get_a_warning(random):
    bursts = [np.convolve(burst("legacy", SENDER), noise(random, 14) / 4) for _ in range(12)]
    assert aligned(on_air(random, bursts, 40)).summary["warning_codes"] == ["unsteady_channel"]


def test_refusals(random, tmp_path):
    capture = Capture(on_air(random, [burst("ack", SENDER)] * 3, 30), 20e6)
    assert "none of the 3 does" in capture.refusal(*ALIGN, "--output", tmp_path / "a.npz")
    assert not list(tmp_path.iterdir())
    assert "--align does not apply to lte" in capture.refusal(*ALIGN, "--standard", "lte")
    with pytest.raises(ValueError, match=r"^align is 'yes'; give True or False"):
        pace.measure(capture.samples, "wifi", sample_rate=20e6, align="yes")


def test_real_frames(recordings):
    for path in sorted(recordings.glob("wifi/*.ci16")):
        plain = pace.measure(path, "wifi", sample_rate=20e6, sender="e8:de:27:90:6e:42")
        result = pace.measure(path, "wifi", sample_rate=20e6, align=True)
        active, tracks = result.layout.active, result.segments["track"]
        rows = plain.channel[:, active]
        cures = rows, rooms.linear_fit(rows, rooms.CARRIERS[active]), result.channel
        raw, usual, ours = map(unsteadiness_db, cures)
        within = max(unsteadiness_db(result.channel[tracks == each]) for each in tracks)
        print(f"{path.name}: raw {raw:.1f}, fit {usual:.1f}, aligned {ours:.1f}, {within:.1f} dB")
        assert np.array_equal(tracks, result.segments["format"] != result.segments["format"][0])
        assert ours < min(usual, -35)
        assert within < -47
