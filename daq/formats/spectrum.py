"""One reference spectrum: two columns of text or a workbook, or JCAMP-DX."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from daq.formats import limits, numbers, spectrum_units
from daq.formats.grid import SPACES, Exact, Row, grids, is_workbook
from daq.formats.jcamp import is_jcamp, parse_jcamp
from daq.formats.numbers import Decimal
from daq.formats.text import read_text
from daq.runtime.errors import UserError
from processing.arrays import Floats, Singles

_HEADERS = {False: "wavelength_nm,cross_section_cm2", True: "wavelength_nm,absorbance"}
_CREDITS = ("ORIGIN", "OWNER", "SOURCEREFERENCE", "$REFAUTHOR", "$REFJOURNAL", "$REFDATE")
_AXIS_HEADING = re.compile("wave|welle|λ|lambda|energy|nm", re.IGNORECASE)
_MOST_BAD_ROWS = 0.02
_LONGEST_NM = 1200


@dataclass(frozen=True)
class SpectrumOptions:
    """What a file does not say, or says wrongly."""

    x_unit: str | None = None
    y_unit: str | None = None
    decimal: Decimal | None = None


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Cross sections in cm², or absorbance on any scale if `relative`."""

    wavelength_nm: Floats
    """Strictly increasing. Values at one wavelength are averaged, and missing ones left out."""
    values: Floats
    relative: bool
    name: str = ""
    formula: str = ""
    credit: str = ""
    bad_lines: tuple[int, ...] = ()
    """Lines among the numbers that could not be read, and were left out."""
    warnings: tuple[str, ...] = ()


def read_spectrum(path: Path, options: SpectrumOptions | None = None) -> Spectrum:
    text, options = "" if is_workbook(path) else read_text(path), options or SpectrumOptions()
    try:
        if is_jcamp(text):
            return _from_jcamp(text, options)
        return _from_clean_text(text, options) or _from_columns(path, options)
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None


def spectrum_text(wavelength_nm: Floats, values: Floats | Singles, *, relative: bool) -> str:
    """A spectrum as a library keeps it. Unknown values are left out."""
    pairs = np.column_stack([wavelength_nm, values])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    return f"{_HEADERS[relative]}\n" + "%.9g,%.7g\n" * len(pairs) % tuple(pairs.ravel().tolist())


