"""`gcvuv export`."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.analysis_flags import SignalFlag
from daq.cli.file_flags import warn
from daq.views.export_choices import AxesKind, Colour, Format

app = typer.Typer()
_FIGURES = "For a figure of the run"


@app.command()
def export(
    path: Annotated[Path, typer.Argument(help="A result folder, or a run.")],
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="The file to write, ending in .cdf, .h5, .xlsx, .jdx, .png, .svg or .pdf.",
        ),
    ],
    kind: Annotated[
        Format | None,
        typer.Option(
            "--format",
            help="The format, if --out's extension does not give it. With jcamp, --out may be "
            "a folder.",
        ),
    ] = None,
    filter_name: Annotated[
        str,
        typer.Option(
            "--filter",
            metavar="NAME",
            help="A spectral filter of the method; with --peak, any band in nm.",
        ),
    ] = "mean",
    peak: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|ID",
            help="Export only this peak (name or id): its trace, spectrum or fit.",
        ),
    ] = None,
    axes: Annotated[
        AxesKind,
        typer.Option(help="The unit of the first axis, or LRI × PEG-²I.", rich_help_panel=_FIGURES),
    ] = "minutes",
    colour: Annotated[
        Colour, typer.Option("--colour", "--color", help="The scale.", rich_help_panel=_FIGURES)
    ] = "log",
    names: Annotated[bool, typer.Option(help="Label the peaks.", rich_help_panel=_FIGURES)] = True,
    signal: SignalFlag = None,
) -> None:
    """Write ANDI netCDF, plain HDF5, a workbook, JCAMP-DX spectra or a figure."""
    from daq.jobs.export import job

    options = job.ExportOptions(kind, filter_name, peak, axes, colour, names, signal)
    warn(job.export(path, out, options))
    typer.echo(out)
