"""`gcvuv index`, `assign` and `predict`."""

import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.cli.file_flags import ColumnFlags, DecimalFlag, SheetFlag, TimeUnitFlag, finite, positive
from daq.cli.table_flags import OutFlag, PlotFlag, SummaryFlag, plot_path, reading_from, show

app = typer.Typer()


@app.command()
def index(
    table: Annotated[
        Path,
        typer.Argument(help="A peak table (CSV or xlsx) with named markers, or a result folder."),
    ],
    out: OutFlag,
    period: Annotated[
        float | None,
        typer.Option(
            metavar="S", callback=positive, help="Modulation period, to undo wrap-around."
        ),
    ] = None,
    scale: Annotated[
        Literal["lri", "kovats", "pcb"] | None,
        typer.Option(help="lri, the default, for a ramped oven; kovats for an isothermal one."),
    ] = None,
    hold_up: Annotated[
        float | None,
        typer.Option(metavar="S", min=0, callback=finite, help="Hold-up time, for --scale kovats."),
    ] = None,
    ladder: Annotated[
        Literal["alkane", "fame"] | None,
        typer.Option(help="The series for LRI, if the table has both."),
    ] = None,
    polar: Annotated[
        Literal["peg", "glyme"] | None,
        typer.Option(help="The polar markers to use, if the table has both."),
    ] = None,
    exclude: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Do not use this peak as a marker. May be repeated."),
    ] = None,
    slope: Annotated[
        float | None,
        typer.Option(
            callback=positive,
            help="PEG-²I units per second above the alkane band, in place of polar markers.",
        ),
    ] = None,
    lowest_peg2i: Annotated[
        float | None,
        typer.Option(
            callback=finite,
            help="With --period, a peak with a lower PEG-²I is taken as wrapped around. "
            "Default -20.",
        ),
    ] = None,
    calibration: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A file from --save, for the markers that the table lacks."
        ),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save this table's calibration, as JSON.")
    ] = None,
    summary: SummaryFlag = None,
    column: ColumnFlags = None,
    sheet: SheetFlag = None,
    time_unit: TimeUnitFlag = None,
    decimal: DecimalFlag = None,
) -> None:
    """Add retention indices to a peak table from any instrument."""
    from daq.formats.calibrations import read_calibration
    from daq.jobs.peak_tables.index import index_file
    from daq.jobs.peak_tables.output import check_outputs
    from daq.jobs.peak_tables.row_indices import IndexOptions
    from processing.retention import IndexCalibration, identify_marker
    from processing.retention.wrapping import LOWEST_PEG2I

    check_outputs([out, save, summary], [table, calibration])
    saved = read_calibration(IndexCalibration, calibration) if calibration else None
    if saved and (scale not in (None, saved.scale) or hold_up is not None or ladder):
        raise typer.BadParameter("--calibration sets the scale, the ladder and the hold-up time")
    if hold_up is not None and scale != "kovats":
        raise typer.BadParameter("it serves --scale kovats only", param_hint="--hold-up")
    if strangers := [name for name in exclude or () if not identify_marker(name)]:
        raise typer.BadParameter(
            f"{strangers[0]} is not the name of a marker", param_hint="--exclude"
        )
    options = IndexOptions(
        scale=saved.scale if saved else scale or "lri",
        period_s=period,
        hold_up_s=hold_up,
        ladder=ladder,
        polar=polar,
        exclude=exclude or (),
        slope=slope,
        lowest_peg2i=LOWEST_PEG2I if lowest_peg2i is None else lowest_peg2i,
        saved=saved,
    )
    reading = reading_from(column, sheet, time_unit, decimal)
    show(index_file(table, out, reading, options, save), summary)


@app.command()
def assign(
    table: Annotated[
        Path, typer.Argument(help="The sample's peak table, with t1_s, area and group.")
    ],
    reference: Annotated[
        Path,
        typer.Option(
            metavar="TABLE", help="The reference run's table, with name, t1_s, group and standard."
        ),
    ],
    out: OutFlag,
    allowance: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            callback=positive,
            help="Retention window (±) in the first dimension. Default 6.",
        ),
    ] = None,
    allowance2: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            callback=positive,
            help="Retention window (±) in the second dimension. Default 0.2.",
        ),
    ] = None,
    summary: SummaryFlag = None,
    column: ColumnFlags = None,
    sheet: SheetFlag = None,
    time_unit: TimeUnitFlag = None,
    decimal: DecimalFlag = None,
) -> None:
    """Name peaks from a reference run, correcting for retention-time drift."""
    from daq.jobs.peak_tables.assign import assign_file
    from daq.jobs.peak_tables.output import check_outputs
    from processing.retention.drift.assignment import ALLOWANCE2_S, ALLOWANCE_S

    check_outputs([out, summary], [table, reference])
    reading = reading_from(column, sheet, time_unit, decimal)
    allowances_s = allowance or ALLOWANCE_S, allowance2 or ALLOWANCE2_S
    show(assign_file(table, reference, out, reading, allowances_s), summary)


@app.command()
def predict(
    nonpolar: Annotated[Path, typer.Argument(help="PCBs on the non-polar phase.")],
    selective: Annotated[Path, typer.Argument(help="The same PCBs on the selective phase.")],
    out: OutFlag,
    unknown: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X,Y",
            help="The position of an unknown, to predict its number of chlorines. May be repeated.",
        ),
    ] = None,
    plot: PlotFlag = None,
    summary: SummaryFlag = None,
    column: ColumnFlags = None,
    sheet: SheetFlag = None,
    time_unit: TimeUnitFlag = None,
    decimal: DecimalFlag = None,
) -> None:
    """Predict the GC×GC separation of PCBs from two one-dimensional runs."""
    from daq.jobs.peak_tables.output import check_outputs
    from daq.jobs.peak_tables.predict import predict_plane

    plot = plot_path(plot, out)
    check_outputs([out, plot, summary], [nonpolar, selective])
    reading = reading_from(column, sheet, time_unit, decimal)
    unknowns = [_position(text) for text in unknown or ()]
    show(predict_plane(nonpolar, selective, out, plot, reading, unknowns), summary)


def _position(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        x = y = math.nan
    if not math.isfinite(x + y):
        raise typer.BadParameter("give two numbers, as in 480,65.5", param_hint="--unknown")
    return x, y
