"""The one reader and the one writer of tables: peak tables, libraries, samples and sequences."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from daq.formats import headings, limits, numbers, units
from daq.formats.atomic import replacing
from daq.formats.grid import SPACES, Exact, Grid, Row, format_number, grids
from daq.formats.numbers import Decimal
from daq.formats.table_body import Body, under_header
from daq.runtime.errors import UserError

Cell = str | float | None
_FORMULA = re.compile(r"\s*(?:[=+\-@]|# )")  # or the start of a comment
_SEARCHED_ROWS = 20 * limits.TITLE_ROWS
_SEARCHED_CELLS = 100_000
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "t", "1", "x", "ja", "wahr", "oui", "vrai"), True),
    **dict.fromkeys(("no", "n", "false", "f", "0", "nein", "falsch", "non", "faux"), False),
}


@dataclass(frozen=True)
class Table:
    """Rows of text under a header.

    A column is asked for by one or more names; case, spaces, punctuation and a unit in the heading
    do not matter. A column that the file lacks reads as empty.
    """

    path: Path
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]
    """Where each row stands in the file."""
    delimiter: str = ","
    sheet: str = ""
    decimal: Decimal | None = None
    """The convention that the user stated; otherwise the numbers themselves decide."""
    notes: list[str] = field(default_factory=list)
    section: str = ""

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was chosen or left out. Asking for a column may add to it, so read it last."""
        return tuple(dict.fromkeys(self.notes))

    def note(self, message: str) -> None:
        self.notes.append(f"{self.path}: {message}")

    def find(self, *names: str) -> int | None:
        """The position of the column with the first of these names that the table has."""
        return self.first_of(find_columns(self.header, names))

    def first_of(self, columns: Sequence[int]) -> int | None:
        """The first of the columns that may hold one thing, with a warning if they differ."""
        if not columns:
            return None
        first = columns[0]
        if others := [i for i in columns[1:] if any(r[i] != r[first] for r in self.rows)]:
            self.note(
                f"read {self.named([first])}, and not {self.named(others)}; "
                "if that is wrong, rename or remove the columns that you do not mean"
            )
        return first

    def named(self, columns: Sequence[int]) -> str:
        return ", ".join(f"{self.header[i]!r} (column {i + 1})" for i in columns[:12])

    def cells(self, column: int | None) -> list[str]:
        return [""] * len(self.rows) if column is None else [row[column] for row in self.rows]

    def texts(self, *names: str) -> list[str]:
        return self.cells(self.find(*names))

    def numbers(self, *names: str) -> list[float | None]:
        column = self.find(*names)
        return self.parse(self.cells(column), "" if column is None else self.header[column])

    def seconds(self, name: str) -> list[float | None]:
        """A column such as `t1_s` in seconds, also where it is headed `t1 (min)` or `t1`."""
        column = self.find(name, name.removesuffix("_s"))
        values = self.converted(column, "s", "s, min or ms")
        if column is not None and any(values) and not self.unit(column):
            self.note(
                f"{self.header[column]!r} gives no unit, and was read as seconds; "
                "if it holds minutes, add (min) to the heading"
            )
        return values

    def unit(self, column: int) -> str:
        return headings.split_any_unit(self.header[column])[1]

    def converted(self, column: int | None, unit: str, examples: str) -> list[float | None]:
        """A column in `unit`, which is also what a heading with no unit means."""
        if column is None:
            return [None] * len(self.rows)
        heading = self.header[column]
        factor = units.factor_or_same(self.unit(column) or unit, unit)
        if factor is None:
            raise UserError(f"{self.path}: the unit of {heading!r} must be {examples}")
        values = self.parse(self.cells(column), heading)
        return [None if value is None else value * factor for value in values]

    def areas(self, column: int | None) -> list[float | None]:
        """Numbers, among which a word such as `<LOD` or `saturated` is no value."""
        cells, heading = self.cells(column), "" if column is None else self.header[column]
        words = [
            row
            for row, cell in enumerate(cells)
            if not cell[:1].isdigit() and not numbers.is_blank(cell) and numbers.is_unmeasured(cell)
        ]
        if words:
            shown = ", ".join(f"{cells[row]!r} in line {self.lines[row]}" for row in words[:5])
            more = f" and {len(words) - 5} more" if len(words) > 5 else ""
            self.note(f"{heading} is {shown}{more}; these count as no area, in any amount or total")
        for row in words:
            cells[row] = ""
        return self.parse(cells, heading)

    def answers(self, *names: str) -> list[bool | None]:
        """A column of yes and no."""
        cells = self.texts(*names)
        for row, cell in enumerate(cells):
            if cell.casefold() not in _ANSWERS and not numbers.is_blank(cell):
                raise self.error(row, f"{names[0]} is {cell!r}; write yes or no")
        return [_ANSWERS.get(cell.casefold()) for cell in cells]

    def parse(self, cells: Sequence[str], heading: str) -> list[float | None]:
        """The numbers in one cell for each row, under the file's decimal convention."""
        typed = [cell for cell in cells if not isinstance(cell, Exact)]
        decimal = self.decimal or numbers.vote(typed) or self._file_decimal
        decimal = decimal or numbers.customary(typed, self.delimiter)
        values: list[float | None] = []
        for row, cell in enumerate(cells):
            possible = numbers.readings(cell)
            if len(possible) == 1 or numbers.is_blank(cell):
                values.append(possible.pop() if possible else None)
            elif not possible:
                fault = f"{heading} is {cell[:40]!r}, which is not a number"
                raise self.error(row, f"{fault}; correct it, or leave the cell empty")
            elif convention := ("point" if isinstance(cell, Exact) else decimal):
                values.append(numbers.parse(cell, convention))
            else:
                raise self.error(row, f"{heading} {numbers.ambiguity(cell)}")
        return values

    def error(self, row: int, message: str) -> UserError:
        """An error that names the file and the line of a row."""
        place = f"sheet {self.sheet}, row" if self.sheet else "line"
        return UserError(f"{self.path}, {place} {self.lines[row]}: {message}")

    @cached_property
    def _file_decimal(self) -> Decimal | None:
        return numbers.vote(c for row in self.rows for c in row if not isinstance(c, Exact))


