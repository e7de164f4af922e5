"""Fits the axis to a list of lines or to a library's entry, and says how well it fits."""

import difflib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from daq.formats.imported_runs.hdf5 import is_hdf5
from daq.formats.library import read_library
from daq.formats.numbers import Decimal
from daq.formats.spectrum_units import to_nm
from daq.formats.table import read_table
from daq.jobs.wavelengths.measured import Measured, absorbance_of, from_columns, lamp_of
from daq.runtime.errors import UserError
from daq.settings.instrument import load_instrument
from daq.storage.run.reader import RecordedRun
from processing.arrays import Floats
from processing.library import LibraryEntry
from processing.wavelengths.axis import AxisFit
from processing.wavelengths.gas import fit_gas
from processing.wavelengths.lines import fit_lines

GOOD_TO_NM = 0.25
"""An axis that is less sure than this somewhere gets a warning."""
_HEADINGS = ("wavelength_nm", "wavelength", "nm", "lambda", "line")


@dataclass(frozen=True)
class AxisRequest:
    """Either `lines` or `entry` is given."""

    lines: Path | None
    entry: str | None
    library: Path | None
    at_s: float | None
    config: Path | None
    order: int
    within_nm: float
    decimal: Decimal | None


@dataclass(frozen=True, eq=False)
class AxisResult:
    fit: AxisFit
    text: str
    warnings: list[str]


def fit_axis(path: Path, request: AxisRequest) -> AxisResult:
    library = None
    warnings: list[str] = []
    if is_hdf5(path):
        with RecordedRun(path) as run:
            of_lamp = request.lines and request.at_s is None
            measured = lamp_of(run) if of_lamp else absorbance_of(run, request.at_s)
            library = run.header.library
    else:
        if request.at_s is not None:
            raise UserError(f"{path}: --at is for a recorded run, and this is a single spectrum")
        measured = from_columns(path, _coefficients(request.config), request.decimal)
    known: Floats | LibraryEntry
    if request.lines:
        known, warnings = _read_lines(request.lines, request.decimal)
    else:
        library = read_library(request.library, warnings) if request.library else library
        known = _entry(library.entries if library else (), request.entry or "")
        if "modelled" in known.source.casefold():
            warnings.append(f"the spectrum of {known.name} is modelled; use a measured one")
    try:
        if isinstance(known, LibraryEntry):
            fit = fit_gas(measured.axis, measured.values, known, request.order, request.within_nm)
        else:
            fit = fit_lines(measured.axis, measured.values, known, request.order, request.within_nm)
    except ValueError as error:
        raise UserError(f"{path}, {measured.description}: {error}") from None
    return AxisResult(
        fit, _text(fit, measured, known), [*measured.warnings, *warnings, *_doubts(fit)]
    )


def _coefficients(config: Path | None) -> list[float] | None:
    detector = load_instrument(config).detector if config else None
    return detector.get("wavelength_coefficients") if detector else None


def _read_lines(path: Path, decimal: Decimal | None) -> tuple[Floats, list[str]]:
    table = read_table(path, [_HEADINGS], decimal=decimal)
    values = np.array([each for each in table.numbers(*_HEADINGS) if each is not None])
    if not len(values):
        raise UserError(f"{path}: it lists no line; put one wavelength in each row")
    heading = table.header[table.find(*_HEADINGS) or 0]
    try:
        known_nm, warning = to_nm(values, heading, None)
    except ValueError:
        raise UserError(f"{path}: put the unit in the heading, as in wavelength_nm") from None
    doubt = [f"{path}: {warning.partition(';')[0]}"] if warning else []
    return known_nm, [*table.warnings, *doubt]


def _entry(entries: tuple[LibraryEntry, ...], name: str) -> LibraryEntry:
    if not entries:
        raise UserError(f"give --library, a folder that holds the spectrum of {name}")
    names = {entry.name.casefold(): entry for entry in entries}
    if entry := names.get(name.strip().casefold()):
        return entry
    near = [names[key].name for key in difflib.get_close_matches(name.casefold(), names)]
    hint = f"; it has {', '.join(near)}" if near else ""
    raise UserError(f"the library has no entry {name!r}{hint}")


def _doubts(fit: AxisFit) -> list[str]:
    worst = int(np.argmax(fit.uncertainty_nm))
    if fit.uncertainty_nm[worst] <= GOOD_TO_NM:
        return []
    return [
        f"at {fit.wavelength_nm[worst]:.0f} nm the axis is uncertain by "
        f"{fit.uncertainty_nm[worst]:.2f} nm. Use a gas or lamp with sharp features there too, or "
        "a lower --order"
    ]


def _text(fit: AxisFit, measured: Measured, known: Floats | LibraryEntry) -> str:
    if isinstance(known, LibraryEntry):
        what = f"{known.name}, in {len(fit.known_nm)} sections; {fit.misfit:.1%} is unexplained"
    else:
        what = f"{len(fit.known_nm)} of the {len(known)} listed lines"
    rows = zip(fit.known_nm, fit.present_nm - fit.known_nm, fit.residuals_nm, strict=True)
    coefficients = ", ".join(f"{each:.9g}" for each in fit.coefficients)
    return "\n".join(
        [
            f"Fitted {measured.description}, to {what}.",
            "",
            "known (nm)  error before (nm)  residual (nm)",
            *(f"{at:10.3f}  {before:+17.3f}  {after:+13.3f}" for at, before, after in rows),
            "",
            f"Residual: {fit.residual_nm:.3f} nm, or {fit.residual_nm / fit.axis.step_nm:.2f} "
            f"pixels (standard deviation). The axis runs from {fit.wavelength_nm[0]:.2f} to "
            f"{fit.wavelength_nm[-1]:.2f} nm. For the config, under [detector]:",
            "",
            f"wavelength_coefficients = [{coefficients}]",
        ]
    )
