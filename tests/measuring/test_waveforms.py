"""A user's own waveform, through gr-pace estimate and pace.measure."""

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.simulation.link import with_carrier_offset
from scipy import signal

from captured import Capture
from own_waveforms import ECHO, bursts, echo_of, on_air, scattered, sent
from radio_air import report_of
from reference import noise


def test_a_file_with_its_plot_and_saved_estimates(random, tmp_path):
    layout = scattered(shifted=False)
    layout.save(tmp_path / "mine.json")
    on_air(random, sent(random, layout, [18, 16], 300), 2.4 / 128).tofile(tmp_path / "a.cf32")
    given = "--layout", tmp_path / "mine.json", "--cp-len", "18,16", "--sample-rate", "1.28M"
    saving = "--output", tmp_path / "a.npz", "--plot", tmp_path / "a.svg"
    report = report_of("estimate", tmp_path / "a.cf32", *given, *saving)
    assert (report["standard"], report["breaks"], report["warnings"]) == ("waveform", 0, [])
    assert report["estimates"] == pytest.approx(300, abs=6)
    assert report["cfo_hz"] == pytest.approx(24e3, abs=50)
    assert report["snr_db"] == pytest.approx(26, abs=1)
    assert report["rms_delay_spread_s"] == pytest.approx(1.2 / 1.28e6, rel=0.1)
    saved = np.load(tmp_path / "a.npz")
    assert abs(saved["estimates"][200]) == pytest.approx(echo_of(layout), abs=0.1)
    assert saved["row_rate_hz"] == pytest.approx(1.28e6 / 145)
    assert "OFDM with 128 bins" in (tmp_path / "a.svg").read_text()


def test_bursts_need_no_sample_rate(random):
    layout = bursts()
    samples = on_air(random, sent(random, layout, 16, 20 * 11, frame_len=12, gap=500), -1.6 / 128)
    result = pace.measure(samples, layout, cp_len=16, frame_len=12)
    summary, segments = result.summary, result.segments
    assert (summary["frames"], summary["cfo_hz"], summary["input_s"]) == (20, None, None)
    assert summary["cfo_carriers"] == pytest.approx(-1.6, abs=0.02)
    assert segments["row"].tolist() == list(range(0, 240, 12))
    assert np.diff(segments["sample_index"]) == pytest.approx(12 * 144 + 500, abs=2)
    is_data = layout.data[np.tile(layout.rows(12), 20)]
    points = result.symbols[is_data] / result.channel[is_data]
    assert np.mean(points**4) == pytest.approx(1, abs=0.1)


def test_two_ports_on_two_antennas(random):
    grids = np.zeros((2, 1, 128))
    grids[0, 0, 14:115:10], grids[1, 0, 19:115:10] = random.choice([-1, 1], 11), 1
    ports = [pace.Layout.from_grid(each, abs(np.arange(128) - 64) <= 50) for each in grids]
    data = 1j ** random.integers(4, size=(2, 200, 128)) * ports[0].active * ~grids.any(axis=0)
    bodies = np.fft.ifft(np.fft.ifftshift(grids + data, -1), norm="ortho")
    mixing = np.array([[1, 0.5j], [-0.7, 1]])
    samples = mixing @ np.concatenate([bodies[..., -16:], bodies], -1).reshape(2, -1)
    result = pace.measure(samples + 0.03 * noise(random, *samples.shape), ports, cp_len=16)
    assert result.channel.shape == (2, 2, *result.symbols.shape[1:])
    channel = result.channel[:, :, 150, 70]
    assert channel / channel[0, 0] == pytest.approx(mixing, abs=0.08)


@pytest.mark.parametrize("is_swapped", [False, True])
def test_a_signal_off_the_centre_of_a_wider_band(random, is_swapped):
    layout = scattered()
    wide = signal.resample_poly(np.convolve(sent(random, layout, 16, 200), ECHO), 3, 1)
    wide = with_carrier_offset(wide, 0.7 / 3) + 0.05 * noise(random, wide.size)
    wide = wide.conj() if is_swapped else wide
    result = pace.measure(wide, layout, cp_len=16, sample_rate=3e6, bandwidth=1e6)
    assert result.summary["iq_swapped"] == is_swapped
    assert result.summary["cfo_hz"] == pytest.approx(700e3, abs=50)
    assert abs(result.channel[150]) == pytest.approx(echo_of(layout), abs=0.1)


@pytest.mark.parametrize(("ratio", "carriers"), [(1, 70.3), (1, -150.6), (2, 200.2)])
def test_a_comb_of_equal_pilots_is_not_taken_for_its_shift(random, ratio, carriers):
    wide = signal.resample_poly(sent(random, pace.layouts.selva(), 32, 60), ratio, 1)
    samples, rates = on_air(random, wide, carriers / 512 / ratio), {"sample_rate": ratio * 1e6}
    summary = pace.measure(samples, "selva", cp_len=32, bandwidth=1e6, **rates).summary
    assert summary["cfo_carriers"] == pytest.approx(carriers, abs=0.02)
    assert not summary["iq_swapped"]
    assert not [each for each in summary["warnings"] if "swapped" in each or "Another" in each]


def test_the_error_gives_the_synchronisers_reason(random):
    capture = Capture(on_air(random, sent(random, pace.layouts.selva(), 48, 120), 0), 2e6)
    error = capture.refusal("estimate", "--layout", "selva", "--cp-len", 32)
    assert "found no signal with this layout" in error
    assert "prefix of 48" in error
    assert "cp_len" not in error


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("estimate --layout selva", "--cp-len is missing"),
        ("estimate --layout selva --layout wifi --cp-len 9", "--layout is a list of unlike"),
        ("estimate --layout selva --cp-len -1", "--cp-len is -1"),
        ("estimate --layout selva --cp-len 32 --frame-len -1", "--frame-len is -1"),
        ("estimate --layout salva --cp-len 32", "or one of selva, gnuradio, wifi, dvbt"),
        ("estimate --layout selva --cp-len 32 --standard lte", "does not go with --layout"),
        ("estimate --layout selva --cp-len 32 --cell 3", "--cell does not apply to --layout"),
        ("estimate --layout selva --cp-len 32 --bandwidth 3M", "too wide for the sample rate"),
        ("estimate --standard lte --cp-len 32", "--cp-len does not apply to lte"),
        ("rx --cp-len 32", "or give --layout"),
        ("rx --layout selva --layout selva --cp-len 32", "one port"),
        ("rx --layout selva --cp-len 32 --payload x", "--payload does not apply"),
    ],
)
def test_refusals(arguments, cause):
    assert cause in Capture(np.ones(99), 2e6).refusal(*arguments.split())


def test_seconds_and_hertz_need_a_sample_rate():
    with pytest.raises(ValueError, match="no sample rate"):
        pace.measure(np.ones(99, complex), scattered(), cp_len=16, duration=1)
