"""What the synchroniser is told, and what a layout leaves it unable to tell."""

from typing import Any

import numpy as np

from .. import _native, checks
from ..checks import Array
from .mimicry import mimicry
from .waveform import Waveform

# Each place in the pattern is tried in turn.
MAX_CYCLE = 2048
# With fewer, even a noiseless burst could be chance.
FEWEST_BURST_PILOTS = 20
# The tone canceller spares lines up to this times a steady pilot's power, over that of a carrier.
# Fading lifts a pilot over its neighbours, and unscrambled data can keep a carrier still.
_OWN_LINE = 4.0
_SAME = 1e-3


def sync_spec(waveform: Waveform, max_cfo: Any) -> _native.WaveformSpec:
    """Refuses a waveform that cannot be synchronised."""
    ports = waveform.ports
    count = ports.n_sync_words + known_cycle(waveform)
    repeats = _repeats(waveform)[:count]
    _check(waveform, count, repeats)
    spec = _native.WaveformSpec(waveform.pilots[: waveform.rows[:count].max() + 1])
    spec.n_sync_words, spec.frame_len = ports.n_sync_words, waveform.frame_len
    spec.rows, spec.prefixes = waveform.rows[:count].tolist(), waveform.prefixes[:count].tolist()
    spec.repeats = repeats.tolist()
    spec.is_silent = (~(ports.data.any(axis=1) | ports.values.any(axis=(0, 2)))).tolist()
    spec.is_used = waveform.centred(ports.data.any(axis=0) | ports.values.any(axis=(0, 1))).tolist()
    spec.max_cfo = checks.real("max_cfo", max_cfo, 0, max(ports.fft_len / 2, 8), "carriers")
    spec.own_line, spec.has_own_dc = _own_lines(waveform)
    spec.usual_symbol_len, spec.own_image = mimicry(waveform)
    spec.shifted = ports.layouts[0].shifted
    spec.has_twin_words = bool(
        waveform.frame_len
        and ports.n_sync_words > 1
        and _are_twins(waveform, 1)
        and waveform.prefixes[1]
    )
    return spec


def known_cycle(waveform: Waveform) -> int:
    """The symbols after which the pilots and the prefixes repeat."""
    periodic = slice(waveform.ports.n_sync_words, None)
    numbers: dict[bytes, int] = {}
    # Adding 0 gives zeros one sign.
    kinds = np.array(
        [numbers.setdefault((row + 0).tobytes(), len(numbers)) for row in waveform.pilots]
    )
    return _shortest_period(np.c_[kinds[waveform.rows], waveform.prefixes][periodic])


def hides_data_pattern(waveform: Waveform) -> bool:
    """Whether a continuous signal's symbols differ in their data carriers alone."""
    data = waveform.ports.data[waveform.rows[waveform.ports.n_sync_words :]]
    return not waveform.frame_len and known_cycle(waveform) % _shortest_period(data) != 0


def ambiguities(waveform: Waveform) -> list[str]:
    """What no signal could settle, but seldom matters."""
    sentences = []
    if _is_own_mirror(waveform):
        sentences.append("The pilots are the same with I and Q swapped, so a swap would go unseen.")
    if not waveform.ports.n_sync_words and waveform.frame_len > known_cycle(waveform):
        sentences.append(
            "Only silence marks a burst's ends, so bursts without gaps must be heard from the "
            "first; a sync word would mark them."
        )
    return sentences


def _is_own_mirror(waveform: Waveform) -> bool:
    pilots = waveform.pilots[np.unique(waveform.rows)]
    size = waveform.ports.fft_len
    mirrored = pilots[..., (2 * (size // 2) - np.arange(size)) % size].conj()
    match = np.vdot(mirrored, pilots)
    return bool(abs(match) > (1 - _SAME) * np.vdot(pilots, pilots).real)


def _shortest_period(rows: Array) -> int:
    count = len(rows)
    divisors = (each for each in range(1, count + 1) if count % each == 0)
    return next(each for each in divisors if (rows[each:] == rows[: count - each]).all())


def _are_twins(waveform: Waveform, second: int) -> bool:
    pair = waveform.rows[second - 1 : second + 1]
    return not waveform.ports.data[pair].any() and np.array_equal(*waveform.pilots[pair])


def _repeats(waveform: Waveform) -> Array:
    """A known symbol that follows its twin without a prefix has that one for a prefix."""
    repeats = waveform.prefixes.copy()
    for position in np.flatnonzero(repeats[1:] == 0) + 1:
        if _are_twins(waveform, position):
            repeats[position] = waveform.prefixes[position - 1] + waveform.ports.fft_len
    return repeats


def _check(waveform: Waveform, count: int, repeats: Array) -> None:
    words, frame_len = waveform.ports.n_sync_words, waveform.frame_len
    if not repeats[: frame_len or None].all():
        raise ValueError(
            "cp_len gives a symbol no prefix, and it is the prefix that shows where symbols begin; "
            "give each at least 1 sample, and better 8"
        )
    positions = np.arange(frame_len) if frame_len else np.arange(words, count)
    pilots = np.count_nonzero(waveform.pilots, axis=2)[waveform.rows_at(positions)]
    if not frame_len and not pilots.any():
        raise ValueError(
            "layout has no pilots after its sync words, so a continuous signal cannot be followed; "
            "add pilots, or give frame_len for bursts"
        )
    if pilots.max() < 2:
        raise ValueError(
            "layout has no symbol with two pilots, so it shows no timing; add pilots or a sync word"
        )
    if frame_len and pilots.sum() < FEWEST_BURST_PILOTS:
        raise ValueError(
            f"frame_len is {frame_len}, which leaves a burst {pilots.sum()} pilots, too few to "
            f"tell it from chance; give it {FEWEST_BURST_PILOTS}, by a sync word or more symbols"
        )
    if not frame_len and count - words > MAX_CYCLE:
        raise ValueError(
            f"layout repeats after {count - words} symbols, past the limit of {MAX_CYCLE} for a "
            "continuous signal; shorten its cycles, or give frame_len for bursts"
        )


def _own_lines(waveform: Waveform) -> tuple[float, bool]:
    """The strongest line that the pilots can make, and whether they make one at DC."""
    rows = waveform.rows[waveform.ports.n_sync_words :]
    pilots, data = waveform.pilots[rows], waveform.ports.data[rows]
    # Data of unit power are what a line must stand out from.
    around = max(data.sum() / (len(rows) * waveform.ports.active.sum()), 1e-9)
    lines = np.abs(pilots).sum(axis=1).mean(axis=0) ** 2
    at_dc = np.abs(pilots[..., waveform.ports.fft_len // 2].mean(axis=0)).sum() ** 2
    # The canceller takes nothing weaker than this for DC.
    least_dc = 0.25
    return _OWN_LINE * max(lines.max(), 1) / around, _OWN_LINE * at_dc / around > least_dc
