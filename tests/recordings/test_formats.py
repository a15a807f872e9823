"""Every binary format gives the clean samples, and what it says of them."""

import io
import json
import pickle
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio.pace import layouts
from gnuradio.pace.recordings import source
from gnuradio.pace.recordings.captures import open_capture
from gnuradio.pace.recordings.grid import read_grid
from gnuradio.pace.recordings.labels import from_file_name
from gnuradio.pace.recordings.saving import saving
from scipy.io import savemat

import capture_files as files
from capture_files import FREQUENCY, PACKERS, RATE, pairs, read

SAMPLES = files.eight_bits(70_000)
PAIRS, FEW = pairs(SAMPLES), SAMPLES[:3000]
SHORTS = (PAIRS * 2**15).astype(np.int16)
THREE = np.array([SAMPLES, SAMPLES[::-1], 1j * SAMPLES])


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_clean(path, expected=SAMPLES, rate=None, frequency=None):
    samples, signal = read(path, None, rate)
    assert samples.dtype == np.complex64
    assert np.array_equal(samples, expected)
    assert signal.length in (None, expected.shape[-1])
    assert signal.antennas == len(np.atleast_2d(expected))
    assert (signal.sample_rate, signal.frequency, signal.warnings) == (RATE, frequency, [])
    return signal


def write_sigmf(captures=(), **more):
    pytest.importorskip("sigmf")
    fields = {"core:datatype": "cf32_le", "core:sample_rate": RATE, "core:version": "1.0.0"}
    Path("a.sigmf-meta").write_text(json.dumps({"global": fields | more, "captures": captures}))


ARRAYS = {
    "complex": (SAMPLES, SAMPLES),
    "big-endian": (SAMPLES.astype(">c16"), SAMPLES),
    "column": (SAMPLES[:, None], SAMPLES),
    "pairs": (PAIRS, SAMPLES),
    "two rows": (np.ascontiguousarray(PAIRS.T), SAMPLES),
    "Fortran": (np.asfortranarray(SHORTS), SAMPLES),
    "interleaved": ((PAIRS * 128 + 128).astype(np.uint8).ravel(), SAMPLES),
    "bytes as doubles": (PAIRS.astype(float) * 128 + 128, SAMPLES),
    "whole numbers": (SHORTS.astype(np.int64), SAMPLES * 2**15),
    "antennas": (THREE, THREE),
    "antennas last": (np.ascontiguousarray(THREE.T), THREE),
    "antennas of pairs": (pairs(THREE[:2]), THREE[:2]),
    "pairs of antennas": (np.array([THREE.real, THREE.imag]), THREE),
}


@pytest.mark.parametrize("kind", ARRAYS)
def test_arrays(kind):
    array, expected = ARRAYS[kind]
    np.save("a.npy", array)
    assert_clean("a.npy", expected, RATE)
    savemat("a.mat", {"x": array, "Fs": RATE, "note": "hello", "cells": np.array([1, "a"], object)})
    assert_clean("a.mat", expected)


def test_records_go_by_their_names():
    np.save("a.npy", np.rec.fromarrays([SAMPLES.real, *SHORTS.T[::-1]], names="t,Q,I"))
    assert_clean("a.npy", rate=RATE)


@pytest.mark.parametrize(
    "variables",
    [
        {"iq": FEW, "fs": RATE, "fc": FREQUENCY, "t": np.arange(3000), "taps": FEW[:20]},
        {"Q": FEW.imag, "I": FEW.real, "sample_rate_MHz": 1.92, "centerFreq": FREQUENCY},
        {"Y": FEW, "XDelta": 1 / RATE, "InputCenter": FREQUENCY},
        {"capture": {"data": FEW, "radio": {"SampleRate": RATE, "CenterFrequency": FREQUENCY}}},
    ],
)
def test_named_variables(variables):
    savemat("a.mat", variables, do_compression=True)
    assert_clean("a.mat", FEW, frequency=FREQUENCY)
    if "capture" not in variables:
        np.savez_compressed("a.npz", **variables)
        assert_clean("a.npz", FEW, frequency=FREQUENCY)


