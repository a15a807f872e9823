"""One capture, saved in every way that it may come."""

import json
import tarfile
import wave
import zipfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio.pace.cli.quantities import hertz
from gnuradio.pace.dsp.resampling import resampled
from gnuradio.pace.dsp.sample_reader import SampleReader
from gnuradio.pace.recordings.captures import open_capture
from scipy.io import wavfile

sigmf = pytest.importorskip("sigmf")

RATE = 1_920_000
PARTS = np.random.default_rng(0).normal(0, 20, 2 * 70_000).astype(np.int8)
SAMPLES = (PARTS.astype(np.float32) / 128).view(np.complex64)
ENCODED = {
    "ci8": PARTS,
    "cu8": (PARTS.astype(int) + 128).astype(np.uint8),
    "ci16_le": PARTS.astype("<i2") * 256,
    "ci16_be": (PARTS.astype(int) * 256).astype(">i2"),
    "cf32_le": SAMPLES,
    "cf64_le": SAMPLES.astype(complex),
}


def read(path, datatype=None, rate=None):
    with open_capture(Path(path), datatype, rate) as signal:
        return np.concatenate(list(signal.chunks)), signal.sample_rate


def assert_same(path, *arguments):
    samples, rate = read(path, *arguments)
    assert rate == RATE
    assert np.array_equal(samples, SAMPLES)


def metadata(datatype="ci8", capture=(), **more):
    fields = {"core:datatype": datatype, "core:sample_rate": RATE, "core:version": "1.0.0"}
    captures = [{"core:sample_start": 0, **dict(capture)}]
    overall = fields | {"core:author": "Zoë"} | more
    return json.dumps({"global": overall, "captures": captures}, indent=1, ensure_ascii=False)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    (tmp_path / "mes données").mkdir()
    monkeypatch.chdir(tmp_path / "mes données")


@pytest.mark.parametrize(
    ("datatype", "spellings"),
    [
        ("ci8", "ci8 cs8 SC8 int8"),
        ("cu8", "cu8 U8 uint8 rtl_sdr"),
        ("ci16_le", "ci16 ci16_le CS16 sc16 short"),
        ("ci16_be", "ci16_be"),
        ("cf32_le", "cf32 cf32_le fc32 complex64 gr_complex cfile"),
    ],
)
def test_raw_with_a_last_partial_sample(datatype, spellings):
    for spelling in spellings.split():
        for name, given in (("a.bin", spelling), (f"a.{spelling}", None)):
            Path(name).write_bytes(ENCODED[datatype].tobytes() + b"\x01")
            assert_same(name, given, RATE)


@pytest.mark.parametrize("datatype", ENCODED)
def test_sigmf_as_its_own_package_writes_it(datatype):
    ENCODED[datatype].tofile("v1.2.sigmf-data")
    fields = {"core:datatype": datatype, "core:sample_rate": RATE}
    recording = sigmf.SigMFFile(data_file="v1.2.sigmf-data", global_info=fields)
    recording.add_capture(0)
    recording.tofile("v1.2.sigmf-meta")
    recording.archive("packed.sigmf")
    for name in ("v1.2", "v1.2.sigmf-meta", "v1.2.sigmf-data", "packed.sigmf", "packed"):
        assert_same(name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_sigmf_from_windows(encoding):
    Path("É.SIGMF-META").write_text(metadata(), encoding, newline="\r\n")
    Path("É.SIGMF-DATA").write_bytes(PARTS.tobytes() + b"\x01")
    with tarfile.open("A.SIGMF", "w") as tar, zipfile.ZipFile("b.sigmf.zip", "w") as zipped:
        for name in ("É.SIGMF-META", "É.SIGMF-DATA"):
            tar.add(name, f"folder/{name}")
            zipped.write(name)
    for name in ("É", "É.SIGMF-META", "É.SIGMF-DATA", "A.SIGMF", "b.sigmf.zip"):
        assert_same(name)


def test_sigmf_that_describes_another_format():
    more = {"core:dataset": "x.dat", "core:trailing_bytes": 4}
    Path("a.sigmf-meta").write_text(metadata(capture={"core:header_bytes": 3}, **more))
    Path("x.dat").write_bytes(b"abc" + PARTS.tobytes() + b"tail")
    assert_same("a")


@pytest.mark.parametrize("datatype", ["cu8", "ci16_le", "cf32_le"])
def test_wav_whole_and_cut_short(datatype):
    parts = ENCODED[datatype]
    wavfile.write("a.WAV", RATE, parts.view(parts.real.dtype).reshape(-1, 2))
    assert_same("a.WAV")
    Path("cut.wav").write_bytes(Path("a.WAV").read_bytes()[:-1])
    assert np.array_equal(read("cut.wav")[0], SAMPLES[:-1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "bad JSON in line 1"),
        ("[]", "no SigMF metadata"),
        ("{}", "no SigMF metadata"),
        (metadata("rf32_le"), "core:datatype is 'rf32_le'"),
        (metadata(**{"core:sample_rate": None}), "no sample rate"),
        (metadata(**{"core:sample_rate": -1}), "sample rate of a is -1"),
        (metadata(**{"core:num_channels": 9}), "from 1 to 8"),
        (metadata("cu8"), "--datatype ci8"),
        (metadata("cf32_le"), "no sense as cf32"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_metadata(text, cause):
    Path("a.sigmf-meta").write_text(text)
    PARTS.tofile("a.sigmf-data")
    with pytest.raises(ValueError, match=cause):
        read("a")


def test_bad_files():
    with wave.open("mono.wav", "w") as mono:
        mono.setparams((1, 2, RATE, 0, "NONE", ""))
        mono.writeframes(bytes(100))
    for name in ("a.wav", "a.sigmf", "a.sigmf.zip", "a.bin"):
        Path(name).write_bytes(b"garbage")
    causes = {
        "mono.wav": "1 channels",
        "a.wav": "not a readable WAV",
        "a.sigmf": "not a whole SigMF",
        "a.sigmf.zip": "not a whole SigMF",
        "a.bin": "add --datatype",
    }
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=cause):
            read(name)


def test_numbers():
    spellings = ["19.2e6", "19.2M", "19200000", "19.2 MHz", "19.2MS/s", "19200k", "19_200_000"]
    assert {hertz(text) for text in spellings} == {19.2e6}


@pytest.mark.parametrize("rate", [0.3e6, 1.92e6, 2.048e6, 64e6 / 7])
def test_resampling_keeps_a_tone_at_the_edge(rate):
    hertz = 0.43 * min(rate, 2e6)
    tone = np.exp(2j * np.pi * hertz / 2e6 * np.arange(100_000)).astype(np.complex64)
    out = np.concatenate(list(resampled(iter(np.split(tone, 4)), 2e6, rate)))
    assert out.size == pytest.approx(tone.size * rate / 2e6, abs=500)
    steady = (out * np.exp(-2j * np.pi * hertz / rate * np.arange(out.size)))[500:]
    assert abs(steady.mean()) == pytest.approx(1, abs=0.01)
    assert steady.std() < 2e-3


def test_the_reader_gives_any_stretch(random):
    reader = SampleReader(iter(np.split(SAMPLES, np.sort(random.integers(SAMPLES.size, size=40)))))
    padded = np.concatenate([np.zeros(100), SAMPLES])
    for first in [-100, *np.sort(random.integers(SAMPLES.size + 100, size=50))]:
        reader.release(first)
        count = random.integers(5000)
        assert np.array_equal(reader.read(first, count), padded[100 + first :][:count])
