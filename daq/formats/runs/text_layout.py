"""Where the numbers of an exported trace begin, and what its columns are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

from daq.errors import UserError
from daq.formats import headings, numbers
from daq.formats.grid import rank_delimiters, split_line
from daq.formats.table import find_column

_TIME = re.compile(r"time|zeit|temps|tiempo|^(r?t|tr|x|retention)$")
_NO_SIGNAL = re.compile(r"#?(point|scan|index|row|no|nr|n|step|frame)?(s|number|no)?#?")
_WAVELENGTH = re.compile(
    r"(?:[^\d]{0,20}?)(\d{2,4}(?:[.,]\d+)?)\W*(?:nm)?\W*(?:[mµμ]?au)?\W*", re.I
)
_TABLE_OF_PEAKS = ("area", "volume", "compound", "name", "height")
_LIGHT_NM = (100, 2500)
_CELLS_TRIED = 8


@dataclass(frozen=True)
class Layout:
    """Columns and lines count from 0."""

    delimiter: str
    first_line: int
    width: int
    titles: str
    header: tuple[str, ...]
    """Empty headings where the file has none."""
    time: int | None
    signals: tuple[int, ...]
    wavelength_nm: tuple[float, ...] | None


def trimmed(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    cells = split_line(line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_layout(path: Path, lines: Sequence[str], signal: str | None) -> Layout:
    """The layout that the first lines show: the numbers are their longest run of like rows."""
    tried = [(_longest_run(lines, d), d) for d in rank_delimiters(lines)]
    most = max(len(run) for run, _ in tried)
    if most < 2:
        raise UserError(
            f"{path}: no trace found; it needs rows of numbers: a time, and a value or a spectrum"
        )
    run, delimiter = next((run, d) for run, d in tried if len(run) >= 0.9 * most)
    rows = [trimmed(lines[line], delimiter) for line in run[:50]]
    if delimiter == "," and _is_one_column(lines[: run[0]], rows):
        delimiter, rows = ";", [[",".join(row)] for row in rows]
    if _lists_wavelengths(rows[0], rows[1]):
        run = run[1:]
    width = max(map(len, rows[1:]))
    header = _header([trimmed(line, delimiter) for line in lines[: run[0]]], width, delimiter)
    time, signals = _columns(path, header, rows[1:], signal)
    wavelengths = [wavelength_of(header[column]) for column in signals]
    if len(signals) > 1 and None in wavelengths:
        _refuse_columns(path, header, signals)
    known = None if None in wavelengths else tuple(filter(None, wavelengths))
    return Layout(delimiter, run[0], width, "".join(lines[: run[0]]), header, time, signals, known)


def wavelength_of(heading: str) -> float | None:
    """The nm in `200`, `200,5 nm` or `A254 (mAU)`."""
    if numbers.is_number(heading):
        value = min(numbers.readings(heading), default=0)
    else:
        found = _WAVELENGTH.fullmatch(heading)
        value = float(found[1].replace(",", ".")) if found else 0
    return value if _LIGHT_NM[0] <= value <= _LIGHT_NM[1] else None


def _longest_run(lines: Sequence[str], delimiter: str) -> list[int]:
    kinds = []
    for index, line in enumerate(lines):
        cells = trimmed(line, delimiter)
        if cells and not cells[0].startswith("#"):
            tried = cells[:_CELLS_TRIED]
            starts = numbers.is_number(cells[0]) or (not cells[0] and len(cells) > 1)
            numeric = starts and all(numbers.is_number(c) or numbers.is_blank(c) for c in tried)
            kinds.append((index, numeric, len(cells)))
    runs = [list(run) for numeric, run in groupby(kinds, key=lambda kind: kind[1]) if numeric]
    run = max(runs, key=len, default=[])
    # Shorter lines at the top are titles, such as the count of points.
    usual = sorted(width for _, _, width in run)[len(run) // 2] if run else 0
    first = next((i for i, (_, _, n) in enumerate(run) if n > 1 or usual == 1), 0)
    return [index for index, _, _ in run[first:]]


def _is_one_column(above: Sequence[str], rows: Sequence[list[str]]) -> bool:
    """Whether `12,5` is a value with a decimal comma: a time before the comma would increase."""
    if any("," in line for line in above[-1:]) or max(map(len, rows)) != 2:
        return False
    if not all(numbers.is_number(",".join(row)) for row in rows):
        return False
    whole = [min(numbers.readings(row[0]), default=0) for row in rows]
    return any(later <= earlier for earlier, later in pairwise(whole))


def _lists_wavelengths(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether the first row of numbers is a header. Its corner may be empty, 0 or left out."""
    if not row[0] and below[0]:
        return True

    def is_axis(cells: Sequence[str]) -> bool:
        values = [wavelength_of(cell) or 0 for cell in cells[1:]]
        in_order = values in (sorted(set(values)), sorted(set(values), reverse=True))
        return len(values) >= 2 and in_order and all(values)

    return is_axis(row) and not is_axis(below)


