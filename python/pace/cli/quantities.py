"""Numbers as people type them."""

import math
import re
from argparse import ArgumentTypeError

_PREFIXES = {"": 0, "k": 3, "m": 6, "g": 9}
_HERTZ = re.compile(r"\+?([\d_]*\.?\d*)(?:e([+-]?\d{1,2}))?\s*([kmg]?)(?:hz|sps|sa?/s|s)?")


def hertz(text: str) -> float:
    """19200000, 19.2e6, 19.2M, 19.2 MHz or 19.2 MS/s. Nobody means millihertz."""
    try:
        if match := _HERTZ.fullmatch(text.strip().lower()):
            digits, power, prefix = match.groups()
            value = float(f"{digits}e{int(power or 0) + _PREFIXES[prefix]}")
            if 1 <= value <= 1e12:
                return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is no frequency; type it like 19.2M, 19.2e6 or 19200000")


def seconds(text: str) -> float:
    """2, 2s or 80ms."""
    number = text.strip().lower().removesuffix("s")
    try:
        value = float(number.removesuffix("m")) / (1000 if text.lower().endswith("ms") else 1)
    except ValueError:
        value = math.nan
    if not 0 < value < 1e9 or text.lower().endswith("m"):
        raise ArgumentTypeError(f"{text!r} is no duration; type it like 2, 2s or 80ms")
    return value
