"""SigMF's real channels and its collections, as its own package writes them."""

import json
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio.pace.recordings.captures import open_capture

import capture_files as files
from capture_files import FREQUENCY, RATE, pairs, read

sigmf = pytest.importorskip("sigmf")

THREE = files.eight_bits(3 * 70_000).reshape(3, -1)
FEW = THREE[0, :9000]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def convert():
    return pytest.importorskip("sigmf.convert.wav").wav_to_sigmf


def record(name, items, capture=(), **more):
    items.tofile(f"{name}.sigmf-data")
    fields = {"datatype": "cf32_le", "sample_rate": RATE} | more
    overall = {f"core:{key}": value for key, value in fields.items()}
    meta = sigmf.SigMFFile(data_file=f"{name}.sigmf-data", global_info=overall)
    meta.add_capture(0, {"core:frequency": FREQUENCY, **dict(capture)})
    meta.tofile(f"{name}.sigmf-meta")
    return f"{name}.sigmf-meta"


def collect(*names):
    sigmf.SigMFCollection(list(names)).tofile("all.sigmf-collection")


def assert_read(name, expected, datatype=None, codes=()):
    samples, signal = read(name, datatype)
    assert np.array_equal(samples, expected)
    assert (signal.length, signal.sample_rate) == (expected.shape[-1], RATE)
    assert [each.code for each in signal.warnings] == list(codes)
    return signal


@pytest.mark.parametrize("form", [{}, {"create_archive": True}, {"create_ncd": True}], ids=str)
def test_a_converted_wav(convert, form):
    Path("a.wav").write_bytes(files.wav(FEW, files.auxi(), is_last=True))
    convert("a.wav", "b", **form)
    assert_read("b", FEW)
    assert_read("b", FEW, "ci16")


def test_the_converter_takes_bytes_as_signed(convert):
    soundfile.write("a.wav", (pairs(FEW) * 2**15).astype(np.int16), RATE, "PCM_U8")
    convert("a.wav", "described", create_ncd=True)
    assert_read("described", FEW)
    convert("a.wav", "copied")
    with pytest.raises(ValueError, match="give --datatype cu8"):
        read("copied")
    assert_read("copied", FEW, "cu8", ["datatype_overridden"])


def test_the_converter_trusts_a_size_that_wrapped(convert):
    Path("a.wav").write_bytes(files.wav(FEW))
    convert("a.wav", "b", create_ncd=True)
    meta = json.loads(Path("b.sigmf-meta").read_text())
    # As it would write for the long file, of which it would also take minutes to make a hash.
    meta["global"]["core:trailing_bytes"] = 2**32
    Path("b.sigmf-meta").write_text(json.dumps(meta))
    files.long_wav("a.wav", FEW, 2**30 + FEW.size)
    with open_capture(Path("b"), None, None) as signal:
        assert signal.length == 2**30 + FEW.size


def test_real_channels():
    record("six", np.hstack(pairs(THREE)), datatype="rf32_le", num_channels=6)
    assert_read("six", THREE)
    record("one", pairs(FEW), datatype="rf32_le")
    with pytest.raises(ValueError, match="two real channels in place of 1"):
        read("one")
    assert_read("one", FEW, "cf32", ["datatype_overridden"])


def test_a_collection_is_antennas_in_its_own_order():
    Path("sub").mkdir()
    shorts = (pairs(THREE[1:].T) * 2**15).astype("<i2")
    names = record("z", THREE[0]), record("sub/a.1", shorts, datatype="ci16_le", num_channels=2)
    collect(*names)
    with tarfile.open("b.sigmf", "w") as tar, zipfile.ZipFile("c.sigmf.zip", "w") as zipped:
        for path in sorted(Path().rglob("*.sigmf-*")):
            tar.add(path)
            zipped.write(path)
    for name in ("b.sigmf", "c.sigmf.zip", "all.sigmf-collection", "all"):
        signal = assert_read(name, THREE)
        assert signal.frequency == FREQUENCY
    assert len(signal.files) == 5
    old = {"collection": {"core:streams": [["C:\\captures\\z", "0"]]}}
    Path("old.sigmf-collection").write_text(json.dumps(old), "utf-16")
    assert_read("old", THREE[0])


@pytest.mark.parametrize("length", [9000, 65_536, 69_999])
def test_recordings_of_different_lengths(length):
    collect(record("a", THREE[0]), record("b", THREE[1, :length]))
    assert_read("all", THREE[:2, :length], codes=["unaligned_recordings"])


def test_recordings_that_began_apart():
    times = ({"core:datetime": f"2024-05-01T12:0{minute}:00Z"} for minute in (0, 1))
    collect(*(record(name, FEW, time) for name, time in zip("ab", times, strict=True)))
    assert_read("all", np.array([FEW, FEW]), codes=["unaligned_recordings"])


@pytest.mark.parametrize(
    ("streams", "cause"),
    [
        (["a", "slow"], "differ in sample rate"),
        (["a", "high"], "differ in frequency"),
        (["a", "wide"], "have 9 channels"),
        (["a", "lost"], "lists 'lost.sigmf-meta'"),
        (["a", "../a"], "twice"),
        (["a"] * 9, "lists 9 recordings"),
        ([], "lists 0 recordings"),
        ([7], "no SigMF collection"),
        (["a" * (1 << 20)], "over 1 MiB"),
    ],
    ids=range(9),
)
def test_collections_that_are_no_antennas(streams, cause):
    record("a", FEW)
    record("slow", FEW, sample_rate=1e6)
    record("high", FEW, {"core:frequency": 2e9})
    record("wide", FEW, num_channels=8)
    collection = {"collection": {"core:streams": [{"name": each} for each in streams]}}
    Path("all.sigmf-collection").write_text(json.dumps(collection))
    with pytest.raises(ValueError, match=cause):
        read("all")
