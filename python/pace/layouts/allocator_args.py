"""Reads and checks the arguments of GNU Radio's OFDM carrier allocator."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array

# The kernel divides by pilot values in single precision.
WEAKEST_PILOT, STRONGEST_PILOT = 1e-12, 1e12


def _is_sequence(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes))


def read_sets(name: str, sets: Any) -> list[Array]:
    """One array for each symbol. A flat sequence stands for a single symbol."""
    if sets is None or isinstance(sets, str):
        raise checks.refusal(name, sets, "give one tuple of numbers for each symbol, or ()")
    items = list(sets) if _is_sequence(sets) else [sets]
    if items and not any(map(_is_sequence, items)):
        items = [items]
    arrays = [
        checks.finite_array(f"{name}[{index}]", item).copy() for index, item in enumerate(items)
    ]
    if any(array.ndim != 1 for array in arrays):
        raise checks.refusal(name, sets, "give one tuple of numbers for each symbol")
    return arrays


def read_carrier_sets(name: str, sets: Any, fft_len: int) -> list[Array]:
    """At least one set of whole, distinct carriers."""
    arrays = read_sets(name, sets) or [np.zeros(0)]
    for index, carriers in enumerate(arrays):
        whole = np.round(carriers.real)
        bad = carriers[(carriers != whole) | (whole < -fft_len) | (whole >= fft_len)]
        if bad.size:
            raise ValueError(
                f"{name}[{index}] holds {bad[0]}, which is out of range for fft_len {fft_len}; "
                f"use whole numbers from {-(fft_len // 2)} to {(fft_len - 1) // 2}"
            )
        arrays[index] = whole.astype(int)
        bins = arrays[index] % fft_len
        repeated = arrays[index][np.bincount(bins, minlength=1)[bins] > 1]
        if repeated.size:
            raise ValueError(
                f"{name}[{index}] has duplicate carriers {repeated[:4].tolist()}; "
                "name each carrier once"
            )
    return arrays


def check_pilot_values(name: str, values: Array) -> None:
    """Refuses pilots that cannot be divided by."""
    bad = values[(np.abs(values) < WEAKEST_PILOT) | (np.abs(values) > STRONGEST_PILOT)]
    if bad.size:
        raise ValueError(
            f"{name} holds the pilot value {bad[0]}; a pilot cannot be zero, so give it a "
            f"magnitude from {WEAKEST_PILOT:g} to {STRONGEST_PILOT:g} or remove its carrier"
        )


def read_pilot_symbols(sets: Any) -> list[Array]:
    """At least one set of pilot values."""
    arrays = read_sets("pilot_symbols", sets) or [np.zeros(0)]
    for index, values in enumerate(arrays):
        check_pilot_values(f"pilot_symbols[{index}]", values)
    return arrays


def read_sync_words(sets: Any, fft_len: int) -> list[Array]:
    """Whole symbols, with 0 on empty bins."""
    # Companion's allocator block writes "none" as ((),).
    words = [word for word in read_sets("sync_words", sets) if word.size]
    return [read_sync_word(f"sync_words[{at}]", word, fft_len) for at, word in enumerate(words)]


def read_sync_word(name: str, values: Any, fft_len: int) -> Array:
    """One whole symbol."""
    word, remedy = checks.finite_array(name, values), f"give {fft_len} values, with 0 on empty bins"
    if word.ndim != 1:
        raise checks.refusal(name, values, remedy)
    if word.size != fft_len:
        raise ValueError(f"{name} has length {word.size}, but fft_len is {fft_len}; {remedy}")
    check_pilot_values(name, word[word != 0])
    return word
