"""How the user asked for a table to be read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from daq.formats.numbers import Decimal
from daq.formats.peak_table import PeakTable, read_peak_table
from daq.formats.table import Table, find_columns
from daq.runtime.errors import UserError

NAME = ("name", "compound", "compound name", "peak name", "analyte", "component", "substance")
GROUP = ("group", "channel", "homologue", "homolog", "homologue group")


@dataclass(frozen=True)
class Reading:
    """The flags that settle what a file leaves unsaid."""

    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    time_unit: str | None = None
    decimal: Decimal | None = None

    def peaks(self, path: Path) -> PeakTable:
        return read_peak_table(
            peak_table_at(path),
            self.columns,
            sheet=self.sheet,
            time_unit=self.time_unit,
            decimal=self.decimal,
        )

    def names(self, usual: Sequence[str]) -> Sequence[str]:
        """The headings under which to look for the field `usual[0]`."""
        return [self.columns[usual[0]]] if usual[0] in self.columns else usual

    def check(self, table: Table) -> Table:
        """Refuse a table that lacks a column which the user named."""
        for name, heading in self.columns.items():
            if not find_columns(table.header, [heading], numbered=name in ("area", "is_area")):
                known = ", ".join(table.header)
                raise UserError(f"{table.path}: no column {heading!r} for {name}; it has {known}")
        return table


def peak_table_at(path: Path) -> Path:
    """A result folder stands for its peak table."""
    return path / "peaks.csv" if path.is_dir() else path


def filled(table: Table, values: Sequence[float | None], what: str) -> list[float]:
    """A column in which no row may be empty."""
    for row, value in enumerate(values):
        if value is None:
            raise table.error(row, f"it has no {what}; fill it in, or remove the row")
    return [value for value in values if value is not None]
