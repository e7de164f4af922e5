"""Describes what is no run: a table, a spectrum, a library or a result."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from daq.formats import numbers
from daq.formats.imported_runs import ImportOptions
from daq.formats.imported_runs.signals import listed
from daq.formats.library import read_library
from daq.formats.peak_table import read_peak_table
from daq.formats.spectrum import SpectrumOptions, read_spectrum
from daq.formats.table import Table, search_table
from daq.jobs.inspection.description import Description, time_range, wavelengths
from daq.runtime.errors import UserError
from daq.storage.result.archive import read_result

_LIGHT_NM = (50, 2500)


def result(folder: Path) -> Description:
    stored = read_result(folder)
    summary, period_s = stored.summary, stored.acquisition.period_s
    facts = {
        "Read as": "a result folder",
        "Made from": summary["provenance"]["input"],
        "Sample": summary["provenance"]["sample"],
        "Peaks": f"{summary['peaks']}, of which {summary['named_peaks']} named",
        "Unit": stored.acquisition.unit,
        "Wavelengths": wavelengths(stored.acquisition.wavelength_nm),
        "Points": f"{stored.result.spectra:,}",
        "Period": f"{period_s:.6g} s" if period_s else "none",
    }
    return Description(facts, tuple(stored.result.warnings))


def library(folder: Path) -> Description:
    entries = read_library(folder).entries
    relative = sum(entry.relative for entry in entries)
    classes = Counter(entry.compound_class for entry in entries if entry.compound_class)
    facts = {
        "Read as": "a library",
        "Entries": f"{len(entries):,}",
        "Spectra": f"{len(entries) - relative:,} cross sections in cm², {relative:,} relative",
        "Classes": listed([f"{name} ({count})" for name, count in classes.most_common()]),
        "Markers": listed([entry.name for entry in entries if entry.marker]),
    }
    if entries:
        low, high = (f(f(entry.wavelength_nm) for entry in entries) for f in (min, max))
        facts["Wavelengths"] = f"{low:g} to {high:g} nm"
    return Description(facts)


def spectrum(path: Path, reading: ImportOptions) -> Description:
    found = read_spectrum(path, SpectrumOptions(decimal=reading.decimal))
    if not _LIGHT_NM[0] <= found.wavelength_nm[0] <= found.wavelength_nm[-1] <= _LIGHT_NM[1]:
        raise UserError(f"{path}: its first column is no wavelengths of light; check the file")
    facts = {
        "Read as": "a spectrum",
        "Name": found.name,
        "Unit": "absorbance on a relative scale" if found.relative else "cross section in cm²",
        "Wavelengths": wavelengths(found.wavelength_nm),
        "Values": f"{found.values.min():.4g} to {found.values.max():.4g}",
        "Lines left out": listed(found.bad_lines),
    }
    return Description(facts, found.warnings)


def peak_table(path: Path, reading: ImportOptions) -> Description:
    found = read_peak_table(
        path, sheet=reading.sheet, time_unit=reading.time_unit, decimal=reading.decimal
    )
    facts = {"Read as": "a peak table", **_shape(found.table)}
    facts["Named"] = f"{sum(bool(peak.name) for peak in found.peaks):,}"
    facts["With an area"] = f"{sum(peak.area is not None for peak in found.peaks):,}"
    if t1 := [peak.t1_s for peak in found.peaks if peak.t1_s is not None]:
        relative = f"{min(t1):g} to {max(t1):g}, relative"
        facts["Retention"] = relative if found.relative else time_range(min(t1), max(t1))
    if t2 := [peak.t2_s for peak in found.peaks if peak.t2_s is not None]:
        facts["Second dimension"] = f"{min(t2):.4g} to {max(t2):.4g} s"
    return Description(facts, found.warnings)


def table(path: Path, reading: ImportOptions) -> Description:
    """Any table that has a column of words, as a list of samples or standards does."""
    remedy = "it needs a row of headings"
    found = search_table(path, _is_header, remedy, sheet=reading.sheet, decimal=reading.decimal)
    columns = zip(*found.rows, strict=True)
    if not any(sum(map(_is_word, cells)) > len(cells) / 2 for cells in columns):
        raise UserError(f"{path}: no column holds names; check the file")
    return Description({"Read as": "a table", **_shape(found)}, found.warnings)


def _is_word(cell: str) -> bool:
    return (
        any(map(str.isalpha, cell)) and not numbers.is_number(cell) and not numbers.is_blank(cell)
    )


def _is_header(cells: Sequence[str]) -> bool:
    return sum(map(_is_word, cells)) > 1 and not any(map(numbers.is_number, cells))


def _shape(found: Table) -> dict[str, str]:
    return {
        "Sheet": found.sheet,
        "Columns": "; ".join(found.header),
        "Rows": f"{len(found.rows):,}",
    }
