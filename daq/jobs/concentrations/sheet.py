"""A sample sheet: what each run is, what it is known to hold, and how it was prepared."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from daq.formats import headings, units
from daq.formats.concentration_units import factor, measure, usual_capitals
from daq.formats.numbers import Decimal
from daq.formats.table import Table, find_columns, read_table
from daq.jobs.concentrations.preparation import Preparation
from daq.jobs.peak_tables.dilution import DILUTION, dilutions
from daq.jobs.peak_tables.table_options import NAME
from daq.runtime.errors import UserError
from processing.quantitation.calibration import name_key


class Kind(StrEnum):
    BLANK = "blank"
    STANDARD = "standard"
    CONTROL = "control"
    SAMPLE = "sample"
    SKIP = "skip"


_SPELLINGS = {
    Kind.BLANK: "blank blk methodblank solventblank reagentblank blindwert",
    Kind.STANDARD: "standard std cal calib calibration calibrator calibrant calibrationstandard",
    Kind.CONTROL: "control qc qualitycontrol check checkstandard controlsample kontrolle",
    Kind.SAMPLE: "sample unknown unk probe",
    Kind.SKIP: "skip wash rinse",
}
_KINDS = {word: kind for kind, words in _SPELLINGS.items() for word in words.split()}
_RUN = ("run", "file", "data file", "file name", "result", "datei")
_SAMPLE = ("sample", "sample name", "sample id", "name", "probe")
_TYPE = ("type", "sample type", "run type", "typ")
_LEVEL = ("level", "concentration", "conc", "amount", "konzentration")
_EXPECTED = ("expected", "nominal", "spiked")
_SIZES = {
    "mass": ("g", ("mass", "sample mass", "weight", "sample weight", "sample amount", "einwaage")),
    "volume": ("L", ("volume", "sample volume")),
    "final_volume": ("L", ("final volume", "extract volume", "endvolumen")),
    "final_mass": ("g", ("final mass", "final weight", "total mass")),
    "injected": ("L", ("injection volume", "inj volume", "inj vol", "injected volume")),
}
_FOR_THE_RECORD = ("method", "vial", "position", "comment", "comments", "note", "notes", "operator")


@dataclass(frozen=True)
class Known:
    """A level, or the certified value of a control."""

    value: float
    unit: str


@dataclass(frozen=True)
class Entry:
    """One row, which is one injection."""

    row: int
    run: str
    sample: str
    """Rows that share it are replicates."""
    kind: Kind
    preparation: Preparation
    unit: str
    """In which its results are wanted, if the row says."""
    level: Known | None
    """Of every compound that the sheet and the stock do not name."""
    levels: Mapping[str, Known]
    """By `name_key`."""


@dataclass(frozen=True)
class SampleSheet:
    table: Table
    entries: tuple[Entry, ...]
    compounds: Mapping[str, str]
    """The names that have a column or stand in the stock, by `name_key`."""
    unread: tuple[int, ...]
    """The columns that mean nothing here."""

    def of_kind(self, kind: Kind) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind is kind]

    def known(self, entry: Entry, compound: str) -> Known | None:
        key = name_key(compound)
        return entry.levels.get(key) if key in self.compounds else entry.level

    def error(self, entry: Entry, message: str) -> UserError:
        return self.table.error(entry.row, f"{entry.sample}: {message}")


def read_sheet(
    path: Path, stock: Path | None = None, tab: str | None = None, decimal: Decimal | None = None
) -> SampleSheet:
    """`tab` is the worksheet of a workbook. Warnings are the table's."""
    table = read_table(path, [(*_RUN, *_SAMPLE), _TYPE], sheet=tab, decimal=decimal)
    if not table.rows:
        raise UserError(f"{path}: there is no run under the header")
    columns = _Columns(table)
    runs, samples = table.cells(columns.take(_RUN)), table.cells(columns.take(_SAMPLE))
    kinds = [_kind(table, row, cell) for row, cell in enumerate(table.cells(columns.take(_TYPE)))]
    row_units = table.cells(columns.take(("unit", "units", "einheit")))
    factors = dilutions(table, columns.take(DILUTION))
    sizes = {
        field: _sizes(table, columns.take(names), unit) for field, (unit, names) in _SIZES.items()
    }
    knowns = _Knowns(table, kinds, row_units)
    expected = knowns.of(columns.take(_EXPECTED))
    own = [(name, knowns.of(column)) for name, column in columns.take_compounds()]
    level = columns.take(_LEVEL) if stock else columns.take_level(may_be_label=bool(own))
    in_stock = _read_stock(stock, decimal, table) if stock else {}
    shared = knowns.of(None if stock else level)
    multiples = knowns.multiples(level if stock else None)
    in_columns = {name_key(name) for name, _ in own}
    names = {name_key(name): name for name in (*in_stock, *(name for name, _ in own))}
    entries = []
    for row, kind in enumerate(kinds):
        if not (run := runs[row] or samples[row]):
            raise table.error(row, "it names no run; fill it in, or remove the row")
        levels = {
            name_key(name): Known(known.value * multiple, known.unit)
            for name, known in in_stock.items()
            if (multiple := multiples[row]) is not None and name_key(name) not in in_columns
        }
        levels |= {name_key(name): known for name, cells in own if (known := cells[row])}
        if kind is Kind.CONTROL and (certified := expected[row] or shared[row]):
            own_values = {key: known for key, known in levels.items() if key in in_columns}
            levels, shared[row] = dict.fromkeys(names, certified) | own_values, certified
        prepared = Preparation(factors[row], **{field: x[row] for field, x in sizes.items()})
        entry = Entry(
            row, run, samples[row] or run, kind, prepared, row_units[row], shared[row], levels
        )
        entries.append(entry)
    sheet = SampleSheet(table, tuple(entries), names, columns.unread())
    _check(sheet)
    return sheet


