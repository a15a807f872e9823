"""Judges from the bytes whether raw samples have the type that they are said to have.

Floats show by their exponents. Integers are read at every width, in either byte order and from
every offset: the right reading takes the fewest bits to describe, if I and Q must share one
smooth distribution. The right sign is the one whose samples thin out towards full scale.
"""

# NumPy 1.21 cannot evaluate np.dtype[Any].
from __future__ import annotations

from typing import Any

import numpy as np

from ..checks import Array
from ..diagnostics import Diagnostic

_ENOUGH_BYTES = 1 << 15
_ROW_BYTES = 16  # the largest sample
# A short pattern that repeats fits many types, so this many stretches must differ.
_FEWEST_STRETCHES, _STRETCH_BYTES = 100, 64
_SANE_FLOATS = 1e-20, 1e12
# Random bytes give 42% of sane floats, and cf64 read as cf32 gives up to 71%.
_SURELY_NO_FLOATS, _SURELY_FLOATS = 0.6, 0.9
# Bits a byte that another reading saves. Chance gives up to 0.01.
_DOUBTFUL_SAVING, _SURE_SAVING = 0.04, 0.25
_MISPAIRED_LAGS, _MISPAIRED_RATIO, _MISPAIRED_CHANCE = 8, 8, 60


class DatatypeCheck:
    """Judges once, when enough that is not silence has passed."""

    def __init__(self, dtype: np.dtype[Any], warnings: list[Diagnostic]) -> None:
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
        # The last, as a file may start with a header or with a radio that is settling.
        data, self._telling = (self._telling or b"")[-_ENOUGH_BYTES:], None
        starts = range(0, len(data), _STRETCH_BYTES)
        if len({data[start : start + _STRETCH_BYTES] for start in starts}) >= _FEWEST_STRETCHES:
            with np.errstate(all="ignore"):
                doubt = _judge(data, self._dtype)
            if doubt:
                self._warnings.append(Diagnostic("doubtful_datatype", doubt))


