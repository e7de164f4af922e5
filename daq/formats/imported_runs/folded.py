"""A run that other software has folded: a matrix with a row or a column for each modulation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from daq.formats import headings, limits, numbers
from daq.formats.imported_runs.imported import Contents, ImportedRun, ImportOptions, Signal
from daq.formats.imported_runs.text_layout import Layout, find_headings
from daq.formats.imported_runs.text_rows import RowParser, decide_decimal
from daq.formats.imported_runs.text_table import Lines, TextTable, fields_of
from daq.formats.imported_runs.text_units import multiplier, stated_unit
from daq.formats.imported_runs.times import stored_times
from daq.runtime.errors import UserError
from processing.arrays import Floats

_SECONDS_PER_LABEL = (1.0, 60.0, 0.001)
_LABEL_TOLERANCE = 0.02
_CLEARLY_SMOOTHER = 2
"""The ratio of squared differences at which a square matrix shows which way it was sampled."""


@dataclass(frozen=True, eq=False)
class _Reading:
    """One way to read the matrix. `values` has a row for each modulation."""

    way: str
    values: Floats
    t1: Floats | None
    """The labels of the modulations, as `t2` has those of the points in each."""
    t2: Floats | None


def has_labels_like_wavelengths(table: TextTable, period_s: float, rate_hz: float) -> bool:
    """Whether a table of spectra would last one modulation, or is headed by its milliseconds."""
    labels, points = table.layout.wavelength_nm, period_s * rate_hz
    if len(labels) < 2 or points > limits.CELLS:
        return False
    from_release_ms = 1000 / rate_hz * np.arange(1, len(labels) + 1)
    if _holds(len(labels), points) and np.allclose(sorted(labels), from_release_ms, rtol=0.01):
        return True
    rows = (line for line in islice(table.lines(), table.layout.first_line, None) if line.strip())
    return _holds(sum(1 for _ in islice(rows, int(points) + 3)), points)


def read_folded(
    path: Path, lines: Lines, sample: Sequence[str], options: ImportOptions
) -> ImportedRun:
    period_s, rate_hz = options.period_s or math.nan, options.rate_hz or math.nan
    table, values, across, notes = _matrix(path, lines, sample, options)
    down = None
    if across is None and _is_axis(values[0, 1:]) and _is_axis(values[1:, 0]):
        across, down, values = values[0, 1:], values[1:, 0], values[1:, 1:]
    elif _is_axis(values[:, 0]):
        down, values = values[:, 0], values[:, 1:]
    elif across is None and _is_axis(values[0]):
        across, values = values[0], values[1:]
    across = None if across is None else across[-values.shape[1] :]
    both = _Reading("row", values, down, across), _Reading("column", values.T, across, down)
    reading = _choose(path, both, period_s, rate_hz)
    values, first_s, delay_s, told = _unfolded(reading, period_s, rate_hz)
    count, points = len(values) * values.shape[1], values.shape[1]
    trace = values.ravel() * multiplier(path, table)
    while count and np.isnan(trace[count - 1]):  # the last modulation may be incomplete
        count -= 1

    def time_s(start: int, stop: int) -> Floats:
        modulation, point = np.divmod(np.arange(start, stop), points)
        return np.asarray(first_s + delay_s + modulation * period_s + point / rate_hz)

    return ImportedRun(
        path,
        stored_times(path, count, time_s, exact=True),
        Signal(lambda start, stop: trace[start:stop], options.unit or stated_unit(table)),
        Contents(f"folded matrix, a {reading.way} for each modulation"),
        sample=table.fields.get("samplename", ""),
        warnings=(told, *notes),
        period_s=period_s,
        phase_s=first_s % period_s,
    )


def _matrix(
    path: Path, lines: Lines, sample: Sequence[str], options: ImportOptions
) -> tuple[TextTable, Floats, Floats | None, list[str]]:
    """The columns of numbers, the labels in a header above them, and any warnings."""
    found = find_headings(sample)
    width = len(found.header)
    limits.check(path, width, limits.COLUMNS, "columns")
    worded = not any(numbers.is_number(row[0]) for row in found.rows)
    columns = tuple(range(worded, width))
    layout = Layout(found.delimiter, found.first_line, "", found.header, None, columns, ())
    decimal = options.decimal or decide_decimal(path, layout, lines())
    parser, batches, cells = RowParser(path, layout, decimal), [], 0
    for rows in parser.rows(lines()):
        batches.append(rows[:, 2:])
        cells += rows[:, 2:].size
        limits.check(path, cells, limits.CELLS, "cells")
    if sum(map(len, batches)) < 3:
        raise UserError(f"{path}: too few rows of numbers for a folded run; export it again")
    labels = [numbers.parse(headings.split_unit(cell)[0], decimal) for cell in found.header]
    across = np.array(labels[worded:], np.float64)
    blank = Layout(found.delimiter, found.first_line, "", ("",), None, (0,), ())
    table = TextTable(lines, blank, Contents(""), fields_of(sample[: found.first_line]))
    return table, np.concatenate(batches), across if _is_axis(across[1:]) else None, parser.notes()


def _is_axis(values: Floats) -> bool:
    """Whether values are evenly spaced, but for rounding."""
    if len(values) < 3 or not (np.abs(values) < 1e12).all() or values[0] == values[-1]:
        return False
    off = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return bool(off <= (0.1 if len(values) < 20 else 1) * abs(_step(values)))


def _step(labels: Floats) -> float:
    return float(labels[-1] - labels[0]) / (len(labels) - 1)


def _holds(count: int, points: float) -> bool:
    """Whether this many values are one modulation, or one with a spare value."""
    return -0.999 < count - points < 1.001


def _label_unit_s(labels: Floats | None, step_s: float) -> float | None:
    """Seconds for each unit of the labels; 0 if they only count, and None if they do not fit."""
    if labels is None:
        return 0
    for unit_s in _SECONDS_PER_LABEL:
        if math.isclose(abs(_step(labels)) * unit_s, step_s, rel_tol=_LABEL_TOLERANCE):
            return unit_s
    return 0 if math.isclose(abs(_step(labels)), 1) else None


def _choose(path: Path, both: Sequence[_Reading], period_s: float, rate_hz: float) -> _Reading:
    rows, columns = both[0].values.shape
    sized = [each for each in both if _holds(each.values.shape[1], period_s * rate_hz)]
    if not sized:
        raise UserError(
            f"{path}: a modulation of {period_s:g} s at {rate_hz:g} Hz has {period_s * rate_hz:g} "
            f"points, but it has {rows} rows of {columns} values; if it is a folded run, correct "
            "--period or --rate, and otherwise choose a column with --signal"
        )
    fitting = [
        each
        for each in sized
        if None not in (_label_unit_s(each.t1, period_s), _label_unit_s(each.t2, 1 / rate_hz))
    ]
    if not fitting:
        steps = [
            f"{abs(_step(each)):.4g}" for each in (sized[0].t1, sized[0].t2) if each is not None
        ]
        raise UserError(
            f"{path}: its labels are {' and '.join(steps)} apart, which does not fit a period of "
            f"{period_s:g} s at {rate_hz:g} Hz; correct --period or --rate"
        )
    if len(fitting) == 1:
        return fitting[0]
    with np.errstate(over="ignore", invalid="ignore"):
        by_rows, by_columns = (np.nansum(np.diff(each.values) ** 2) for each in fitting)
    if not max(by_rows, by_columns) > _CLEARLY_SMOOTHER * min(by_rows, by_columns):
        raise UserError(
            f"{path}: with {rows} rows of {columns} values, either could be the modulations; "
            "put the time of each modulation in front of its row or above its column"
        )
    return fitting[int(by_columns < by_rows)]


def _unfolded(
    reading: _Reading, period_s: float, rate_hz: float
) -> tuple[Floats, float, float, str]:
    """The values in order of time, the first release, its first point's delay, and all in words."""
    values, starts_s = reading.values, []
    for axis, (labels, step_s) in enumerate([(reading.t1, period_s), (reading.t2, 1 / rate_hz)]):
        if labels is not None and _step(labels) < 0:
            values = np.flip(values, axis)
        unit_s = _label_unit_s(labels, step_s) or 0
        starts_s.append(0.0 if labels is None else float(labels.min()) * unit_s)
    spare = ""
    if values.shape[1] > period_s * rate_hz + 0.999:
        repeats = np.array_equal(values[:-1, -1], values[1:, 0], equal_nan=True)
        why = "repeats the first of the next" if repeats else "lies beyond the period"
        values, spare = values[:, :-1], f"; the last value of each {why}, and was left out"
    told = (
        f"read as a folded run with a {reading.way} for each modulation: {len(values)} of "
        f"{values.shape[1]} points, the first at {starts_s[0]:g} s{spare}"
    )
    return values, starts_s[0], starts_s[1], told
