"""`gcvuv inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.analysis_flags import PeriodFlag, RateFlag, SignalFlag, UnitFlag, parse_period
from daq.cli.file_flags import DecimalFlag, SheetFlag, TimeUnitFlag, warn

app = typer.Typer()


@app.command()
def inspect(
    file: Annotated[
        Path, typer.Argument(help="A run, a table, a spectrum, a library or a result folder.")
    ],
    period: PeriodFlag = None,
    rate: RateFlag = None,
    unit: UnitFlag = None,
    signal: SignalFlag = None,
    time_unit: TimeUnitFlag = None,
    decimal: DecimalFlag = None,
    sheet: SheetFlag = None,
) -> None:
    """Say how a file is read: its kind, signals, units, rate and range. Nothing is processed."""
    period_s = parse_period(period)
    from daq.formats.imported_runs import ImportOptions
    from daq.jobs.inspection.job import describe

    stated_s = None if isinstance(period_s, str) else period_s
    reading = ImportOptions(rate, time_unit, unit, decimal, signal, sheet, stated_s)
    description = describe(file, reading, find_period=period_s == "auto")
    typer.echo(description.text)
    warn(description.warnings)
