"""Judges from the bytes whether raw samples have the type that they are said to have.

In any received signal I and Q are alike, unrelated in sign, and rarer towards full scale. The
bytes are read as every type, in either byte order and from every offset, to see which give that.
"""

# NumPy 1.21 cannot evaluate np.dtype[Any].
from __future__ import annotations

from typing import Any

import numpy as np

from ..checks import Array

_ENOUGH_BYTES, _FEWEST_BYTES = 1 << 16, 1 << 12
_ROW_BYTES = 16  # the largest sample
# Floats also look like integers, and narrow integers like wide ones, but never the reverse.
_TYPES = [np.dtype(each) for each in ("<f4", "<f8", "i1", "u1", "<i2", "<u2", "<i4", "<u4")]
_SANE_FLOATS = 1e-20, 1e12
# Random bytes give 42% of sane floats, and cf64 read as cf32 gives up to 71%.
_SURELY_NO_FLOATS, _SURELY_FLOATS = 0.6, 0.9
_UNLIKE_OCTAVES = 0.35  # 2 dB, which is more than a receiver's I and Q differ
_RELATED_SIGNS = 0.6  # a low byte and its sign extension give 1, and DC with bursts up to 0.5
_MISPAIRED_LAGS, _MISPAIRED_RATIO, _MISPAIRED_CHANCE = 8, 8, 60


