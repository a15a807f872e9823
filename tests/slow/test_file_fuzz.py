"""Every reader on generated damage, and its memory on large and on hostile files."""

import gzip
import os
import subprocess
import sys
from collections import deque
from pathlib import Path

import numpy as np
import pytest
from gnuradio.pace.recordings.captures import open_capture
from scipy.io import savemat

import capture_files as files
import damaged_layouts
from damaged_captures import try_damage, write_originals

SEEDS = range(int(os.environ.get("PACE_DAMAGE_SEEDS", 3000)))
# The peak is not that of getrusage, which starts from the parent's.
MEASURE = """
import re, sys
from pathlib import Path
from gnuradio.pace.recordings.captures import open_capture
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) >> 10
before = peak()
try:
    with open_capture(Path(sys.argv[1]), None, 1e6) as signal:
        result = sum(chunk.size for chunk in signal.watched().chunks)
except ValueError as error:
    result = error
print(peak() - before, result)
"""
MOST_ADDED_MIB = 100


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_damage():
    read, refused = try_damage(write_originals(), SEEDS)
    print(f"{read} read, {refused} refused")
    assert min(read, refused) > len(SEEDS)


def test_damaged_layouts(tmp_path):
    loaded, refused = damaged_layouts.try_damage(tmp_path / "a.json", range(10 * len(SEEDS)))
    print(f"{loaded} loaded, {refused} refused")
    assert min(loaded, refused) > len(SEEDS) / 2


def result_in_flat_memory(name):
    output = subprocess.check_output([sys.executable, "-c", MEASURE, name], text=True, timeout=300)
    print(name, output.strip())
    added, result = output.strip().split(" ", 1)
    assert int(added) < MOST_ADDED_MIB
    os.remove(name)
    return result


def test_memory_of_large_files():
    piece = files.eight_bits(1 << 17)
    samples = np.tile(piece, 256)
    writers = {
        "a.npy": lambda name: np.save(name, np.array([samples.real, samples.imag])),
        "a.mat": lambda name: savemat(name, {"x": samples}, do_compression=True),
        "b.mat": lambda name: files.mat_73(name, x=samples),
    }
    for name, write in writers.items():
        write(name)
        assert result_in_flat_memory(name) == str(samples.size)
    text = "".join(f"{z.real},{z.imag}\n" for z in piece.tolist()).encode()
    parts = {f"a.cf32.{name}": pack(piece.tobytes()) for name, pack in files.PACKERS.items()}
    for name, part in (parts | {"a.csv": text, "a.csv.gz": gzip.compress(text)}).items():
        with open(name, "wb") as file:
            file.writelines([part] * 128)
        assert result_in_flat_memory(name) == str(128 * piece.size)


def test_a_wav_of_over_4_gib_is_read_to_its_end():
    samples, count = files.eight_bits(1000), 2**30 + 1000
    files.long_wav("a.wav", samples, count, files.chunk(b"LIST", bytes(100)))
    with open_capture(Path("a.wav"), None, None) as signal:
        assert np.array_equal(deque(signal.chunks, maxlen=1)[0], samples)
    assert result_in_flat_memory("a.wav") == str(count)


@pytest.mark.parametrize(
    ("name", "start", "filler", "cause"),
    [
        ("a.cf64", b"", b"\0", "times its size"),
        ("a.wav", files.wav(files.eight_bits(9)), b"\0", "times its size"),
        ("a.csv", b"", b"1", "line of over"),
        ("a.csv", b"1,2\n" * 20_000, b"\n", "no samples in the"),
        ("a.csv", b"1,2\n" * 20_000, b",", "line of over"),
        ("a.sigmf-meta", b"[", b"[],", "MiB of metadata"),
        ("a.sigmf-collection", b"[", b"[],", "collection of over"),
    ],
    ids=range(7),
)
def test_memory_of_bombs(name, start, filler, cause):
    with open(f"{name}.gz", "wb") as file:
        file.writelines([gzip.compress(start), *[gzip.compress(filler * (1 << 22))] * 2000])
    assert cause in result_in_flat_memory(f"{name}.gz")
