"""Works out from a text file's first lines how it is laid out, and which columns matter."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..checks import Array
from . import labels
from .signal import MOST_ANTENNAS

# None is any run of spaces. The first of equals wins.
_SEPARATORS = ("\t", ";", "|", ",", None)
_PROBED_LINES = 200
_MOST_COLUMNS = 4 * MOST_ANTENNAS
# What stands for a number that could not be worked out, though it looks like a comment:
# #DIV/0! and #N/A in a spreadsheet's language, its ### for a narrow cell, and MSVC's 1.#INF.
_ERROR = (
    r"#(?:[¡¿]?[^\W\da-z][^\sa-z,;|\"#]{1,20}[!?]|N/[ABD]|NV|I/T|\u041d/\u0414)"
    r"(?=[\"' ]{0,9}(?:[,;|\t#\d+-]|$))"
    r"|#{3,40}(?=[,;|\t][-+]?\d)|(?<=1\.)#(?:INF|IND|[QS]NAN)\d*"
)
_COMMENT_OR_ERROR = re.compile(rf"({_ERROR})|(?:[#%]|//).*", re.MULTILINE)
# With those of R, pandas, databases and LibreOffice.
_FAILED = re.compile(rf"(?:-?1\.)?(?:{_ERROR})|#+|(?i:n/?a|<na>|none|null|err:\d+)")
_PLAIN = str.maketrans("\u2212()[]'\ufeff\x1a", "-       ")
# 1 + 2i, 1 +2*I and 1+-2j become 1+2j or 1-2j.
_SPACED_SIGN = re.compile(
    r"(?<=[\d.]) {0,4}(?:\+(?=-))?([+-]) {0,4}(?=[\d.,]{1,40}(?:[eE][+-]?\d+)?\*?[ijIJ])"
)
_IMAGINARY_UNIT = re.compile(r"(?<=[\d.])\*?[ijIJ](?:m\b|\b)")
_GROUPED = re.compile(r"\s*[+-]?[1-9]\d{0,2}[.,]\d{3}\s*")
_SETTING = re.compile(
    r"([a-z][\w ()\[\]/]{0,40}?)[\"'\s:=,;]{1,20}"
    r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?) ?([kmg]?(?:hz|sps|s/s))?",
    re.I,
)
_TIME_UNITS = {"ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
# Times that were rounded more coarsely than this share of their span do not give the rate.
_COARSEST_TIMES = 1e-3


@dataclass(frozen=True)
class Dialect:
    separator: str | None
    is_complex: bool

    def rows(self, text: str) -> list[list[str]]:
        """One for each line."""
        if any(mark in text for mark in "#%/"):
            text = _without_comments(text)
        if "(" in text and not self.is_complex:  # a spreadsheet's negative numbers
            digits = r"[\d.]" if self.separator == "," else r"[\d.,]"
            text = re.sub(rf"\(({digits}+)\)", r"-\1", text)
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN)
        if self.is_complex:
            text = _IMAGINARY_UNIT.sub("j", _SPACED_SIGN.sub(r"\1", text))
        if self.separator == "," and '"' in text:
            text = re.sub(r'"[^"\n]*"', lambda quoted: quoted[0].replace(",", "."), text)
        text = text.replace('"', " ")
        if self.separator != ",":
            text = text.replace(",", ".")
        return [line.split(self.separator) for line in text.split("\n")]


@dataclass(frozen=True)
class Table:
    dialect: Dialect
    first_row: int
    width: int  # up to the last cell that is filled
    columns: list[int]  # complex ones, or I and Q of each antenna, or one that has both in turn
    counters: list[int]  # of indices or times
    zeros: list[int]  # that were left out because they begin with nothing else
    stated: labels.Stated
    doubtful_row: int | None  # just before the first, if it may be a bad sample or a title


def number(cell: str) -> complex | None:
    try:
        return complex(cell)
    except ValueError:
        return None


def has_failed(row: list[str], places: Sequence[int]) -> bool:
    """Whether it is a row of numbers in those places, but for a mark such as #DIV/0!."""
    words = [row[each].strip() for each in places if each < len(row) and number(row[each]) is None]
    is_whole = len(row) > max(places)
    return is_whole and any(words) and all(_FAILED.fullmatch(each) for each in words if each)


