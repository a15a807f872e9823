"""A layout as JSON that a person can edit. The keys are the arguments of `Layout`."""

import json
import math
from collections import Counter
from collections.abc import Collection
from dataclasses import asdict
from dataclasses import fields as fields_of
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..checks import Array
from .carriers import MAX_FFT_LEN, to_bins
from .notation import read_carriers, read_values, spell_carriers, spell_value
from .slots import Slots

if TYPE_CHECKING:
    from .layout import Layout

FORMAT, VERSION = "gr-pace layout", 1
# NR's widest layout, with four pilot symbols in each of 80 slots, takes 22 MiB.
MOST_BYTES = 32 << 20
# Each symbol costs a loop in Python, so this keeps a load to seconds.
MOST_SYMBOLS = 1 << 16
_CYCLES = ("occupied_carriers", "pilot_carriers", "pilot_symbols")
_SETS = (*_CYCLES, "sync_words")
# An empty list takes three bytes of the file, but twenty times that of memory.
_MOST_LISTS = (len(_SETS) + 1) * MOST_SYMBOLS
_REQUIRED = ("format", "version", "fft_len", *_CYCLES)
_OPTIONAL = ("sync_words", "shifted", "active", "slots")
# Longer integers are out of any range, and take quadratic time to read.
_MOST_DIGITS = 18

Fields = dict[str, Any]


def encode(layout: "Layout") -> bytes:
    """With a line for each set, and without the keys that would have their defaults."""
    if len(layout.pilot_values) > MOST_SYMBOLS:
        raise _too_long(len(layout.pilot_values))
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


def _too_long(symbols: int) -> ValueError:
    return ValueError(
        f"the layout repeats after {symbols} symbols, past a file's limit of {MOST_SYMBOLS}; "
        "shorten the pilot and carrier cycles"
    )


def read_fields(path: Path) -> Fields:
    """With known keys, a good `fft_len`, and a list of lists for each kind of set."""
    with path.open("rb") as file:
        fields = _parse(file.read(MOST_BYTES + 1))
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise ValueError(f'it lacks "format": "{FORMAT}"; give a file that Layout.save wrote')
    version = fields.get("version", VERSION)
    if type(version) is int and version > VERSION:
        raise checks.refusal("version", version, f"this gr-pace reads {VERSION}, so upgrade it")
    if version is True or version != VERSION:
        raise checks.refusal("version", version, f"give {VERSION}")
    _check_keys("it", fields, _REQUIRED, _OPTIONAL)
    fields["fft_len"] = _integer("fft_len", fields["fft_len"], 1, MAX_FFT_LEN)
    if not isinstance(fields.setdefault("shifted", True), bool):
        raise checks.refusal("shifted", fields["shifted"], "give true or false, without quotes")
    return fields | {key: _sets(key, fields.get(key, [])) for key in _SETS}


def _parse(contents: bytes) -> Any:
    if len(contents) > MOST_BYTES:
        raise ValueError(f"it is past the limit of {MOST_BYTES >> 20} MiB; give a layout's file")
    if contents.count(b"[") + contents.count(b"{") > _MOST_LISTS:
        raise ValueError(f"it has over {_MOST_LISTS} lists; give a layout's file")
    try:
        # From bytes, this reads UTF-8, UTF-16 and UTF-32, with or without a byte order mark.
        return json.loads(
            contents,
            object_pairs_hook=_without_duplicates,
            parse_int=lambda text: int(text) if len(text) <= _MOST_DIGITS else float(text),
        )
    except UnicodeDecodeError:
        raise ValueError("it is not text in UTF-8; give a file that Layout.save wrote") from None
    except RecursionError:
        raise ValueError("it is nested too deeply; give a list of lists at most") from None
    except json.JSONDecodeError as error:
        if not error.doc.strip():
            raise ValueError("it is empty; save the layout again") from None
        raise ValueError(
            f"it is not JSON at line {error.lineno}, column {error.colno} ({error.msg}); check "
            "the commas, quotes and brackets there, and leave out any comment"
        ) from None


