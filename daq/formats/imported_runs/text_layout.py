"""What the columns of an exported trace are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from daq.formats import headings, limits, numbers
from daq.formats.imported_runs import spreadsheet_errors
from daq.formats.imported_runs.imported import NotARunError
from daq.formats.imported_runs.text_columns import find_columns, label, wavelength_of
from daq.formats.imported_runs.text_start import Line, find_numbers, names_time, trimmed

_ROWS_TRIED = 50


@dataclass(frozen=True)
class Layout:
    """Columns and lines count from 0."""

    delimiter: str
    first_line: int
    titles: str
    header: tuple[str, ...]
    """Empty headings where the file has none."""
    time: int | None
    signals: tuple[int, ...]
    wavelength_nm: tuple[float, ...]
    """Empty for a single signal that is no wavelength."""
    warnings: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return len(self.header)

    def heading(self, column: int) -> str:
        return label(self.header, column)


@dataclass(frozen=True)
class Headings:
    """A header with the first rows of numbers under it. A text with no numbers has no rows."""

    delimiter: str
    first_line: int
    header: tuple[str, ...]
    rows: list[list[str]]


def find_headings(lines: Sequence[str]) -> Headings:
    # A row of spreadsheet errors belongs to the numbers, and must not be taken for their header.
    delimiter, titles, body = find_numbers([spreadsheet_errors.as_zeros(line) for line in lines])
    first = body[0].index if body else 0
    for _ in range(_short_rows(titles, lines) if body and len(body[0].cells) > 1 else 0):
        first = titles.pop().index
    above, rows = [line.cells for line in titles], [line.cells for line in body[:_ROWS_TRIED]]
    if body and _lists_wavelengths(rows[0], rows[1], above):
        above.append(rows.pop(0))
        del body[0]
        first = body[0].index
    if not body:
        return Headings(delimiter, len(lines), (), [])
    # Empty cells may end a row, but one row that is too long is a fault and no further column.
    widths = sorted(map(len, rows))
    header = _header(above, widths[-2] if len(rows) > 2 else widths[-1], delimiter)
    return Headings(delimiter, first, header, rows)


def _short_rows(titles: Sequence[Line], lines: Sequence[str]) -> int:
    """How many of the last titles are rows that have a time or an error, and then empty cells."""
    short = list(takewhile(lambda line: len(line.cells) == 1 and line.numeric, reversed(titles)))
    texts = [lines[line.index] for line in short]
    if any(spreadsheet_errors.as_zeros(text) != text for text in texts):
        return len(short)
    header = titles[-len(short) - 1].cells if len(short) < len(titles) else []
    padded = all(re.search("[\t,;|] *$", text) for text in texts)
    return len(short) if padded and any(map(names_time, header)) else 0


def find_layout(
    path: Path, lines: Sequence[str], signal: str | None, *, status_too: bool = False
) -> Layout:
    """The layout that the first lines of a table show."""
    found = find_headings(lines)
    if not found.rows:
        raise NotARunError(
            f"{path}: no trace found; it needs rows of numbers: a time, and a value or a spectrum, "
            f"under at most {limits.TITLE_ROWS} rows of titles"
        )
    limits.check(path, len(found.header), limits.COLUMNS, "columns")
    failed = _failed_columns(lines, found) if signal is None else set()
    rows = [["" if i in failed else cell for i, cell in enumerate(row)] for row in found.rows]
    columns = find_columns(path, found.header, rows, signal, status_too)
    errors = "its first rows hold only spreadsheet errors"
    notes = [f"left out {label(found.header, i)}, as {errors}" for i in sorted(failed)[:3]]
    return Layout(
        found.delimiter,
        found.first_line,
        "".join(lines[: found.first_line]),
        found.header,
        columns.time,
        columns.signals,
        columns.wavelength_nm,
        (*columns.warnings, *notes),
    )


def _failed_columns(lines: Sequence[str], found: Headings) -> set[int]:
    """The columns beyond the first two that begin with nothing but spreadsheet errors."""
    failed = set(range(2, len(found.header)))
    for line in lines[found.first_line : found.first_line + _ROWS_TRIED]:
        if failed and (cells := trimmed(line, found.delimiter)):
            failed &= {i for i, cell in enumerate(cells) if spreadsheet_errors.is_error(cell)}
    return {i for i in failed if not wavelength_of(found.header[i])}


def _lists_wavelengths(row: list[str], below: list[str], above: Sequence[list[str]]) -> bool:
    """Whether the first row of numbers is a header. Its corner may be empty, 0 or left out."""
    if above and len(above[-1]) == len(below) and any(map(names_time, above[-1])):
        return False

    def is_axis(cells: Sequence[str]) -> bool:
        values = [wavelength_of(cell) or 0 for cell in cells[1:]]
        in_order = values in (sorted(set(values)), sorted(set(values), reverse=True))
        return len(values) >= 2 and in_order and all(values)

    return bool(below[0] and not row[0]) or (is_axis(row) and not is_axis(below))


def _header(above: Sequence[list[str]], width: int, delimiter: str) -> tuple[str, ...]:
    """The last row above the numbers, joined with the one before if that completes it."""
    rows = [[row[0].lstrip("#% "), *row[1:]] for row in above if any(c.strip("-=_#") for c in row)]
    rows = [row for row in rows if not all(map(numbers.is_blank, row))]
    before, last = [[], [], *rows][-2:]
    if delimiter == " ":  # `Time (min)` is one heading
        last = re.findall(r"\S+(?: [(\[]\S+)?", " ".join(last))
    if len(before) >= width and len(last) <= len(before) and headings.are_units(last):
        return tuple(headings.with_units(before, last))
    if len(before) == width > 2 and len(last) == 1 and names_time(last[0]):  # as Empower has it
        return (last[0], *before[1:])
    if len(last) == width - 1 > 1 and all(wavelength_of(c) or numbers.is_number(c) for c in last):
        return ("", *last)
    if len(last) == width or (len(last) > 1 and any(map(names_time, last[:width]))):
        return (*last, *[""] * (width - len(last)))
    return ("",) * width
