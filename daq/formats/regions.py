"""A template of regions as a table: the corners of each in order, and any reference peaks."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from daq.formats import limits
from daq.formats.table import Cell, Table, read_table, write_table
from daq.runtime.errors import UserError
from processing.quantitation.calibration import name_key
from processing.template import ReferencePeak, Region, Template

MOST_CORNERS = 5000
_FURTHEST = {"seconds": (1e7, 6000), "indices": (1e5, 1e5)}
_NAME = ("name", "region", "region name", "group")
_PEG2I = ("peg2i", "peg-²i", "peg-2i")
_KINDS = {"": "corner", "corner": "corner", "reference": "reference"}
_COLUMNS = ("name", "t1_s", "t2_s", "lri", "peg2i", "filter", "class", "kind", "area", "period_s")
Corner = tuple[float | None, float | None]


def read_template(path: Path) -> Template:
    table = read_table(path, [_NAME, ("t1_s", "t1", "lri")])
    limits.check(path, len(table.rows), MOST_CORNERS, "corners and reference peaks")
    times = list(zip(table.seconds("t1_s"), table.seconds("t2_s"), strict=True))
    indices = list(zip(table.numbers("lri"), table.numbers(*_PEG2I), strict=True))
    areas = table.numbers("area")
    rows: dict[str, list[int]] = {}
    references, last = [], ""
    for row, (name, kind) in enumerate(zip(table.texts(*_NAME), table.texts("kind"), strict=True)):
        t1_s, t2_s = times[row]
        if kind.casefold() not in _KINDS:
            raise table.error(row, f"kind is {kind!r}; write corner or reference")
        if _KINDS[kind.casefold()] == "reference":
            if t1_s is None:
                raise table.error(row, "a reference peak needs its t1_s")
            references.append(ReferencePeak(name, t1_s, t2_s, areas[row] or 1.0))
            continue
        # An empty cell repeats the name above, as in a workbook whose cells are merged.
        name = next((known for known in rows if name_key(known) == name_key(name)), name or last)
        if not name or (name in rows and name != last):
            fault = f"the corners of {name!r} must follow each other" if name else "name is empty"
            raise table.error(row, f"{fault}; give each region a name of its own")
        rows.setdefault(last := name, []).append(row)
    if not rows:
        raise UserError(f"{path}: there is no region under the header")
    regions = tuple(_region(table, name, own, times, indices) for name, own in rows.items())
    period_s = next(filter(None, table.seconds("period_s")), None)
    return Template(regions, tuple(references), period_s, table.warnings, path.stem)


def _region(
    table: Table, name: str, rows: Sequence[int], times: list[Corner], indices: list[Corner]
) -> Region:
    """With both, as in rows that were copied from a peak table, the indices count."""
    on_indices = all(
        indices[row][0] is not None and (indices[row][1] is not None or times[row][1] is None)
        for row in rows
    )
    first, second = zip(*((indices if on_indices else times)[row] for row in rows), strict=True)
    is_stretch = all(value is None for value in second)
    furthest = _FURTHEST["indices" if on_indices else "seconds"]
    for row, x, y in zip(rows, first, second, strict=True):
        if x is None or (y is None and not is_stretch):
            raise table.error(row, f"each corner of {name} needs t1_s and t2_s, or lri and peg2i")
        if not (abs(x) <= furthest[0] and abs(y or 0) <= furthest[1]):
            raise table.error(row, f"this corner of {name} is outside any run; check its unit")
    if is_stretch and len(rows) > 2:
        raise table.error(rows[0], f"the corners of {name} need a column t2_s or peg2i")
    if len(set(first)) < 2 or not (is_stretch or (len(rows) > 2 and len(set(second)) > 1)):
        need = "two different ends" if is_stretch else "three corners that are not in line"
        raise table.error(rows[0], f"{name} encloses nothing; it needs {need}")
    band, compound_class = (_one(table, name, rows, column) for column in ("filter", "class"))
    if band and compound_class:
        raise table.error(rows[0], f"{name} has a filter and a class; keep one of them")
    axes = "indices" if on_indices else "seconds"
    return Region(name, axes, first, () if is_stretch else second, band, compound_class)  # type: ignore[arg-type]


def _one(table: Table, name: str, rows: Sequence[int], column: str) -> str:
    cells = table.texts(column)
    values = list(dict.fromkeys(cells[row] for row in rows if cells[row]))
    if len(values) > 1:
        raise table.error(rows[0], f"{name} has more than one {column}: {', '.join(values)}")
    return "".join(values)


def write_template(path: Path, template: Template) -> None:
    records = list(_records(template))
    columns = [name for name in _COLUMNS if any(r.get(name) not in (None, "") for r in records)]
    write_table(path, columns, ([record.get(name) for name in columns] for record in records))


def _records(template: Template) -> Iterator[dict[str, Cell]]:
    for region in template.regions:
        x, y = ("t1_s", "t2_s") if region.axes == "seconds" else ("lri", "peg2i")
        about: dict[str, Cell] = {"name": region.name, "period_s": template.period_s}
        about |= {"filter": region.filter, "class": region.compound_class}
        for n, first in enumerate(region.first):
            second = round(region.second[n], 4) if region.second else None
            yield about | {x: round(first, 3), y: second}
    for peak in template.references:
        yield vars(peak) | {"kind": "reference"}
