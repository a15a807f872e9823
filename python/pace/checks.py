"""Argument checks whose errors name the argument, the value and the remedy."""

import math
import numbers
import os
import reprlib
from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
Array = NDArray[Any]
PathName = str | os.PathLike[str]

LOWEST_SNR_DB = -100.0


def refusal(name: str, value: object, remedy: str) -> ValueError:
    """The error to raise for a bad argument."""
    if isinstance(value, np.generic):
        value = value.item()
    return ValueError(f"{name} is {reprlib.repr(value)}; {remedy}")


def real(name: str, value: Any, low: float, high: float, unit: str = "") -> float:
    """A number from `low` to `high`. NaN never passes."""
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise refusal(name, value, f"give a number {span} {unit}".strip())
    return float(value)


def integer(name: str, value: Any, low: int, high: int) -> int:
    """A whole number from `low` to `high`. Companion's sliders give these as floats."""
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high or value % 1:
        raise refusal(name, value, f"give a whole number from {low} to {high}")
    return int(float(value))


def boolean(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_ | int) or value not in (False, True):
        raise refusal(name, value, "give True or False")
    return bool(value)


def noise_ratio(snr_db: Any) -> float:
    """Noise power over signal power, which is 0 for an infinite SNR."""
    return 10 ** (-real("snr_db", snr_db, LOWEST_SNR_DB, math.inf, "dB") / 10)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """One of the options, typed in any case."""
    for option in options:
        if isinstance(value, str) and value.strip().lower() == option.lower():
            return option
    raise refusal(name, value, f"choose from {', '.join(options)}")


def instance(name: str, value: Any, kind: type[T], remedy: str) -> T:
    """An object of the given class."""
    if not isinstance(value, kind):
        raise refusal(name, value, remedy)
    return value


def path(name: str, value: Any) -> Path:
    """A file's name."""
    if not isinstance(value, (str, os.PathLike)) or not os.fspath(value):
        raise refusal(name, value, "give a file's name")
    return Path(value)


def numeric_array(name: str, values: Any) -> Array:
    """An array of numbers, not copied if it is one already."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise refusal(name, values, "give rows of equal length") from None
    if array.dtype.kind not in "biufc":
        raise refusal(name, values, "give an array of numbers")
    return array


def finite_array(name: str, values: Any) -> Array:
    """An array of numbers with no NaN or infinity."""
    array = numeric_array(name, values)
    bad = array[~np.isfinite(array)]
    if bad.size:
        raise ValueError(f"{name} holds {bad[0]}; give finite numbers")
    return array
