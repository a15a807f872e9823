"""What the project tells a user of a signal. Programs read the code, and never the sentence."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple


class Diagnostic(NamedTuple):
    code: str
    sentence: str

    def __str__(self) -> str:
        return self.sentence


def as_fields(diagnostics: Iterable[Diagnostic]) -> dict[str, list[str]]:
    """For a report or a status. Each is given once."""
    unique = dict.fromkeys(diagnostics)
    return {
        "warnings": [each.sentence for each in unique],
        "warning_codes": [each.code for each in unique],
    }


def diagnostics_in(report: Mapping[str, Any]) -> list[Diagnostic]:
    pairs = zip(report.get("warning_codes", ()), report.get("warnings", ()), strict=True)
    return [Diagnostic(*each) for each in pairs]


def with_warnings(report: Mapping[str, Any], more: Iterable[Diagnostic | None]) -> dict[str, Any]:
    """Its own come first. None stands for a warning that does not apply."""
    return {**report, **as_fields([*diagnostics_in(report), *filter(None, more)])}
