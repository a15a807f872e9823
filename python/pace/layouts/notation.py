"""Carriers and pilot values as a layout's file spells them."""

from collections.abc import Sequence

# Fewer carriers are shorter as numbers, and easier to read.
_SHORTEST_RANGE = 5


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


def spell_value(value: complex) -> int | float | str:
    """With every digit that it takes to read back the same."""
    if value.imag:
        return repr(complex(value)).strip("()")
    return int(value.real) if float(value.real).is_integer() else value.real
