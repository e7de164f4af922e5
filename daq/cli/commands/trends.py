"""`gcvuv trends`."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.file_flags import warn
from daq.runtime.errors import UserError

app = typer.Typer()


@app.command()
def trends(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="FOLDER...", help="A data folder, a study, or result folders."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for trends.csv and trends.html.")
    ] = Path(),
    method: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Chart only this method, with its present limits."),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Fail if a method's latest run is out of limits.")
    ] = False,
) -> None:
    """Chart the markers and the lamp from run to run, and name what is out of limits."""
    from daq.jobs.trends import read_trends, write_trends
    from daq.views.trends.document import TRENDS_HTML
    from daq.views.trends.wording import outline

    found = read_trends(folders, method)
    warn(f"left out: {line}" for line in found.problems)
    write_trends(found, out)
    for series in found.series:
        typer.echo("\n  ".join(outline(series, found.series)))
    typer.echo(f"The charts are in {out / TRENDS_HTML}")
    if check and found.is_out_now:
        raise UserError(f"the latest run of a method is out of limits; see {out / TRENDS_HTML}")
