"""Carriers and pilot values as a layout's file spells them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array

_RANGE = re.compile(r"\s*([+-]?\d{1,9})\s*\.\.\s*([+-]?\d{1,9})(?:\s*step\s*([+-]?\d{1,9}))?\s*")
# Fewer carriers are shorter as numbers, and easier to read.
_SHORTEST_RANGE = 5
_CARRIER_REMEDY = 'give a whole number, or a range such as "-26..-1" or "-24..24 step 8"'


def spell_carriers(carriers: Sequence[int]) -> list[int | str]:
    """In the same order, with each evenly spaced run as a range."""
    items: list[int | str] = []
    first = 0
    while first < len(carriers):
        last = min(first + 1, len(carriers) - 1)
        step = carriers[last] - carriers[first]
        while last + 1 < len(carriers) and carriers[last + 1] - carriers[last] == step:
            last += 1
        if last - first + 1 < _SHORTEST_RANGE:
            items.append(carriers[first])
            first += 1
        else:
            items.append(f"{carriers[first]}..{carriers[last]}" + f" step {step}" * (step != 1))
            first = last + 1
    return items


def read_carriers(name: str, items: list[Any], fft_len: int) -> Array:
    carriers: list[int] = []
    for index, item in enumerate(items):
        run = _read_run(f"{name}[{index}]", item)
        if not -fft_len <= min(run[0], run[-1]) <= max(run[0], run[-1]) < fft_len:
            raise checks.refusal(
                f"{name}[{index}]",
                item,
                f"for fft_len {fft_len}, give carriers from {-(fft_len // 2)} to "
                f"{(fft_len - 1) // 2}",
            )
        carriers += run
        if len(carriers) > fft_len:
            raise ValueError(f"{name} has over fft_len, {fft_len}, carriers; name each one once")
    return np.array(carriers, int)


def _read_run(name: str, item: Any) -> range:
    if type(item) is int or (type(item) is float and item.is_integer()):
        return range(int(item), int(item) + 1)
    if not (isinstance(item, str) and (match := _RANGE.fullmatch(item))):
        raise checks.refusal(name, item, _CARRIER_REMEDY)
    first, last, step = (int(each or 1) for each in match.groups())
    if not step or (last - first) % step or (last - first) * step < 0:
        raise checks.refusal(name, item, "give a step that leads from the first to the last")
    return range(first, last + step, step)


def spell_value(value: complex) -> int | float | str:
    """With every digit that it takes to read back the same."""
    if value.imag:
        return repr(complex(value)).strip("()")
    return int(value.real) if float(value.real).is_integer() else value.real


def read_values(name: str, items: list[Any], fft_len: int) -> Array:
    if len(items) > fft_len:
        raise ValueError(f"{name} has {len(items)} values; give at most fft_len, {fft_len}")
    values = np.zeros(len(items), complex)
    for index, item in enumerate(items):
        try:
            # Python would take true for 1. MATLAB writes i, and spaces.
            text = str(item).replace(" + ", "+").replace(" - ", "-").replace("i", "j")
            values[index] = complex(text)
        except ValueError:
            remedy = 'give a number, or a complex one in quotes such as "0.6-0.8j"'
            raise checks.refusal(f"{name}[{index}]", item, remedy) from None
    return values if values.imag.any() else values.real