def _from_clean_text(text: str, options: SpectrumOptions) -> Spectrum | None:
    """The quick way for one header over faultless numbers, since a library holds thousands."""
    top, _, body = text.partition("\n")
    delimiter = next((mark for mark in "\t;," if mark in top), ",")
    header = top.split(delimiter)
    if options.decimal or not body.strip() or not _AXIS_HEADING.search(header[0]):
        return None
    if delimiter == ";":  # where the comma is the customary decimal mark
        if "." in body:
            return None
        body = body.replace(",", ".")
    try:
        values = np.loadtxt(body.split("\n"), delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    if not 2 <= values.shape[1] == len(header):
        return None
    return _converted(values[:, 0], values[:, 1], (header[0], header[1]), options)


def _from_jcamp(text: str, options: SpectrumOptions) -> Spectrum:
    block = parse_jcamp(text)
    labels = block.labels
    units = labels.get("XUNITS", ""), labels.get("YUNITS", "")
    return replace(
        _converted(block.x, block.y, units, options),
        name=labels.get("TITLE", ""),
        formula=labels.get("MOLFORM", "").replace(" ", ""),
        credit="; ".join(labels[label] for label in _CREDITS if labels.get(label)),
    )


@dataclass(frozen=True, eq=False)
class Columns:
    """Two columns of numbers as the file has them."""

    x: Floats
    y: Floats
    headings: tuple[str, str]
    comments: tuple[str, ...]
    bad_lines: tuple[int, ...]


def _from_columns(path: Path, options: SpectrumOptions) -> Spectrum:
    found = read_columns(path, options.decimal)
    return replace(
        _converted(found.x, found.y, found.headings, options),
        credit="; ".join(line.lstrip("#% ") for line in found.comments)[:1000],
        bad_lines=found.bad_lines,
    )


def read_columns(path: Path, decimal: Decimal | None) -> Columns:
    """Raises a ValueError, which lacks the file's name."""
    rows, delimiter = _best_grid(path)
    limits.check(path, len(rows), limits.ROWS, "rows")
    points = [i for i, row in enumerate(rows) if _is_point(row)]
    first = _first_row(rows, points[0])
    while first and _is_damaged_point(rows[first - 1], [rows[i] for i in points[:2]]):
        first -= 1
    stop = points[-1] + 1
    while stop < len(rows) and _is_damaged_point(rows[stop], [rows[i] for i in points[-2:]]):
        stop += 1
    titles, body = rows[:first], rows[first:stop]
    header = _header(titles, delimiter)
    columns = _columns(body, header)
    x, y, bad_lines = _numbers(body, columns, delimiter, decimal)
    if len(bad_lines) > max(1, _MOST_BAD_ROWS * len(body)):
        raise ValueError(f"line {bad_lines[0]} and {len(bad_lines) - 1} more are not two numbers")
    x_heading, y_heading = ("".join(header[i : i + 1]) for i in columns[:2])
    comments = [" ".join(filter(None, row.cells)) for row in titles[: -1 if header else None]]
    return Columns(x, y, (x_heading, y_heading), tuple(comments), tuple(bad_lines))


def _best_grid(path: Path) -> tuple[list[Row], str]:
    """The rows under the delimiter, or of the sheet, that has the most points."""
    best, most = ([Row(0, [])], ""), 1
    for grid in grids(path):
        rows = list(grid.rows)
        points = sum(map(_is_point, rows))
        if 0.9 * points > most:
            best, most = (rows, grid.delimiter), points
        if most > 0.9 * len(rows) > 1:
            break
    if most < 2:
        raise ValueError("no spectrum found; it needs rows of a wavelength and a value")
    return best


def _is_point(row: Row) -> bool:
    filled = [cell for cell in row.cells[:8] if cell]
    return len(filled) >= 2 and all(map(numbers.is_number, filled[:2]))


def _is_damaged_point(row: Row, nearest: Sequence[Row]) -> bool:
    """Whether a row at either end continues the points, and so is no title or total."""
    cells, ends = (
        [cell for cell in row.cells if cell],
        [next(filter(None, r.cells)) for r in nearest],
    )
    if len(cells) < 2 or numbers.is_comment(cells[0]):
        return False
    if not numbers.is_number(cells[0]):
        return cells[0][0].isdigit() and numbers.is_number(cells[1])
    here, one, other = (min(numbers.readings(cell), default=math.nan) for cell in (cells[0], *ends))
    return abs(here - one) <= 5 * abs(other - one)


def _first_row(rows: Sequence[Row], first_point: int) -> int:
    """Rows between the header and the first sound point are faulty points, not titles."""
    for index in reversed(range(first_point)):
        if not any(map(numbers.is_number, rows[index].cells)):
            is_header = len(rows[index].cells) > 1 and _AXIS_HEADING.search(rows[index].cells[0])
            return index + 1 if is_header else first_point
    return first_point


def _header(titles: Sequence[Row], delimiter: str) -> list[str]:
    cells = titles[-1].cells if titles else []
    if delimiter == SPACES:  # `Wavelength (nm)` is one heading
        cells = re.findall(r"[^\s#]+(?: [(\[][^)\]]*[)\]])?", " ".join(cells))
    named = len(list(filter(None, cells))) >= 2
    return cells if named and (delimiter != SPACES or _AXIS_HEADING.search(cells[0])) else []


def _columns(body: Sequence[Row], header: Sequence[str]) -> list[int]:
    """The column of the wavelengths, and then those in which the value may stand."""
    width = max(len(row.cells) for row in body)
    filled = [i for i in range(width) if any(any(row.cells[i : i + 1]) for row in body)]
    axis = next((i for i in filled if _AXIS_HEADING.search("".join(header[i : i + 1]))), filled[0])
    others = [i for i in filled if i > axis] or [i for i in filled if i < axis][::-1]
    # The atlas has files whose values move between two columns, with never more than one in a row.
    alone = all(sum(any(row.cells[i : i + 1]) for i in others) <= 1 for row in body)
    return [axis, *(others if alone else others[:1])]


def _numbers(
    body: Sequence[Row], columns: Sequence[int], delimiter: str, decimal: Decimal | None
) -> tuple[Floats, Floats, list[int]]:
    typed = [cell for row in body for cell in row.cells if not isinstance(cell, Exact)]
    decimal = decimal or numbers.vote(typed) or numbers.customary(typed, delimiter)
    pairs, bad_lines = [], []
    for row in body:
        axis, *values = (row.cells[i] if i < len(row.cells) else "" for i in columns)
        cells = axis, max(values, key=len)
        if numbers.is_comment(axis) or (numbers.is_number(axis) and numbers.is_blank(cells[1])):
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


def _converted(x: Floats, y: Floats, units: tuple[str, str], options: SpectrumOptions) -> Spectrum:
    known = np.isfinite(x) & np.isfinite(y)
    if known.sum() < 2:
        raise ValueError("a spectrum needs at least two wavelengths with values")
    nm, warning = spectrum_units.to_nm(x[known], units[0], options.x_unit)
    values, relative = spectrum_units.to_cm2(y[known], units[1], options.y_unit)
    known = np.isfinite(nm) & np.isfinite(values)
    # Rounding joins what would be one wavelength once it is written.
    with np.errstate(over="ignore"):
        nm, values = np.round(nm[known], 5), values[known]
    if not (nm[1:] > nm[:-1]).all():
        nm, position = np.unique(nm, return_inverse=True)
        values = np.bincount(position, values) / np.bincount(position)
    if len(nm) < 2 or not 0 < nm[0] < _LONGEST_NM:
        raise ValueError("it is no ultraviolet or visible spectrum; check its first column's unit")
    if not values.max() > 0:
        raise ValueError("no value is above zero, so it shows no absorption")
    return Spectrum(nm, values, relative, warnings=(warning,) if warning else ())