def _header(above: list[list[str]], width: int, delimiter: str) -> tuple[str, ...]:
    """The last row above the numbers, joined with the one before if it holds only units."""
    rows = [row for row in above if any(cell.strip("-=_#") for cell in row)]
    if not rows:
        return ("",) * width
    last = [rows[-1][0].lstrip("#% "), *rows[-1][1:]]
    if delimiter == " ":  # `Time (min)` is one heading
        last = re.findall(r"\S+(?: [(\[]\S+)?", " ".join(last))
    if len(last) == width - 1 and width > 2 and all(map(wavelength_of, last)):
        last = ["", *last]
    if len(last) != width:
        return ("",) * width
    units = all(not cell or headings.is_unit(cell) for cell in last)
    if units and len(rows) > 1 and len(rows[-2]) == width:
        pairs = zip(rows[-2], (cell.strip("()[]") for cell in last), strict=True)
        return tuple(f"{name} ({unit})" if unit else name for name, unit in pairs)
    return tuple(last)


def _columns(
    path: Path, header: Sequence[str], rows: Sequence[list[str]], signal: str | None
) -> tuple[int | None, tuple[int, ...]]:
    """The column of times, if there is one, and those of the signal."""
    names = [headings.key(headings.split_unit(heading)[0]) for heading in header]
    filled = [i for i in range(len(header)) if any(any(row[i : i + 1]) for row in rows)]
    named = [i for i in filled if _TIME.search(names[i]) or _is_in_time(header[i])]
    others = [i for i in filled if not (names[i] and _NO_SIGNAL.fullmatch(names[i]))]
    time = named[0] if named else None
    if time is None and others:
        if re.search("wave|λ|^nm$", names[others[0]]):
            raise UserError(
                f"{path}: its rows are wavelengths, and a run has a row for each time; "
                "transpose it, or if it is one spectrum, use gcvuv library import"
            )
        time = others[0] if len(others) > 1 and not wavelength_of(header[others[0]]) else None
    if signal is not None:
        return time, (_chosen(path, header, signal),)
    # Unnamed columns before the times are row numbers. A channel may begin with empty cells.
    start = 0 if time is None else time
    usable = [i for i, h in enumerate(header) if (i in others or wavelength_of(h)) and i != time]
    signals = tuple(i for i in usable if (header[i] or i >= start) and not _is_in_time(header[i]))
    if not signals:
        raise UserError(f"{path}: it has times but no signal; export the run again")
    return time, signals


def _is_in_time(heading: str) -> bool:
    return headings.seconds_per(headings.split_unit(heading)[1]) is not None


def _chosen(path: Path, header: Sequence[str], signal: str) -> int:
    column = find_column(header, [signal])
    if column is None and signal.isdecimal() and 1 <= int(signal) <= len(header):
        column = int(signal) - 1
    if column is None:
        raise UserError(f"{path}: no column {signal!r}; it has {', '.join(header)[:200]}")
    return column


def _refuse_columns(path: Path, header: Sequence[str], signals: Sequence[int]) -> None:
    if find_column(header, _TABLE_OF_PEAKS) is not None:
        raise UserError(f"{path}: this is a table of peaks, not a trace; use gcvuv index")
    listed = ", ".join(header[i] or f"column {i + 1}" for i in signals)[:200]
    raise UserError(
        f"{path}: it has several signals ({listed}); head each with its wavelength in nm, "
        "or choose one by heading or number with --signal"
    )
