import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.sensing import alignment

from reference import decibels, nmse_db, noise
from rooms import HERTZ, linear_fit, motion_spectrum, unsteadiness_db

CARRIERS = np.r_[-28:0, 1:29]


def ramps(delays):
    return np.exp(-2j * np.pi * np.multiply.outer(delays, CARRIERS) / 64)


def still(random, *links):
    """A channel with paths enough to be unlike any other."""
    channel = noise(random, *links, 12) @ ramps(np.arange(12))
    return channel / np.linalg.norm(channel, axis=-1, keepdims=True) * CARRIERS.size**0.5


def received(random, channel, snr_db=np.inf):
    """Each row with its own gain, phase and delay."""
    rows = channel.shape[-2]
    gains = 10 ** random.uniform(-1, 1, rows) * np.exp(2j * np.pi * random.random(rows))
    noisy = channel + 10 ** (-snr_db / 20) * noise(random, *channel.shape)
    return noisy * gains[:, None] * ramps(random.uniform(-8, 8, rows))


def repeated(channel, rows):
    return np.repeat(channel[..., None, :], rows, axis=-2)


@pytest.mark.parametrize("links", [(), (3,), (3, 2)])
def test_a_still_channel_comes_out_as_its_first_row(random, links):
    responses = received(random, repeated(still(random, *links), 20))
    result = pace.align(responses, CARRIERS)
    np.testing.assert_allclose(result.channel, repeated(responses[..., 0, :], 20), atol=1e-7)
    restored = result.channel * result.gain[..., None] * ramps(64 * result.delay)
    np.testing.assert_allclose(restored, responses, atol=1e-9)
    assert not result.track.any()
    assert result.coherence == pytest.approx([0] + [1] * 19)


@pytest.mark.parametrize("shared_gain", [False, True])
def test_antennas_keep_their_differences(random, shared_gain):
    channel = repeated(still(random, 2), 30)
    channel[1] *= np.geomspace(1, 2 * np.exp(0.9j), 30)[:, None] * ramps(np.linspace(0, 0.2, 30))
    first, second = pace.align(received(random, channel), CARRIERS, shared_gain=shared_gain).channel
    steadied = 1 if shared_gain else np.geomspace(1, 2, 30)[:, None]
    np.testing.assert_allclose(second / first, channel[1] / channel[0] / steadied)


@pytest.mark.parametrize("snr_db", [5, 15, 30])
def test_noise_is_all_that_is_left(random, snr_db):
    for _ in range(4):
        result = pace.align(received(random, repeated(still(random), 80), snr_db), CARRIERS)
        assert not result.track.any()
        assert unsteadiness_db(result.channel) < -snr_db + 0.3


@pytest.mark.parametrize("echo_db", [-30, -10])
def test_a_moving_echo_is_kept_and_makes_no_other_line(random, echo_db):
    times = np.sort(random.uniform(0, 40, 400))
    echo = 10 ** (echo_db / 20) * np.exp(2j * np.pi * 0.5 * times)[:, None] * ramps(3)
    channel = ramps(0) + echo
    result = pace.align(received(random, channel), CARRIERS)
    rows = result.channel * np.linalg.norm(channel) / np.linalg.norm(result.channel)
    got, true = (motion_spectrum(times, each, result.track) for each in (rows, channel))
    assert decibels(got.max() / true.max()) == pytest.approx(0, abs=0.7)
    assert np.all(abs(got - true)[abs(HERTZ - 0.5) > 0.1] < 0.01 * true.max())


def test_a_slow_change_is_followed_without_a_step(random):
    dopplers = random.uniform(-1, 1, 12) / 200
    channel = noise(random, 12) * np.exp(2j * np.pi * np.outer(range(600), dopplers))
    channel = channel @ ramps(np.arange(12))
    result = pace.align(received(random, channel), CARRIERS)
    sizes = np.linalg.norm(result.channel, axis=1)
    assert not result.track.any()
    np.testing.assert_allclose(sizes, sizes[0])
    assert np.linalg.norm(np.diff(result.channel, axis=0), axis=1).max() < 0.1 * sizes[0]


def test_another_channel_and_bad_rows_get_tracks_of_their_own(random):
    one, other = (repeated(each, 10) for each in still(random, 2, 2))
    channel = np.concatenate([one, other, noise(random, 2, 20, 56), one, other], axis=1)
    result = pace.align(received(random, channel), CARRIERS)
    assert result.track.tolist() == [0] * 10 + [1] * 10 + [*range(2, 22)] + [0] * 10 + [1] * 10
    assert max(unsteadiness_db(result.channel[:, result.track == n]) for n in (0, 1)) < -100


