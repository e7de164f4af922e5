"""Areas of analytes and their internal standard, from a table of standards or of samples."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.formats import headings, units
from daq.formats.table import Table, find_columns, search_table
from daq.formats.text import read_text
from daq.jobs.peak_tables.table_options import NAME, Reading
from daq.runtime.errors import UserError
from processing.quantitation.calibration import name_key

AREA = ("area", "peak area", "response", "signal", "volume", "absorbance")
STANDARD_AREA = ("is_area", "istd area", "internal standard area", "area is", "area istd")
FILE = ("file", "result", "folder")
_INJECTION = ("injection", "run", "sample", "sample name", "level", "file")
_NO_UNITS = ("a.u.", "arb.", "arb. u.", "arb. units", "arbitrary", "arbitrary units")
ONLY_ANALYTE = "analyte"
"""The name of the compound in a table that names none."""


@dataclass(frozen=True)
class Measurement:
    """One injection of one compound. What it lacks is None."""

    name: str
    area: float | None
    standard_area: float | None


@dataclass(frozen=True)
class Measurements:
    rows: list[tuple[Measurement, ...]]
    """Each row's replicates, one for each column of areas."""
    area_unit: str

    def means(self) -> list[Measurement]:
        """A row that lacks some replicates is the mean of the others."""
        return list(map(_mean, self.rows))


def _mean(replicates: Sequence[Measurement]) -> Measurement:
    known = [each for each in replicates if each.area is not None]
    known = [each for each in known if each.standard_area] or known
    if not known:
        return replicates[0]
    area = sum(each.area or 0 for each in known) / len(known)
    standard_area = sum(each.standard_area or 0 for each in known) / len(known)
    return Measurement(known[0].name, area, standard_area or None)


def area_columns(header: Sequence[str], reading: Reading) -> list[int]:
    usable = ["" if headings.is_share(cell) else cell for cell in header]
    named = "area" in reading.columns
    return find_columns(header if named else usable, reading.names(AREA), numbered=True)


def standard_area_columns(header: Sequence[str], reading: Reading) -> list[int]:
    return find_columns(header, reading.names(STANDARD_AREA), numbered=True)


def read_samples(path: Path, reading: Reading) -> Table:
    table = search_table(
        path,
        lambda cells: bool(area_columns(cells, reading)),
        'name the areas with --column "area=HEADING"',
        sheet=reading.sheet,
        decimal=reading.decimal,
    )
    return reading.check(table)


def measurements(table: Table, reading: Reading, internal_standard: str) -> Measurements:
    """The internal standard's area is in its own column, or in its row of the same injection."""
    names = table.texts(*reading.names(NAME))
    if table.find(*reading.names(NAME)) is None:
        names = [ONLY_ANALYTE] * len(names)
    columns = _replicates(table, area_columns(table.header, reading))
    unit = next(filter(None, (_unit(table, column) for column in columns)), "")
    areas = [_areas(table, column, unit) for column in columns] or [table.areas(None)]
    if len(columns) > 1:
        table.note(
            f"took the {len(columns)} columns {table.named(columns)} as replicate injections; "
            'to use only one, give it a heading of its own and name it with --column "area=HEADING"'
        )
    if not internal_standard:
        standard_areas = [table.areas(None)] * len(areas)
    elif own := _replicates(table, standard_area_columns(table.header, reading)):
        if len(own) not in (1, len(areas)):
            raise UserError(
                f"{table.path}: it has {len(areas)} columns of areas, and {len(own)} for the "
                "internal standard; give each injection a row of its own"
            )
        standard_areas = [_areas(table, column, unit) for column in own] * (len(areas) // len(own))
    else:
        rows = _standard_rows(table, reading, names, internal_standard)
        standard_areas = [[None if row is None else each[row] for row in rows] for each in areas]
    pairs = zip(areas, standard_areas, strict=True)
    replicates = zip(*(map(Measurement, names, *pair) for pair in pairs), strict=True)
    return Measurements(list(replicates), unit or _unit_of_result(table.path))


def _replicates(table: Table, columns: list[int]) -> list[int]:
    """`Area (FID)` beside `Area (TCD)`, or one area in two units, are no replicates."""
    numbered = any(headings.without_number(table.header[column]) for column in columns)
    if numbered or len({_unit(table, column) for column in columns}) == 1:
        return sorted(columns)
    first = table.first_of(columns)
    return [] if first is None else [first]


def _unit(table: Table, column: int) -> str:
    unit = table.unit(column)
    return "" if unit in _NO_UNITS or (len(unit) < 3 and unit.isdecimal()) else unit


def _areas(table: Table, column: int, unit: str) -> list[float | None]:
    own = _unit(table, column)
    factor = units.factor_or_same(own, unit) if own and unit else 1
    if factor is None:
        raise UserError(
            f"{table.path}: {table.header[column]!r} is in {own} and the other areas are in "
            f"{unit}, which cannot be converted; correct the heading"
        )
    if bool(own) != bool(unit):
        table.note(f"only some of the areas have a unit, and all were taken as {own or unit}")
    return [None if area is None else area * factor for area in table.areas(column)]


def _unit_of_result(path: Path) -> str:
    """A result folder states the unit of its areas in its summary."""
    summary = path.with_name("summary.json")
    if path.name != "peaks.csv" or not summary.is_file():
        return ""
    try:
        return str(json.loads(read_text(summary)).get("area_unit") or "")
    except (ValueError, AttributeError, RecursionError):
        raise UserError(f"{summary}: it is damaged; process the run again") from None


def _standard_rows(
    table: Table, reading: Reading, names: Sequence[str], internal_standard: str
) -> list[int | None]:
    """For each row, the row of the internal standard in the same injection."""
    injections = table.texts(*reading.names(_INJECTION))
    rows: dict[str, int] = {}
    for row, (name, injection) in enumerate(zip(names, injections, strict=True)):
        if name_key(name) == name_key(internal_standard) and rows.setdefault(injection, row) != row:
            raise table.error(
                row,
                f"{name} appears twice in one injection; remove one, or tell the injections "
                "apart in a column 'injection'",
            )
    return list(map(rows.get, injections))
