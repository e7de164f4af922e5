"""The cells of a delimited text or a workbook, before any row is taken for a header."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from daq.formats import limits
from daq.formats.text import read_bytes, read_text_with_doubts
from daq.runtime.errors import UserError

SPACES = " "
"""Stands for any run of white space between cells."""
_DELIMITERS = ("\t", ";", "|", ",", SPACES)
_SAMPLE_LINES = limits.TITLE_ROWS + 200
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)

# A mass spectrum in one cell of a vendor's table is longer than the csv module allows by default.
csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))


class Exact(str):
    """The text of a cell that a workbook holds as a number: any point in it is a decimal point."""

    __slots__ = ()


@dataclass(frozen=True)
class Row:
    """Cells without the space around them, and the line that a user would find them on."""

    line: int
    cells: list[str]
    unended: bool = False
    """No line ending follows it."""


@dataclass(frozen=True)
class Grid:
    """One way to cut a file into rows: a sheet, or a text under one delimiter."""

    rows: Iterator[Row]
    """The rows that are not empty."""
    delimiter: str = ""
    sheet: str = ""
    warnings: tuple[str, ...] = ()


def is_workbook(path: Path) -> bool:
    """Whether a file is a workbook, whatever its name says."""
    head = read_bytes(path, 4)
    if head == b"\xd0\xcf\x11\xe0":
        raise UserError(f"{path}: an old or password-protected workbook; save it as .xlsx or CSV")
    return head == b"PK\x03\x04"


def grids(path: Path, sheet: str | None = None) -> Iterator[Grid]:
    """The ways to read a file, the most likely first."""
    if is_workbook(path):
        yield from _sheets(path, sheet)
        return
    text, doubts = read_text_with_doubts(path)
    if not text.strip():
        raise UserError(f"{path}: the file is empty")
    for delimiter in rank_delimiters(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]):
        rows = _bounded(path, split_rows(path, io.StringIO(text), delimiter))
        yield Grid(rows, delimiter, warnings=doubts)


def rank_delimiters(lines: Sequence[str]) -> list[str]:
    """Delimiters by how many lines they cut to one width.

    A comma or a space may also stand inside a cell, so it leads only where it clearly does better.
    """
    if lines and (declared := _DECLARED.fullmatch(lines[0])):
        return [declared[1]]
    scores = {}
    for delimiter in _DELIMITERS:
        widths = Counter(len(split_line(line, delimiter)) for line in lines if delimiter in line)
        scores[delimiter] = max((n for width, n in widths.items() if width > 1), default=0)
    enough = 0.6 * max(scores.values())
    ranked = sorted(_DELIMITERS, key=lambda d: -min(scores[d], enough))
    return [d for d in ranked if scores[d]] + ([] if scores[","] else [","])


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    if delimiter == SPACES and '"' not in line:
        return line.split()
    if '"' not in line or len(line) >= limits.LINE_CHARACTERS:
        return [cell.strip() for cell in line.split(delimiter)]
    cells = next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def split_rows(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows of a text, in which a quoted cell may run over several lines."""
    ended = unended = False

    def watched() -> Iterator[str]:
        nonlocal ended, unended
        for line in lines:
            unended = not line.endswith("\n")
            yield " ".join(line.split()) if delimiter == SPACES else line
        ended = True

    reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if ended:
                raise UserError(f"{path}, line {line}: a quotation mark is never closed")
            yield Row(line, [cell.strip() for cell in cells], unended)
            line = reader.line_num + 1
    except csv.Error:
        raise UserError(
            f"{path}, line {line}: a cell is longer than {limits.LINE_CHARACTERS:,} characters; "
            "look for a quotation mark that is never closed"
        ) from None


def _bounded(path: Path, rows: Iterable[Row]) -> Iterator[Row]:
    cells = 0
    for row in rows:
        cells += len(row.cells)
        limits.check(path, row.line, 2 * limits.ROWS, "lines")
        limits.check(path, len(row.cells), limits.COLUMNS, "columns")
        limits.check(path, cells, limits.CELLS, "cells")
        if any(row.cells):
            yield row


def _sheets(path: Path, wanted: str | None) -> list[Grid]:
    import openpyxl  # slow to import, and most files are text

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.check(path, unpacked, limits.TEXT_BYTES, "bytes when unpacked")
        # openpyxl warns of styles and extensions, which have no bearing on the values.
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            found = {}
            for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
                if wanted is None or sheet.title.casefold() == wanted.casefold():
                    sheet.reset_dimensions()
                    rows = _sheet_rows(sheet.iter_rows(values_only=True))
                    found[sheet.title] = list(_bounded(path, rows))
    except UserError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML parsers through
        raise UserError(
            f"{path}: not an .xlsx workbook, or cut off or damaged; save it again as .xlsx or CSV"
        ) from error
    if not found:
        raise UserError(f"{path}: no sheet {wanted!r}; it has {', '.join(book.sheetnames)}")
    filled = [name for name, rows in found.items() if rows]
    return [Grid(iter(rows), "", name, _choice(path, name, filled)) for name, rows in found.items()]


def _choice(path: Path, sheet: str, sheets: Sequence[str]) -> tuple[str, ...]:
    others = ", ".join(name for name in sheets if name != sheet)
    return (f"{path}: read sheet {sheet}; for {others}, use --sheet",) if others else ()


def _sheet_rows(rows: Iterable[Sequence[object]]) -> Iterator[Row]:
    for line, values in enumerate(rows, 1):
        yield Row(line, [_cell_text(value) for value in islice(values, limits.COLUMNS + 1)])


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return Exact(format_number(value))
    return "" if value is None else str(value).strip()


def format_number(value: float) -> str:
    """The shortest text that gives the number back."""
    return repr(float(value)).removesuffix(".0")