def test_senders_are_never_aligned_to_each_other(random):
    responses = received(random, repeated(still(random), 9))
    result = pace.align(responses, CARRIERS, senders=["a", 7, None, "a", -1, 7, np.nan, "a", 7])
    assert result.track.tolist() == [0, 1, -1, 0, -1, 1, -1, 0, 1]
    expected = responses[result.track] * (result.track >= 0)[:, None]
    np.testing.assert_allclose(result.channel, expected, atol=1e-7)


def test_formats_have_their_own_tracks_but_lie_together(random):
    channel = repeated(still(random), 20)
    channel[::2, abs(CARRIERS) > 26] = 0
    result = pace.align(received(random, channel), CARRIERS, formats=["legacy", "ht"] * 10)
    assert result.track.tolist() == [0, 1] * 10
    assert unsteadiness_db(result.channel[:, abs(CARRIERS) <= 26]) < -100


def test_what_is_missing_is_left_out(random):
    responses = received(random, repeated(still(random, 2), 8)).astype(np.complex64)
    responses[1, 0] = responses[0, 3] = responses[:, 4] = 0
    responses[0, 5, :9], responses[1, 6, 7] = np.nan, np.inf
    result = pace.align(responses, CARRIERS)
    is_known = np.isfinite(responses) & (responses != 0)
    assert (result.channel.dtype, result.track.tolist()) == (np.complex64, [0] * 4 + [-1] + [0] * 3)
    assert nmse_db(result.channel, result.channel[:, -1:] * is_known) < -100
    assert pace.align(responses[:, :0], CARRIERS).channel.shape == (2, 0, 56)


def test_forged_senders_take_no_more_memory(random, monkeypatch):
    monkeypatch.setattr(alignment, "_MOST_SENDERS", 3)
    senders = [0, 1, 2, 0, 3, 0, 1]
    result = pace.align(repeated(still(random), 7), CARRIERS, senders=senders)
    assert result.track.tolist() == [0, 1, 2, 0, 3, 0, 4]


@pytest.mark.parametrize(
    ("responses", "options", "cause"),
    [
        (np.ones((3, 8)), {}, "^responses is float64"),
        (np.ones(8, complex), {}, "^responses is .* shape .8,"),
        (np.full((3, 8), 1e200j), {}, "a row of size 1e.200; scale it"),
        (np.ones((0, 3, 8), complex), {}, "at least one antenna"),
        (np.ones((1, 70_000), complex), {}, "at most 65536 carriers"),
        (np.ones((9, 56, 6), complex), {"carriers": CARRIERS}, "carriers on the last axis"),
        (np.ones((3, 4), complex), {"carriers": [1, 2, 3, 3]}, "different whole numbers"),
        (np.ones((3, 4), complex), {"carriers": [1, 2, 3, 312_500]}, "different whole numbers"),
        (np.ones((3, 4), complex), {"carriers": [1, 2, 3, 4.5]}, "different whole numbers"),
        (np.ones((3, 4), complex), {"senders": "abc"}, "^senders is 'abc'; .* each of 3 rows"),
        (np.ones((3, 4), complex), {"formats": [{}] * 3}, "^formats is"),
        (np.ones((3, 4), complex), {"shared_gain": "no"}, "^shared_gain is 'no'"),
    ],
)
def test_refusals(responses, options, cause):
    with pytest.raises(ValueError, match=cause):
        pace.align(responses, **options)


def test_measured_responses(recordings):
    saved = np.load(recordings / "wifi_3x2_responses.npz")
    pairs, carriers = saved["H"].transpose(2, 0, 1), saved["carriers"]
    together = pairs.reshape(2, 3, -1, 56).swapaxes(0, 1)
    for responses, most_db in [*((each, -25) for each in pairs), (together, -16.5)]:
        cures = responses, linear_fit(responses, carriers), pace.align(responses, carriers).channel
        raw, usual, aligned = map(unsteadiness_db, cures)
        print(f"{responses.shape}: raw {raw:.1f}, linear fit {usual:.1f}, aligned {aligned:.1f} dB")
        assert aligned < min(most_db, usual + 0.1)
