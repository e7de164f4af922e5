"""What the columns of an exported trace are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.formats import headings, numbers
from daq.formats.imported_runs.text_start import find_numbers, names_time
from daq.formats.table import find_column
from daq.runtime.errors import UserError

_NO_SIGNAL = re.compile(r"#?(point|scan|index|row|no|nr|n|step|frame)?(s|number|no)?#?")
_WAVELENGTH = re.compile(r"(?i)\D{0,20}?(\d{2,4}(?:[.,]\d+)?)\W{0,3}(?:nm)?\W{0,3}(?:.?au)?\W{0,3}")
_ONLY_IN_PEAK_TABLES = ("area", "volume", "compound", "compound name", "peak area")
_LIGHT_NM = (100, 2500)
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

    @property
    def width(self) -> int:
        return len(self.header)


def find_layout(path: Path, lines: Sequence[str], signal: str | None) -> Layout:
    """The layout that the first lines of a file show."""
    delimiter, titles, body = find_numbers(lines)
    above, rows = [line.cells for line in titles], [line.cells for line in body[:_ROWS_TRIED]]
    if body and _lists_wavelengths(rows[0], rows[1], above):
        above.append(rows.pop(0))
        del body[0]
    if not body:
        raise UserError(
            f"{path}: no trace found; it needs rows of numbers: a time, and a value or a spectrum"
        )
    # Empty cells may end a row, but one row that is too long is a fault and no further column.
    widths = sorted(map(len, rows))
    header = _header(above, widths[-2] if len(rows) > 2 else widths[-1], delimiter)
    if signal is None and find_column(header, _ONLY_IN_PEAK_TABLES) is not None:
        raise UserError(f"{path}: this is a table of peaks, not a trace; use gcvuv index")
    time, signals = _columns(path, header, rows, signal)
    wavelength_nm = _wavelengths(path, header, signals)
    first = body[0].index
    return Layout(delimiter, first, "".join(lines[:first]), header, time, signals, wavelength_nm)


def _wavelengths(path: Path, header: Sequence[str], signals: Sequence[int]) -> tuple[float, ...]:
    found = tuple(filter(None, (wavelength_of(header[column]) for column in signals)))
    if len(signals) == 1:  # the number in `m/z 191` is no wavelength
        return found if "nm" in header[signals[0]].lower() else ()
    if len(found) < len(signals):
        listed = ", ".join(header[i] or f"column {i + 1}" for i in signals)[:200]
        raise UserError(
            f"{path}: it has several signals ({listed}); head each with its wavelength in nm, "
            "or choose one by heading or number with --signal"
        )
    return found


def wavelength_of(heading: str) -> float | None:
    """The nm in `200`, `200,5 nm` or `A254 (mAU)`."""
    if numbers.is_number(heading):
        value = min(numbers.readings(heading), default=0)
    else:
        found = _WAVELENGTH.fullmatch(heading)
        value = float(found[1].replace(",", ".")) if found else 0
    return value if _LIGHT_NM[0] <= value <= _LIGHT_NM[1] else None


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
    before, last = [[], [], *rows][-2:]
    if delimiter == " ":  # `Time (min)` is one heading
        last = re.findall(r"\S+(?: [(\[]\S+)?", " ".join(last))
    if len(before) >= width and len(last) <= len(before) and headings.are_units(last):
        return tuple(headings.with_units(before, last))
    if len(before) == width > 2 and len(last) == 1 and names_time(last[0]):  # as Empower has it
        return (last[0], *before[1:])
    if len(last) == width - 1 > 1 and all(map(wavelength_of, last)):
        return ("", *last)
    if len(last) == width or (len(last) > 1 and any(map(names_time, last))):
        return (*last, *[""] * (width - len(last)))
    return ("",) * width


def _columns(
    path: Path, header: Sequence[str], rows: Sequence[list[str]], signal: str | None
) -> tuple[int | None, tuple[int, ...]]:
    """The column of times, if there is one, and those of the signal."""
    names = [headings.key(headings.split_unit(heading)[0]) for heading in header]
    numeric = [
        i
        for i, heading in enumerate(header)
        if wavelength_of(heading) or any(numbers.is_number("".join(r[i : i + 1])) for r in rows)
    ]
    named = [i for i, heading in enumerate(header) if names_time(heading)]
    values = [i for i in numeric if not (names[i] and _NO_SIGNAL.fullmatch(names[i]))]
    time = min(named, key=lambda i: i not in numeric, default=None)
    if time is None and len(values) > 1 and not wavelength_of(header[values[0]]):
        time = values[0]
        if re.search("wave|λ|^nm$", names[time]) and not all(
            map(wavelength_of, header[time + 1 :])
        ):
            raise UserError(
                f"{path}: its rows are wavelengths, and a run has a row for each time; "
                "transpose it, or if it is one spectrum, use gcvuv library import"
            )
    if signal is not None:
        return time, (_chosen(path, header, signal),)
    # An unnamed column before the times numbers the rows.
    signals = [
        i for i in values if i != time and i not in named and (header[i] or i >= (time or 0))
    ]
    if not signals:
        raise UserError(f"{path}: it has times but no signal; export the run again")
    return time, tuple(signals)


def _chosen(path: Path, header: Sequence[str], signal: str) -> int:
    column = find_column(header, [signal])
    if column is None and signal.isdecimal() and 1 <= int(signal) <= len(header):
        column = int(signal) - 1
    if column is None:
        raise UserError(f"{path}: no column {signal!r}; it has {', '.join(header)[:200]}")
    return column
