"""What a job hands back: the user's table with new columns, and a report."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from daq.formats import numbers
from daq.formats.atomic import replacing
from daq.formats.table import Cell, Table, write_table
from daq.jobs.peak_tables.table_options import peak_table_at
from daq.runtime.errors import UserError

SUMMARY_VERSION = 1


@dataclass(frozen=True)
class Report:
    """Text for the terminal, and the same figures unrounded for programs."""

    text: str
    summary: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()

    def write_summary(self, path: Path) -> None:
        document = {"format_version": SUMMARY_VERSION, **self.summary, "warnings": self.warnings}
        with replacing(path) as scratch:
            scratch.write_text(json.dumps(document, indent=2, ensure_ascii=False) + "\n", "utf-8")


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse to write one file over another of the same job, or text under a workbook's name."""
    taken = {peak_table_at(path).resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise UserError(f"{path}: this command also reads or writes it; choose another name")
        if path.suffix.lower() in (".xlsx", ".xls"):
            raise UserError(f"{path}: workbooks are not written; end the name with .csv")
        taken.add(path.resolve())


def write_extended(path: Path, table: Table, new: Mapping[str, Sequence[Cell]]) -> None:
    """Write new columns before a table's own.

    An own column with a new one's heading is dropped if it says nothing else, and otherwise kept
    as `input_<heading>`. Earlier flags are the caller's to merge.
    """
    header, columns = list(new), list(new.values())
    for position, heading in enumerate(table.header):
        cells = [row[position] for row in table.rows]
        if heading in new and (heading == "flags" or all(map(_repeats, cells, new[heading]))):
            continue
        while (heading and heading in new) or (heading.startswith("input_") and heading in header):
            heading = f"input_{heading}"
        header.append(heading)
        columns.append(cells)
    write_table(path, header, zip(*columns, strict=True))


def _repeats(cell: str, value: Cell) -> bool:
    return not cell or cell == value or value in numbers.readings(cell)


def merged_flags(
    table: Table, new: Iterable[Iterable[str]], outdated: Collection[str]
) -> list[str]:
    """Each row's new flags after those that it had, less the `outdated` kinds."""
    column = table.header.index("flags") if "flags" in table.header else None
    old = ([] if column is None else row[column].split() for row in table.rows)
    return [
        " ".join(dict.fromkeys([*(flag for flag in had if flag not in outdated), *added]))
        for had, added in zip(old, new, strict=True)
    ]


def text_table(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """Aligned columns, the first to the left, with numbers to four digits."""
    lines = [list(header), *([_shown(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in lines
    )


def _shown(cell: Cell) -> str:
    if cell is None or isinstance(cell, str):
        return "-" if cell is None else " ".join(cell.split())
    return f"{cell:.0f}" if 1e4 <= abs(cell) < 1e9 else f"{cell:.4g}"