class _Reading:
    """The bytes as one type. Integers keep their steps, with mid-scale as 0."""

    def __init__(self, data: bytes, dtype: np.dtype[Any], offset: int = 0) -> None:
        self.data, self.dtype, self.offset = data, dtype, offset
        self.name = f"c{dtype.kind}{8 * dtype.itemsize}{'_be' if dtype.str[0] == '>' else ''}"
        self.full_scale = 2.0 ** (8 * dtype.itemsize - 1)
        count = (len(data) - _ROW_BYTES) // dtype.itemsize
        values = np.frombuffer(data, dtype, count, offset).astype(float)
        self.values = values - self.full_scale * (dtype.kind == "u")
        self.pairs = self.values.reshape(-1, 2).T

    @property
    def remedy(self) -> str:
        cut = f"remove the first {self.offset} of the file's bytes and " if self.offset else ""
        # A shift by a byte looks much the same as the other byte order.
        swapped = ", or remove the first bytes if they are a header" * self.name.endswith("_be")
        return f"{cut}give --datatype {self.name}{swapped}"

    def other_sign(self) -> _Reading:
        name = self.dtype.str.translate(str.maketrans("iu", "ui"))
        return _Reading(self.data, np.dtype(name), self.offset)

    def sane_share(self) -> float:
        sizes = np.abs(self.values[np.isfinite(self.values) & (self.values != 0)])
        return np.mean((sizes > _SANE_FLOATS[0]) & (sizes < _SANE_FLOATS[1])) if sizes.size else 1

    def is_float_signal(self) -> bool:
        """Sane, and about as strong in I as in Q."""
        sizes = [np.abs(each[np.isfinite(each) & (each != 0)]) for each in self.pairs]
        if min(map(len, sizes)) < self.values.size / 8 or self.sane_share() < _SURELY_FLOATS:
            return False
        (low, i), (_, q) = (np.percentile(each, (10, 90)) for each in sizes)
        # Integers on much DC are sane floats too, but of one sign and many sizes.
        return bool(0.1 < i / q < 10 and (0.02 < np.mean(self.values < 0) < 0.98 or i < 8 * low))

    def is_tone(self) -> bool:
        """One that is strong piles up near full scale, as the wrong sign does."""
        radius = np.hypot(*self.pairs) / self.full_scale
        return bool(radius.std() < 0.2 * radius.mean() and 0.3 < radius.mean() < 1.05)

    def thins_out(self) -> bool:
        """Over the quarters of full scale, in I and in Q. Clipped samples do not count."""
        for values in self.pairs:
            quarters = np.minimum(4 * np.abs(values) // self.full_scale, 3).astype(int)
            is_clipped = ((values == values.max()) | (values == values.min())) & (quarters > 0)
            counts = np.bincount(quarters[~is_clipped], minlength=4)
            few = values.size / 500
            rises = np.diff(counts) > 3 * np.sqrt(counts[:-1] + counts[1:]) + few
            is_flat = counts[3] > max(0.85 * counts[1], few) and np.mean(is_clipped) < 0.2
            if counts[0] == 0 or rises.any() or is_flat:
                return False
        return True

    def step(self) -> int:
        """Between levels, as integers may have been scaled up from fewer bits."""
        gaps = np.diff(np.unique(self.values)).astype(int)
        return int(
            gaps.min() if 0 < gaps.size < self.values.size / 16 else np.gcd.reduce(gaps) or 1
        )

    def bits_per_byte(self, contexts: Array) -> float:
        """To describe integers by their distance from the median, in half octaves."""
        centres = np.sort(self.pairs)[:, self.pairs.shape[1] // 2, None]
        steps = np.round((self.pairs - centres).T.ravel() / self.step())
        edges = np.unique(np.round(2 ** (np.arange(70) / 2)))
        bins = np.searchsorted(edges, np.abs(steps), "right")
        widths = np.r_[1, 2 * np.diff(edges)][bins]
        is_clipped = (self.values == self.values.min()) | (self.values == self.values.max())
        bins[is_clipped], widths[is_clipped] = edges.size, 2
        context = np.repeat(contexts, _ROW_BYTES // self.dtype.itemsize)
        cells = context * (edges.size + 1) + bins
        odds = np.bincount(context)[context] / np.bincount(cells)[cells]
        return float(np.log2(odds * widths).mean()) / self.dtype.itemsize


def _judge(data: bytes, dtype: np.dtype[Any]) -> str | None:
    """Raises if the type is surely wrong, and returns a sentence if it may be."""
    claimed = _Reading(data, dtype)
    remedy, is_sure = (
        _fault_of_floats(claimed) if dtype.kind == "f" else _fault_of_integers(claimed)
    )
    # A signal with no Q has the very bytes of a wider type.
    if is_sure and np.ptp(claimed.pairs[1]) != 0:
        raise ValueError(f"the samples make no sense as {claimed.name}; {remedy}")
    if remedy:
        return (
            f"The samples look unlike a signal as {claimed.name}. If that datatype is wrong, "
            f"so are the figures: {remedy}."
        )
    if _is_mispaired(claimed.values):
        return (
            "Each I seems to belong with the Q before it, which spoils the figures. Check the "
            f"datatype, or remove the first {dtype.itemsize} of the file's bytes."
        )
    return None


def _readings(data: bytes, kind: str, sizes: tuple[int, ...]) -> list[_Reading]:
    """The likelier first."""
    places = [(f"{order}{kind}{size}", 0) for order in "<>" for size in sizes]
    places += [(f"<{kind}{size}", offset) for size in sizes for offset in range(1, size)]
    return [_Reading(data, np.dtype(name), offset) for name, offset in places]


def _as_floats(data: bytes) -> _Reading | None:
    return next((each for each in _readings(data, "f", (4, 8)) if each.is_float_signal()), None)


def _fault_of_floats(claimed: _Reading) -> tuple[str | None, bool]:
    """A remedy, and whether it is surely needed."""
    # Pairs of cf32 can be sane as cf64, but never the reverse.
    if claimed.dtype.itemsize == 4 and claimed.is_float_signal():
        return None, False
    sane, other = claimed.sane_share(), _as_floats(claimed.data)
    if other and (other.dtype, other.offset) != (claimed.dtype, 0):
        return other.remedy, sane < _SURELY_FLOATS or other.dtype.itemsize < claimed.dtype.itemsize
    if sane >= _SURELY_FLOATS:
        return None, False
    return _best_integers(claimed.data)[0].remedy, sane < _SURELY_NO_FLOATS


def _fault_of_integers(claimed: _Reading) -> tuple[str | None, bool]:
    if np.unique(claimed.values).size > 2 and (floats := _as_floats(claimed.data)):
        return floats.remedy, True
    is_plausible = claimed.thins_out() or claimed.is_tone()
    best, least_bits = _best_integers(claimed.data)
    saving = claimed.bits_per_byte(_contexts(claimed.data)) - least_bits
    if (best.dtype, best.offset) != (claimed.dtype, 0):
        is_other_sign = (best.other_sign().dtype, best.offset) == (claimed.dtype, 0)
        if is_other_sign and best.thins_out() and not is_plausible:
            return best.remedy, True
        # Swapped or shifted bytes of a signal about zero leave no gaps between its levels.
        is_scaled_up = best.dtype.itemsize == claimed.dtype.itemsize and claimed.step() > 1
        if saving > _DOUBTFUL_SAVING and not (is_other_sign or is_scaled_up):
            return best.remedy, saving > _SURE_SAVING
    if is_plausible:
        return None, False
    return "check --datatype, the byte order and the gain", False


def _best_integers(data: bytes) -> tuple[_Reading, float]:
    """And its bits a byte. Of readings that are as good, the likeliest."""
    contexts = _contexts(data)
    readings = [
        min(
            each,
            each.other_sign(),
            key=lambda one: (not one.thins_out(), np.abs(one.values).mean()),
        )
        for each in _readings(data, "i", (1, 2, 4))
    ]
    bits = [each.bits_per_byte(contexts) for each in readings]
    enough = min(bits) + _DOUBTFUL_SAVING / 2
    return next(each for each in zip(readings, bits, strict=True) if each[1] < enough)


def _contexts(data: bytes) -> Array:
    """How varied the row before each is, so that no reading gains by noticing bursts."""
    rows = np.sort(np.frombuffer(data, np.uint8).reshape(-1, _ROW_BYTES))
    return np.roll(np.count_nonzero(np.diff(rows), axis=1) // 4, 1)[:-1]


def _is_mispaired(values: Array) -> bool:
    """With half a sample lost, I and Q are correlated in a way that a received signal's are not.

    A signal whose spectrum is symmetric about the centre does not show it.
    """
    values = np.where(np.abs(values) < _SANE_FLOATS[1], values, 0)
    i, q = ((each - each.mean()) / each.std() for each in values.reshape(-1, 2).T)
    reach = _MISPAIRED_LAGS + 1
    cross = np.correlate(i, q[reach:-reach]) / i.size

    def impropriety(centre: int) -> float:
        near = cross[centre - _MISPAIRED_LAGS : centre + _MISPAIRED_LAGS + 1]
        return float(np.sum((near + near[::-1]) ** 2)) / 4

    mended = min(impropriety(reach - 1), impropriety(reach + 1))
    return impropriety(reach) > max(_MISPAIRED_RATIO * mended, _MISPAIRED_CHANCE / i.size)
