"""Anyone's peak table: ours, ChromaTOF's, GC Image's, ChromSpace's, or one typed by hand."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.formats import headings, numbers
from daq.formats.numbers import Decimal
from daq.formats.sections import PEAK_SECTIONS
from daq.formats.table import Table, find_columns, search_table
from daq.runtime.errors import UserError

_NAMES = {
    "name": (
        "name", "compound name", "compound", "peak name", "analyte", "analyte name", "component",
        "component name", "substance", "congener", "isomer", "library/id", "verbindung",
    ),
    "area": ("area", "volume", "peak area", "peak volume", "blob volume", "response", "fläche"),
}  # fmt: skip
_RETENTION = "(?:r?t|tr|(?:r|ret|retention)?time|retention)"
_DIMENSIONS = {
    "t1": "(?:(?:1|1st|first|i)(?:d|dim|dimension)?|(?:d|dim)1)",
    "t2": "(?:(?:2|2nd|second|ii)(?:d|dim|dimension)?|(?:d|dim)2)",
}
_TIMES = {
    field: re.compile(f"{ordinal}{_RETENTION}|{_RETENTION}{ordinal}")
    for field, ordinal in _DIMENSIONS.items()
}
_ROMAN = re.compile(r"(?:[\W_]|retention|time)ii?(?![a-z])|^ii?[\s_]+(?:d|r)|tii")
_ONLY_TIME = re.compile(
    f"(?:peak|apex|component)?(?!t$|time$){_RETENTION}(?:apex)?|retentionszeit|retzeit"
)
_ANY_TIME = re.compile("(?:peak|apex)?(?:t|time)|zeit")
_QUALIFIER = "(?:corr|corrected|adj|adjusted|aligned|meas|measured|obs|observed|mean|average|avg)"
_QUALIFIED_TIME = re.compile(f"{_QUALIFIER}{_RETENTION}|{_RETENTION}{_QUALIFIER}")
_RELATIVE_TIME = re.compile(f"rrt|rel(?:ative)?{_RETENTION}")
_BETWEEN_TIMES = re.compile(r"\s*[;/]\s*|\s*,\s+|\s+")
_TYPED_UNIT = re.compile(r"([\d.,]+)\s?(s|sec|min|ms)")
_GC_IMAGE_UNITS = {"retentioni": "min", "retentionii": "s"}
_LONGEST_RUN_MIN = 300


@dataclass(frozen=True)
class PeakRow:
    """What every peak table has. The rest of the row is in `PeakTable.table`."""

    name: str
    t1_s: float | None
    t2_s: float | None
    area: float | None


@dataclass(frozen=True)
class PeakTable:
    """The peaks of a table, one for each of its rows and in their order."""

    table: Table
    peaks: tuple[PeakRow, ...]
    columns: Mapping[str, str]
    """The headings that the user gave to fields."""
    relative: bool = False
    """Whether `t1_s` holds relative retention times, which have no unit."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.table.warnings

    def heading(self, field: str) -> str:
        """The name under which `table` has a further field, such as `group`."""
        return self.columns.get(field, field)


def parse_columns(flags: Iterable[str]) -> dict[str, str]:
    """The fields and headings of `--column FIELD=HEADING` flags."""
    columns = {}
    for flag in flags:
        field, _, heading = (part.strip() for part in flag.partition("="))
        if not field or not heading:
            raise UserError(f'--column {flag}: write FIELD=HEADING, as in --column "t1=Time (min)"')
        columns[field.lower().removesuffix("_s")] = heading
    return columns


def read_peak_table(
    path: Path,
    columns: Mapping[str, str] | None = None,
    *,
    sheet: str | None = None,
    time_unit: str | None = None,
    decimal: Decimal | None = None,
) -> PeakTable:
    """Read a table that has at least a retention time.

    `columns` gives headings for `name`, `t1`, `t2`, `area` or further fields. `time_unit` is that
    of the first dimension, and overrides the heading.
    """
    given = dict(columns or {})

    def is_header(cells: Sequence[str]) -> bool:
        # A title such as `Time,12:30` or `RT,5.2` has a value beside its label.
        titled = len([cell for cell in cells if cell]) == 2 and re.fullmatch(r"\d[\d\W]*", cells[1])
        return not titled and bool(_locate(cells, "t1", given))

    remedy = 'name the retention time with --column "t1=HEADING"'
    table = search_table(path, is_header, remedy, sheet=sheet, decimal=decimal)
    for field, heading in given.items():
        if table.find(heading) is None:
            known = ", ".join(table.header)
            raise UserError(f"{path}: no column {heading!r} for {field}; it has {known}")
    return _peaks(table, given, time_unit)


@dataclass(frozen=True)
class _Column:
    heading: str
    cells: list[str]
    unit: str
    """Of time; empty if there is none."""
    position: int | None = None


