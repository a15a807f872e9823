"""A small file of each format, and generated damage to it."""

import importlib.util
import json
import re
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import soundfile
from gnuradio.pace.recordings.captures import open_capture
from gnuradio.pace.recordings.grid import read_grid
from scipy.io import savemat

import capture_files as files

_EXTREMES = [
    b"\0" * 4,
    b"\xff" * 4,
    b"\xff\xff\xff\x7f",
    b"\x7f\xff\xff\xff",
    b"\xff" * 8,
    b"\1\0\0\0",
]
_WORDS = [
    b"-1",
    b"0",
    b"1e999",
    b"9" * 400,
    b"NaN",
    b"null",
    b"[]",
    b"{}",
    b'"x"',
    b"1j",
    b"\n",
    b"#DIV/0!",
    b"[" * 3000,
]


def write_originals():
    """In the working folder. Returns the names of those to damage."""
    samples = files.eight_bits(1200)
    pairs = files.pairs(samples)
    samples.tofile("raw.cf32")
    (pairs * 128).astype(np.int8).tofile("raw.ci8")
    np.save("plain.npy", samples.reshape(2, -1))
    np.save("records.npy", np.rec.fromarrays(pairs.T, names="i,q"))
    np.savez_compressed("arrays.npz", x=samples, fs=1e6)
    np.savez("grid.npz", symbols=samples[:64].reshape(4, 16), pilot_values=np.ones((4, 16)))
    np.savez("grid2.npz", symbols=samples[:64].reshape(2, 2, 16), pilot_values=np.ones((2, 2, 16)))
    variables = {"fs": 1e6, "s": {"fc": 1e9, "x": samples[:40]}}
    savemat("plain.mat", variables)
    savemat("packed.mat", variables, do_compression=True)
    if importlib.util.find_spec("h5py"):
        files.mat_73("hdf.mat", x=samples[:40], fs=1e6)
    timed = np.c_[np.arange(40) / 1e6, pairs[:40]]
    np.savetxt("real.csv", timed, "%g", ";", header="fs = 1 MHz\ntime;I;Q")
    np.savetxt("complex.txt", samples[:40], "%g%+gi")
    np.savetxt("zeros.csv", np.c_[pairs[:40], np.zeros(40)], "%g", ",")
    np.c_[samples, samples].repeat(4, axis=0).tofile("interleaved.cf32")
    Path("a.sdriq").write_bytes(files.sdriq(samples[:40]))
    Path("a.wav").write_bytes(files.wav(samples[:40], files.auxi()))
    Path("tagged.wav").write_bytes(files.wav(samples[:40]) + files.chunk(b"LIST", bytes(5000)))
    soundfile.write("stale.wav", pairs[:40], 48_000, "PCM_24")
    with open("stale.wav", "ab") as file:
        file.write(samples.tobytes())
    for kind in ("RF64", "W64", "FLAC"):
        soundfile.write(f"a.{kind}", pairs[:40], 48_000, format=kind)
    tags = [(0, "rx_freq", 1e9), (9, "rx_freq", 2e9)]
    files.file_meta("attached", samples[:20], False, 8, tags)
    files.file_meta("detached", samples[:20], True, 8, tags)
    fields = {"datatype": "cf32_le", "sample_rate": 1e6, "num_channels": 2, "trailing_bytes": 0}
    capture = {"core:sample_start": 2, "core:frequency": 1e9, "core:header_bytes": 16}
    overall = {f"core:{key}": value for key, value in fields.items()}
    Path("a.sigmf-meta").write_text(json.dumps({"global": overall, "captures": [capture] * 2}))
    samples[:40].tofile("a.sigmf-data")
    with tarfile.open("b.sigmf", "w") as tar, zipfile.ZipFile("c.sigmf.zip", "w") as zipped:
        for name in ("a.sigmf-meta", "a.sigmf-data"):
            tar.add(name)
            zipped.write(name)
    overall |= {"core:datatype": "rf32_le", "core:dataset": "a.sigmf-data"}
    Path("real.sigmf-meta").write_text(json.dumps({"global": overall, "captures": [capture] * 2}))
    overall |= {"core:dataset": "a.wav", "core:recorder": "Official SigMF WAV converter"}
    Path("wav.sigmf-meta").write_text(json.dumps({"global": overall}))
    streams = [{"name": "a", "hash": "0"}, ["real", "0"]]
    Path("d.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": streams}}))
    with tarfile.open("e.sigmf", "w", format=tarfile.USTAR_FORMAT) as tar:
        for name in ("d.sigmf-collection", "a.sigmf-meta", "real.sigmf-meta", "a.sigmf-data"):
            tar.add(name)
    for name, pack in files.PACKERS.items():
        Path(f"packed.cf32.{name}").write_bytes(pack(samples[:40].tobytes()))
    return sorted(path.name for path in Path().iterdir())


def damaged(data, random):
    data = bytearray(data)
    for _ in range(random.integers(1, 5)):
        # Headers are at the start, but zip's is at the end.
        place = int(random.integers(max(min(len(data), random.choice([64, 700, 1 << 20])), 1)))
        kind = random.integers(7)
        numbers = list(re.finditer(rb"[\d.]+", bytes(data)))
        if kind == 0:
            del data[place : place + random.choice([1, 8, 1 << 20])]
        elif kind == 1:
            data[place:place] = data[: random.integers(200)]
        elif kind == 2 and numbers:
            start, end = numbers[random.integers(min(len(numbers), 20))].span()
            data = data[:start] + _WORDS[random.integers(len(_WORDS))] + data[end:]
        elif kind <= 4:
            extreme = _EXTREMES[random.integers(len(_EXTREMES))]
            place -= place % 4 * (kind == 4)
            data[place : place + len(extreme)] = extreme
        else:
            data[place : place + 1] = random.bytes(1)
    return bytes(data)


def is_read(name):
    """False if it is refused in one line. Anything else escapes."""
    try:
        if name.startswith("grid"):
            return read_grid(Path(name)) is not None
        with open_capture(Path(name), None, 1e6) as signal:
            for chunk in signal.watched().chunks:
                assert chunk.dtype == np.complex64
                assert chunk.shape[:-1] == (signal.antennas,) * (signal.antennas > 1)
    except (ValueError, OSError) as error:
        assert "\n" not in str(error)  # noqa: PT017
        return False
    return True


def try_damage(names, seeds):
    """Returns how many were read, and how many refused."""
    results = []
    for name in names:
        original = Path(name).read_bytes()
        assert is_read(name)
        for seed in seeds:
            random = np.random.default_rng([seed, *name.encode()])
            data = damaged(original, random)
            Path(name).write_bytes(files.PACKERS["gz"](data) if seed % 5 == 4 else data)
            try:
                results.append(is_read(name))
            except Exception as error:
                raise AssertionError(f"{name} with seed {seed}") from error
        Path(name).write_bytes(original)
    return sum(results), len(results) - sum(results)
