"""The sync words, and what the detector needs to know of them."""

from typing import Any

import numpy as np

from ... import _native, checks
from ...checks import Array
from ...dsp.packet_tracking import DATA_LINE
from ...layouts.allocator_args import read_sync_word
from ...layouts.layout import Layout
from ...layouts.stock import default_sync_words

# Constant pilots are lines too, and fading can lift one this far over its neighbours.
_PILOT_LINE = 2


def sync_words(layout: Layout, first: Any, second: Any) -> list[Array]:
    """None is the transmitter's default, and an empty second word is none."""
    defaults = default_sync_words(
        layout.fft_len, layout.occupied_carriers[0] + layout.pilot_carriers[0]
    )
    given = given_sync_words(layout.fft_len, first, second)
    words = {"sync_word1": defaults[0], "sync_word2": defaults[1]} | given
    for name, word in words.items():
        if word.size and not word.any():
            raise ValueError(f"{name} is all zeros; give a word with some carriers, or None")
    return [word for word in words.values() if word.size]


def given_sync_words(fft_len: int, first: Any, second: Any) -> dict[str, Array]:
    """Those that are not None, by their argument's name."""
    words = {}
    if first is not None:
        words["sync_word1"] = read_sync_word("sync_word1", first, fft_len)
    if second is not None:
        is_none = checks.numeric_array("sync_word2", second).size == 0
        words["sync_word2"] = (
            np.zeros(0) if is_none else read_sync_word("sync_word2", second, fft_len)
        )
    return words


def preamble_spec(
    layout: Layout, cp_len: int, words: list[Array], point_power: float
) -> _native.PreambleSpec:
    fft_len, symbol_len = layout.fft_len, layout.fft_len + cp_len
    used = np.flatnonzero(words[0])
    if fft_len % 2 == 0 and (used % 2 == used[0] % 2).all():
        repeats = fft_len // 2, fft_len // 2 + cp_len, 1, symbol_len
    else:
        # No halves repeat, which leaves the prefixes of the words, the header and one more.
        repeats = fft_len, cp_len, len(words) + 2, symbol_len
    pilot_power = np.abs(layout.pilot_values[1:]).max() ** 2
    return _native.PreambleSpec(
        fft_len,
        cp_len,
        repeats,
        [word.astype(complex).tolist() for word in words],
        [cp_len + number * symbol_len for number in range(len(words))],
        # Leakage can turn the sign of a repeat, which looks like one carrier more.
        1,
        max(DATA_LINE, _PILOT_LINE * pilot_power / point_power),
    )
