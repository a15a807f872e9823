"""What the synchroniser is told, and what a layout leaves it unable to tell."""

from typing import Any

import numpy as np

from .. import _native, checks
from ..checks import Array
from .waveform import Waveform

_SAME = 1e-3


def sync_spec(waveform: Waveform, max_cfo: Any) -> _native.WaveformSpec:
    """Refuses a waveform that cannot be synchronised."""
    widest = max(waveform.ports.fft_len / 2, 8)
    return waveform.native.sync_spec(checks.real("max_cfo", max_cfo, 0, widest, "carriers"))


def hides_data_pattern(waveform: Waveform) -> bool:
    """Whether a continuous signal's symbols differ in their data carriers alone."""
    data = waveform.ports.data[waveform.rows[waveform.ports.n_sync_words :]]
    return not waveform.frame_len and waveform.native.known_cycle() % _shortest_period(data) != 0


def ambiguities(waveform: Waveform) -> list[str]:
    """What no signal could settle, but seldom matters."""
    sentences = []
    if _is_own_mirror(waveform):
        sentences.append("The pilots are the same with I and Q swapped, so a swap would go unseen.")
    if not waveform.ports.n_sync_words and waveform.frame_len > waveform.native.known_cycle():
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
