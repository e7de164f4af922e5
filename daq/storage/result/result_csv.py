"""The CSV files of a result folder."""

from pathlib import Path

from daq.formats.spectrum import spectrum_text
from daq.formats.table import write_table
from daq.storage.result.rows import (
    BLANK_COLUMNS,
    PEAK_COLUMNS,
    REGION_COLUMNS,
    blank_row,
    decimals,
    digits,
    peak_row,
    region_row,
)
from processing.arrays import Floats
from processing.results import ClassTotal, RunResult

UNNAMED_SPECTRA = "unnamed-spectra"
REGIONS_CSV, BLANK_CSV = "regions.csv", "blank-peaks.csv"
MASS_COLUMNS = ("amount_ng", "mass_pct", "unresolved_ng")


def write_tables(folder: Path, result: RunResult) -> None:
    write_table(folder / "peaks.csv", PEAK_COLUMNS, (peak_row(p).values() for p in result.peaks))
    write_table(
        folder / "classes.csv",
        ("class", *MASS_COLUMNS),
        ((total.compound_class, *_masses(total)) for total in result.classes),
    )
    write_table(
        folder / "classes-by-carbon.csv",
        ("class", "carbon_number", *MASS_COLUMNS),
        ((t.compound_class, t.carbon_number, *_masses(t)) for t in result.classes_by_carbon),
    )
    write_table(
        folder / "detection-limits.csv",
        ("name", "area", "amount_ng"),
        (
            (limit.name, digits(limit.area, 3), digits(limit.amount_ng, 3))
            for limit in result.detection_limits
        ),
    )
    if result.regions:
        rows = (region_row(total).values() for total in result.regions)
        write_table(folder / REGIONS_CSV, REGION_COLUMNS, rows)
    if result.blank is not None:
        write_table(
            folder / BLANK_CSV, BLANK_COLUMNS, (blank_row(p).values() for p in result.blank)
        )


def _masses(total: ClassTotal) -> tuple[float | None, ...]:
    return digits(total.amount_ng, 6), decimals(total.mass_pct, 4), digits(total.unresolved_ng, 6)


def write_unnamed_spectra(folder: Path, result: RunResult, wavelength_nm: Floats) -> None:
    """Save the spectrum of each compound that has no name, in a form that a library can import."""
    if len(wavelength_nm) < 2:
        return
    (folder / UNNAMED_SPECTRA).mkdir()
    for peak in result.peaks:
        detail = result.details.get(peak.id)
        if detail and not peak.name and "background" not in peak.flags:
            text = spectrum_text(wavelength_nm, detail.spectrum, relative=True)
            (folder / UNNAMED_SPECTRA / f"peak-{peak.id}.csv").write_bytes(text.encode())