def _peaks(table: Table, given: Mapping[str, str], time_unit: str | None) -> PeakTable:
    name, first, second, area = (_column(table, f, given) for f in ("name", "t1", "t2", "area"))
    pairs = [_split_times(cell) for cell in first.cells]
    t1 = table.parse([t1 for t1, _ in pairs], first.heading)
    t2_cells = second.cells if second.heading else [t2 for _, t2 in pairs]
    t2_s = _in_seconds(table, table.parse(t2_cells, second.heading or "t2"), second.unit or "s")
    relative = bool(_RELATIVE_TIME.fullmatch(_bare(first.heading)))
    if second.heading and not second.unit and any(t2_s):
        table.note(f"{second.heading!r} gives no unit, and was read as seconds")
    if "t1" not in given and _QUALIFIED_TIME.fullmatch(_bare(first.heading)):
        table.note(f'read {first.heading!r} as the retention time; see --column "t1=HEADING"')
    unit = "s" if relative else time_unit or first.unit
    if not unit and table.section.startswith(PEAK_SECTIONS):
        unit = "min"
    if not unit:
        unit = "s" if max(filter(None, t1), default=0) > _LONGEST_RUN_MIN else "min"
        table.note(
            f"{first.heading!r} gives no unit, and from its size was read as {unit}; "
            "if that is wrong, use --time-unit"
        )
    areas = table.areas(area.position)
    peaks = tuple(map(PeakRow, name.cells, _in_seconds(table, t1, unit), t2_s, areas))
    return PeakTable(table, peaks, given, relative)


def _column(table: Table, field: str, given: Mapping[str, str]) -> _Column:
    position = table.first_of(_locate(table.header, field, given))
    if position is None:
        return _Column("", [""] * len(table.rows), "")
    heading, cells = table.header[position], [row[position] for row in table.rows]
    cells, typed_unit = _without_unit(cells) if field in _TIMES else (cells, "")
    return _Column(heading, cells, typed_unit or _unit(heading), position)


def _locate(header: Sequence[str], field: str, given: Mapping[str, str]) -> list[int]:
    """The columns that may hold a field, the likeliest first."""
    if field in given:
        return find_columns(header, [given[field]])
    if field in _NAMES:
        usable = ["" if headings.is_share(cell) else cell for cell in header]
        return find_columns(usable, _NAMES[field], numbered=field == "area")
    if own := [i for i, cell in enumerate(header) if cell == f"{field}_s"]:
        return own
    # Whatever else stands in brackets is part of the name: `RT (2D)` is a time, `t1 (pixels)` none.
    keys = [(i, _bare(cell)) for i, cell in enumerate(header) if _unit(cell)]
    keys += enumerate(map(headings.key, header))
    others = [_ONLY_TIME, _ANY_TIME, _QUALIFIED_TIME, _RELATIVE_TIME] if field == "t1" else []
    for pattern in (_TIMES[field], *others):
        found = [
            i for i, key in keys if pattern.fullmatch(key) and not _has_stray_i(header[i], key)
        ]
        if found:
            return list(dict.fromkeys(found))
    return []


def _has_stray_i(heading: str, key: str) -> bool:
    """The I of `Retention I` is a dimension; that of `I.Time` means a peak's start."""
    lettered = key.startswith("i") or key.endswith("i")
    return lettered and not _ROMAN.search(heading.casefold())


def _bare(heading: str) -> str:
    return headings.key(headings.split_unit(heading)[0])


def _unit(heading: str) -> str:
    unit = headings.split_unit(heading)[1]
    return unit if headings.seconds_per(unit) else _GC_IMAGE_UNITS.get(headings.key(heading), "")


def _without_unit(cells: list[str]) -> tuple[list[str], str]:
    """The numbers and the unit of a column in which every time is typed like `12.5 min`."""
    found = [_TYPED_UNIT.fullmatch(cell) for cell in cells]
    units = {typed[2] if typed else "" for typed, cell in zip(found, cells, strict=True) if cell}
    if len(units) != 1 or "" in units:
        return cells, ""
    return [typed[1] if typed else "" for typed in found], units.pop()


def _split_times(cell: str) -> tuple[str, str]:
    """ChromaTOF writes both times in one cell: `555, 0.832`, or `555,5 , 0,832` in German."""
    if not numbers.is_number(cell):
        for parts in (_BETWEEN_TIMES.split(cell.strip("()[] ")), cell.split(",")):
            if len(parts) == 2 and all(map(numbers.is_number, parts)):
                return parts[0], parts[1]
    return cell, ""


def _in_seconds(table: Table, values: Iterable[float | None], unit: str) -> list[float | None]:
    factor = headings.seconds_per(unit)
    if factor is None:
        raise UserError(f"{table.path}: {unit!r} is no unit of time; use s, min or ms")
    # Rounding removes the last-digit noise of the multiplication.
    return [None if value is None else round(value * factor, 9) for value in values]
