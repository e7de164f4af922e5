"""The wavelengths and values of a spectrum, among the rows and columns of a text or a workbook."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from daq.formats import headings, limits, numbers, spectrum_units, units
from daq.formats.grid import SPACES, Exact, Grid, Row, grids
from daq.formats.numbers import Decimal
from daq.formats.table import find_column
from processing.arrays import Floats

AXIS_HEADING = re.compile(
    r"wave|welle|λ|lambda|energy|(?<![a-z])(?:nm|ev|å)(?![a-z])", re.IGNORECASE
)
_STATED_UNIT = re.compile(r"\W*([xy])[\W_]*units?\b\W*?([\w%].*)", re.IGNORECASE)
_PREFERRED = ("cross section", "epsilon", "absorbance", "transmittance", "")
_MOST_BAD_ROWS = 0.02


@dataclass(frozen=True, eq=False)
class Columns:
    """Two columns of numbers as the file has them."""

    x: Floats
    y: Floats
    headings: tuple[str, str]
    comments: tuple[str, ...]
    bad_lines: tuple[int, ...]
    warnings: tuple[str, ...]
    choice: str
    """Which of several columns was read, where their headings leave no doubt."""


def read_columns(path: Path, decimal: Decimal | None, wanted: str | None = None) -> Columns:
    """`wanted` is the values' heading or number. Raises a ValueError, without the file's name."""
    rows, grid = _best_grid(path)
    warnings = [warning.removeprefix(f"{path}: ") for warning in grid.warnings]
    warnings = [re.sub(", use --sheet$", ", save it as a file of its own", w) for w in warnings]
    points = [i for i, row in enumerate(rows) if _is_point(row)]
    if later := _later_table(rows, points):
        warnings.append(
            f"another table begins at line {rows[later].line}, and was left out; "
            "to read it, save it as a file of its own"
        )
        rows, points = rows[:later], [i for i in points if i < later]
    first = _first_row(rows, points[0])
    while first and _is_damaged_point(rows[first - 1], [rows[i] for i in points[:2]]):
        first -= 1
    stop = points[-1] + 1
    while stop < len(rows) and _is_damaged_point(rows[stop], [rows[i] for i in points[-2:]]):
        stop += 1
    titles, body = rows[:first], rows[first:stop]
    limits.check(path, len(titles) - 1, limits.TITLE_ROWS, "rows of titles above the header")
    header, titles = _header(titles, grid.delimiter, max(len(rows[i].cells) for i in points))
    columns, choice, doubtful = _columns(body, header, wanted)
    x, y, bad_lines = _numbers(body, columns, grid.delimiter, decimal)
    if len(bad_lines) > max(1, _MOST_BAD_ROWS * len(body)):
        raise ValueError(
            f"line {bad_lines[0]} and {len(bad_lines) - 1} more are not two numbers; "
            "correct or delete them"
        )
    comments = tuple(" ".join(filter(None, row.cells)) for row in titles)
    stated = {m[1].lower(): m[2] for line in comments if (m := _STATED_UNIT.fullmatch(line[:200]))}
    x_heading, y_heading = ("".join(header[i : i + 1]) for i in columns[:2])
    if not spectrum_units.kind_of(y_heading):
        y_heading = stated.get("y", y_heading)
    named = x_heading or stated.get("x", ""), y_heading
    warnings += [choice] * doubtful
    choice = "" if doubtful else choice
    return Columns(x, y, named, comments, tuple(bad_lines), tuple(warnings), choice)


def _best_grid(path: Path) -> tuple[list[Row], Grid]:
    """The rows under the delimiter, or of the sheet, that has the most points."""
    best, most = None, 1
    for grid in grids(path):
        grid.check_size(1)
        rows = list(grid.rows)
        points = sum(map(_is_point, rows))
        if 0.9 * points > most:
            best, most = (rows, grid), points
        if most > 0.9 * len(rows) > 1:
            break
    if best is None:
        raise ValueError("no spectrum found; it needs rows of a wavelength and a value")
    limits.check(path, most, limits.ROWS, "rows")
    return best


def _is_point(row: Row) -> bool:
    filled = [cell for cell in row.cells[:8] if cell]
    return len(filled) >= 2 and all(map(numbers.is_number, filled[:2]))


def _later_table(rows: Sequence[Row], points: Sequence[int]) -> int | None:
    """The row at which, below words or an empty row, the wavelengths start again."""

    def axis(point: int) -> float:
        return min(numbers.readings(next(filter(None, rows[points[point]].cells))), default=0)

    for point in range(2, len(points)):
        before, after = points[point - 1], points[point]
        if rows[after].line == rows[before].line + 1:
            continue
        between = rows[before + 1 : after]
        headed = any(_is_header(row) and row.cells != rows[points[0] - 1].cells for row in between)
        if headed or (axis(point) - axis(point - 1)) * (axis(point - 1) - axis(0)) < 0:
            return before + 1
    return None


def _is_header(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    named = any(AXIS_HEADING.search(cell) for cell in cells[:3])
    named = named and not _STATED_UNIT.match(" ".join(cells[:2]))
    return named and len(cells) > 1 and not any(map(numbers.is_number, cells))


def _is_damaged_point(row: Row, nearest: Sequence[Row]) -> bool:
    """Whether a row at either end continues the points, and so is no title or total."""
    cells = [cell for cell in row.cells if cell]
    ends = [next(filter(None, each.cells)) for each in nearest]
    if numbers.is_error(cells[0]):
        return True
    if len(cells) < 2 or numbers.is_comment(cells[0]):
        return False
    if not numbers.is_number(cells[0]):
        lost = all(numbers.is_blank(cell) or numbers.is_unmeasured(cell) for cell in cells)
        return lost or (cells[0][0].isdigit() and numbers.is_number(cells[1]))
    here, one, other = (min(numbers.readings(cell), default=math.nan) for cell in (cells[0], *ends))
    return abs(here - one) <= 5 * abs(other - one)


def _first_row(rows: Sequence[Row], first_point: int) -> int:
    """Rows between the header and the first sound point are faulty points, not titles."""
    for index in reversed(range(first_point)):
        row = rows[index]
        if _is_header(row) or (index and _is_header(rows[index - 1]) and _gives_units(row)):
            return index + 1
        filled = [cell for cell in row.cells if cell]
        words = [c for c in filled if any(map(str.isalpha, c)) and not numbers.is_unmeasured(c)]
        if (
            len(words) > 1
            and not numbers.is_comment(filled[0])
            and not any(numbers.is_number(cell) or numbers.is_blank(cell) for cell in filled)
        ):
            break
    return first_point


def _gives_units(row: Row) -> bool:
    filled = [cell for cell in row.cells if not numbers.is_blank(cell)]
    first = filled[0] if filled else ""
    known = units.is_known(first) or first[:1] + first[-1:] in ("()", "[]")
    return known and not any(map(numbers.is_number, filled))


def _header(titles: list[Row], delimiter: str, width: int) -> tuple[list[str], list[Row]]:
    """The headings with their units, and the rows above them."""

    def cut(row: Row) -> list[str]:
        return _between_spaces(" ".join(row.cells), width) if delimiter == SPACES else row.cells

    if len(titles) > 1 and _is_header(titles[-2]) and _gives_units(titles[-1]):
        return headings.with_units(cut(titles[-2]), cut(titles[-1])), titles[:-2]
    cells = cut(titles[-1]) if titles else []
    named = len(list(filter(None, cells))) >= 2 and not _STATED_UNIT.match(" ".join(cells)[:200])
    if named and (delimiter != SPACES or AXIS_HEADING.search(cells[0])):
        return cells, titles[:-1]
    return [], titles


def _between_spaces(line: str, width: int) -> list[str]:
    """`Wavelength (nm)` is one heading, and so is `Cross section (cm2)` over the last column."""
    line = re.sub(r"(?i)\b(cross|molar|log|absorption|extinction) (?=\w)", r"\1_", line[:2000])
    cells = re.findall(r"[^\s#]+(?: [(\[](?:[^()\]]|\([^()]*\))*[)\]]| / \S+)?", line)
    return [cells[0], " ".join(cells[1:])] if width == 2 < len(cells) else cells


def _columns(
    body: Sequence[Row], header: Sequence[str], wanted: str | None
) -> tuple[list[int], str, bool]:
    """The columns of wavelengths and values, what was chosen, and whether that is a guess."""
    filled = sorted(
        {i for row in body for i, cell in enumerate(row.cells) if numbers.is_number(cell)}
    )
    names = dict.fromkeys(filled, "") | dict(enumerate(header))
    axes = [i for i in filled if AXIS_HEADING.search(names[i]) and not _names_values(names[i])]
    axis = axes[0] if axes else filled[0]
    others = [i for i in filled if i > axis] + [i for i in filled if i < axis][::-1]

    def listed(columns: Sequence[int]) -> str:
        return ", ".join(repr(names[i]) if names[i] else f"column {i + 1}" for i in columns[:12])

    if wanted:
        column = find_column(header, [wanted])
        column = int(wanted) - 1 if column is None and wanted.isdecimal() else column
        if column not in others:
            raise ValueError(f"it has no values under {wanted!r}; it has {listed(others)}")
        return [max((i for i in axes if i < column), default=axis), column], "", False
    values = [i for i in others if i not in axes] or others
    sure = [i for i in values if not spectrum_units.is_uncertainty(names[i])]
    if not sure:
        raise ValueError(f"it has only uncertainties ({listed(values)}); see --y-column")
    ranks = {i: _PREFERRED.index(spectrum_units.kind_of(names[i])) for i in sure}
    best = [i for i in sure if ranks[i] == min(ranks.values())] if header else sure
    # The atlas has files whose values move between two columns, with never more than one in a row.
    if len(best) == 1 or not header:
        places = set(values)
        if all(sum(i in places for i, c in enumerate(row.cells) if c) <= 1 for row in body):
            return [axis, best[0], *(i for i in values if i != best[0])], "", False
    if len(values) == 1:
        return [axis, best[0]], "", False
    axis = max((i for i in axes if i < best[0] and names[i] == names[axis]), default=axis)
    rest = listed([i for i in values if i != best[0]])
    return [axis, best[0]], chosen(listed(best[:1]), rest), len(best) > 1


def chosen(column: str, others: str) -> str:
    return f"read the values from {column}, and not from {others}; see --y-column"


def _names_values(heading: str) -> bool:
    """`σ(λ)` holds no wavelengths."""
    return bool(spectrum_units.kind_of(heading)) and not AXIS_HEADING.match(heading.lstrip("# "))


def _numbers(
    body: Sequence[Row], columns: Sequence[int], delimiter: str, decimal: Decimal | None
) -> tuple[Floats, Floats, list[int]]:
    typed = [cell for row in body for cell in row.cells if not isinstance(cell, Exact)]
    decimal = decimal or numbers.vote(typed) or numbers.customary(typed, delimiter)
    pairs, bad_lines = [], []
    for row in body:
        axis, *values = (row.cells[i] if i < len(row.cells) else "" for i in columns)
        cells = axis, max(values, key=len)
        ruled = not "".join(row.cells).strip("-=_ ")
        if ruled or numbers.is_comment(row.cells[0]):
            continue
        if numbers.is_number(axis) and numbers.is_blank(cells[1]):
            continue
        pair = [_number(cell, decimal, row.line) for cell in cells]
        if None in pair:
            bad_lines.append(row.line)
        else:
            pairs.append(pair)
    x, y = np.array(pairs, np.float64).reshape(-1, 2).T
    return x, y, bad_lines


def _number(cell: str, decimal: Decimal | None, line: int) -> float | None:
    possible = numbers.readings(cell)
    if len(possible) < 2:
        return min(possible, default=None)
    if convention := ("point" if isinstance(cell, Exact) else decimal):
        return numbers.parse(cell, convention)
    raise ValueError(f"line {line}: {numbers.ambiguity(cell)}")
