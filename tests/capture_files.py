"""Samples as each format's own writer saves them, or as its source says that it does."""

import bz2
import gzip
import io
import lzma
import struct
import zlib
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.pace.recordings.captures import open_capture
from scipy.io import wavfile

RATE, FREQUENCY = 1_920_000, 796_000_000


def read(path, datatype=None, rate=None, antennas=None):
    with open_capture(Path(path), datatype, rate, antennas=antennas) as signal:
        return np.concatenate(list(signal.chunks), axis=-1), signal


def eight_bits(count, seed=0):
    """Samples that every datatype holds exactly."""
    parts = np.random.default_rng(seed).normal(0, 20, 2 * count).round().astype(np.int8)
    return (parts.astype(np.float32) / 128).view(np.complex64)


def pairs(samples):
    return np.stack([samples.real, samples.imag], axis=-1)


def zstd(data, repeats=0):
    """RFC 8878, in blocks that are stored as they are, and then `repeats` of 128 KiB of zeros."""
    stored = [data[start : start + 100_000] for start in range(0, len(data), 100_000)]
    body = b"".join((len(each) << 3).to_bytes(3, "little") + each for each in stored)
    zeros = (1 << 20 | 2).to_bytes(3, "little") + b"\0"
    return b"\x28\xb5\x2f\xfd\0\x38" + body + zeros * repeats + b"\1\0\0"


PACKERS = {
    "gz": lambda data: gzip.compress(data, 1, mtime=0),
    "zst": zstd,
    "xz": lambda data: lzma.compress(data, preset=0),
    "bz2": bz2.compress,
}


def sdriq(samples, bits=16):
    header = struct.pack("<IQQII", RATE, FREQUENCY, 1_700_000_000_000, bits, 0)
    parts = (pairs(samples) * 2 ** (bits - 1)).astype("<i2" if bits == 16 else "<i4")
    return header + struct.pack("<I", zlib.crc32(header)) + parts.tobytes()


def auxi(frequency=FREQUENCY):
    times = struct.pack("<8H", 2024, 5, 3, 1, 12, 0, 0, 0) * 2
    return (times + struct.pack("<II", frequency % 2**32, RATE)).ljust(164, b"\0")


def chunk(name, data):
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)


def wav(samples, about=None, is_last=False):
    wavfile.write(file := io.BytesIO(), RATE, (pairs(samples) * 2**15).astype("<i2"))
    data, place = file.getvalue(), None if is_last else 36
    if about:
        data = data[:place] + chunk(b"auxi", about) + (data[place:] if place else b"")
    return b"RIFF" + struct.pack("<I", len(data) - 8) + data[8:]


def long_wav(name, samples, count, after=b"", claimed=None):
    """As SDR++ and SDRangel write it. The samples are at both ends, with a hole between."""
    data, end = wav(samples), 44 + 4 * count
    claimed = 4 * count % 2**32 if claimed is None else claimed
    with open(name, "wb") as file:
        file.write(b"RIFF" + struct.pack("<I", (end + len(after) - 8) % 2**32) + data[8:40])
        file.write(struct.pack("<I", claimed) + data[44:])
        file.seek(end - 4 * samples.size)
        file.write(data[44:] + after)


def file_meta(name, items, is_detached=False, segment=1000, tags=(), width=1):
    """`tags` are (offset, key, value), and `width` is the vector length."""
    source, kind = {
        "complex64": (blocks.vector_source_c, blocks.GR_FILE_FLOAT),
        "float32": (blocks.vector_source_f, blocks.GR_FILE_FLOAT),
        "int16": (blocks.vector_source_s, blocks.GR_FILE_SHORT),
        "uint8": (blocks.vector_source_b, blocks.GR_FILE_BYTE),
    }[items.dtype.name]
    tags = [
        gr.python_to_tag(
            {"offset": at, "key": pmt.intern(key), "value": pmt.to_pmt(value), "srcid": pmt.PMT_F}
        )
        for at, key, value in tags
    ]
    layout = (kind, items.dtype.kind == "c", segment, pmt.make_dict(), is_detached)
    sink = blocks.file_meta_sink(items.itemsize * width, str(name), RATE, 1, *layout)
    graph = gr.top_block()
    graph.connect(source(items.ravel().tolist(), False, width, tags), sink)
    graph.run()
    sink.close()


def mat_73(name, **variables):
    """MATLAB's layout: axes reversed, complex numbers as records, and a header before it all."""
    import h5py

    with h5py.File(name, "w", userblock_size=512) as file:
        for key, value in variables.items():
            value = np.atleast_2d(value).T
            if value.dtype.kind == "c":
                value = np.rec.fromarrays([value.real, value.imag], names="real,imag")
            dataset = file.create_dataset(key, data=value, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_("double")
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
