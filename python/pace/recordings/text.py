"""Samples as text: CSV, TSV and the like."""

import io
import re
from collections.abc import Iterator
from itertools import chain
from operator import itemgetter
from typing import IO

import numpy as np

from ..checks import Array
from ..diagnostics import Diagnostic
from .raw import as_chunk, centred
from .source import Recording, Source
from .text_table import Table, filled_width, find_dialect, find_table, has_failed, number

_BLOCK_CHARACTERS = 1 << 18
_LONGEST_LINE = 1 << 12
_MOST_SKIPPED_LINES = 100
_CONTROLS = re.compile(r"[\0-\x08\x0e-\x19\x1b-\x1f\x7f]")


def find_encoding(head: bytes) -> str | None:
    """None unless it is text. Raw samples may well start with the bytes of a byte order mark."""
    for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
        text = head.decode(encoding, "replace")
        is_plain = len(text.encode("ascii", "ignore")) > 0.8 * len(text)
        if is_plain and not _CONTROLS.search(text) and re.search(r"\d", text):
            return encoding
    return None


def read_text(source: Source, encoding: str) -> Recording:
    file = source.stack.enter_context(io.TextIOWrapper(source.file, encoding, "replace"))
    blocks = _blocks(source, file)
    first = next(blocks)
    table = find_table(source.path, first)
    if (place := table.doubtful_row) is not None:
        _warn_of_skipped(source, place + 1, repr(first.split("\n")[place].strip()[:40]))
    parts = len(table.columns) * (2 if table.dialect.is_complex else 1)
    chunks = _Reader(source, table).chunks(chain([first], blocks), max(parts, 2))
    rate, frequency, _ = table.stated
    return Recording(centred(chunks), None, rate, frequency, antennas=max(parts // 2, 1))


def _blocks(source: Source, file: IO[str]) -> Iterator[str]:
    """Whole lines, without the last line break. A file of one long row is made a column."""
    too_long = ValueError(
        f"{source.path} has a line of over {_LONGEST_LINE} characters; give one sample on each line"
    )
    text, separator = file.read(_BLOCK_CHARACTERS), None
    if len(text) > _LONGEST_LINE and "\n" not in text.strip():
        separator = find_dialect(text[:_LONGEST_LINE]).separator or " "
    while text:
        more = file.read(_BLOCK_CHARACTERS)
        if separator:
            if "\n" in (text + more).strip():
                raise too_long
            block, _, rest = text.rpartition(separator) if more else (text, "", "")
            block = block.replace(separator, "\n")
        else:
            block, _, rest = text.rpartition("\n") if more else (text, "", "")
        if max(map(len, [rest, *block.split("\n")])) > _LONGEST_LINE:
            raise too_long
        yield block
        text = rest + more


class _Reader:
    def __init__(self, source: Source, table: Table) -> None:
        self._source, self._table = source, table
        self._type = complex if table.dialect.is_complex else float
        self._skipped = 0

    def chunks(self, blocks: Iterator[str], parts: int) -> Iterator[Array]:
        line, start, left = 1, self._table.first_row, np.empty(0)
        for block, following in _with_next(blocks):
            rows = self._table.dialect.rows(block)
            values = self._values(rows[start:], line + start, is_last=following is None)
            if not values.size and following is not None:
                raise ValueError(
                    f"{self._source.path} has no samples in the {len(rows)} lines from {line}; "
                    "remove those"
                )
            line, start = line + len(rows), 0
            values = np.concatenate([left, values.view(float).ravel()])
            values, left = np.split(values, [values.size - values.size % parts])
            if values.size:
                yield as_chunk(values.reshape(-1, parts))

    def _values(self, rows: list[list[str]], line: int, is_last: bool) -> Array:
        filled = [row for row in rows if row and row != [""]]
        try:
            # A row of another length has lost or gained a cell, so the others may have moved.
            is_even = (
                len(set(map(len, filled))) == 1 and filled_width(filled[0]) == self._table.width
            )
            if is_even and self._is_counted(filled[-1]) and self._keeps_zeros(filled):
                return self._converted(filled)
        except ValueError:
            pass
        # A file that was cut short ends in part of a line.
        last = len(rows) - 1 if is_last else None
        return self._converted(
            [
                row
                for place, row in enumerate(rows)
                if self._is_sample(row, line + place, place == last)
            ]
        )

    def _converted(self, rows: list[list[str]]) -> Array:
        columns = [
            list(map(self._type, map(itemgetter(each), rows))) for each in self._table.columns
        ]
        return np.ascontiguousarray(np.array(columns, self._type).T)

    def _keeps_zeros(self, rows: list[list[str]]) -> bool:
        cells = {row[each] for each in self._table.zeros for row in rows if each < len(row)}
        return not any(map(number, cells))

    def _is_counted(self, row: list[str]) -> bool:
        """A spreadsheet's row of totals has a word for its index."""
        return all(
            number(row[each]) is not None for each in self._table.counters if each < len(row)
        )

    def _is_sample(self, row: list[str], line: int, may_be_cut: bool) -> bool:
        path, table, width = self._source.path, self._table, filled_width(row)
        if not width:
            return False
        cells = [row[each] for each in table.columns if each < width and self._is_counted(row)]
        found = [number(cell) for cell in cells]
        is_real = self._type is complex or not any("j" in cell.lower() for cell in cells)
        if width <= table.width and len(cells) == len(table.columns):
            is_whole = width == table.width or table.dialect.separator is not None
            if None not in found and is_real and is_whole:
                if not self._keeps_zeros([row]):
                    raise ValueError(
                        f"{path} has a column of zeros that is not 0 in line {line}; "
                        "head the samples' columns I and Q"
                    )
                return True
        is_failed = has_failed(row, table.columns + table.counters)
        if may_be_cut and not is_failed:
            return False
        self._skipped += 1
        shown = repr((table.dialect.separator or " ").join(row).strip()[:40])
        has_number = any(each is not None for each in found)
        if is_failed or has_number or self._skipped > _MOST_SKIPPED_LINES:
            raise ValueError(f"line {line} of {path} is {shown}, which is no sample; mend it")
        if self._skipped == 1:
            _warn_of_skipped(self._source, line, shown)
        return False


def _warn_of_skipped(source: Source, line: int, shown: str) -> None:
    sentence = (
        f"Lines of {source.path} that hold no sample were skipped, first line {line}: {shown}."
    )
    source.warnings.append(Diagnostic("lines_skipped", sentence))


def _with_next(blocks: Iterator[str]) -> Iterator[tuple[str, str | None]]:
    block = next(blocks, None)
    while block is not None:
        following = next(blocks, None)
        yield block, following
        block = following