def find_column(header: Sequence[str], names: Iterable[str]) -> int | None:
    """The position of the first of `names` in a header, with or without a unit after it."""
    return next(iter(find_columns(header, names)), None)


def find_columns(
    header: Sequence[str], names: Iterable[str], *, numbered: bool = False
) -> list[int]:
    """Every column with the first of `names` that a header has, the closest heading first.

    `Area 2` is among them if there is also an `Area`, or if `numbered` is set.
    """
    header = [heading.removeprefix("# ") for heading in header]
    whole = [headings.key(heading) for heading in header]
    bare = [headings.key(headings.split_any_unit(heading)[0]) for heading in header]
    for name in filter(None, map(headings.key, names)):
        found = [i for keys in (whole, bare) for i, key in enumerate(keys) if key == name]
        if found or numbered:
            found += [i for i, each in enumerate(header) if headings.without_number(each) == name]
        if found:
            first, *others = dict.fromkeys(found)
            return [first, *(i for i in others if not headings.is_share(header[i]))]
    return []


def read_table(
    path: Path,
    required: Sequence[str | Sequence[str]] = (),
    *,
    sheet: str | None = None,
    decimal: Decimal | None = None,
) -> Table:
    """Read CSV or xlsx. The header is the first row that has every `required` column.

    Each of those is a name, or several names for the same thing. Titles above the header, totals
    below the rows, later tables and empty rows are left out.
    """
    groups = [[names] if isinstance(names, str) else names for names in required]

    def is_header(cells: Sequence[str]) -> bool:
        return all(find_column(cells, names) is not None for names in groups)

    needed = " and ".join(repr(names[0]) for names in groups)
    return search_table(path, is_header, f"it needs {needed}", sheet=sheet, decimal=decimal)


