import numpy as np
import pytest
from gnuradio import pace
from scipy import special

from flowgraphs import run_block, tag
from reference import decibels, nmse_db, noise

BOTH = [np.complex64] * 2


def test_whole_delays_are_a_convolution(random):
    samples = noise(random, 1000)
    block = pace.multipath_channel([(0, 1), (3, 0.5j)], 64, 16)
    out = run_block(block, samples, tags=[tag(990, "mark")])
    np.testing.assert_allclose(out.data, np.convolve(samples, [1, 0, 0, 0.5j])[:1000], atol=1e-5)
    assert out.tags == [(990, "mark", True)]


@pytest.mark.parametrize("delay", [0.25, 0.5, 0.999, 7.3])
@pytest.mark.parametrize("frequency", [-0.45, 0.1, 0.45])
def test_a_fractional_delay_is_true_across_the_band(delay, frequency):
    def tone(times):
        return np.exp(2j * np.pi * frequency * times)

    out = run_block(pace.multipath_channel([(delay, 1)], 64, 16), tone(np.arange(400))).data
    assert nmse_db(out[50:-50], tone(np.arange(50, 350) - delay)) < -90


@pytest.mark.parametrize("shifted", [True, False])
def test_response_is_what_a_receiver_sees(random, shifted):
    sent = noise(random, 50, 128)
    samples = np.fft.ifft(sent)[:, np.r_[48:128, 0:128]].ravel()
    block = pace.multipath_channel(pace.channel_models.selva(8, 32), 128, 80, shifted=shifted)
    out, response = run_block(block, samples, outputs=BOTH)
    seen = np.fft.fft(out.data.reshape(50, -1)[:, 80:]) / sent
    assert nmse_db(np.fft.fftshift(seen, axes=1) if shifted else seen, response.data) < -80


@pytest.mark.parametrize("doppler", [0.003, -0.5])
def test_a_doppler_shift_is_exact(doppler):
    paths, times = [(0, 1), (7.3, 0.5j, doppler), (2, -0.2, 0.04)], np.arange(4000)

    def signal(at):
        return np.exp(2j * np.pi * 0.1 * at) + np.exp(-2j * np.pi * 0.37 * at)

    expected = sum(
        gain * np.exp(2j * np.pi * sum(shift) * times / 80) * signal(times - delay)
        for delay, gain, *shift in paths
    )
    out = run_block(pace.multipath_channel(paths, 64, 16), signal(times), chunk=37).data
    assert nmse_db(out[50:-50], expected[50:-50]) < -90


def test_the_response_of_shifted_paths_is_their_mean_over_the_window():
    paths = [(3, 1, 0.3), (9, 0.5j, -0.02), (0, 0.2, 0)]
    windows, carriers = np.arange(40 * 80).reshape(40, 80)[:, 16:], np.arange(-32, 32)
    expected = sum(
        gain
        * np.exp(2j * np.pi * doppler * windows / 80).mean(axis=1, keepdims=True)
        * np.exp(-2j * np.pi * carriers * delay / 64)
        for delay, gain, doppler in paths
    )
    tone = np.exp(2j * np.pi * 8 / 64 * np.arange(40 * 80))
    out, response = run_block(pace.multipath_channel(paths, 64, 16), tone, outputs=BOTH)
    assert nmse_db(response.data, expected) < -100
    assert nmse_db((out.data / tone)[windows].mean(axis=1), response.data[:, 32 + 8]) < -100


def test_a_doppler_shift_in_hertz_is_refused():
    with pytest.raises(ValueError, match=r"^paths is .*70.*; give each Doppler shift in cycles"):
        pace.multipath_channel([(0, 1), (3, 0.5, 70)], 64, 16)


def test_noise_power():
    out = run_block(pace.multipath_channel([(0, 1)], 64, 16, snr_db=13), np.zeros(50000)).data
    assert decibels(np.var(out)) == pytest.approx(-13, abs=0.1)


def test_the_seed_alone_decides(random):
    samples = noise(random, 4000)

    def run(seed, chunk):
        block = pace.multipath_channel(pace.channel_models.selva(8), 64, 16, 20, seed)
        return run_block(block, samples, chunk=chunk).data

    np.testing.assert_array_equal(run(1, None), run(1, 37))
    assert nmse_db(run(2, None), run(1, None)) > 0


@pytest.mark.parametrize("paths", [[], [(-1, 1)], [(np.nan, 1)], [(1000, 1)], [(1, 2, 3)], "eva"])
def test_wrong_paths_are_named(paths):
    with pytest.raises(ValueError, match=r"^paths "):
        pace.multipath_channel(paths, 64, 16)


@pytest.mark.parametrize(
    ("profile", "rms_ns"),
    [("EPA", 43), ("EVA", 357), ("ETU", 991), ("TDL-A", 100), ("TDL-B", 100), ("TDL-C", 100)],
)
def test_profiles_have_their_stated_delay_spread(profile, rms_ns):
    model = pace.channel_models.tapped_delay_line(profile, 1e9)
    mean = np.average(model.delays, weights=model.powers)
    assert np.average((model.delays - mean) ** 2, weights=model.powers) ** 0.5 == pytest.approx(
        rms_ns, abs=0.6
    )


def test_fading_has_unit_power_and_the_jakes_correlation():
    model = pace.channel_models.tapped_delay_line("ETU", 1e6, 250)
    block = pace.multipath_channel(model, 32, 8, seed=3)
    response = run_block(block, np.zeros(40 * 6000), outputs=BOTH)[1].data[:, 4:-4]
    for lag in (0, 10, 38, 60):
        measured = np.mean(response[lag:] * response[: 6000 - lag].conj())
        assert measured == pytest.approx(special.j0(2 * np.pi * 0.01 * lag), abs=0.12)
