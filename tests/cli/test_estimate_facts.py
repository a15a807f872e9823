"""What a file says of itself reaches the report and the saved files."""

import numpy as np
import pytest
from gnuradio.pace.layouts import gnuradio
from gnuradio.pace.recordings.saving import saving

from captured import Capture
from reference import noise
from wifi_air import legacy, on_air

WIFI = ("estimate", "--standard", "wifi")


@pytest.fixture
def frames(random):
    return on_air(random, [legacy(bytes(30), 12)] * 6, 30)


def test_frequency_labels_a_file_or_chooses_its_captures(frames):
    assert Capture(frames, 20e6).json(*WIFI, "--frequency", "2412M")["frequency_hz"] == 2412e6
    retunes = ((frames.size / 20e6, 2437e6), (2 * frames.size / 20e6, 2412e6))
    hopping = Capture(np.tile(frames, 3), 20e6, frequency=2412e6, retunes=retunes)
    for typed, frequency, count in (("2412M", 2412e6, 12), ("2.437G", 2437e6, 6)):
        report = hopping.json(*WIFI, "--frequency", typed)
        assert (report["frequency_hz"], report["good_frames"]) == (frequency, count)
    assert "captured at 2412M, 2437M" in hopping.refusal(*WIFI, "--frequency", "2462M")


@pytest.mark.parametrize("command", ["estimate", "rx"])
def test_the_inputs_warnings_reach_the_report_and_the_error(frames, random, command):
    arguments, warnings = (command, *WIFI[1:]), ["Half of the samples are clipped."]
    assert Capture(frames, 20e6, warnings=warnings).json(*arguments)["warnings"] == warnings
    assert warnings[0] in Capture(noise(random, 9000), 20e6, warnings=warnings).refusal(*arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--offset", "-12.5M"], "--offset is -1.25e+07 Hz, outside"),
        (["--offset", "-0", "--ppm", "-2e3"], "--ppm is -2000"),
        (["--cell", 3], "--cell does not apply to wifi"),
        (["--cell", 504, "--standard", "lte"], "from 0 to 503"),
    ],
)
def test_refusals(frames, arguments, cause):
    assert cause in Capture(frames, 20e6).refusal(*WIFI, *arguments)


def test_every_antenna_port_and_retune_is_saved(tmp_path, random):
    sigmf = pytest.importorskip("sigmf")
    links = noise(random, 2 * 2 * 4 * 64).astype(np.complex64).reshape(2, 2, 4, 64)
    segments = {row: {"frequency_hz": hertz} for row, hertz in enumerate([1e9, 1e9, 2e9, 1e9])}
    for name in ("a.npz", "b", "c.sigmf"):
        with saving(tmp_path / name, gnuradio(), 1e6, None, 1e9, 2, 2) as output:
            output.add(list(links.reshape(4, 4, 64)), segments)
    saved = np.load(tmp_path / "a.npz")
    assert np.array_equal(saved["antenna_estimates"], links)
    assert np.array_equal(saved["port_estimates"], links[0])
    for name, link in {
        "b.sigmf-meta": (0, 0),
        "b-port1.sigmf-meta": (0, 1),
        "b-antenna1.sigmf-meta": (1, 0),
        "c-antenna1-port1.sigmf": (1, 1),
    }.items():
        recording = sigmf.fromfile(tmp_path / name)
        recording.validate()
        assert np.array_equal(recording.read_samples(), links[link])
        assert tuple(map(recording.get_global_field, ("pace:antenna", "pace:port"))) == link
        captures = [tuple(each.values()) for each in recording.get_captures()]
        assert captures == [(0, 1e9), (2, 2e9), (3, 1e9)]
