"""A layout as JSON that a person can edit. The keys are the arguments of `Layout`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _native
from ..checks import Array
from .notation import spell_carriers, spell_value
from .slots import Slots

if TYPE_CHECKING:
    from .layout import Layout

FORMAT, VERSION = "gr-pace layout", 1
MOST_BYTES, MOST_SYMBOLS = _native.MAX_LAYOUT_BYTES, _native.MAX_LAYOUT_FILE_SYMBOLS
_SETS = ("occupied_carriers", "pilot_carriers", "pilot_symbols", "sync_words")


def encode(layout: "Layout") -> bytes:
    """With a line for each set, and without the keys that would have their defaults."""
    if len(layout.pilot_values) > MOST_SYMBOLS:
        raise ValueError(
            f"the layout repeats after {len(layout.pilot_values)} symbols, past a file's limit of "
            f"{MOST_SYMBOLS}; shorten the pilot and carrier cycles"
        )
    head = {"format": FORMAT, "version": VERSION, "fft_len": layout.fft_len}
    texts = {key: json.dumps(value) for key, value in head.items()}
    texts["shifted"] = json.dumps(layout.shifted)
    for key in _SETS:
        lines = [
            json.dumps(spell_carriers(each) if "carriers" in key else [*map(spell_value, each)])
            for each in getattr(layout, key)
        ]
        texts[key] = _indented("[]", lines, 2) if lines else "[]"
    if not np.array_equal(layout.active, (layout.data | (layout.pilot_values != 0)).any(axis=0)):
        active = sorted(layout.carriers[layout.active].tolist())
        texts["active"] = json.dumps(spell_carriers(active))
    if layout._slots:
        lines = [f'"{key}": {json.dumps(value)}' for key, value in asdict(layout._slots).items()]
        texts["slots"] = _indented("{}", lines, 2)
    contents = _indented("{}", [f'"{key}": {text}' for key, text in texts.items()], 1) + "\n"
    if len(contents) > MOST_BYTES:
        raise ValueError(
            f"the layout would take {len(contents) >> 20} MiB, past a file's limit of "
            f"{MOST_BYTES >> 20} MiB; shorten the cycle of its pilot values"
        )
    return contents.encode()


def _indented(brackets: str, lines: list[str], depth: int) -> str:
    body = ",\n".join("  " * depth + line for line in lines)
    return f"{brackets[0]}\n{body}\n{'  ' * (depth - 1)}{brackets[1]}"


def read(path: Path) -> tuple[tuple[Any, ...], Array, Slots | None]:
    """The arguments of `Layout`, its active bins and its slots. C++ parses and checks them."""
    with path.open("rb") as file:
        contents = file.read(MOST_BYTES + 1)
    fft_len, shifted, occupied, pilots, values, words, active, slots = _native.decode_layout(
        contents
    )
    values, words = ([x if x.imag.any() else x.real for x in sets] for sets in (values, words))
    arguments = fft_len, occupied, pilots, values, words, shifted
    return arguments, active, Slots(*slots) if slots else None
