"""The CSV files of a result folder."""

from pathlib import Path

from daq.formats.spectrum import spectrum_text
from daq.formats.table import write_table
from daq.storage.result.rows import (
    BLANK_COLUMNS,
    PEAK_COLUMNS,
    REGION_COLUMNS,
    blank_row,
    digits,
    peak_row,
    region_row,
)
from daq.storage.result.totals import BOILING_CUTS, BOILING_POINTS, totals_of, totals_tables
from processing.arrays import Floats
from processing.results import RunResult

UNNAMED_SPECTRA = "unnamed-spectra"
REGIONS_CSV, BLANK_CSV = "regions.csv", "blank-peaks.csv"


def write_tables(folder: Path, result: RunResult) -> None:
    write_table(folder / "peaks.csv", PEAK_COLUMNS, (peak_row(p).values() for p in result.peaks))
    for name, table in totals_tables(totals_of(result)).items():
        if table.rows or name not in (BOILING_POINTS, BOILING_CUTS):
            write_table(folder / f"{name}.csv", *table)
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