def test_a_choice_between_arrays_is_told():
    savemat("a.mat", {"tx": SAMPLES[:4000], "rx": FEW, "fs": RATE})
    samples, signal = read("a.mat")
    assert np.array_equal(samples, FEW)
    assert "'rx' was read" in signal.warnings[0].sentence


def test_mat_73(monkeypatch):
    h5py = pytest.importorskip("h5py")
    files.mat_73("a.mat", x=THREE, fs=RATE, fc=FREQUENCY)
    assert_clean("a.mat", THREE, frequency=FREQUENCY)
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("rf/iq", data=SAMPLES).attrs["sample_rate"] = RATE
    assert_clean("a.h5")
    SAMPLES.tofile("private")
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("iq", SAMPLES.shape, "c8", external="private")
    with pytest.raises(ValueError, match="no array of samples"):
        read("a.h5")
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("iq", (1 << 40,), "c8", chunks=(100,))
    with pytest.raises(ValueError, match="over 1 GiB"):
        read("a.h5")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="python3-h5py"):
        read("a.mat")


@pytest.mark.parametrize("is_detached", [False, True])
@pytest.mark.parametrize(
    ("items", "width"),
    [
        (FEW, 1),
        (SHORTS[:3000], 1),
        (SHORTS[:3000], 2),
        ((PAIRS[:3000] * 128).astype(np.int8).view(np.uint8), 1),
    ],
)
def test_file_meta_sink(items, width, is_detached):
    each = items.size // width // FEW.size
    tags = [(0, "rx_freq", float(FREQUENCY)), (7, "note", "x"), (1920 * each, "rx_freq", 2.6e9)]
    files.file_meta("a.dat", items, is_detached, 125, tags, width)
    for name in ("a.dat", "a.dat.hdr")[: 1 + is_detached]:
        signal = assert_clean(name, FEW, frequency=FREQUENCY)
        assert signal.retunes == ((0.001, 2.6e9),)
        assert len(signal.files) == 1 + is_detached


def test_file_meta_sink_of_unsigned_bytes():
    files.file_meta("a.dat", (PAIRS[:9000] * 128 + 128).astype(np.uint8))
    with pytest.raises(ValueError, match="give --datatype cu8"):
        read("a.dat")
    assert np.array_equal(read("a.dat", "cu8")[0], SAMPLES[:9000])


def test_file_meta_sink_killed_or_with_a_new_rate():
    files.file_meta("a.dat", FEW[:1000])
    with open("a.dat", "ab") as file:
        FEW[1000:].tofile(file)
    assert_clean("a.dat", FEW)
    files.file_meta("a.dat", FEW, tags=[(1500, "rx_rate", 1e6)])
    samples, signal = read("a.dat")
    assert np.array_equal(samples, FEW[:1500])
    assert "changes after 1500 samples" in signal.warnings[0].sentence


@pytest.mark.parametrize("bits", [16, 24])
def test_sdriq(bits):
    Path("a.sdriq").write_bytes(files.sdriq(SAMPLES, bits))
    assert_clean("a.sdriq", frequency=FREQUENCY)


@pytest.mark.parametrize(
    ("kind", "subtype"),
    [("WAV", "PCM_U8"), ("WAVEX", "PCM_24"), ("RF64", "PCM_16"), ("W64", "PCM_32")],
)
def test_kinds_of_wav(kind, subtype):
    soundfile.write("a.bin", np.c_[SHORTS, SHORTS[::-1]], RATE, subtype, format=kind)
    assert_clean("a.bin", THREE[:2])


def test_a_wav_gives_its_frequency():
    xml = f'<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="{FREQUENCY}"/>'
    for about, is_last in (
        (files.auxi(), False),
        (files.auxi(), True),
        (xml.encode("utf-16-le"), False),
    ):
        Path("a_433920000Hz.wav").write_bytes(files.wav(FEW, about, is_last))
        assert_clean("a_433920000Hz.wav", FEW, frequency=FREQUENCY)
    Path("a_5180000kHz.wav").write_bytes(files.wav(FEW, files.auxi(5_180_000_000)))
    assert_clean("a_5180000kHz.wav", FEW, frequency=5.18e9)


