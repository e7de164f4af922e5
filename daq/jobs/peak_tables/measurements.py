"""Areas of analytes and their internal standard, from a table of standards or of samples."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.formats import headings
from daq.formats.table import Table, find_column, search_table
from daq.jobs.peak_tables.table_options import NAME, Reading
from processing.quantitation.calibration import name_key

AREA = ("area", "peak area", "response", "signal", "volume", "absorbance")
STANDARD_AREA = ("is_area", "istd area", "internal standard area", "area is", "area istd")
FILE = ("file", "result", "folder")
_INJECTION = ("injection", "run", "sample", "sample name", "level", "file")
_WITH_UNIT = r"(.{1,60}?)[\s_/,]+(?:in )?([fpnuµμm]?(?:g|l|mol)(?:[/_]\w+)?|pp[mbt]|[nuµμm]M)"
ONLY_ANALYTE = "analyte"
"""The name of the compound in a table that names none."""


@dataclass(frozen=True)
class Measurement:
    """One row. What it lacks is None."""

    name: str
    area: float | None
    standard_area: float | None


def area_column(header: Sequence[str], reading: Reading) -> int | None:
    """`Area (%)` is a share of the run, and `Area (pixel count)` a footprint."""
    usable = ["" if re.search("pixel|%", cell, re.IGNORECASE) else cell for cell in header]
    return find_column(header if "area" in reading.columns else usable, reading.names(AREA))


def areas(table: Table, reading: Reading) -> list[float | None]:
    column = area_column(table.header, reading)
    if column is None:
        return [None] * len(table.rows)
    return table.parse([row[column] for row in table.rows], table.header[column])


def read_samples(path: Path, reading: Reading) -> Table:
    table = search_table(
        path,
        lambda cells: area_column(cells, reading) is not None,
        'name the areas with --column "area=HEADING"',
        sheet=reading.sheet,
        decimal=reading.decimal,
    )
    return reading.check(table)


def measurements(table: Table, reading: Reading, internal_standard: str) -> list[Measurement]:
    """The internal standard's area is in its own column, or in its row of the same injection."""
    names, own = table.texts(*reading.names(NAME)), areas(table, reading)
    if table.find(*reading.names(NAME)) is None:
        names = [ONLY_ANALYTE] * len(names)
    if table.find(*reading.names(STANDARD_AREA)) is not None or not internal_standard:
        return list(map(Measurement, names, own, table.numbers(*reading.names(STANDARD_AREA))))
    injections = table.texts(*reading.names(_INJECTION))
    standard_areas: dict[str, float | None] = {}
    for row, (name, injection) in enumerate(zip(names, injections, strict=True)):
        if name_key(name) == name_key(internal_standard):
            if injection in standard_areas:
                raise table.error(
                    row,
                    f"{name} stands twice in one injection; remove one, or tell the injections "
                    "apart in a column 'injection'",
                )
            standard_areas[injection] = own[row]
    return list(map(Measurement, names, own, map(standard_areas.get, injections)))


def quantity_column(header: Sequence[str], names: Sequence[str]) -> tuple[int, str] | None:
    """The position and unit of a column such as `amount_ng`, `Conc. (mg/L)` or `added / µL`."""
    for name in map(headings.key, names):
        for column, heading in enumerate(header):
            bare, unit = headings.split_unit(heading)
            if not unit and (parts := re.fullmatch(_WITH_UNIT, heading, re.IGNORECASE)):
                bare, unit = parts[1], parts[2].replace("_", "/")
            if name in (headings.key(heading), headings.key(bare)):
                return column, unit
    return None
