"""One reference spectrum: two columns of text or a workbook, or JCAMP-DX."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from daq.formats import limits, spectrum_units
from daq.formats.grid import is_workbook
from daq.formats.jcamp import is_jcamp, parse_jcamp
from daq.formats.numbers import Decimal
from daq.formats.spectrum_columns import AXIS_HEADING, chosen, read_columns
from daq.formats.text import read_text_with_doubts
from daq.runtime.errors import UserError
from processing.arrays import Floats, Singles

_HEADERS = {False: "wavelength_nm,cross_section_cm2", True: "wavelength_nm,absorbance"}
_CREDITS = ("ORIGIN", "OWNER", "SOURCEREFERENCE", "$REFAUTHOR", "$REFJOURNAL", "$REFDATE")
_LONGEST_NM = 1200


@dataclass(frozen=True)
class SpectrumOptions:
    """What a file does not say, or says wrongly."""

    x_unit: str | None = None
    y_unit: str | None = None
    decimal: Decimal | None = None
    y_column: str | None = None
    """The heading or number of the values' column, or the title or number of a JCAMP-DX block."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Cross sections in cm², or absorbance on any scale if `relative`."""

    wavelength_nm: Floats
    """Strictly increasing. Values at one wavelength are averaged, and missing ones left out."""
    values: Floats
    relative: bool
    name: str = ""
    formula: str = ""
    credit: str = ""
    bad_lines: tuple[int, ...] = ()
    """Lines among the numbers that could not be read, and were left out."""
    warnings: tuple[str, ...] = ()
    choice: str = ""
    """Which of several columns was read, where their headings leave no doubt."""


def read_spectrum(path: Path, options: SpectrumOptions | None = None) -> Spectrum:
    text, doubts = ("", ()) if is_workbook(path) else read_text_with_doubts(path)
    options = options or SpectrumOptions()
    try:
        if is_jcamp(text):
            spectrum: Spectrum | None = _from_jcamp(text, options)
        else:
            spectrum = _from_clean_text(text, options)
        if spectrum is None:
            return _from_columns(path, options)
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None
    except MemoryError:
        raise UserError(f"{path}: it does not fit in this computer's free memory") from None
    doubts = tuple(doubt.removeprefix(f"{path}: ") for doubt in doubts)
    return replace(spectrum, warnings=(*doubts, *spectrum.warnings)) if doubts else spectrum


def spectrum_text(wavelength_nm: Floats, values: Floats | Singles, *, relative: bool) -> str:
    """A spectrum as a library keeps it. Unknown values are left out."""
    pairs = np.column_stack([wavelength_nm, values])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    return f"{_HEADERS[relative]}\n" + "%.9g,%.7g\n" * len(pairs) % tuple(pairs.ravel().tolist())


def _from_clean_text(text: str, options: SpectrumOptions) -> Spectrum | None:
    """The quick way for one header over faultless numbers, since a library holds thousands."""
    top, _, body = text.partition("\n")
    delimiter = next((mark for mark in "\t;," if mark in top), ",")
    header = top.split(delimiter)
    if options.decimal or options.y_column or len(header) < 2 or not body.strip():
        return None
    if not _is_plain(*header[:12]) or body.count("\n") > limits.ROWS or "\n\n" in body.rstrip():
        return None
    if delimiter == ";":  # where the comma is the customary decimal mark
        if "." in body:
            return None
        body = body.replace(",", ".")
    try:
        values = np.loadtxt(body.split("\n"), delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    if values.shape[1] != len(header):
        return None
    spectrum = _converted(values[:, 0], values[:, 1], (header[0], header[1]), options)
    if len(header) == 2:
        return spectrum
    return replace(spectrum, choice=chosen(repr(header[1]), ", ".join(map(repr, header[2:]))))


@lru_cache(maxsize=64)
def _is_plain(axis: str, values: str, *others: str) -> bool:
    """Whether the headings are those of wavelengths, of values, and of nothing but their errors."""
    named = AXIS_HEADING.search(axis) and not spectrum_units.kind_of(axis) and '"' not in values
    errors = list(map(spectrum_units.is_uncertainty, (values, *others)))
    return bool(named) and not errors[0] and all(errors[1:]) and len(others) < 3


def _from_jcamp(text: str, options: SpectrumOptions) -> Spectrum:
    block = parse_jcamp(text, options.y_column, options.decimal)
    labels = block.labels
    units = labels.get("XUNITS", ""), labels.get("YUNITS", "")
    spectrum = _converted(block.x, block.y, units, options)
    return replace(
        spectrum,
        warnings=(*block.warnings, *spectrum.warnings),
        name=labels.get("TITLE", ""),
        formula=labels.get("MOLFORM", "").replace(" ", ""),
        credit="; ".join(labels[label] for label in _CREDITS if labels.get(label)),
    )


def _from_columns(path: Path, options: SpectrumOptions) -> Spectrum:
    found = read_columns(path, options.decimal, options.y_column)
    spectrum = _converted(found.x, found.y, found.headings, options)
    return replace(
        spectrum,
        credit="; ".join(line.lstrip("#% ") for line in found.comments)[:1000],
        bad_lines=found.bad_lines,
        warnings=(*found.warnings, *spectrum.warnings),
        choice=found.choice,
    )


def _converted(x: Floats, y: Floats, units: tuple[str, str], options: SpectrumOptions) -> Spectrum:
    known = np.isfinite(x) & np.isfinite(y)
    if known.sum() < 2:
        raise ValueError("a spectrum needs at least two wavelengths with values")
    nm, warning = spectrum_units.to_nm(x[known], units[0], options.x_unit)
    values, relative, doubt = spectrum_units.to_cm2(y[known], units[1], options.y_unit)
    known = np.isfinite(nm) & np.isfinite(values)
    # Rounding joins what would be one wavelength once it is written.
    with np.errstate(over="ignore"):
        nm, values = np.round(nm[known], 5), values[known]
    warnings = [warning, doubt]
    if len(nm) < len(x) and (endless := np.isinf(y).sum()):
        warnings.append(f"{endless} values are infinite, and were left out")
    if not (nm[1:] > nm[:-1]).all():
        if _runs_twice(nm):
            warnings.append(
                "it runs through its wavelengths more than once, and all values were merged; "
                "if it holds several spectra, save each as a file of its own"
            )
        nm, position = np.unique(nm, return_inverse=True)
        values = np.bincount(position, values) / np.bincount(position)
    if len(nm) < 2 or not 0 < nm[0] < _LONGEST_NM:
        raise ValueError("it is no ultraviolet or visible spectrum; check its first column's unit")
    if not values.max() > 0:
        raise ValueError("no value is above zero, so it shows no absorption; check the column")
    return Spectrum(nm, values, relative, warnings=tuple(filter(None, warnings)))


def _runs_twice(nm: Floats) -> bool:
    with np.errstate(over="ignore"):
        return bool(np.abs(np.diff(nm)).sum() > 1.5 * np.ptp(nm))
