"""`gcvuv wavelengths`."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.file_flags import DecimalFlag, finite, positive, warn

app = typer.Typer()


@app.command()
def wavelengths(
    file: Annotated[
        Path, typer.Argument(help="A recorded run, or a spectrum with one row for each pixel.")
    ],
    entry: Annotated[
        str | None, typer.Option(metavar="NAME", help="The gas, by its name in the library.")
    ] = None,
    library: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The library, if not the run's own.")
    ] = None,
    lines: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE", help="A table of the known lines, with a column wavelength_nm."
        ),
    ] = None,
    at: Annotated[
        float | None,
        typer.Option(metavar="S", callback=finite, help="Use the run's peak near this time."),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The config with the present axis, if the file has only pixel numbers.",
        ),
    ] = None,
    order: Annotated[
        int,
        typer.Option(
            min=0, max=4, help="The polynomial order of the correction; 0 is a plain shift."
        ),
    ] = 2,
    within: Annotated[
        float,
        typer.Option(
            metavar="NM", max=50, callback=positive, help="How far off the present axis may be."
        ),
    ] = 10.0,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the residuals: .png, .svg or .pdf.")
    ] = None,
    decimal: DecimalFlag = None,
) -> None:
    """Fit the detector's wavelength axis to a known gas or lamp, and report the residual."""
    if (entry is None) == (lines is None):
        raise typer.BadParameter("give either --entry for a gas, or --lines for a list of lines")
    from daq.jobs.plots import wavelength_residuals
    from daq.jobs.wavelengths.fitting import AxisRequest, fit_axis

    result = fit_axis(file, AxisRequest(lines, entry, library, at, config, order, within, decimal))
    typer.echo(result.text)
    warn(result.warnings)
    if plot:
        wavelength_residuals(plot, result.fit)