def _without_comments(text: str) -> str:
    return _COMMENT_OR_ERROR.sub(r"\1", text)


def filled_width(row: list[str]) -> int:
    return next((place for place in range(len(row), 0, -1) if row[place - 1].strip()), 0)


def find_dialect(text: str) -> Dialect:
    """The one that gives the most numbers and the least else."""
    lines = [line for line in _without_comments(text).split("\n") if line.strip()]
    probe = "\n".join(lines[-_PROBED_LINES:])
    is_complex = len(_IMAGINARY_UNIT.findall(probe)) > probe.count("\n") / 2

    def score(dialect: Dialect) -> int:
        cells = (cell for row in dialect.rows(probe) for cell in row if cell.strip())
        return sum(-1 if number(cell) is None else 1 for cell in cells)

    dialect = max((Dialect(each, is_complex) for each in _SEPARATORS), key=score)
    # What follows a decimal comma has no sign, and may start with 0.
    is_one_column = re.search(r"^\s*-?\d+,0\d", probe, re.M) and not re.search(
        r",.*,|,\s*-|\.", probe
    )
    return Dialect(None, is_complex) if dialect.separator == "," and is_one_column else dialect


def find_table(path: Path, text: str) -> Table:
    dialect = find_dialect(text)
    rows = dialect.rows(text)
    width, numeric = _usual_row(path, rows)
    places = [
        place
        for place, row in enumerate(rows)
        if filled_width(row) == width and all(number(row[each]) is not None for each in numeric)
    ]
    # pandas numbers columns that have no names.
    if _is_numbering(rows[places[0]]) and any(
        "." in cell for place in places[:9] for cell in rows[place]
    ):
        places = places[1:] or places
    first = next((each for each in range(places[0]) if has_failed(rows[each], numeric)), places[0])
    preamble = text.split("\n", first)[:first]
    names = _names(preamble, dialect, width)
    values = {each: np.array([complex(rows[place][each]) for place in places]) for each in numeric}
    counters = [each for each in numeric if _counts_up(values[each].real)]
    columns, zeros = _sample_columns(path, values, names, counters, dialect.is_complex)
    _check_grouping(path, [rows[place][each] for place in places for each in columns])
    stated = _settings(preamble)
    rates = (_rate_of(values[each].real, names[each]) for each in counters)
    rate = stated.sample_rate or next(filter(None, rates), None)
    above = rows[first - 1] if first else []
    has_number = any(number(cell) is not None for cell in above)
    # Below a heading, a row with some numbers is a bad sample and no setting.
    is_bad = has_number and bool(labels.part_named(names[columns[0]]))
    # Without a heading, one as wide as a sample's may be either.
    is_doubtful = (
        has_number
        and len(above) == len(rows[places[0]])
        and not (is_bad or _is_numbering(above) or any(_settings(preamble[-1:])))
    )
    stated = stated._replace(sample_rate=rate)
    doubtful_row = first - 1 if is_doubtful else None
    return Table(dialect, first - is_bad, width, columns, counters, zeros, stated, doubtful_row)


def _settings(lines: list[str]) -> labels.Stated:
    return labels.from_values(
        (name + unit, float(value.replace(",", ".")))
        for line in lines[:_PROBED_LINES]
        for name, value, unit in _SETTING.findall(line[:1000])
    )


def _is_numbering(row: list[str]) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    return len(cells) > 1 and cells == list(map(str, range(len(cells))))


def _usual_row(path: Path, rows: list[list[str]]) -> tuple[int, tuple[int, ...]]:
    """Its width, and where it has numbers."""
    kinds = Counter(
        (
            filled_width(row),
            tuple(place for place, cell in enumerate(row) if number(cell) is not None),
        )
        for row in [row for row in rows if filled_width(row)][-_PROBED_LINES:]
    )
    width, numeric = next((kind for kind, _ in kinds.most_common() if kind[1]), (0, ()))
    if not numeric or 2 * kinds[width, numeric] < kinds.total():
        raise ValueError(f"{path} is text, but no table of numbers; give I and Q on each line")
    if width > _MOST_COLUMNS:
        raise ValueError(f"{path} has {width} columns; give one sample on each line")
    return width, numeric