def test_a_wav_that_was_never_closed():
    data = files.wav(FEW)
    Path("a.wav").write_bytes(data[:4] + bytes(4) + data[8:40] + bytes(4) + data[44:])
    assert_clean("a.wav", FEW)


@pytest.mark.parametrize(
    ("name", "rate", "frequency"),
    [
        ("gqrx_20240501_120000_796000000_1920000_fc.raw", RATE, FREQUENCY),
        ("SDRSharp_20240501_120000Z_796000000Hz_IQ.wav", None, FREQUENCY),
        ("SDRSharp_20140501_120000Z_796000kHz_IQ.wav", None, FREQUENCY),
        ("baseband_137100000Hz_17-31-42_10-11-2024.wav", None, 137.1e6),
        ("SDRuno_20200908_152020Z_129535kHz.wav", None, 129.535e6),
        ("HDSDR_20240501_120000Z_796000kHz_RF.wav", None, FREQUENCY),
        ("SDRconnect_IQ_20250211_155243_98500000HZ.wav", None, 98.5e6),
        ("2023-08-05_18-02-45-534_1920000SPS_796000000Hz.s16", RATE, FREQUENCY),
        ("g001_433.92M_250k.cu8", 250e3, 433.92e6),
        ("HackRF-20240501_120000-433_92MHz-1_92MSps-2MHz.complex16s", RATE, 433.92e6),
        ("lte_20MHz_796MHz_1.92Msps.cf32", RATE, FREQUENCY),
        ("cell_fs1.92MHz.cf32", RATE, None),
        ("wifi_80MHz_20240501.cf32", None, None),
        ("scs15kHz_4sps_70Hz.cf32", None, None),
        ("cell_1_92Msps.cf32", None, None),
        ("from_796MHz_to_806MHz.cf32", None, None),
    ],
)
def test_names(name, rate, frequency):
    assert from_file_name(name)[:2] == pytest.approx((rate, frequency))


def test_a_given_rate_overrides_with_a_warning():
    name = "gqrx_20240501_120000_796000000_1920000_fc.raw.gz"
    Path(name).write_bytes(PACKERS["gz"](FEW.tobytes()))
    assert_clean(name, FEW, frequency=FREQUENCY)
    assert_clean(name, FEW, RATE, FREQUENCY)
    signal = read(name, None, 2e6)[1]
    assert signal.sample_rate == 2e6
    assert "is 1.92 MS/s, but it was read at 2 MS/s" in signal.warnings[0].sentence


def test_sigmf_with_antennas_and_retunes():
    hertz = {0: FREQUENCY, 960: FREQUENCY, 1920: 806e6, 19_200: FREQUENCY, 10**6: 1e9}
    captures = [{"core:sample_start": 50 + at, "core:frequency": hertz[at]} for at in hertz]
    write_sigmf(captures, **{"core:num_channels": 3, "core:offset": 50})
    THREE.T.tofile("a.sigmf-data")
    signal = assert_clean("a", THREE, frequency=FREQUENCY)
    assert signal.retunes == ((0.001, 806e6), (0.01, FREQUENCY))


def small_files():
    np.save(npy := io.BytesIO(), FEW)
    savemat(mat := io.BytesIO(), {"x": FEW})
    np.savetxt(csv := io.BytesIO(), pairs(FEW), "%.7f")
    files.file_meta("meta", FEW)
    written = {"npy": npy.getvalue(), "mat": mat.getvalue(), "csv": csv.getvalue()}
    return written | {
        "wav": files.wav(FEW),
        "sdriq": files.sdriq(FEW),
        "dat": Path("meta").read_bytes(),
    }


def test_the_bytes_decide_and_not_the_name_or_the_datatype(monkeypatch):
    for data in small_files().values():
        Path("a.cu8").write_bytes(data)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        for name in ("a.cu8", "-"):
            samples, signal = read(name, "ci8", RATE)
            assert np.array_equal(samples, FEW)
            assert "--datatype was ignored" in signal.warnings[0].sentence


