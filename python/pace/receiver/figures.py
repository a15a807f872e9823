"""The numbers in a report."""

import math
from typing import Any

import numpy as np

Report = dict[str, Any]


def decibels(power: Any) -> Any:
    """Of a power or an array of them, no lower than -300."""
    return 10 * np.log10(np.maximum(np.asarray(power, float), 1e-30))


def megahertz(frequency: float) -> str:
    return f"{frequency / 1e6:.9g} MHz"


def plain(value: Any) -> Any:
    """As JSON has it, with None for a number that is not finite."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, np.ndarray)):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
