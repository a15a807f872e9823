"""A command's result, for programs and for people."""

import json
from collections.abc import Sequence

from ..receiver.figures import Report, decibels, plain

__all__ = ["RECEIVER_LABELS", "Report", "decibels", "table", "to_json"]

RECEIVER_LABELS = {"stock": "Stock", "pace": "gr-pace"}


def to_json(report: Report) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    return json.dumps(plain(report), indent=2, allow_nan=False)


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Aligned columns: the first to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in (header, *rows)
    )
