"""Anyone's peak table: ours, ChromaTOF's, GC Image's, ChromSpace's, or one typed by hand."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.errors import UserError
from daq.formats import headings, numbers
from daq.formats.numbers import Decimal
from daq.formats.table import Table, find_column, search_table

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
_ONLY_TIME = re.compile(f"(?:peak|apex|component)?{_RETENTION}|(?:retentions)?zeit")
_RELATIVE_TIME = re.compile(f"rrt|rel(?:ative)?{_RETENTION}")
_BETWEEN_TIMES = re.compile(r"\s*[;/]\s*|\s*,\s+|\s+")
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
    warnings: tuple[str, ...] = ()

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
        return not titled and _locate(cells, "t1", given) is not None

    remedy = 'name the retention time with --column "t1=HEADING"'
    table = search_table(path, is_header, remedy, sheet=sheet, decimal=decimal)
    for field, heading in given.items():
        if table.find(heading) is None:
            known = ", ".join(table.header)
            raise UserError(f"{path}: no column {heading!r} for {field}; it has {known}")
    return _peaks(table, given, time_unit)


def _peaks(table: Table, given: Mapping[str, str], time_unit: str | None) -> PeakTable:
    heading, cells = {}, {}
    for field in ("name", "t1", "t2", "area"):
        column = _locate(table.header, field, given)
        heading[field] = "" if column is None else table.header[column]
        cells[field] = ["" if column is None else row[column] for row in table.rows]
    pairs = [_split_times(cell) for cell in cells["t1"]]
    cells["t1"] = [first for first, _ in pairs]
    if not heading["t2"]:
        cells["t2"] = [second for _, second in pairs]
    t1, t2, area = (
        table.parse(cells[f], heading[f] or heading["t1"]) for f in ("t1", "t2", "area")
    )
    relative = bool(_RELATIVE_TIME.fullmatch(_bare(heading["t1"])))
    unit, warnings = "s" if relative else time_unit or _unit(heading["t1"]), []
    if not unit:
        unit = "s" if max(filter(None, t1), default=0) > _LONGEST_RUN_MIN else "min"
        warnings.append(
            f"{table.path}: {heading['t1']!r} gives no unit, so its size decided for {unit}; "
            "if that is wrong, use --time-unit"
        )
    t1_s = _in_seconds(table, t1, unit)
    t2_s = _in_seconds(table, t2, _unit(heading["t2"]) or "s")
    peaks = tuple(map(PeakRow, cells["name"], t1_s, t2_s, area))
    return PeakTable(table, peaks, given, relative, tuple(warnings))


def _locate(header: Sequence[str], field: str, given: Mapping[str, str]) -> int | None:
    if field in given:
        return find_column(header, [given[field]])
    if field in _NAMES:
        # `Area (pixel count)` is a footprint and `Area (%)` a share; neither is a response.
        usable = ["" if re.search("pixel|%", cell, re.IGNORECASE) else cell for cell in header]
        return find_column(usable, _NAMES[field])
    timed = [(i, cell) for i, cell in enumerate(header) if _unit(cell)]
    plain = [(i, cell) for i, cell in enumerate(header) if not headings.split_unit(cell)[1]]
    own = [(i, cell) for i, cell in timed if cell == f"{field}_s"]
    patterns = [_TIMES[field], *([_ONLY_TIME, _RELATIVE_TIME] if field == "t1" else [])]
    found = (i for p in patterns for i, cell in own + timed + plain if p.fullmatch(_bare(cell)))
    return next(found, None)


def _bare(heading: str) -> str:
    return headings.key(headings.split_unit(heading)[0])


def _unit(heading: str) -> str:
    unit = headings.split_unit(heading)[1]
    return unit if headings.seconds_per(unit) else _GC_IMAGE_UNITS.get(headings.key(heading), "")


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
