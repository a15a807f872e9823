import os

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.simulation.link import with_clock_error
from gnuradio.pace.simulation.wifi import CASES

import wifi_air
from reference import noise
from wifi_air import Heard, aggregate, ht, legacy, on_air, with_fcs

ECHOES = 1, 0.3j, 0, -0.2


@pytest.mark.parametrize("sample_rate", [20e6, 10e6, 5e6])
def test_every_legacy_rate(random, sample_rate):
    frames = [random.bytes(random.integers(1, 600)) for _ in wifi_air.LEGACY]
    seeds = random.integers(1, 128, 8).tolist()
    bursts = list(map(legacy, frames, wifi_air.LEGACY, seeds))
    heard = Heard.of(on_air(random, bursts, 27, ECHOES, cfo=-1.7), sample_rate=sample_rate)
    assert heard.frames == frames
    starts = np.cumsum([320] + [each.size + 320 for each in bursts])
    for fields, frame, mbps, start in zip(
        heard.fields, frames, wifi_air.LEGACY, starts, strict=False
    ):
        assert (fields["format"], fields["decoded"], fields["fcs_ok"]) == ("legacy", True, True)
        assert (fields["mbps"], fields["length"]) == (mbps * sample_rate / 20e6, len(frame) + 4)
        assert (fields["sample_index"], fields["time_s"]) == (start, start / sample_rate)
        assert fields["cfo_hz"] == pytest.approx(-1.7 * sample_rate / 64, rel=1e-3)
        assert fields["snr_db"] == pytest.approx(27 + 0.9 + 0.5, abs=1)


@pytest.mark.parametrize("short_guard", [False, True])
def test_every_mcs(random, short_guard):
    frames = [random.bytes(random.integers(1, 1500)) for _ in range(8)]
    bursts = [ht(with_fcs(frame), mcs, short_guard) for mcs, frame in enumerate(frames)]
    heard = Heard.of(on_air(random, bursts, 27, ECHOES))
    assert heard.frames == frames
    assert [(each["mcs"], each["short_guard"]) for each in heard.fields] == [
        (mcs, short_guard) for mcs in range(8)
    ]
    assert heard.fields[7]["mbps"] == pytest.approx(72.2 if short_guard else 65, abs=0.03)


def test_a_weak_ht_frame(random):
    frames = [random.bytes(100) for _ in range(100)]
    assert (
        len(Heard.of(on_air(random, [ht(with_fcs(each), 0) for each in frames], 2.5)).frames) > 90
    )


def test_a_beam_that_jumps_between_carriers(random):
    frame, steering = random.bytes(500), np.exp(2j * np.pi * random.random(16)).repeat(4)
    heard = Heard.of(on_air(random, [ht(with_fcs(frame), 4, steering=steering)], 25))
    assert heard.frames == [frame]
    ratios = (heard.channels[0] / np.fft.fftshift(steering))[heard.channels[0] != 0]
    assert np.std(ratios) < 0.03 * abs(ratios.mean())


def test_an_aggregate_gives_its_intact_frames(random):
    frames = [random.bytes(size) for size in (1501, 30, 999, 4091, 1502)] * 3
    whole = aggregate(frames)
    damaged = bytearray(whole)
    damaged[2] ^= 1
    damaged[2000] ^= 1
    bursts = [ht(bytes(each), 7, True, is_aggregate=True) for each in (whole, damaged)]
    heard = Heard.of(with_clock_error(on_air(random, bursts, 30), 40))
    assert heard.frames == [*frames, frames[1], *frames[3:]]
    assert [each["fcs_ok"] for each in heard.fields] == [True, False]


def later_format(random, first, second):
    """After a SIGNAL field come two more of its kind, a training field and 64-QAM."""
    fields = [wifi_air.symbols(points, 1 + n) for n, points in enumerate((first, second))]
    training = [wifi_air.field(each) for each in (wifi_air.SHORT, *[wifi_air.HT_LONG] * 4)]
    data = wifi_air.symbols(wifi_air.data_points(random.bytes(300), 6, "3/4", 52, 1), 3)
    return wifi_air.with_preamble(6, 52, *fields[0], *fields[1], *training, *data)


