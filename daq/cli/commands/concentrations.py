"""`gcvuv concentrations`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.cli.file_flags import DecimalFlag, SheetFlag
from daq.cli.table_flags import show

app = typer.Typer()


@app.command()
def concentrations(
    study: Annotated[
        Path, typer.Argument(help="The folder of a study, or any folder of result folders.")
    ],
    samples: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="The sample sheet: each run's type, level and preparation."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; by default into the study.")
    ] = None,
    method: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A method with a quantitation table.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(help="The unit of the results, such as µg/L or mg/kg.")
    ] = None,
    stock: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The stock solution, of which each level is a multiple."),
    ] = None,
    weighting: Annotated[
        Literal["none", "1/x", "1/x2"] | None,
        typer.Option(help="Weight the fit, if scatter grows with the level."),
    ] = None,
    through_zero: Annotated[
        bool, typer.Option("--through-zero", help="Force the lines through zero.")
    ] = False,
    internal_standard: Annotated[
        str | None, typer.Option(metavar="NAME", help="Divide each area by that of this compound.")
    ] = None,
    calibration: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Saved curves, in place of the sheet's standards."),
    ] = None,
    sheet: SheetFlag = None,
    decimal: DecimalFlag = None,
) -> None:
    """Calibrate and quantify a study by its sample sheet, into compounds × samples."""
    from daq.jobs.concentrations.job import Request, quantify_study, read_plan

    given = {
        "unit": unit and unit.strip(),
        "weighting": weighting,
        "through_zero": through_zero or None,
        "internal_standard": internal_standard and internal_standard.strip(),
    }
    flags = {key: value for key, value in given.items() if value is not None}
    request = Request(samples, method, stock, calibration, flags, sheet, decimal)
    out = out or study
    show(quantify_study(study, out, read_plan(request, out)), None)
