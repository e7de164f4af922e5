"""`gcvuv process`."""

import atexit
import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
from daq.cli.file_flags import DecimalFlag, SheetFlag, TimeUnitFlag, warn

app = typer.Typer()


@app.command()
def process(
    file: Annotated[
        Path, typer.Argument(help="A recorded run, HDF5, ANDI, Agilent .D, text export or xlsx.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The result folder.")],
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
    """Find, identify and quantify the peaks of a run file, and write a result folder."""
    period_s = parse_period(period)
    with _seldom_collecting(), _progress_bar() as progress:
        from daq.analysis.from_file import process_file
        from daq.formats.imported_runs import ImportOptions

        reading = ImportOptions(rate, time_unit, unit, decimal, signal, sheet)
        options = process_options(
            library, method, period_s, phase, reading, threshold, blank, regions
        )
        done = process_file(file, out, options, progress)
    warn(done.result.warnings)
    peaks = [peak for peak in done.result.peaks if "background" not in peak.flags]
    folded = f"period {done.acquisition.period_s:.6g} s" if done.acquisition.period_s else "1D"
    named = sum(bool(peak.name) for peak in peaks)
    typer.echo(
        f"{len(peaks)} peaks, {named} named ({done.result.spectra} spectra, {folded}): {out}"
    )


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Python would spend 0.4 s looking for garbage among numba's objects, at import and at exit."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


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
