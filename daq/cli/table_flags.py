"""What the commands on tables share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from daq.cli.file_flags import warn

if TYPE_CHECKING:
    from daq.jobs.peak_tables.output import Report
    from daq.jobs.peak_tables.table_options import Reading

OutFlag = Annotated[Path, typer.Option(metavar="FILE", help="The table to write, as CSV.")]
SummaryFlag = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also write the reported figures as JSON.")
]
PlotFlag = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="The plot to write: PNG, SVG or PDF. By default, a PNG beside --out."
    ),
]


def reading_from(
    columns: list[str] | None,
    sheet: str | None,
    time_unit: str | None,
    decimal: Literal["point", "comma"] | None,
) -> "Reading":
    from daq.formats.peak_table import parse_columns
    from daq.jobs.peak_tables.table_options import Reading

    return Reading(parse_columns(columns or []), sheet, time_unit, decimal)


def plot_path(plot: Path | None, out: Path) -> Path:
    return plot or out.parent / f"{out.stem}.png"


def show(report: "Report", summary: Path | None) -> None:
    if summary:
        report.write_summary(summary)
    warn(report.warnings)
    typer.echo(report.text)
