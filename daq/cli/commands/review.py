"""`gcvuv review`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from daq.cli.file_flags import finite, warn
from daq.runtime.errors import UserError

app = typer.Typer(name="review", help="Correct a result by hand, on the record.")

Peak = Annotated[int, typer.Argument(metavar="ID", help="The peak's id in peaks.csv.")]
Peaks = Annotated[list[int], typer.Argument(metavar="ID...", help="The peaks' ids in peaks.csv.")]
By = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who takes this step. Default: the login name.")
]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why.", show_default=False)]
Library = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The library, if not the result's own.")
]
_MATCHES = 10


@app.callback(invoke_without_command=True)
def review(
    context: typer.Context,
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="The result folder.")],
) -> None:
    """Correct a result by hand, on the record. With no step, show the review so far."""
    context.obj = result
    if context.invoked_subcommand is None:
        from daq.cli.terminal_view import plain
        from daq.storage.result.archive import read_result
        from daq.views.review import review_of

        about = review_of(read_result(result).summary)
        for step in about["steps"]:
            line = "{step:3}  {time}  {by}: {text} [{status}]  {reason}".format_map(step)
            typer.echo(plain(line).rstrip())
        typer.echo(plain(about["state_text"]))


@app.command()
def matches(context: typer.Context, peak: Peak, library: Library = None) -> None:
    """List the library's best matches for a peak, by spectrum and indices."""
    from daq.analysis.review.correcting import matches_for
    from daq.cli.terminal_view import plain
    from daq.jobs.export.peaks import find_peak
    from daq.storage.result.archive import read_result
    from daq.views.wording import fixed

    stored = read_result(context.obj)
    own = find_peak(stored, peak)
    found, warnings = matches_for(stored, own, library)
    warn(warnings)
    if not found:
        raise UserError(f"{context.obj}: there is no library to search; give --library")
    rows = [(m.match, m.entry.lri, m.entry.peg2i, m.entry.name) for m in found[:_MATCHES]]
    rows.insert(0, (None, own.lri, own.peg2i, f"(peak {own.id})"))
    typer.echo(" match     LRI  PEG-²I  name")
    for match, lri, peg2i, name in rows:
        typer.echo(f"{fixed(match, 4):>6} {fixed(lri, 1):>7} {fixed(peg2i, 1):>7}  {plain(name)}")


@app.command()
def rename(
    context: typer.Context,
    peak: Peak,
    name: Annotated[str, typer.Argument(help='The new name; "" clears it.')],
    compound_class: Annotated[
        str | None, typer.Option("--class", help="Its class, if not the library's.")
    ] = None,
    library: Library = None,
    by: By = None,
    reason: Reason = "",
) -> None:
    """Name a peak. A name from the library brings its class and its amount."""
    _take(context, by, reason, library, peaks=[peak], name=name, compound_class=compound_class)


@app.command()
def clear(context: typer.Context, peak: Peak, by: By = None, reason: Reason = "") -> None:
    """Take the name off a peak."""
    _take(context, by, reason, action="rename", peaks=[peak], name="")


@app.command()
def merge(context: typer.Context, peaks: Peaks, by: By = None, reason: Reason = "") -> None:
    """Make one peak of several. The largest named one gives its name."""
    _take(context, by, reason, peaks=peaks)


@app.command()
def split(
    context: typer.Context,
    peak: Peak,
    t1: Annotated[
        float | None, typer.Option(metavar="S", callback=finite, help="In the first dimension.")
    ] = None,
    t2: Annotated[
        float | None, typer.Option(metavar="S", callback=finite, help="In the second dimension.")
    ] = None,
    by: By = None,
    reason: Reason = "",
) -> None:
    """Divide a peak by a perpendicular drop. The larger part keeps the name."""
    _take(context, by, reason, peaks=[peak], t1_s=t1, t2_s=t2)


@app.command()
def delete(context: typer.Context, peaks: Peaks, by: By = None, reason: Reason = "") -> None:
    """Remove peaks from the table. Their signal then counts as unresolved."""
    _take(context, by, reason, peaks=peaks)


@app.command()
def background(context: typer.Context, peaks: Peaks, by: By = None, reason: Reason = "") -> None:
    """Mark peaks as background, so that they count in no total."""
    _take(context, by, reason, peaks=peaks)


@app.command()
def analyte(context: typer.Context, peaks: Peaks, by: By = None, reason: Reason = "") -> None:
    """Take the background flag off peaks."""
    _take(context, by, reason, peaks=peaks)


@app.command()
def integrate(
    context: typer.Context,
    start: Annotated[
        float | None, typer.Option("--from", metavar="S", help="The start of a stretch of a trace.")
    ] = None,
    end: Annotated[float | None, typer.Option("--to", metavar="S", help="Its end.")] = None,
    corner: Annotated[
        list[str] | None,
        typer.Option(metavar="T1,T2", help="A corner of an outline, in s. Give three or more."),
    ] = None,
    by: By = None,
    reason: Reason = "",
) -> None:
    """Make one peak of the signal in an outline, or in a stretch of a trace."""
    try:
        outline = [(float(t1), float(t2)) for t1, t2 in (c.split(",") for c in corner or ())]
    except ValueError:
        raise typer.BadParameter("write each --corner like 612.5,1.3") from None
    _take(context, by, reason, from_s=start, to_s=end, outline=outline or None)


@app.command()
def undo(
    context: typer.Context,
    step: Annotated[int | None, typer.Argument(help="Its number. Default: the latest.")] = None,
    by: By = None,
    reason: Reason = "",
) -> None:
    """Take a step back. It stays on the record, marked as undone."""
    _take(context, by, reason, step=step)


@app.command()
def approve(context: typer.Context, by: By = None, reason: Reason = "") -> None:
    """Mark the result as reviewed. Any later change then shows."""
    _take(context, by, reason)


def _take(
    context: typer.Context, by: str | None, reason: str, library: Path | None = None, **fields: Any
) -> None:
    from daq.analysis.review.correcting import correct
    from daq.analysis.review.request import checked_request
    from daq.cli.terminal_view import plain
    from daq.runtime.login import login_name

    asked = {
        "action": context.info_name,
        "by": login_name() if by is None else by,
        "reason": reason,
    }
    done = correct(context.obj, checked_request(asked | fields), library)
    warn(done.warnings)
    typer.echo(plain(f"Step {done.number}: {done.step.text}"))
    for id_, row in zip(done.peaks, done.step.after, strict=False):
        typer.echo(plain(f"Peak {id_}: {row}"))