def test_other_formats_give_their_legacy_channel(random):
    psdu, other = with_fcs(random.bytes(300)), wifi_air.signal_points(9, 1000)
    bursts = [
        ht(psdu, 9),
        ht(psdu, 3, ldpc=True),
        later_format(random, other, 1j * other),
        later_format(random, wifi_air.signal_points(6, 52), other),
    ]
    heard = Heard.of(on_air(random, bursts * 10, 25, ECHOES))
    assert heard.frames == []
    assert [each["format"] for each in heard.fields] == ["ht", "ht", "later", "later"] * 10
    assert not any(each["decoded"] or each["fcs_ok"] or "mbps" in each for each in heard.fields)
    assert heard.status["not_decoded"] == 40
    truth = abs(np.fft.fftshift(np.fft.fft(ECHOES, 64))) * pace.layouts.wifi().active
    assert np.mean((abs(heard.channels) / wifi_air.UNIT - truth) ** 2) < 1e-3


@pytest.mark.parametrize(
    ("header", "sender"),
    [
        ("08000000 ffffffffffff 0a1b2c3d4e5f ffffffffffff 0000", "0a:1b:2c:3d:4e:5f"),
        ("b4000000 ffffffffffff 000000000001", "00:00:00:00:00:01"),
        ("d4000000 0a1b2c3d4e5f", None),
    ],
)
def test_the_senders_address(random, header, sender):
    heard = Heard.of(on_air(random, [legacy(bytes.fromhex(header), 24)], 20))
    assert heard.fields[0].get("sender") == sender


@pytest.mark.parametrize("name", CASES)
def test_sensitivity(name):
    snr_db = dict(zip(CASES, (0.6, 8.8, 17.9, 5.4, 14.5, 24.9, 12), strict=True))[name]
    assert CASES[name].losses(300, [snr_db], seed=1)[0] < 30


@pytest.mark.parametrize(
    "trouble", ["lies long", "lies short", "ht lies", "cut", "collides", "nan", "bluetooth"]
)
def test_trouble_costs_no_later_frame(random, trouble):
    frames, bursts = [random.bytes(80) for _ in range(30)], []
    for frame in frames:
        other = legacy(random.bytes(400), 6)
        bad = {
            "lies long": legacy(bytes(20), 6, length=4095),
            "lies short": legacy(bytes(400), 12, length=14),
            "ht lies": ht(bytes(100), 0, length=65535),
            "cut": other[: random.integers(100, 3000)],
            "collides": other + np.roll(other, random.integers(1, 1000)) * 1j,
            "bluetooth": np.exp(1j * np.cumsum(1 + 0.05 * random.choice([-1, 1], 370).repeat(20))),
            "nan": np.where(random.random(other.size) < 0.2, np.nan, other),
        }[trouble]
        bursts += [bad * 10 ** random.uniform(-1, 1.5), legacy(frame, 24)]
    heard = Heard.of(on_air(random, bursts, 20, gap=40))
    assert [each for each in heard.frames if len(each) == 80] == frames


def test_a_strong_frame_over_a_weak_one(random):
    frames, bursts = [random.bytes(100) for _ in range(50)], []
    for frame in frames:
        weak, strong, start = (
            0.2 * legacy(random.bytes(200), 6),
            legacy(frame, 12),
            random.integers(3000),
        )
        weak[start : start + strong.size] += strong * np.exp(0.01j * np.arange(strong.size))
        bursts.append(weak)
    assert Heard.of(on_air(random, bursts, 35)).frames == frames


def test_dc_a_spur_and_a_clock_error(random):
    frames = [random.bytes(4091) for _ in range(6)]
    samples = with_clock_error(
        on_air(random, [legacy(each, 54) for each in frames], 26, gap=600), -100
    )
    samples += 3 + 0.3 * np.exp(1.1j * np.arange(samples.size))
    assert Heard.of(samples).frames == frames