def _names(preamble: list[str], dialect: Dialect, width: int) -> list[str]:
    """Each column's heading, with any unit that stands below it."""
    names = [""] * width
    for line in [each for each in preamble if each.strip(" \t,;|")][-2:]:
        line = line.lstrip("#%/ \ufeff")
        # NumPy's savetxt writes whatever heading it is given.
        for separator in (dialect.separator, ","):
            if separator:
                row = next(csv.reader([line.replace("\0", "")], delimiter=separator), [])
            else:
                row = re.sub(r"\s+(?=[(\[])", "", line).split()
            row = row[: filled_width(row)]
            # R gives its column of row numbers no heading.
            if len(row) == width or (len(row) == width - 1 > 1):
                row = [""] * (width - len(row)) + row
                names = [f"{name} {cell}" for name, cell in zip(names, row, strict=True)]
                break
    return names


def _counts_up(values: Array) -> bool:
    with np.errstate(all="ignore"):
        steps = np.diff(values)
    return bool(np.all(steps >= 0) and np.count_nonzero(steps) >= min(len(steps), 8) > 0)


def _sample_columns(
    path: Path, values: dict[int, Array], names: list[str], counters: list[int], is_complex: bool
) -> tuple[list[int], list[int]]:
    """And the columns of zeros that had to be left out to find them."""
    rest = [each for each in values if each not in counters]
    i, q, polar = (
        [each for each in rest if labels.part_named(names[each]) == part]
        for part in ("i", "q", "polar")
    )
    if is_complex:
        rest = [each for each in rest if values[each].imag.any()] or rest
        if 1 <= len(rest) <= MOST_ANTENNAS:
            return rest, []
    elif 1 <= len(i) == len(q) <= MOST_ANTENNAS:
        return [each for pair in zip(i, q, strict=True) for each in pair], []
    elif polar:
        raise ValueError(f"{path} has a column {names[polar[0]].strip()!r}; give I and Q instead")
    elif len(rest) == 2 or (len(rest) == len(values) == 1 and not i + q):
        return rest, []
    elif len(used := [each for each in rest if values[each].any()]) == 2 and used[1] == used[0] + 1:
        return used, [each for each in rest if each not in used]
    raise ValueError(
        f"{path} has {len(rest)} columns of numbers besides any index or time; "
        "give two, or head them I and Q"
    )


def _check_grouping(path: Path, cells: list[str]) -> None:
    """Among whole numbers, 1,234 and 1.234 may be thousands."""
    marked = [cell for cell in cells if "." in cell]
    if marked and all(map(_GROUPED.fullmatch, marked)) and len(marked) < 0.99 * len(cells):
        raise ValueError(
            f"{path} has numbers such as {marked[0].strip()} among whole ones; "
            "save it without thousands separators"
        )


def _rate_of(times: Array, name: str) -> float | None:
    """The roundest rate that fits a column of times, in seconds unless it names a unit."""
    words = re.findall(r"[^\W\d_]+", name.lower())
    unit = next((_TIME_UNITS[each] for each in words if each in _TIME_UNITS), 1.0)
    with np.errstate(all="ignore"):
        times, steps = (times - times.mean()) * unit, np.arange(len(times)) - (len(times) - 1) / 2
        rate = (steps @ steps) / (steps @ times)
        error = np.abs(times - steps / rate).max() / np.ptp(times)
    if not (error < _COARSEST_TIMES and labels.LEAST_RATE_HZ <= rate < 1e12):
        return None
    # The fit averages the rounding of many times.
    tolerance = rate * max(error / 10, 1e-12)
    rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 18))
    return next(each for each in rounded if abs(each - rate) <= tolerance)
