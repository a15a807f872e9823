"""A wrong datatype and clipping are told, and sound samples raise no alarm."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.pace.recordings.captures import open_capture
from gnuradio.pace.recordings.raw import component_type
from gnuradio.pace.recordings.signal import Signal

import packet_air
import wifi_air
from capture_files import pairs, read

TYPES = ("ci8", "cu8", "ci16", "cu16", "ci16_be", "ci32", "cf32", "cf32_be", "cf64")
COUNT = 1 << 15
TIME = np.arange(COUNT)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ofdm(random, count=COUNT):
    """Through two paths, with an RMS of 1 in I and in Q."""
    bins = random.choice([1, -1, 1j, -1j], (count // 128, 128)) * (abs(np.arange(128) - 64) > 27)
    samples = np.convolve(np.fft.ifft(bins).ravel(), [1, 0.5j])[:count]
    return samples / samples.real.std()


def quantised(samples, bits):
    scale = 2 ** (bits - 1)
    parts = np.clip(np.round(pairs(samples) * scale), -scale, scale - 1) / scale
    return parts[..., 0] + 1j * parts[..., 1]


def encoded(samples, datatype):
    dtype = component_type(datatype)
    if dtype.kind == "f":
        return pairs(samples).astype(dtype).tobytes()
    bits = 8 * dtype.itemsize
    parts = pairs(quantised(samples, bits)) + (dtype.kind == "u")
    return (parts * 2 ** (bits - 1)).astype(dtype).tobytes()


def verdict(data, datatype):
    Path("a.bin").write_bytes(data)
    try:
        return " ".join(map(str, read("a.bin", datatype, 1e6)[1].warnings))
    except ValueError as error:
        return str(error)


def clipping(samples, chunks=1):
    pieces = np.array_split(samples.astype(np.complex64), chunks, axis=-1)
    signal = Signal(iter(pieces), 1e6)
    assert all(a is b for a, b in zip(signal.watched().chunks, pieces, strict=True))
    return list(map(str, signal.warnings))


def sound_signals(random):
    noise = random.normal(size=(COUNT, 2)).view(complex)[:, 0]
    wifi = [np.pad(wifi_air.legacy(random.bytes(14), 24), 300) for _ in range(40)]
    return {
        "OFDM": 0.2 * ofdm(random),
        "a step or two": (0.6 * noise + 0.3 - 0.5j) / 128,
        "much DC": (3 * noise + 40 + 35j) / 128,
        "rare bursts": noise * (0.005 + 0.2 * (TIME % 9000 < 300)),
        "noiseless Wi-Fi": 0.2 * np.concatenate(wifi),
        "stock packets": 0.1 * packet_air.bursts_of(packet_air.packets(random, 60, 8)).ravel(),
        "a tone": 0.99 * np.exp(0.1234j * TIME),
        "a weak tone": 0.1 * np.exp(0.1234j * TIME),
        "a short period": 0.5 * np.exp(2j * np.pi * TIME / 48),
        "256-QAM": (random.integers(16, size=(COUNT, 2)) / 32 - 15 / 64).view(complex)[:, 0],
    }


@pytest.mark.parametrize("true", ["ci8", "cu8", "ci16", "cf32", "cf64"])
def test_every_wrong_type_is_told_and_the_right_one_named(random, true):
    for level in (0.02, 0.25):
        data = encoded(np.r_[np.zeros(70_000), level * ofdm(random)], true)
        assert verdict(data, true) == ""
        for claimed in set(TYPES) - {true}:
            assert re.search(rf"give --datatype {true}\b", verdict(data, claimed)), claimed


@pytest.mark.parametrize(("datatype", "extra"), [("cu8", 1), ("ci16", 3), ("ci16", 2), ("cf32", 5)])
def test_a_header_that_shifts_the_samples(random, datatype, extra):
    data = bytes(extra) + encoded(0.1 * ofdm(random), datatype)
    assert "remove the first" in verdict(data, datatype)


def test_no_false_alarm(random):
    for name, samples in sound_signals(random).items():
        for datatype, bits, gain in (("cu8", 8, 1), ("ci16", 12, 1 / 16), ("ci16", 8, 0.99997)):
            coarse = quantised(samples, bits) * gain
            assert verdict(encoded(coarse, datatype), datatype) == "", (name, bits)
            assert clipping(coarse) == [], (name, bits)
        assert verdict(encoded(samples, "cf32"), "cf32") == "", name
        assert clipping(samples) == [], name


def test_real_recordings(recordings):
    paths = [*recordings.glob("*.c[uf]*"), *recordings.glob("wifi/*.ci16")]
    assert paths
    for path in paths:
        with open_capture(path, None, 1e6) as signal:
            samples = np.concatenate(list(signal.watched().chunks))
        # Of these, only 8-bit captures reach the rails.
        share = np.mean(np.abs(pairs(samples) + 1 / 256).max(axis=1) > 0.995) * (
            path.suffix == ".cu8"
        )
        assert [each.code for each in signal.warnings] == ["clipping"] * int(share > 0.01), path
    hackrf = (recordings / "lte_cell301_hackrf.sigmf-data").read_bytes()
    assert verdict(hackrf, "ci8") == ""
    assert "give --datatype ci8" in verdict(hackrf, "ci16")


@pytest.mark.parametrize("bits", [7, 8, 12, 24])
@pytest.mark.parametrize("level", [0.4, 1, 5])
def test_clipping_at_any_scale(random, bits, level):
    samples = quantised(level * ofdm(random), bits)
    parts = pairs(samples)
    share = np.mean(np.any((parts == parts.max()) | (parts == parts.min()), axis=1))
    for changed in (samples, samples * 3e-6, (samples + 0.02) * 2048):
        (sentence,) = clipping(changed, 8)
        assert "less gain" in sentence
        told = float(re.search(r"clipping: ([\d.]+)%", sentence)[1])
        assert told == pytest.approx(100 * share, rel=0.15)


def test_clipping_that_is_rare_or_late_or_on_one_antenna(random):
    quiet = 0.01 * ofdm(random)
    burst = quantised(quiet * (1 + 60 * (TIME < 500)), 8)
    assert "in the strong bursts" in clipping(np.r_[np.tile(quiet, 9), burst], 10)[0]
    assert clipping(np.r_[np.tile(quiet, 70), burst, quiet], 72)
    assert clipping(np.r_[np.tile(25 * quiet, 70), np.tile(quantised(50 * quiet, 8), 30)], 100)
    assert clipping(np.array([quiet, burst]))
    burst[9] = np.nan
    assert clipping(burst)


@pytest.mark.parametrize(("level", "is_told"), [(0.3, False), (0.38, True)])
def test_clipping_is_told_once_it_costs_a_decibel_at_30(random, level, is_told):
    samples = level * ofdm(random, 1 << 18)
    clipped = quantised(samples, 16)
    wanted = samples * np.vdot(samples, clipped) / np.vdot(samples, samples)
    loss_db = 10 * np.log10(1 + 1000 * np.var(clipped - wanted) / np.var(wanted))
    assert (loss_db > 1) == bool(clipping(clipped, 4)) == is_told
