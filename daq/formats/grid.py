"""The cells of a delimited text or a workbook, before any row is taken for a header."""

import csv
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from daq.formats import limits
from daq.formats.chemstation_report import signal_tables
from daq.formats.sections import Section, sections
from daq.formats.text import lines_of, read_bytes, read_text_with_doubts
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
    """One way to cut a file into rows: a sheet, or a part of a text under one delimiter."""

    rows: Iterator[Row]
    """The rows that are not empty."""
    delimiter: str = ""
    sheet: str = ""
    warnings: tuple[str, ...] = ()
    section: str = ""
    """The part of a text: a name in square brackets, or a report's signal."""
    check_size: Callable[[int], None] = lambda header_line: None
    """Refuses too many rows below a line, or too many cells, without keeping any."""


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
        raise UserError(f"{path}: the file is empty; export or save it again")
    if tables := signal_tables(text):
        limits.check(path, len(tables), limits.TITLE_ROWS, "tables")
        names = [table.signal for table in tables]
        for index in _wanted(path, names, sheet):
            table = tables[index]
            limits.check(path, len(table.rows) - 1, limits.ROWS, "rows")
            notes = [f"{path}{note}" for note in table.notes]
            said = (*doubts, *notes, *_choice(path, table.signal, names, ""))
            yield Grid((Row(*row) for row in table.rows), warnings=said, section=table.signal)
        return
    parts = sections(text)
    names = [part.name for part in parts]
    for index in _wanted(path, names, sheet if any(names) else None):
        part = parts[index]
        if sheet or not part.is_aside:
            said = doubts + (() if sheet else _left_out(path, part, parts))
            yield from _text_grids(path, text, part, said)


def _wanted(path: Path, names: Sequence[str], wanted: str | None) -> Sequence[int]:
    """The parts of a text that `--sheet` names, by the whole name or else by a piece of it."""
    if wanted is None:
        return range(len(names))
    piece = wanted.strip("[] ").casefold()
    found = [i for i, name in enumerate(names) if name.casefold() == piece]
    found = found or [i for i, name in enumerate(names) if piece in name.casefold()]
    if not found:
        raise UserError(f"{path}: no part is named {wanted!r}; it has {_listed(names)}")
    return found


def _left_out(path: Path, part: Section, parts: Sequence[Section]) -> tuple[str, ...]:
    others = [each.name for each in parts if not each.is_aside and each is not part and each.name]
    if not others:
        return ()
    own = f"[{part.name}]" if part.name else "the rows above the first section"
    return (f"{path}: read {own}; for {_listed(others)}, use --sheet",)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(filter(None, names)))[:300]


def _text_grids(path: Path, text: str, part: Section, said: tuple[str, ...]) -> Iterator[Grid]:
    lines = partial(lines_of, text, part.start, part.stop)
    sample = [line[: limits.LINE_CHARACTERS] for line in islice(lines(), _SAMPLE_LINES)]
    while len(sample) > 3 and sum(map(len, sample)) > limits.LINE_CHARACTERS:
        del sample[len(sample) // 2 :]
    for delimiter in rank_delimiters([line.rstrip("\n") for line in sample]):
        rows = _bounded(path, split_rows(path, lines(), delimiter, part.line))
        check = partial(_check_size, path, text, part, delimiter)
        yield Grid(rows, delimiter, warnings=said, section=part.name, check_size=check)


def _check_size(path: Path, text: str, part: Section, delimiter: str, header_line: int) -> None:
    lines, marks = (text.count(mark, part.start, part.stop) for mark in ("\n", delimiter))
    if lines < limits.ROWS and lines + marks < limits.CELLS:
        return
    rows = cells = 0
    each = lines_of(text, part.start, part.stop)
    reader = csv.reader(map(str.strip, each), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):  # reading the rows names its line
        for row in reader:
            cells += len(row)
            rows += any(row) and part.line + reader.line_num - 1 > header_line
            if rows > limits.ROWS or cells > limits.CELLS:
                break
    limits.check(path, rows, limits.ROWS, "rows")
    limits.check(path, cells, limits.CELLS, "cells")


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


def split_rows(path: Path, lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """The rows of a text, in which a quoted cell may run over several lines."""
    ended = unended = False

    def watched() -> Iterator[str]:
        nonlocal ended, unended
        for line in lines:
            if len(line) > limits.COLUMNS and '"' not in line and delimiter != SPACES:
                limits.check(path, line.count(delimiter) + 1, limits.COLUMNS, "columns")
            unended = not line.endswith("\n")
            yield " ".join(line.split()) if delimiter == SPACES else line
        ended = True

    reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
    line = first
    try:
        for cells in reader:
            if ended:
                raise UserError(
                    f"{path}, line {line}: a quotation mark is never closed; close or remove it"
                )
            yield Row(line, [cell.strip() for cell in cells], unended)
            line = reader.line_num + first
    except csv.Error:
        raise UserError(
            f"{path}, line {line}: a cell is longer than {limits.LINE_CHARACTERS:,} characters; "
            "look for a quotation mark that is never closed"
        ) from None


def _bounded(path: Path, rows: Iterable[Row]) -> Iterator[Row]:
    cells = 0
    for row in rows:
        cells += len(row.cells)
        if row.line > 2 * limits.ROWS or len(row.cells) > limits.COLUMNS or cells > limits.CELLS:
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
                    most = limits.ROWS + limits.TITLE_ROWS + 1
                    found[sheet.title] = kept = list(islice(_bounded(path, rows), most + 1))
                    if len(kept) > most:
                        limits.check(path, len(kept), limits.ROWS, "rows")
    except (UserError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML parsers through
        raise UserError(
            f"{path}: not an .xlsx workbook, or cut off or damaged; save it again as .xlsx or CSV"
        ) from error
    if not found:
        raise UserError(f"{path}: no sheet {wanted!r}; it has {', '.join(book.sheetnames)}")
    filled = [name for name, rows in found.items() if rows]
    return [Grid(iter(rows), "", name, _choice(path, name, filled)) for name, rows in found.items()]


def _choice(path: Path, own: str, names: Sequence[str], kind: str = "sheet ") -> tuple[str, ...]:
    others = _listed(name for name in names if name != own)
    return (f"{path}: read {kind}{own}; for {others}, use --sheet",) if others else ()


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
