"""Unpacks gzip, zstd, xz and bzip2, a bounded piece at a time."""

import bz2
import ctypes
import ctypes.util
import lzma
import re
import weakref
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

PIECE_BYTES = 1 << 18
SUFFIXES = (".gz", ".gzip", ".zst", ".zstd", ".xz", ".bz2")
DAMAGE = (zlib.error, lzma.LZMAError)
# Twice what xz -9 needs, and the same as libzstd's own limit.
_LARGEST_WINDOW_BYTES = 1 << 27


class Deflate:
    """zlib's decompressor, which keeps no input, made to behave like lzma's."""

    def __init__(self) -> None:
        self._stream = zlib.decompressobj(zlib.MAX_WBITS | 32)  # either header: zlib or gzip
        self.eof, self.unused_data = False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        piece = self._stream.decompress(self._stream.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._stream.eof, self._stream.unused_data
        return piece


class _ZstdBuffer(ctypes.Structure):
    _fields_ = (("data", ctypes.c_void_p), ("size", ctypes.c_size_t), ("pos", ctypes.c_size_t))


class _Zstd:
    """The system's libzstd. Python's zstandard cannot both bound its output and notice a cut."""

    def __init__(self, library: Any) -> None:
        self._library, self._state = library, ctypes.c_void_p(library.ZSTD_createDStream())
        weakref.finalize(self, library.ZSTD_freeDStream, self._state)
        self.eof, self.unused_data = False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        data = self.unused_data + data
        copy, room = ctypes.create_string_buffer(data), ctypes.create_string_buffer(max_length)
        taken = _ZstdBuffer(ctypes.addressof(copy), len(data), 0)
        given = _ZstdBuffer(ctypes.addressof(room), max_length, 0)
        status = self._library.ZSTD_decompressStream(
            self._state, ctypes.byref(given), ctypes.byref(taken)
        )
        if status < 0:
            raise zlib.error(self._library.ZSTD_getErrorName(ctypes.c_ssize_t(status)).decode())
        self.eof, self.unused_data = status == 0, data[taken.pos :]
        return ctypes.string_at(room, given.pos)


def _libzstd() -> Any:
    try:
        library = ctypes.CDLL(ctypes.util.find_library("zstd") or "libzstd.so.1")
    except OSError:
        raise ValueError("reading zstd needs libzstd; install it, or unpack the file") from None
    library.ZSTD_createDStream.restype = ctypes.c_void_p
    library.ZSTD_decompressStream.restype = ctypes.c_ssize_t
    library.ZSTD_getErrorName.restype = ctypes.c_char_p
    return library


def find_codec(head: bytes) -> Callable[[], Any] | None:
    """What makes a decompressor for a file that starts so."""
    if re.match(rb"\x1f\x8b\x08[\x00-\x1f]", head):
        return Deflate
    # pzstd starts with a skippable frame of four bytes.
    if head.startswith((b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18\x04\0\0\0")):
        return partial(_Zstd, _libzstd())
    if head.startswith(b"\xfd7zXZ\0"):
        return partial(lzma.LZMADecompressor, memlimit=_LARGEST_WINDOW_BYTES)
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", head):
        return bz2.BZ2Decompressor
    return None


def unpacked(pieces: Iterator[bytes], codec: Callable[[], Any]) -> Iterator[bytes]:
    """Streams may follow each other, with zeros between. EOFError if the last is cut short."""
    stream: Any = None
    for data in pieces:
        while data := data if stream else data.lstrip(b"\0"):
            stream = stream or codec()
            piece, data = stream.decompress(data, PIECE_BYTES), b""
            yield piece
            while piece and not stream.eof:
                yield (piece := stream.decompress(b"", PIECE_BYTES))
            if stream.eof:
                data, stream = stream.unused_data, None
    if stream:
        raise EOFError("it is cut short")
