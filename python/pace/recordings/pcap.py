"""Saves 802.11 frames with radiotap headers, for Wireshark."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..replacing import replacing

_MAGIC, _VERSION, _LONGEST_RECORD, _RADIOTAP = 0xA1B2C3D4, (2, 4), 1 << 17, 127
# The bit of each radiotap field.
_TIME, _FLAGS, _RATE, _CHANNEL, _SIGNAL_DB, _MCS = 0, 1, 2, 3, 12, 19
_OFDM, _2_GHZ, _5_GHZ = 0x40, 0x80, 0x100
_WIDTH_FLAGS = {10e6: 0x4000, 5e6: 0x8000}
# Of an MCS field: the width, index, guard, format and code are known.
_MCS_KNOWN, _SHORT_GUARD = 0x1F, 0x04


@contextmanager
def saving_frames(path: Path, width_hz: float) -> Iterator[Callable[[dict[str, Any], bytes], None]]:
    """Takes what `wifi_rx` gives on "frames", with the capture's `frequency_hz` or None.

    The file appears if the block ends well.
    """

    def add(fields: dict[str, Any], frame: bytes) -> None:
        microseconds = max(round(fields["time_s"] * 1e6), 0)
        record = _radiotap(fields, microseconds, width_hz) + frame
        file.write(struct.pack("<4I", *divmod(microseconds, 10**6), len(record), len(record)))
        file.write(record)

    with replacing(path) as file:
        file.write(struct.pack("<I2H4I", _MAGIC, *_VERSION, 0, 0, _LONGEST_RECORD, _RADIOTAP))
        yield add


def _radiotap(fields: dict[str, Any], microseconds: int, width_hz: float) -> bytes:
    parts = {
        _TIME: struct.pack("<Q", microseconds),
        _FLAGS: bytes(1),
        _SIGNAL_DB: bytes([min(max(round(fields["snr_db"]), 0), 255)]),
    }
    if "mcs" in fields:
        parts[_MCS] = bytes([_MCS_KNOWN, _SHORT_GUARD * fields["short_guard"], fields["mcs"]])
    else:
        parts[_RATE] = bytes([round(2 * fields["mbps"])])
    # A channel off the centre has its own, but an oscillator's error does not count.
    frequency_hz = fields["frequency_hz"] and fields["frequency_hz"] + round(fields["cfo_hz"], -6)
    if frequency_hz and 0 < frequency_hz < 65e9:
        flags = _OFDM | (_2_GHZ if frequency_hz < 3e9 else _5_GHZ) | _WIDTH_FLAGS.get(width_hz, 0)
        parts[_CHANNEL] = struct.pack("<2H", round(frequency_hz / 1e6), flags)
    body = b""
    for bit in sorted(parts):
        # The channel's words start on an even byte.
        body += bytes(len(body) % 2 if bit == _CHANNEL else 0) + parts[bit]
    return struct.pack("<2BHI", 0, 0, 8 + len(body), sum(1 << bit for bit in parts)) + body
