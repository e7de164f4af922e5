"""`gcvuv batch`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.analysis_flags import (
    BlankFlag,
    LibraryFlag,
    MethodFlag,
    PeriodFlag,
    PhaseFlag,
    RateFlag,
    RegionsFlag,
    SignalFlag,
    ThresholdFlag,
    UnitFlag,
    parse_period,
    process_options,
)
from daq.cli.file_flags import DecimalFlag, SheetFlag, TimeUnitFlag, positive, warn
from daq.cli.table_flags import show
from daq.runtime.errors import UserError

app = typer.Typer()


@app.command()
def batch(
    files: Annotated[
        list[Path], typer.Argument(help="Run files, folders of them, or patterns such as *.csv.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the study's results.")],
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Runs to process at once; by default one per core."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler whose workers see the same files."),
    ] = None,
    redo: Annotated[
        bool, typer.Option("--redo", help="Also process the runs that are up to date.")
    ] = False,
    tolerance: Annotated[
        float,
        typer.Option(
            metavar="X",
            callback=positive,
            help="A factor on the retention window for matching peaks between runs.",
        ),
    ] = 1.0,
    samples: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A sample sheet, to calibrate and give concentrations."),
    ] = None,
    library: LibraryFlag = None,
    method: MethodFlag = None,
    period: PeriodFlag = None,
    phase: PhaseFlag = None,
    threshold: ThresholdFlag = None,
    blank: BlankFlag = None,
    regions: RegionsFlag = None,
    rate: RateFlag = None,
    unit: UnitFlag = None,
    signal: SignalFlag = None,
    time_unit: TimeUnitFlag = None,
    decimal: DecimalFlag = None,
    sheet: SheetFlag = None,
) -> None:
    """Process many runs into one table of compounds × samples. Repeat the command to resume."""
    period_s = parse_period(period)
    if workers and scheduler:
        raise typer.BadParameter("a cluster has its own workers", param_hint="--workers")
    from daq.cli.progress import BatchProgress
    from daq.formats.imported_runs import ImportOptions
    from daq.jobs.concentrations.in_batch import blanks_by_sample, left_over
    from daq.jobs.concentrations.job import Request, quantify_study, read_plan
    from daq.jobs.concentrations.report import REPORT
    from daq.jobs.study.job import BatchOptions, run_batch

    reading = ImportOptions(rate, time_unit, unit, decimal, signal, sheet)
    options = process_options(library, method, period_s, phase, reading, threshold, blank, regions)
    plan = read_plan(Request(samples, method), out) if samples else None
    blanks = partial(blanks_by_sample, plan) if plan and not blank else None
    how = BatchOptions(workers, scheduler, redo, tolerance, blanks, REPORT if plan else "")
    with BatchProgress() as progress:
        study = run_batch(files, out, options, how, progress)
    warn(study.warnings)
    if warned := sum(bool(sample.warnings) for sample in study.samples):
        warn([f"there are warnings for {warned} of the runs; see {out / 'samples.csv'}"])
    done, named = len(study.processed), sum(bool(row.compound.name) for row in study.rows)
    runs = "1 run" if done == 1 else f"{done} runs"
    typer.echo(f"{len(study.rows)} compounds, {named} named, in {runs}: {out}")
    if plan:
        show(quantify_study(out, out, plan), None)
    else:
        warn(left_over(out))
    if failed := len(study.samples) - done:
        raise UserError(
            f"{failed} of {len(study.samples)} runs failed and are not in the tables; "
            f"see {out / 'samples.csv'}"
        )
