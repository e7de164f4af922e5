"""The flags that `process` and `batch` share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from daq.cli.file_flags import PANEL, finite, positive

if TYPE_CHECKING:
    from daq.analysis.request import ProcessOptions
    from daq.formats.imported_runs import ImportOptions

LibraryFlag = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The spectral library that identifies the peaks.")
]
MethodFlag = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A method file (TOML) with the analysis settings."),
]
PeriodFlag = Annotated[
    str | None,
    typer.Option(metavar="S|auto|none", help="Modulation period; auto finds it in the signal."),
]
PhaseFlag = Annotated[
    float | None,
    typer.Option(
        metavar="S",
        callback=finite,
        help="The time of a modulator release, on the file's time axis.",
    ),
]
ThresholdFlag = Annotated[
    float | None,
    typer.Option(
        "--threshold",
        metavar="SNR",
        callback=positive,
        help="The least signal-to-noise ratio of a peak, in place of the method's detection_snr.",
    ),
]
BlankFlag = Annotated[
    str | None,
    typer.Option(metavar="FILE|none", help="A blank to take off: its run, or its result folder."),
]
RegionsFlag = Annotated[
    str | None,
    typer.Option(metavar="FILE|none", help="A template of regions in which to total the signal."),
]
RateFlag = Annotated[
    float | None,
    typer.Option(
        metavar="HZ", callback=positive, help="Data points per second.", rich_help_panel=PANEL
    ),
]
UnitFlag = Annotated[
    str | None,
    typer.Option(help="The signal's unit: AU, mAU, pA and so on.", rich_help_panel=PANEL),
]
SignalFlag = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The signal to read, by name or number.",
        rich_help_panel=PANEL,
    ),
]


def process_options(
    library: Path | None,
    method: Path | None,
    period_s: float | Literal["auto", "none"] | None,
    phase_s: float | None,
    reading: "ImportOptions",
    threshold: float | None,
    blank: str | None,
    regions: str | None,
) -> "ProcessOptions":
    from daq.analysis.request import ProcessOptions

    return ProcessOptions(
        library,
        method,
        period_s,
        phase_s,
        reading,
        threshold,
        blank=_path_or_none(blank),
        regions=_path_or_none(regions),
    )


def _path_or_none(text: str | None) -> Path | Literal["none"] | None:
    """`none` sets aside what the method or the run names."""
    return None if text is None else "none" if text.lower() == "none" else Path(text)


def parse_period(text: str | None) -> float | Literal["auto", "none"] | None:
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