class DatatypeCheck:
    """Judges once, when enough that is not silence has passed."""

    def __init__(self, dtype: np.dtype[Any], warnings: list[str]) -> None:
        self._dtype, self._warnings = dtype, warnings
        self._telling: bytes | None = b""

    def add(self, parts: Array) -> None:
        if self._telling is None:
            return
        data = parts.tobytes()
        rows = np.frombuffer(data, np.uint64, len(data) // _ROW_BYTES * 2).reshape(-1, 2)
        changes = (rows[1:, 0] != rows[:-1, 0]) | (rows[1:, 1] != rows[:-1, 1])
        self._telling += rows[1:][changes].tobytes()
        if len(self._telling) >= _ENOUGH_BYTES:
            self.finish()

    def finish(self) -> None:
        data, self._telling = self._telling, None
        # The last, as a file may start with a header or with a radio that is settling.
        if data and len(data) >= _FEWEST_BYTES:
            with np.errstate(all="ignore"):
                doubt = _judge(data[-2 * _ENOUGH_BYTES :], self._dtype)
            if doubt:
                self._warnings.append(doubt)


class _Reading:
    """The bytes as one type. Integers have full scale as 1."""

    def __init__(self, data: bytes, dtype: np.dtype[Any], offset: int = 0) -> None:
        self.dtype, self.offset = dtype, offset
        count = (len(data) - _ROW_BYTES) // dtype.itemsize
        self.values = np.frombuffer(data, dtype, count, offset).astype(float)
        self.step = 2.0 ** (1 - 8 * dtype.itemsize)
        if dtype.kind != "f":
            self.values = self.values * self.step - (dtype.kind == "u")
        self.pairs = self.values.reshape(-1, 2).T

    @property
    def name(self) -> str:
        order = "_be" if self.dtype.str[0] == ">" else ""
        return f"c{self.dtype.kind}{8 * self.dtype.itemsize}{order}"

    @property
    def remedy(self) -> str:
        if self.offset:
            return f"remove the first {self.offset} of its bytes and give --datatype {self.name}"
        return f"give --datatype {self.name}"

    def sane_share(self) -> float:
        sizes = np.abs(self.values[np.isfinite(self.values) & (self.values != 0)])
        return np.mean((sizes > _SANE_FLOATS[0]) & (sizes < _SANE_FLOATS[1])) if sizes.size else 1

    def is_signal(self) -> bool:
        if self.dtype.kind == "f":
            return self._is_float_signal()
        return self._is_balanced() and all(map(_thins_out, self.pairs))

    def is_bell(self) -> bool:
        """At its own scale too, as noise and OFDM are."""
        centred = self.values - np.median(self.values)
        return self.dtype.kind == "f" or _thins_out(centred / np.abs(centred).max())

    def is_tone(self) -> bool:
        """One that is strong piles up near full scale, as the wrong sign does."""
        radius = np.hypot(*self.pairs)
        return bool(radius.std() < 0.2 * radius.mean() and radius.mean() < 1.05)

    def _is_float_signal(self) -> bool:
        octaves = [np.log2(np.abs(each[np.isfinite(each) & (each != 0)])) for each in self.pairs]
        if min(map(len, octaves)) < self.values.size / 8 or self.sane_share() < _SURELY_FLOATS:
            return False
        i, q = (np.percentile(each, (25, 50, 75)) for each in octaves)
        # The middle half of a Gaussian's sizes spans two octaves, and bursts add their range.
        return bool(np.abs(i - q).min() < 1 and 0.2 < i[2] - i[0] < 20)

    def _is_balanced(self) -> bool:
        lanes = self.values.reshape(-1, max(8 // self.dtype.itemsize, 2))
        # In steps, and softened so that the rounding of a very weak signal does not count.
        sizes = np.abs(lanes - lanes.mean(axis=0)) / self.step
        typical, rms = (
            np.log2(sizes + 2).mean(axis=0),
            np.log2(np.sqrt(np.mean(sizes**2, axis=0)) + 2),
        )
        is_related = abs(np.corrcoef(self.pairs < 0)[0, 1]) > _RELATED_SIGNS
        # A few strong samples set the RMS, so it varies more by chance.
        return max(np.ptp(typical), np.ptp(rms) / 2) < _UNLIKE_OCTAVES and not is_related


def _thins_out(values: Array) -> bool:
    """Over the quarters of full scale. Clipped samples do not count."""
    is_clipped = ((values == values.max()) | (values == values.min())) & (np.abs(values) > 0.25)
    counts = np.bincount(np.minimum(4 * np.abs(values[~is_clipped]), 3).astype(int), minlength=4)
    chance = 3 * np.sqrt(counts[:-1] + counts[1:]) + values.size / 500
    is_flat = counts[3] > max(0.85 * counts[1], values.size / 500)
    return bool(counts[0] > 0 and np.all(np.diff(counts) <= chance) and not is_flat)


def _judge(data: bytes, dtype: np.dtype[Any]) -> str | None:
    """Raises if the type is surely wrong, and returns a sentence if it may be."""
    claimed = _Reading(data, dtype)
    is_fine = claimed.is_signal()
    if (other := _rival(data, claimed, is_fine)) and (is_fine or other.is_bell()):
        raise ValueError(f"the samples make no sense as {claimed.name}; {other.remedy}")
    if dtype.kind == "f" and claimed.sane_share() < _SURELY_NO_FLOATS:
        remedy = other.remedy if other else "give the right --datatype, such as ci16, ci8 or cu8"
        raise ValueError(f"the samples make no sense as {claimed.name}; {remedy}")
    if dtype.kind == "f":
        is_odd = claimed.sane_share() < _SURELY_FLOATS
    else:
        is_odd = not (is_fine or claimed.is_tone() or all(map(_thins_out, claimed.pairs)))
    if other or is_odd:
        remedy = other.remedy if other else "check --datatype, the byte order and the gain"
        return f"The samples look unlike a signal as {claimed.name}. If that datatype is wrong, so are the figures: {remedy}."
    if _is_mispaired(claimed.values):
        return (
            "Each I seems to belong with the Q before it, which spoils the figures. Check the "
            f"datatype, or remove the first {dtype.itemsize} of the file's bytes."
        )
    return None


def _rival(data: bytes, claimed: _Reading, is_fine: bool) -> _Reading | None:
    """A reading that is more like a signal."""
    size, is_float = claimed.dtype.itemsize, claimed.dtype.kind == "f"
    is_tone = not is_float and claimed.is_tone()
    types = [*_TYPES, *(each.newbyteorder() for each in _TYPES if each.itemsize > 1)]
    places = [(each, 0) for each in types]
    places += [(each, offset) for each in _TYPES for offset in range(1, each.itemsize)]
    found = []
    for dtype, offset in places:
        outranks = (dtype.kind == "f", -dtype.itemsize) > (is_float, -size)
        # Weak integers with their bytes swapped or shifted look like strong ones.
        may_be_weaker = dtype.kind == claimed.dtype.kind != "f" and dtype.itemsize == size
        if (dtype, offset) == (claimed.dtype, 0) or (
            (is_fine or is_tone) and not (outranks or may_be_weaker)
        ):
            continue
        other = _Reading(data, dtype, offset)
        if not other.is_signal():
            continue
        if (
            outranks
            or not (is_fine or is_tone)
            or (16 * other.values.std() < claimed.values.std() and other.is_bell())
        ):
            found.append(other)
    # Of those that are as wide as the likeliest, the weakest has its bytes in the right order.
    best = min(
        found,
        key=lambda each: (
            each.dtype.kind != "f",
            each.dtype.itemsize,
            not each.is_bell(),
            each.dtype.kind != "f" and round(np.log2(each.values.std() + each.step) / 4),
        ),
        default=None,
    )
    return best


def _is_mispaired(values: Array) -> bool:
    """With half a sample lost, I and Q are correlated in a way that a proper signal's are not.

    A signal whose spectrum is symmetric about the centre does not show it.
    """
    values = np.where(np.abs(values) < _SANE_FLOATS[1], values, 0)
    i, q = ((each - each.mean()) / each.std() for each in values.reshape(-1, 2).T)
    reach = _MISPAIRED_LAGS + 1
    cross = np.correlate(i, q[reach:-reach]) / i.size

    def asymmetry(centre: int) -> float:
        near = cross[centre - _MISPAIRED_LAGS : centre + _MISPAIRED_LAGS + 1]
        return float(np.sum((near + near[::-1]) ** 2)) / 4

    mended = min(asymmetry(reach - 1), asymmetry(reach + 1))
    return asymmetry(reach) > max(_MISPAIRED_RATIO * mended, _MISPAIRED_CHANCE / i.size)
