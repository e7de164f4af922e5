"""`gcvuv process`."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.cli.reading import PANEL, DecimalFlag, SheetFlag, TimeUnitFlag, finite, positive, warn

app = typer.Typer()


@app.command()
def process(
    file: Annotated[
        Path, typer.Argument(help="A recorded run, plain HDF5, ANDI netCDF, .ch, CSV or xlsx.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The result folder.")],
    library: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Spectra with which to name the peaks.")
    ] = None,
    method: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Analysis settings, in TOML.")
    ] = None,
    period: Annotated[
        str | None,
        typer.Option(metavar="S|auto|none", help="Modulation period; auto finds it in the signal."),
    ] = None,
    phase: Annotated[
        float | None,
        typer.Option(metavar="S", callback=finite, help="A time at which the modulator released."),
    ] = None,
    rate: Annotated[
        float | None,
        typer.Option(
            metavar="HZ", callback=positive, help="Points a second.", rich_help_panel=PANEL
        ),
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(help="Of the signal: AU, mAU, pA and so on.", rich_help_panel=PANEL),
    ] = None,
    signal: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Which of several to read.", rich_help_panel=PANEL),
    ] = None,
    time_unit: TimeUnitFlag = None,
    decimal: DecimalFlag = None,
    sheet: SheetFlag = None,
) -> None:
    """Send a recorded or imported run through the live pipeline, and write the result folder."""
    period_s = _period(period)
    with _progress_bar() as progress:
        from daq.formats.runs import ImportOptions
        from daq.offline import ProcessOptions, process_file

        reading = ImportOptions(rate, time_unit, unit, decimal, signal, sheet)
        options = ProcessOptions(library, method, period_s, phase, reading)
        done = process_file(file, out, options, progress)
    warn(done.result.warnings)
    peaks = [peak for peak in done.result.peaks if "background" not in peak.flags]
    folded = f"period {done.acquisition.period_s:.6g} s" if done.acquisition.period_s else "1D"
    named = sum(bool(peak.name) for peak in peaks)
    typer.echo(
        f"{len(peaks)} peaks, {named} named ({done.result.spectra} spectra, {folded}): {out}"
    )


def _period(text: str | None) -> float | Literal["auto", "none"] | None:
    if text is None:
        return None
    word = text.strip().lower()
    if word in ("auto", "none"):
        return "auto" if word == "auto" else "none"
    try:
        period_s = float(word.removesuffix("s").replace(",", "."))
    except ValueError:
        period_s = math.nan
    if not 0 < period_s < math.inf:
        raise typer.BadParameter("give seconds above 0, auto or none", param_hint="--period")
    return period_s


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=None)

        def show(stage: str, done: int, total: int) -> None:
            if done == 0:
                bar.reset(task, description=stage, total=total)
            bar.update(task, completed=done)

        yield show