@pytest.mark.parametrize("kind", ["bluetooth", "sweep"])
def test_narrow_signals_are_not_taken_for_frames(random, kind):
    steps = {
        "bluetooth": 0.9 + 0.05 * random.choice([-1, 1], 50_000).repeat(20),
        "sweep": 2e-5 * np.arange(1_000_000),
    }[kind]
    for level in (0.03, 0.3, 1):
        samples = np.exp(1j * np.cumsum(steps)) + level * noise(random, steps.size)
        assert Heard.of(samples).status["detections"] == 0


def test_it_warns_of_silence_and_of_clipping(random):
    silent = Heard.of(noise(random, 2_000_000)).status
    assert silent["detections"] == 0
    assert "No OFDM frame" in silent["warnings"][0]
    assert silent["warning_codes"] == ["no_signal"]
    samples = on_air(random, [legacy(random.bytes(500), 54)] * 5, 30)
    clipped = np.clip(samples.view(float), -0.6, 0.6).view(complex)
    status = Heard.of(clipped).status
    assert status["warnings"] == ["Frames are lost to clipping; lower the gain."]
    assert status["warning_codes"] == ["clipping"]


@pytest.mark.parametrize("most_items", [1, 100, 100_000])
def test_a_file_that_ends_with_its_frame(random, most_items):
    frames = [random.bytes(10), random.bytes(10)]
    samples = np.r_[legacy(frames[0], 6), legacy(frames[1], 54)]
    assert Heard.of(samples, most_items=most_items).frames == frames


@pytest.mark.parametrize("sample_rate", [0, 40e6, float("nan"), "20M"])
def test_other_sample_rates_are_refused(sample_rate):
    with pytest.raises(ValueError, match=r"^sample_rate is"):
        pace.wifi_rx(sample_rate)


@pytest.mark.parametrize(
    ("name", "count"),
    [("a_6", 20), ("a_24", 19), ("a_48", 17), ("n_6.5", 18), ("n_7.2", 17), ("n_65", 19)],
)
def test_every_frame_of_real_devices(recordings, name, count):
    parts = np.fromfile(recordings / "wifi" / f"dot11{name}mbps.ci16", np.int16)
    heard = Heard.of(parts.astype(np.float32).view(np.complex64))
    assert len(heard.frames) == heard.status["detections"] == count
    assert all(each["cfo_hz"] == pytest.approx(-35e3, abs=2e3) for each in heard.fields)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("PACE_DAMAGE_SEEDS", 12))))
def test_forged_and_damaged_frames(seed):
    """`./run check` adds the sanitizers, and many more seeds."""
    random, bursts = np.random.default_rng(seed), []
    for _ in range(25):
        length = [None, int(2 ** random.uniform(0, 12))][random.integers(2)]
        psdu = bytearray(aggregate([random.bytes(random.integers(30)) for _ in range(3)]))
        psdu[random.integers(len(psdu))] = random.integers(256)
        flags = random.random(3) < (0.5, 0.5, 0.1)
        burst = [
            legacy(
                random.bytes(random.integers(40)),
                random.choice(list(wifi_air.LEGACY)),
                length=length,
            ),
            ht(bytes(psdu), int(random.integers(10)), *flags, length=length and 16 * length - 15),
        ][random.integers(2)]
        burst = burst[: random.integers(300, 2 * burst.size)]
        spoiled = slice(*np.sort(random.integers(burst.size, size=2)))
        harm = [1, 1, 0, np.nan, np.inf, 1e38, 1e11, 1e-30, -1, 1j][random.integers(10)]
        burst[spoiled] = [burst[spoiled] * harm, harm][random.integers(2)]
        bursts.append(burst * 10.0 ** random.integers(-3, 4))
    last = random.bytes(50)
    samples = np.concatenate([*bursts, np.zeros(40_000), legacy(last, 18), bursts[0][: seed * 13]])
    heard = Heard.of(samples.astype(np.complex64))
    assert last in heard.frames[-4:]
    assert np.isfinite(heard.channels).all()
    for fields in heard.fields:
        assert np.isfinite([fields[key] for key in ("snr_db", "cfo_hz", "error_variance")]).all()
