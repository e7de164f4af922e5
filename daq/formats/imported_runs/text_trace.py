"""A trace, time × wavelength or a folded run, in text or a workbook."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from daq.formats import limits, numbers
from daq.formats.grid import grids, is_workbook
from daq.formats.imported_runs import folded, signals, text_units
from daq.formats.imported_runs.empower import find_empower
from daq.formats.imported_runs.imported import ImportedRun, ImportOptions, Signal
from daq.formats.imported_runs.labsolutions import find_labsolutions
from daq.formats.imported_runs.text_columns import SeveralSignalsError
from daq.formats.imported_runs.text_rows import RowParser, decide_decimal
from daq.formats.imported_runs.text_search import find_table
from daq.formats.imported_runs.text_table import Lines, TextTable, sample_of
from daq.formats.imported_runs.times import (
    TimeAxis,
    check_duration,
    seconds_per,
    stored_times,
    times_from_rate,
)
from daq.formats.text import read_lines
from daq.runtime.errors import UserError
from processing.arrays import Floats


class _Spool:
    """Rows of numbers in a scratch file, so that the text is parsed once and never held whole."""

    def __init__(self, file: IO[bytes], width: int) -> None:
        self._file, self._width = file, width
        self.count = 0

    def add(self, rows: Floats) -> None:
        self._file.seek(0, 2)
        self._file.write(rows.tobytes())
        self.count += len(rows)

    def read(self, start: int, stop: int) -> NDArray[Any]:
        self._file.seek(8 * self._width * start)
        data = self._file.read(8 * self._width * (stop - start))
        return np.frombuffer(data).reshape(-1, self._width)


@contextmanager
def open_text_trace(path: Path, options: ImportOptions) -> Iterator[ImportedRun]:
    workbook = is_workbook(path)
    lines, notes = _sheet_lines(path, options.sheet) if workbook else (lambda: read_lines(path), ())
    sample = sample_of(path, lines())
    table = _find(path, lines, sample, options)
    with tempfile.TemporaryFile() as first_file, tempfile.TemporaryFile() as second_file:
        if table is None:
            run = folded.read_folded(path, lines, sample, options)
        else:
            spools = _Spool(first_file, 2), _Spool(second_file, len(table.layout.signals))
            run = _run(path, table, options, *spools)
        run.warnings = (*notes, *run.warnings)
        if workbook:
            run.contents = replace(run.contents, kind=run.contents.kind.replace("text", "workbook"))
        yield run


def _find(path: Path, lines: Lines, sample: list[str], options: ImportOptions) -> TextTable | None:
    """The table to read, or None for a folded run."""
    signal, period_s, rate_hz = options.signal, options.period_s, options.rate_hz
    for find in (find_labsolutions, find_empower):
        if table := find(path, lines, sample, signal):
            return table
    if signal is not None or not period_s or not rate_hz:
        return find_table(path, lines, sample, signal)
    try:
        table = find_table(path, lines, sample, signal)
    except SeveralSignalsError:
        return None
    return None if folded.has_labels_like_wavelengths(table, period_s, rate_hz) else table


def _run(
    path: Path, table: TextTable, options: ImportOptions, places: _Spool, values: _Spool
) -> ImportedRun:
    layout = table.layout
    limits.check(path, len(layout.signals), limits.WAVELENGTHS, "wavelengths")
    if layout.time is None:
        times_from_rate(path, 2, options.rate_hz)  # asks for the rate before a long file is parsed
    largest, notes = _parse(path, table, options, places, values)
    times, factor, time_notes = _times(path, table, options, places)
    unit, unit_warning = options.unit or "", ""
    if not unit:
        unit, unit_warning = text_units.signal_unit(table, factor == 60, largest)
        # A vendor's export says by itself which of its traces come from a detector.
        notes += signals.unit_doubt(unit) if table.contents.kind == "text" else ()
    wavelength_nm = np.array(layout.wavelength_nm) if layout.wavelength_nm else None
    notes = [*table.warnings, *layout.warnings, *notes, *time_notes, unit_warning]
    contents = replace(
        table.contents,
        columns=tuple(map(layout.heading, range(layout.width))) if layout.width <= 20 else (),
        times="" if layout.time is None else layout.heading(layout.time),
    )
    return ImportedRun(
        path,
        times,
        Signal(values.read, unit, wavelength_nm),
        contents,
        sample=table.fields.get("samplename", ""),
        acquired=table.fields.get("dateacquired", ""),
        warnings=tuple(filter(None, notes)),
    )


def _parse(
    path: Path, table: TextTable, options: ImportOptions, places: _Spool, values: _Spool
) -> tuple[float, list[str]]:
    """Fill the spools. Gives the largest value, and any warnings."""
    layout, multiplier = table.layout, text_units.multiplier(path, table)
    parser = RowParser(path, layout, options.decimal or decide_decimal(path, layout, table.lines()))
    unit = options.time_unit or text_units.stated_time_unit(path, table)
    timed = layout.time is not None and unit and options.rate_hz is None
    largest = -math.inf
    for rows in parser.rows(table.lines()):
        places.add(rows[:, :2])
        with np.errstate(over="ignore"):
            values.add(rows[:, 2:] * multiplier)
        largest = np.max(rows[:, 2:], where=np.isfinite(rows[:, 2:]), initial=largest)
        limits.check(path, places.count, limits.SPECTRA, "spectra")
        if timed and math.isfinite(span := float(rows[-1, 1]) - float(places.read(0, 1)[0, 1])):
            check_duration(path, span * seconds_per(path, unit))
    notes = parser.notes()
    if places.count and largest == -math.inf:
        raise UserError(f"{path}: its signal has no numbers; {''.join(notes[:1]) or 'check it'}")
    stated = table.fields.get("ofpoints") or table.fields.get("oftimeaxispoints", "")
    if (counts := numbers.readings(stated)) and places.count not in counts:
        notes.append(f"it states {stated} points but holds {places.count}; it may be cut off")
    return largest, notes


def _times(
    path: Path, table: TextTable, options: ImportOptions, places: _Spool
) -> tuple[TimeAxis, float, list[str]]:
    """The times, the seconds in their unit, and any warnings."""
    count, notes = places.count, []
    if table.layout.time is None or count < 2:
        return times_from_rate(path, count, options.rate_hz or 1), 1.0, []
    first, last = (float(places.read(i, i + 1)[0, 1]) for i in (0, count - 1))
    step = (last - first) / (count - 1)
    if options.time_unit or not last > first:
        unit = options.time_unit or "s"
    else:
        unit, warning = text_units.time_unit(path, table, step, last)
        notes.append(warning)
    factor, labels = seconds_per(path, unit), table.layout.wavelength_nm
    unheaded = not table.time_unit and not table.layout.header[table.layout.time]
    if unheaded and len(labels) > 1 and abs(abs(labels[1] - labels[0]) - last) < 1.5 * step:
        notes.append(
            "took its first row for wavelengths; if those are the times of the modulations of a "
            "folded run, give both --period and --rate"
        )

    def read(start: int, stop: int) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(places.read(start, stop)[:, 1] * factor)

    def place(index: int) -> str:
        return f"line {places.read(index, index + 1)[0, 0]:.0f}"

    return stored_times(path, count, read, rate_hz=options.rate_hz, place=place), factor, notes


def _sheet_lines(path: Path, sheet: str | None) -> tuple[Lines, tuple[str, ...]]:
    """The longest sheet as tab-separated lines, so that it is read as a text is."""
    sheets = {grid.sheet: list(grid.rows) for grid in grids(path, sheet)}
    name = max(sheets, key=lambda name: len(sheets[name]))
    rows, others = sheets[name], [each for each in sheets if each != name and sheets[each]]
    lines = ["\n"] * (rows[-1].line if rows else 0)
    for row in rows:
        lines[row.line - 1] = "\t".join(" ".join(cell.split()) for cell in row.cells) + "\n"
    note = f"read sheet {name}; for {signals.listed(others)}, use --sheet"
    return lambda: iter(lines), (note,) if others else ()