class _Columns:
    """Keeps count of the columns that were read, so that the others can be named."""

    def __init__(self, table: Table) -> None:
        self._table = table
        split = ((heading, *_split(heading)) for heading in table.header)
        self._left = [
            f"{name} ({unit})" if name and measure(unit) else h for h, name, unit in split
        ]

    def take(self, names: Sequence[str]) -> int | None:
        found = find_columns(self._left, names)
        column = self._table.first_of(found)
        for each in found:
            self._left[each] = ""
        return column

    def take_level(self, *, may_be_label: bool) -> int | None:
        """Beside a column of concentrations, a `level` with no unit only numbers the standards."""
        for name in _LEVEL:
            if any(measure(_split(self._left[i])[1]) for i in find_columns(self._left, [name])):
                return self.take([name])
        return None if may_be_label else self.take(_LEVEL)

    def take_compounds(self) -> list[tuple[str, int]]:
        """What is left with a mass or concentration in its heading, such as `benzene (mg/L)`."""
        found: list[tuple[str, int]] = []
        for column, heading in enumerate(self._left):
            name, unit = _split(heading)
            if name and measure(unit) and not find_columns([name], (*_LEVEL, *_EXPECTED)):
                if any(name_key(name) == name_key(other) for other, _ in found):
                    raise UserError(f"{self._table.path}: {name} has two columns; remove one")
                found.append((name, column))
                self._left[column] = ""
        return found

    def unread(self) -> tuple[int, ...]:
        return tuple(
            column
            for column, heading in enumerate(self._table.header)
            if (self._left[column] or not heading)
            and headings.key(heading) not in _FOR_THE_RECORD
            and any(self._table.cells(column))
        )


def _split(heading: str) -> tuple[str, str]:
    """As `split_any_unit`, which takes only the kg of `level_mg_kg`, since mg/kg cancels."""
    heading = heading.replace("（", "(").replace("）", ")")
    if heading.endswith((")", "]")):
        return headings.split_any_unit(heading)
    for gap in re.finditer(r"[\s_]+(?:in\s+|/\s*)?", heading[:200]):
        if measure(unit := heading[gap.end() :].replace("_", "/")):
            return heading[: gap.start()].rstrip(" ,"), unit
    return headings.split_any_unit(heading)


def _kind(table: Table, row: int, cell: str) -> Kind:
    if kind := _KINDS.get(headings.key(cell)):
        return kind
    what = f"the type is {cell[:40]!r}" if cell else "the type is empty"
    raise table.error(row, f"{what}; write blank, standard, control, sample or skip")


