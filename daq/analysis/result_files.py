"""The files of a result folder that people and their programs read."""

from pathlib import Path

from daq.formats.calibrations import write_calibration
from daq.storage.result.archive import StoredResult
from daq.storage.result.replacing import INDEX_CALIBRATION, Move, is_edited, setting_aside
from daq.storage.result.result_csv import write_tables, write_unnamed_spectra
from daq.storage.result.summary import summary_text
from daq.views.report import write_report


def write_files(folder: Path, stored: StoredResult) -> None:
    result = stored.result
    write_tables(folder, result)
    write_unnamed_spectra(folder, result, stored.acquisition.wavelength_nm)
    if result.index_calibration and result.index_calibration.has_lri:
        write_calibration(folder / INDEX_CALIBRATION, result.index_calibration)
    write_report(stored, folder)
    (folder / "summary.json").write_text(summary_text(stored.summary), "utf-8", "replace")


def keeping_edits(folder: Path) -> tuple[list[Move], list[str]]:
    """The move that saves a `peaks.csv` which was edited by hand, and a warning of it."""
    if not is_edited(folder):
        return [], []
    place, moves = setting_aside(folder, "edited", ["peaks.csv"])
    return moves, [
        f"{folder / 'peaks.csv'} had been changed by another program, and was moved to {place}; "
        "make corrections with gcvuv review, which keeps them"
    ]