def search_table(
    path: Path,
    is_header: Callable[[Sequence[str]], bool],
    remedy: str,
    *,
    sheet: str | None = None,
    decimal: Decimal | None = None,
) -> Table:
    """`read_table` for a header that takes more than a list of names to recognise."""
    try:
        return _search(path, grids(path, sheet), is_header, remedy, decimal)
    except MemoryError:
        pass  # leaving the handler frees the rows
    raise UserError(f"{path}: the table does not fit in this computer's free memory; split it")


def _search(
    path: Path,
    ways: Iterable[Grid],
    is_header: Callable[[Sequence[str]], bool],
    remedy: str,
    decimal: Decimal | None,
) -> Table:
    widest: list[str] = []
    delimited: set[int] = set()  # the lines that a likelier delimiter has cut
    cells, beyond = 0, ""
    for attempt, grid in enumerate(ways):
        for titles, row in enumerate(grid.rows):
            if grid.delimiter == SPACES and row.line in delimited:
                continue
            body = None
            if _may_be_header(row, grid, is_header):
                limits.check(path, titles, limits.TITLE_ROWS, "rows of titles above the header")
                body = under_header(path, grid, row, is_header)
            if body:
                return _table(path, grid, body, decimal)
            if attempt == 0:
                widest = max(widest, [cell for cell in row.cells if cell], key=len)
            if len(row.cells) > 1:
                delimited.add(row.line)
            if titles > limits.TITLE_ROWS:
                beyond = f" in the first {limits.TITLE_ROWS} rows, which is the limit for titles"
            cells += len(row.cells)
            if titles > _SEARCHED_ROWS or cells > _SEARCHED_CELLS:
                break
        cells = 0
    seen = " ".join(", ".join(widest).split())[:300]
    raise UserError(f"{path}: no header found among the columns ({seen}){beyond}; {remedy}")


def _may_be_header(row: Row, grid: Grid, is_header: Callable[[Sequence[str]], bool]) -> bool:
    return is_header(row.cells) or (grid.delimiter == SPACES and is_header([" ".join(row.cells)]))


def _table(path: Path, grid: Grid, body: Body, decimal: Decimal | None) -> Table:
    # A workbook knows text from formulas, so an apostrophe in one is part of the text.
    text = _as_it_is if grid.sheet else _unescaped
    header = tuple(map(text, body.header))
    rows = tuple(_fitted(map(text, row.cells), len(header)) for row in body.rows)
    lines = tuple(row.line for row in body.rows)
    notes = [*grid.warnings, *body.notes]
    return Table(
        path, header, rows, lines, body.delimiter, grid.sheet, decimal, notes, grid.section
    )


def _fitted(cells: Iterable[str], width: int) -> tuple[str, ...]:
    return (*cells, *[""] * width)[:width]


def _as_it_is(cell: str) -> str:
    return cell


def _unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def escaped(text: str) -> str:
    """Text that a spreadsheet will not take for a formula. `read_table` takes the guard off."""
    return f"'{text}" if _FORMULA.match(text) and not numbers.is_number(text) else text


def table_text(header: Sequence[str], rows: Iterable[Iterable[Cell]]) -> str:
    """A table as CSV. None and NaN are empty."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(escaped, header))
    writer.writerows(map(_written, row) for row in rows)
    return text.getvalue()


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[Cell]]) -> None:
    """Write CSV in UTF-8. A failure leaves an earlier file as it was."""
    with replacing(path) as scratch:
        scratch.write_text(table_text(header, rows), "utf-8", newline="")


def _written(cell: Cell) -> str:
    if isinstance(cell, str):
        return escaped(cell)
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return "" if cell is None or math.isnan(cell) else format_number(cell)
