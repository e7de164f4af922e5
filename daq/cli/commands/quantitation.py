"""`gcvuv calibrate`, `quantify` and `suitability`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from daq.cli.file_flags import ColumnFlags, DecimalFlag, SheetFlag, TimeUnitFlag, positive
from daq.cli.table_flags import OutFlag, PlotFlag, SummaryFlag, plot_path, reading_from, show

app = typer.Typer()


def _number(metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, callback=positive, help=text, rich_help_panel=panel)


_ADDITIONS, _RECOVERY = "Standard additions", "Correcting for recovery"


@app.command()
def calibrate(
    standards: Annotated[
        Path,
        typer.Argument(
            help="A table with the columns name, amount, and area or file (a result folder)."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The calibration to write, as JSON.")],
    weighting: Annotated[
        Literal["none", "1/x", "1/x2"],
        typer.Option(help="Weight the fit, if scatter grows with the amount."),
    ] = "none",
    through_zero: Annotated[
        bool, typer.Option("--through-zero", help="Force the line through zero.")
    ] = False,
    internal_standard: Annotated[
        str, typer.Option(metavar="NAME", help="Divide each area by that of this compound.")
    ] = "",
    unit: Annotated[
        str, typer.Option(help="The unit of the amounts, if their heading gives none.")
    ] = "",
    plot: PlotFlag = None,
    summary: SummaryFlag = None,
    column: ColumnFlags = None,
    sheet: SheetFlag = None,
    decimal: DecimalFlag = None,
) -> None:
    """Fit calibration curves to standards, for `quantify` or for a method."""
    from daq.jobs.peak_tables.calibrate import CalibrateOptions, calibrate_file
    from daq.jobs.peak_tables.output import check_outputs

    plot = plot_path(plot, out)
    check_outputs([out, plot, summary], [standards])
    options = CalibrateOptions(weighting, through_zero, internal_standard.strip(), unit.strip())
    reading = reading_from(column, sheet, None, decimal)
    show(calibrate_file(standards, out, plot, reading, options), summary)


@app.command()
def quantify(
    table: Annotated[
        Path, typer.Argument(help="A table with name and area, a result folder, or a study.")
    ],
    out: OutFlag,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A file from `gcvuv calibrate`.")
    ] = None,
    additions: Annotated[
        float | None,
        _number(
            "CONCENTRATION",
            "The concentration of the standard whose volumes are in added_ml.",
            _ADDITIONS,
        ),
    ] = None,
    sample_ml: Annotated[float | None, _number("ML", "The sample's volume.", _ADDITIONS)] = None,
    made_up: Annotated[
        bool,
        typer.Option(
            "--made-up/--not-made-up",
            help="Whether every solution was made up to one volume.",
            rich_help_panel=_ADDITIONS,
        ),
    ] = True,
    recovery: Annotated[
        float | None, _number("PCT", "The known recovery of the sample preparation.", _RECOVERY)
    ] = None,
    distribution_ratio: Annotated[
        float | None,
        _number("D", "The distribution ratio of a liquid–liquid extraction.", _RECOVERY),
    ] = None,
    phase_ratio: Annotated[
        float | None,
        _number(
            "RATIO", "The extraction's aqueous volume divided by its organic volume.", _RECOVERY
        ),
    ] = None,
    plot: PlotFlag = None,
    summary: SummaryFlag = None,
    column: ColumnFlags = None,
    sheet: SheetFlag = None,
    decimal: DecimalFlag = None,
) -> None:
    """Turn areas into amounts, by a saved calibration or by standard additions."""
    from daq.formats.calibrations import read_calibration
    from daq.jobs.peak_tables.additions import AdditionsOptions, additions_file
    from daq.jobs.peak_tables.output import check_outputs
    from daq.jobs.peak_tables.quantify import quantify_file
    from processing.quantitation import AmountCalibration

    recovery_pct = _recovery_pct(recovery, distribution_ratio, phase_ratio)
    reading = reading_from(column, sheet, None, decimal)
    if calibration and not (additions or sample_ml or plot):
        check_outputs([out, summary], [table, calibration])
        curves = read_calibration(AmountCalibration, calibration)
        if table.is_dir() and not (table / "peaks.csv").exists():
            from daq.jobs.concentrations.study_amounts import quantify_runs

            show(quantify_runs(table, curves, out, recovery_pct), summary)
        else:
            show(quantify_file(table, curves, out, reading, recovery_pct), summary)
    elif additions and sample_ml and not calibration:
        plot = plot_path(plot, out)
        check_outputs([out, plot, summary], [table])
        options = AdditionsOptions(additions, sample_ml, made_up, recovery_pct)
        show(additions_file(table, out, plot, reading, options), summary)
    else:
        raise typer.BadParameter(
            "give either --calibration, or --additions with --sample-ml (and --plot, if you like)"
        )


def _recovery_pct(known: float | None, ratio: float | None, phases: float | None) -> float:
    from processing.quantitation import extraction_recovery_pct

    if ratio and phases and not known:
        return extraction_recovery_pct(ratio, phases)
    if ratio or phases:
        raise typer.BadParameter("give --distribution-ratio with --phase-ratio, or --recovery")
    return known or 100.0


@app.command()
def suitability(
    table: Annotated[Path, typer.Argument(help="Peaks with times and widths, or a result folder.")],
    out: OutFlag,
    hold_up: Annotated[float | None, _number("S", "The hold-up time of the first column.")] = None,
    hold_up2: Annotated[
        float | None, _number("S", "The hold-up time of the second column.")
    ] = None,
    length: Annotated[float | None, _number("M", "The length of the first column.")] = None,
    length2: Annotated[float | None, _number("M", "The length of the second column.")] = None,
    summary: SummaryFlag = None,
    column: ColumnFlags = None,
    sheet: SheetFlag = None,
    time_unit: TimeUnitFlag = None,
    decimal: DecimalFlag = None,
) -> None:
    """Add plates, retention factors and resolution to a peak table."""
    from daq.jobs.peak_tables.output import check_outputs
    from daq.jobs.peak_tables.suitability import suitability_file
    from processing.suitability import SuitabilitySettings

    check_outputs([out, summary], [table])
    columns = SuitabilitySettings(length, length2, hold_up, hold_up2)
    reading = reading_from(column, sheet, time_unit, decimal)
    show(suitability_file(table, out, reading, columns), summary)
