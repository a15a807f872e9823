"""WAV files whose header does not count all of their samples."""

import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio.pace.recordings.captures import open_capture

import capture_files as files
from capture_files import FREQUENCY, RATE, chunk, pairs, read

SAMPLES = files.eight_bits(9000)
TAGS = chunk(b"LIST", b"INFO" + bytes(5001)) + chunk(b"auxi", files.auxi())


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def codes(signal):
    return [each.code for each in signal.warnings]


@pytest.mark.parametrize("count", [2**30 - 4, 2**30, 2**30 + 100, 2**31 + 2**29])
@pytest.mark.parametrize("after", [b"", TAGS], ids=["plain", "tags"])
def test_a_size_that_wrapped(count, after):
    files.long_wav("a.wav", SAMPLES, count, after)
    with open_capture(Path("a.wav"), None, None) as signal:
        assert np.array_equal(next(signal.chunks)[: SAMPLES.size], SAMPLES)
    assert (signal.length, signal.warnings) == (count, [])
    assert signal.frequency == (FREQUENCY if after else None)


@pytest.mark.parametrize("claimed", [0xFFFFFFFF, 0x7FFFFFFF, 0x80000000])
def test_a_size_that_stuck_at_its_limit(claimed):
    files.long_wav("a.wav", SAMPLES, count := 2**30 + 20_000, claimed=claimed)
    with open_capture(Path("a.wav"), None, None) as signal:
        assert (signal.length, codes(signal)) == (count, ["wrong_wav_size"])


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
@pytest.mark.parametrize(("counted", "warnings"), [(0, []), (960, ["wrong_wav_size"])])
def test_a_recorder_that_was_killed(subtype, counted, warnings):
    both = np.array([SAMPLES, SAMPLES[::-1]])
    parts = np.hstack(pairs(both))
    parts = parts if subtype in ("FLOAT", "DOUBLE") else (parts * 2**15).astype(np.int16)
    soundfile.write("a.wav", parts, RATE, subtype)
    data = bytearray(Path("a.wav").read_bytes())
    place = data.index(b"data") + 4
    struct.pack_into("<I", data, 4, place - 4 + counted)
    struct.pack_into("<I", data, place, counted)
    Path("a.wav").write_bytes(data)
    samples, signal = read("a.wav")
    assert np.array_equal(samples, both)
    assert (signal.length, codes(signal)) == (SAMPLES.size, warnings)


@pytest.mark.parametrize(
    "after", [TAGS, b"TAG" + bytes(125), b"ID3\3\0" + bytes(9000), bytes(511)], ids=range(4)
)
def test_what_follows_the_samples_is_none_of_them(after):
    Path("a.wav").write_bytes(files.wav(SAMPLES) + after)
    samples, signal = read("a.wav")
    assert np.array_equal(samples, SAMPLES)
    assert signal.warnings == []
