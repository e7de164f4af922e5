"""`gcvuv trends`."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.file_flags import warn
from daq.runtime.errors import UserError

app = typer.Typer()
_MOST_EARLIER = 5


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
    from daq.views.trends.wording import finding_texts, notes, run_name, title, verdict

    found = read_trends(folders, method)
    warn(f"left out: {line}" for line in found.problems)
    write_trends(found, out)
    latest: dict[tuple[str, str], bool] = {}
    for series in found.series:
        runs = series.runs
        typer.echo(
            f"{title(series, found.series)}: {len(runs)} charted, {len(series.left_out)} left out"
        )
        lines = [verdict(series), *(finding_texts(runs[-1]) if runs else ())]
        earlier = [run for run in reversed(runs[:-1]) if run.findings]
        lines += [
            f"Earlier, {run_name(r)}: {' '.join(finding_texts(r))}" for r in earlier[:_MOST_EARLIER]
        ]
        if len(earlier) > _MOST_EARLIER:
            lines.append(f"{len(earlier) - _MOST_EARLIER} more runs were out of limits before.")
        for line in (*lines, *notes(series)):
            typer.echo(f"  {line}")
        if runs:  # conditions that the method no longer has come later, and do not fail it
            latest.setdefault(
                (series.setup.method, series.setup.instrument), bool(runs[-1].findings)
            )
    typer.echo(f"The charts are in {out / TRENDS_HTML}")
    if check and any(latest.values()):
        raise UserError(f"the latest run of a method is out of limits; see {out / TRENDS_HTML}")
