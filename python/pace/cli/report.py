"""A command's result, for programs and for people."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

Report = dict[str, Any]
RECEIVER_LABELS = {"stock": "Stock", "pace": "gr-pace"}


def decibels(power: Any) -> Any:
    """Of a power or an array of them, no lower than -300."""
    return 10 * np.log10(np.maximum(np.asarray(power, float), 1e-30))


def to_json(report: Report) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    return json.dumps(_plain(report), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, np.ndarray)):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Aligned columns: the first to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in (header, *rows)
    )
