"""What a file says of itself reaches the report and the saved files."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from gnuradio.pace.diagnostics import Diagnostic, diagnostics_in
from gnuradio.pace.layouts import gnuradio
from gnuradio.pace.receiver.channel_plot import ChannelPlot
from gnuradio.pace.receiver.results import Batch
from gnuradio.pace.recordings.saving import saving
from gnuradio.pace.standards.lte.standard import LTE
from matplotlib.figure import Figure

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
    arguments, warnings = (command, *WIFI[1:]), [Diagnostic("clipping", "Half are clipped.")]
    assert diagnostics_in(Capture(frames, 20e6, warnings=warnings).json(*arguments)) == warnings
    assert "Half are" in Capture(noise(random, 9000), 20e6, warnings=warnings).refusal(*arguments)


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


def test_a_plot_names_the_signal_and_shows_a_live_antenna(frames, tmp_path):
    capture = Capture([0 * frames, frames], 20e6, frequency=2412e6)
    snr_db = capture.json(*WIFI, "--plot", tmp_path / "a.svg")["snr_db"]
    drawn = (tmp_path / "a.svg").read_text()
    assert "Wi-Fi: 6 good frames" in drawn
    assert f"Captured at 2412 MHz, antenna 1, SNR {snr_db:.1f} dB" in drawn


def test_the_start_up_sets_no_scale_in_a_plot(random, tmp_path):
    layout = gnuradio()
    rows = np.tile(layout.active.astype(complex), (1000, 1))
    rows[:50] *= 30 * noise(random, 50 * 64).reshape(50, 64)
    plot = ChannelPlot(SimpleNamespace(layout=layout, sample_rate=1e6, row_rate=1e4), "symbol")
    plot.add(Batch(rows, {0: {}}))
    with mock.patch.object(Figure, "savefig", autospec=True) as save:
        plot.save(tmp_path / "a.png", "", 0)
    response, _, profile, _ = save.call_args.args[0].axes
    assert response.images[0].get_clim() == pytest.approx((-3, 3))
    delays_us, powers_db = profile.lines[0].get_data()
    assert powers_db[abs(delays_us) > 2.5].max() < -30


def test_other_cells_are_listed():
    other = {"cell_id": 7, "duplex": "TDD", "offset_hz": -1e5, "level_db": -4, "frequency_hz": 8e8}
    text = "\n".join(LTE.describe({"other_cells": [other], "prefix": "normal", "mib": None}))
    assert "with --offset:\n  TDD cell 7, -4.0 dB, -100.0 kHz from the centre of 800 MHz" in text