@pytest.mark.parametrize("packer", PACKERS)
def test_compressed(packer, monkeypatch):
    pack = PACKERS[packer]
    for extension, data in small_files().items():
        Path(f"a.{extension}.{packer}").write_bytes(pack(data))
        assert np.array_equal(read(f"a.{extension}.{packer}", None, RATE)[0], FEW)
    data = SAMPLES.tobytes()
    packed = pack(data[:1001]) + pack(data[1001:])
    Path(name := f"a.cf32.{packer}").write_bytes(packed)
    assert_clean(name, rate=RATE)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert np.array_equal(read("-", "cf32", RATE)[0], SAMPLES)
    Path(name).write_bytes(packed[:-30])
    samples, signal = read(name, None, RATE)
    assert np.array_equal(samples, SAMPLES[: samples.size])
    assert "cut short" in signal.warnings[0].sentence
    Path(name).write_bytes(packed + b"something else entirely")
    with pytest.raises(ValueError, match="damaged"):
        read(name, None, RATE)


@pytest.mark.parametrize("packer", ["gz", "zst"])
def test_compressed_sigmf(packer):
    write_sigmf()
    FEW.tofile("a.sigmf-data")
    with tarfile.open("b", "w") as tar:
        tar.add("a.sigmf-data")
        tar.add("a.sigmf-meta")
    for name, packed in (("b", "c.sigmf"), ("a.sigmf-data", "a.sigmf-data")):
        Path(f"{packed}.{packer}").write_bytes(PACKERS[packer](Path(name).read_bytes()))
        Path(name).unlink()
    for name in ("a", "a.sigmf-meta", f"a.sigmf-data.{packer}", "c", f"c.sigmf.{packer}"):
        assert_clean(name, FEW)


@pytest.mark.skipif(not shutil.which("zstd"), reason="zstd is not installed")
def test_zstd_as_its_own_program_writes_it():
    SAMPLES.tofile("a.cf32")
    subprocess.run(["zstd", "-q", "a.cf32"], check=True)
    assert_clean("a.cf32.zst", rate=RATE)


def test_bombs(monkeypatch):
    monkeypatch.setattr(source, "_ALWAYS_UNPACKED_BYTES", 1 << 20)
    zeros = np.zeros(1 << 18, complex)
    Path("a.cf32.zst").write_bytes(files.zstd(b"", 1000))
    savemat("a.mat", {"x": zeros}, do_compression=True)
    np.savez_compressed("a.npz", x=zeros)
    for name in ("a.cf32.zst", "a.mat", "a.npz"):
        with pytest.raises(ValueError, match="200 times its size"):
            read(name, None, RATE)


def test_refusals():
    np.save("objects.npy", np.array([{}] * 100))
    np.save("grid.npy", SAMPLES.reshape(-1, 100))
    np.savez("real.npz", a=FEW.real, b=FEW.imag)
    with open("huge.npy", "wb") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": (1 << 50,)}
        np.lib.format.write_array_header_1_0(file, header)
    savemat("old.mat", {"x": FEW}, format="4")
    Path("octave.mat").write_text("# Created by Octave 8.4.0\n# name: x\n(1,2)\n")
    Path("pickle.bin").write_bytes(pickle.dumps(FEW))
    Path("bad.sdriq").write_bytes(b"\1" + files.sdriq(FEW)[1:])
    with zipfile.ZipFile("a.zip", "w") as zipped:
        zipped.writestr("a.cf32", FEW.tobytes())
    causes = {
        "objects.npy": "holds objects",
        "grid.npy": r"shape \(700, 100\)",
        "real.npz": "real arrays 'a', 'b'",
        "huge.npy": "too short",
        "old.mat": "-v7",
        "octave.mat": "-v7",
        "pickle.bin": "a pickle",
        "bad.sdriq": "good header",
        "a.zip": "unpack it",
    }
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=cause), open_capture(Path(name), "cf32", RATE):
            pass


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "a.sigmf-meta", "a.sigmf-data", "a.sigmf"])
def test_saved_estimates_are_no_input(name):
    pytest.importorskip("sigmf")
    with saving(Path(name), layouts.lte(6, 1), RATE, 14e3, None, 1, 1) as spool:
        spool.add([FEW[:1280].reshape(10, -1)], {})
    for reader in (read, read_grid)[: 1 + name.endswith("npz")]:
        with pytest.raises(ValueError, match="estimates that gr-pace saved"):
            reader(Path(name))
