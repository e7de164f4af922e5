"""The one reader and the one writer of tables: peak tables, libraries, samples and sequences."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from daq.formats import headings, limits, numbers
from daq.formats.atomic import replacing
from daq.formats.grid import Exact, format_number, grids
from daq.formats.numbers import Decimal
from daq.formats.table_body import under_header
from daq.runtime.errors import UserError

Cell = str | float | None
_FORMULA = re.compile(r"'*\s*(?:[=+\-@]|# )")  # or the start of a comment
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
    warnings: tuple[str, ...] = ()

    def find(self, *names: str) -> int | None:
        """The position of the column with the first of these names that the table has."""
        return find_column(self.header, names)

    def texts(self, *names: str) -> list[str]:
        column = self.find(*names)
        return [""] * len(self.rows) if column is None else [row[column] for row in self.rows]

    def numbers(self, *names: str) -> list[float | None]:
        column = self.find(*names)
        heading = "" if column is None else self.header[column]
        return self.parse(self.texts(*names), heading)

    def seconds(self, name: str) -> list[float | None]:
        """A column such as `t1_s` in seconds, also where it is headed `t1 (min)` or `t1`."""
        column = self.find(name, name.removesuffix("_s"))
        if column is None:
            return [None] * len(self.rows)
        heading = self.header[column]
        factor = headings.seconds_per(headings.split_unit(heading)[1] or "s")
        if factor is None:
            raise UserError(f"{self.path}: the unit of {heading!r} must be s, min or ms")
        values = self.parse([row[column] for row in self.rows], heading)
        return [None if value is None else value * factor for value in values]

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
                raise self.error(row, f"{heading} is {cell[:40]!r}, which is not a number")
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
    whole = [headings.key(heading) for heading in header]
    bare = [headings.key(headings.split_unit(heading)[0]) for heading in header]
    for name in map(headings.key, names):
        for keys in (whole, bare):
            if name and name in keys:
                return keys.index(name)
    return None


def read_table(
    path: Path,
    required: Sequence[str | Sequence[str]] = (),
    *,
    sheet: str | None = None,
    decimal: Decimal | None = None,
) -> Table:
    """Read CSV or xlsx. The header is the first row that has every `required` column.

    Each of those is a name, or several names for the same thing. Titles above the header, totals
    below the rows and empty rows are left out.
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
    widest: list[str] = []
    for attempt, grid in enumerate(grids(path, sheet)):
        for row in islice(grid.rows, limits.TITLE_ROWS):
            if is_header(row.cells):
                titles, body = under_header(path, grid, row)
                header = tuple(map(_unescaped, titles))
                rows = tuple(_fitted(row.cells, len(header)) for row in body)
                lines = tuple(row.line for row in body)
                return Table(
                    path, header, rows, lines, grid.delimiter, grid.sheet, decimal, grid.warnings
                )
            if attempt == 0:
                widest = max(widest, [cell for cell in row.cells if cell], key=len)
    seen = ", ".join(widest)[:300]
    raise UserError(f"{path}: no header found among the columns ({seen}); {remedy}")


def _fitted(cells: Sequence[str], width: int) -> tuple[str, ...]:
    return (*map(_unescaped, cells[:width]), *[""] * (width - len(cells)))


def _unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def escaped(text: str) -> str:
    """Text that a spreadsheet will not take for a formula. `read_table` gives the original back."""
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