def _without_duplicates(pairs: list[tuple[str, Any]]) -> Fields:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"it has the key {key[:40]!r} {count} times; keep one")
    return dict(pairs)


def _check_keys(
    owner: str, fields: Fields, required: Collection[str], optional: Collection[str] = ()
) -> None:
    known = [*required, *optional]
    for key in fields:
        if key not in known:
            raise ValueError(
                f"{owner} has the unknown key {key[:40]!r}; remove it, or choose from "
                f"{', '.join(known)}"
            )
    for key in required:
        if key not in fields:
            raise ValueError(f"{owner} lacks the key {key!r}; add it")


def _integer(name: str, value: Any, low: int, high: int) -> int:
    """Python would take true for 1."""
    return checks.integer(name, json.dumps(value) if isinstance(value, bool) else value, low, high)


def _list(name: str, value: Any) -> list[Any]:
    return checks.instance(name, value, list, "give a list in square brackets")


def _sets(name: str, value: Any) -> list[list[Any]]:
    """A flat list stands for one set."""
    if not any(isinstance(each, list) for each in _list(name, value)):
        return [value] if value else []
    return [_list(f"{name}[{index}]", each) for index, each in enumerate(value)]


def grid_shape(fields: Fields) -> tuple[int, int]:
    """To be checked before any range is expanded."""
    symbols = len(fields["sync_words"]) + math.lcm(*(len(fields[key]) or 1 for key in _CYCLES))
    if symbols > MOST_SYMBOLS:
        raise _too_long(symbols)
    return symbols, fields["fft_len"]


def arguments(fields: Fields) -> Fields:
    """Those of `Layout`."""
    made = {key: fields[key] for key in ("fft_len", "shifted")}
    for key in _SETS:
        read = read_carriers if "carriers" in key else read_values
        made[key] = [
            read(f"{key}[{index}]", each, fields["fft_len"])
            for index, each in enumerate(fields[key])
        ]
    return made


def read_active(fields: Fields, layout: "Layout") -> Array:
    if "active" not in fields:
        return layout.active
    carriers = read_carriers("active", _list("active", fields["active"]), layout.fft_len)
    if not carriers.size:
        raise ValueError("active is empty; list the carriers to estimate, or remove the key")
    return np.isin(np.arange(layout.fft_len), to_bins(carriers, layout.fft_len, layout.shifted))


def read_slots(fields: Fields, layout: "Layout") -> Slots | None:
    if "slots" not in fields:
        return None
    slots = checks.instance("slots", fields["slots"], dict, "give an object, or remove the key")
    _check_keys("slots", slots, [each.name for each in fields_of(Slots)])
    rows, length = len(layout.pilot_values), _integer("slots.length", slots["length"], 1, 256)
    cycles = _list("slots.row_cycles", slots["row_cycles"])
    if len(cycles) not in (0, rows):
        raise checks.refusal(
            "slots.row_cycles", cycles, f"give none, or one for each of {rows} rows"
        )
    signs = _list("slots.partner_signs", slots["partner_signs"])
    if len(signs) not in (0, length) or any(each not in (1, -1) for each in signs):
        raise checks.refusal("slots.partner_signs", signs, f"give none, or {length} of 1 and -1")
    return Slots(
        length,
        _integer("slots.block_origin", slots["block_origin"], -MAX_FFT_LEN, MAX_FFT_LEN),
        _integer("slots.bundle_blocks", slots["bundle_blocks"], 0, MAX_FFT_LEN),
        tuple(checks.real("slots.row_cycles", each, 0, 1, "cycles") for each in cycles),
        checks.real("slots.partner_delay", slots["partner_delay"], 0, layout.fft_len, "samples"),
        tuple(map(int, signs)),
    )
