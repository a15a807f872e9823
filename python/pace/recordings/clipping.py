"""Notices samples that pile up at a converter's limits, whatever their scale."""

import numpy as np

from ..checks import Array
from ..diagnostics import Diagnostic

CLIPPING = "clipping"
# Of the strong samples. Clipping this many costs an OFDM signal 1.6 dB at an SNR of 30 dB.
_LEAST_SHARE, _FEWEST_CLIPPED = 0.01, 20
# Every chunk is seen for a while after the peak rises by this factor, and then one in so many.
_RISE, _ALL_SEEN_SAMPLES, _SEEN_ONE_IN = 1.5, 1 << 21, 31
_LEVEL_WIDTH = 1e-3  # of the span from rail to rail
_PILE_RATIO = 3  # over the next level; the crest of a tone has up to 2.4
_FEWEST_LEVELS = 12  # with fewer, it is coarse quantisation
# When I is at the crest of a tone, Q is near 0. This is its least power when I is clipped.
_LEAST_OTHER_POWER = 0.02
_BLOCK_SAMPLES = 64
_STRONG_POWER = 1 / 16  # of a block, over a rail's; at the least share it is 3 times this
_HALF_OCTAVES = np.arange(-300, 300) / 2


class ClippingWatch:
    """Keeps one of the `warnings` up to date."""

    def __init__(self, warnings: list[Diagnostic]) -> None:
        self._warnings = warnings
        self._since_rise = self._chunks = self._seen = self._clipped = 0
        self._peak, self._rail = 0.0, np.inf
        self._blocks_by_power = np.zeros(_HALF_OCTAVES.size + 1, int)

    def passed(self, chunk: Array) -> Array:
        self._chunks += 1
        with np.errstate(all="ignore"):
            peak = np.ascontiguousarray(chunk).view(chunk.real.dtype).max(initial=0)
            if peak > _RISE * self._peak:
                self._peak, self._since_rise = float(peak), 0
            stands_for = 1 if self._since_rise < _ALL_SEEN_SAMPLES else _SEEN_ONE_IN
            if self._chunks % stands_for == 0:
                for samples in np.atleast_2d(chunk):
                    self._look(samples, stands_for)
                self._report()
        self._since_rise += chunk.size
        return chunk

    def _look(self, samples: Array, weight: int) -> None:
        if samples.size < _BLOCK_SAMPLES:
            return
        parts = np.array([samples.real, samples.imag])
        if not np.isfinite(parts.sum()):
            parts = np.nan_to_num(parts, posinf=0, neginf=0)
        blocks = parts[:, : samples.size - samples.size % _BLOCK_SAMPLES].reshape(
            2, -1, _BLOCK_SAMPLES
        )
        powers = np.log2(np.einsum("ijk,ijk->j", blocks, blocks) / _BLOCK_SAMPLES)
        np.add.at(self._blocks_by_power, np.searchsorted(_HALF_OCTAVES, powers), weight)
        self._seen += weight * samples.size
        if found := _clipped(parts):
            self._clipped += weight * found[0]
            self._rail = min(self._rail, found[1])

    def _report(self) -> None:
        if self._clipped < _FEWEST_CLIPPED:
            return
        least = np.searchsorted(_HALF_OCTAVES, np.log2(_STRONG_POWER * self._rail**2))
        strong = max(self._blocks_by_power[least:].sum() * _BLOCK_SAMPLES, self._clipped)
        share, in_bursts = self._clipped / self._seen, self._clipped / strong
        # What the start suggested may not hold for the whole.
        self._warnings[:] = [each for each in self._warnings if each.code != CLIPPING]
        if in_bursts < _LEAST_SHARE:
            return
        is_bursty = in_bursts > 2 * share or share < _LEAST_SHARE
        bursts = f" ({_percent(in_bursts)} in the strong bursts)" if is_bursty else ""
        sentence = (
            f"The signal is clipping: {_percent(share)} of the samples{bursts} are at the "
            "receiver's limit, which lowers the SNR. Receive it with less gain."
        )
        self._warnings.append(Diagnostic(CLIPPING, sentence))


def _clipped(parts: Array) -> tuple[int, float] | None:
    """How many samples have I or Q at a rail, and half the span between the rails."""
    highs, lows = parts.max(axis=1), parts.min(axis=1)
    half_span = float((highs - lows).max()) / 2
    width = 2 * half_span * _LEVEL_WIDTH
    rails, at_any = [], np.zeros(parts.shape[1], bool)
    for part in range(2):
        for values, rail in ((parts[part], highs[part]), (-parts[part], -lows[part])):
            at_rail = values >= rail - width
            if (count := np.count_nonzero(at_rail)) <= _PILE_RATIO or count == values.size:
                continue
            inner = values[~at_rail]
            other = parts[1 - part][at_rail] - (highs[1 - part] + lows[1 - part]) / 2
            if (
                count > _PILE_RATIO * np.count_nonzero(inner >= inner.max() - width)
                and np.mean((other / half_span) ** 2) > _LEAST_OTHER_POWER
            ):
                rails.append(abs(rail))
                at_any |= at_rail
    # A preamble that is repeated without noise has its peak again and again, but a converter
    # has the same limit twice.
    if not np.any(np.diff(sorted(rails)) < half_span / 10):
        return None
    levels = np.bincount(((parts[0] - lows[0]) / width).astype(np.uint16))
    return (
        (np.count_nonzero(at_any), half_span)
        if np.count_nonzero(levels) >= _FEWEST_LEVELS
        else None
    )


def _percent(share: float) -> str:
    return f"{np.format_float_positional(100 * share, 2, fractional=False, trim='-')}%"
