"""A trace, or time × wavelength, in text or a workbook."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from daq.formats import limits
from daq.formats.grid import grids, is_workbook
from daq.formats.imported_runs import text_units
from daq.formats.imported_runs.imported import ImportedRun, ImportOptions, Signal
from daq.formats.imported_runs.text_layout import Layout, find_layout
from daq.formats.imported_runs.text_rows import RowParser, decide_decimal
from daq.formats.imported_runs.times import seconds_per, stored_times, times_from_rate
from daq.formats.text import read_lines
from daq.runtime.errors import UserError
from processing.arrays import Floats

_SAMPLE_LINES = limits.TITLE_ROWS + 200
_SAMPLE_CHARACTERS = 2**19


class _Spool:
    """Rows of numbers in a scratch file, so that the text is parsed once and never held whole."""

    def __init__(self, file: IO[bytes], width: int) -> None:
        self._file, self._width = file, width
        self.count = 0

    def add(self, rows: Floats) -> None:
        self._file.write(rows.tobytes())
        self.count += len(rows)

    def read(self, start: int, stop: int) -> NDArray[Any]:
        self._file.seek(8 * self._width * start)
        data = self._file.read(8 * self._width * (stop - start))
        return np.frombuffer(data).reshape(-1, self._width)


@contextmanager
def open_text_trace(path: Path, options: ImportOptions) -> Iterator[ImportedRun]:
    lines = _sheet_lines(path, options.sheet) if is_workbook(path) else lambda: read_lines(path)
    layout = find_layout(path, _sample(path, lines()), options.signal)
    limits.check(path, len(layout.signals), limits.WAVELENGTHS, "wavelengths")
    if layout.time is None:
        times_from_rate(path, 2, options.rate_hz)  # asks for the rate before a long file is parsed
    parser = RowParser(path, layout, options.decimal or decide_decimal(path, layout, lines()))
    with tempfile.TemporaryFile() as first_file, tempfile.TemporaryFile() as second_file:
        places, values = _Spool(first_file, 2), _Spool(second_file, len(layout.signals))
        largest, multiplier = 0.0, text_units.multiplier(layout)
        for rows in parser.rows(lines()):
            places.add(rows[:, :2])
            values.add(rows[:, 2:] * multiplier)
            largest = max(largest, np.max(rows[:, 2:], where=np.isfinite(rows[:, 2:]), initial=0))
        yield _run(path, layout, options, (places, values), largest, parser.warnings)


def _run(
    path: Path,
    layout: Layout,
    options: ImportOptions,
    spools: tuple[_Spool, _Spool],
    largest: float,
    warnings: list[str],
) -> ImportedRun:
    places, values = spools
    count, factor, time_warning = places.count, 1.0, ""
    if layout.time is None or count < 2:
        times = times_from_rate(path, count, options.rate_hz or 1)
    else:
        first, last = (float(places.read(i, i + 1)[0, 1]) for i in (0, count - 1))
        if options.time_unit or not last > first:
            unit = options.time_unit or "s"
        else:
            unit, time_warning = text_units.time_unit(
                path, layout, (last - first) / (count - 1), last
            )
        factor = seconds_per(path, unit)
        times = stored_times(
            path,
            count,
            lambda start, stop: places.read(start, stop)[:, 1] * factor,
            rate_hz=options.rate_hz,
            place=lambda index: f"line {places.read(index, index + 1)[0, 0]:.0f}",
        )
    unit, unit_warning = (
        (options.unit, "")
        if options.unit
        else text_units.signal_unit(layout, factor == 60, largest)
    )
    wavelength_nm = np.array(layout.wavelength_nm) if layout.wavelength_nm else None
    notes = tuple(filter(None, (*warnings, time_warning, unit_warning)))
    return ImportedRun(path, times, Signal(values.read, unit, wavelength_nm), warnings=notes)


def _sample(path: Path, lines: Iterator[str]) -> list[str]:
    """Enough lines to show the layout."""
    sample: list[str] = []
    characters = 0
    for line in lines:
        sample.append(line)
        characters += len(line)
        if len(sample) >= _SAMPLE_LINES or (characters > _SAMPLE_CHARACTERS and len(sample) > 60):
            break
    if not any(line.strip() for line in sample):
        raise UserError(f"{path}: the file is empty")
    return sample


def _sheet_lines(path: Path, sheet: str | None) -> Callable[[], Iterator[str]]:
    """The longest sheet as tab-separated lines, so that it is read as a text is."""
    rows = max((list(grid.rows) for grid in grids(path, sheet)), key=len)
    lines = ["\n"] * (rows[-1].line if rows else 0)
    for row in rows:
        lines[row.line - 1] = "\t".join(" ".join(cell.split()) for cell in row.cells) + "\n"
    return lambda: iter(lines)