def _sizes(table: Table, column: int | None, base: str) -> list[float | None]:
    examples = "mg, g or kg" if base == "g" else "µL, mL or L"
    if column is None or not any(table.cells(column)):
        return [None] * len(table.rows)
    heading = table.header[column]
    if not table.unit(column):
        raise UserError(f"{table.path}: {heading!r} has no unit; add {examples} in brackets")
    values = table.converted(column, base, examples)
    for row, value in enumerate(values):
        if value is not None and value <= 0:
            raise table.error(row, f"{heading} must be above 0; correct it, or leave it empty")
    return values


@dataclass(frozen=True)
class _Knowns:
    """Reads the columns that say what the standards and the controls hold."""

    table: Table
    kinds: Sequence[Kind]
    row_units: Sequence[str]

    def of(self, column: int | None) -> list[Known | None]:
        heading = "" if column is None else self.table.header[column]
        found: list[Known | None] = []
        for row, value in enumerate(self._values(column)):
            own, stated = _split(heading)[1], self.row_units[row]
            if value is not None and not measure(own or stated):
                raise self.table.error(
                    row,
                    f"{heading!r} needs a unit of concentration or mass in its heading, such as "
                    "(mg/L); if it holds multiples of a stock solution, name the stock's table",
                )
            if value is not None and own and factor(stated, own) not in (None, 1):
                raise self.table.error(
                    row, f"its unit is {stated}, and {heading!r} gives another; remove one of them"
                )
            found.append(None if value is None else Known(value, usual_capitals(own or stated)))
        return found

    def multiples(self, column: int | None) -> list[float | None]:
        """Of the stock: plain numbers, or a fraction such as % or µL/mL."""
        unit = "" if column is None else self.table.unit(column)
        size = units.factor(unit, "g/g") or (units.factor(unit, "%") or 0) / 100 if unit else 1
        if not size:
            raise UserError(
                f"{self.table.path}: with a stock, each level is a multiple of it, such as 0.1, "
                f"and cannot be in {unit}; take the unit off the heading, or name no stock"
            )
        return [None if value is None else value * size for value in self._values(column)]

    def _values(self, column: int | None) -> list[float | None]:
        heading = "" if column is None else self.table.header[column]
        values = self.table.parse(self.table.cells(column), heading)
        for row, (value, kind) in enumerate(zip(values, self.kinds, strict=True)):
            if value is not None and value < 0:
                raise self.table.error(row, f"{heading} is negative; correct it")
            if kind not in (Kind.STANDARD, Kind.CONTROL):
                if value and kind is not Kind.SKIP:
                    unused = f"{heading} is not used for a {kind}; check the row's type"
                    self.table.notes.append(str(self.table.error(row, unused)))
                values[row] = None
        return values


def _read_stock(path: Path, decimal: Decimal | None, sheet: Table) -> dict[str, Known]:
    table = read_table(path, [NAME, _LEVEL[1:]], decimal=decimal)
    column = table.find(*_LEVEL[1:]) or 0
    unit, found = _split(table.header[column])[1], dict[str, Known]()
    if not measure(unit):
        raise UserError(f"{path}: {table.header[column]!r} needs a unit, such as (mg/L)")
    pairs = zip(table.texts(*NAME), table.numbers(*_LEVEL[1:]), strict=True)
    for row, (name, value) in enumerate(pairs):
        if not name or value is None or value <= 0:
            raise table.error(row, "it needs a name, and a concentration above 0")
        if name_key(name) in map(name_key, found):
            raise table.error(row, f"{name} stands twice; remove one")
        found[name] = Known(value, usual_capitals(unit))
    sheet.notes.extend(table.warnings)
    return found


def _check(sheet: SampleSheet) -> None:
    for entry in sheet.entries:
        prepared = entry.preparation
        if entry.kind in (Kind.STANDARD, Kind.CONTROL) and not (entry.level or entry.levels):
            raise sheet.error(entry, f"a {entry.kind} needs a level; fill it in")
        is_prepared = prepared.dilution != 1 or prepared.mass or prepared.volume
        if entry.kind is Kind.STANDARD and is_prepared:
            raise sheet.error(
                entry,
                "a standard's level is that of the solution injected; put that under level, and "
                "leave its dilution, mass and volume empty",
            )
        is_made_up = prepared.final_volume or prepared.final_mass
        if entry.kind is Kind.SAMPLE and is_made_up and not (prepared.mass or prepared.volume):
            raise sheet.error(
                entry,
                "it has a final volume or mass, and no mass or volume of sample; fill that in, or "
                "leave both empty for the concentration of the solution",
            )
