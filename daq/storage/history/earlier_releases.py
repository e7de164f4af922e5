"""What the summaries of earlier releases lack, from the other files of their runs."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import h5py

from daq.storage.result import acquired
from daq.storage.result.archive import ARCHIVE, CORRECTED, RECORD
from daq.storage.result.marker_peaks import marker_rows
from daq.storage.run.writer import HDF5_ERRORS
from processing.absorbance import Photometer, brightness_pct


def markers_in(folder: Path, summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    if not (markers := summary["suitability"]["markers"]):
        return []
    with h5py.File(folder / (CORRECTED if (folder / RECORD).exists() else ARCHIVE), "r") as file:
        return marker_rows(markers, json.loads(file["result"][()])["peaks"])


def about_the_run(folder: Path, summary: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of `provenance` that can still be found out."""
    stated = PureWindowsPath(summary["provenance"]["input"])
    path = Path(summary["provenance"]["input"])
    if "outcome" not in summary:
        return dict(acquired.of_imported_run(path))
    about = {"fingerprint": summary.get("run", stated.stem)}
    # A data folder that was copied elsewhere has the run beside its results.
    beside = folder.resolve().parent / stated.name
    with suppress(*HDF5_ERRORS, TypeError, IndexError):  # without its run, it has no lamp level
        about = _from_run_file(beside if beside.stem == folder.resolve().name else path)
    return about | acquired.of_recorded_run(about["fingerprint"])


def _from_run_file(path: Path) -> dict[str, Any]:
    """`RecordedRun` would read the whole library too."""
    with h5py.File(path, "r") as file:
        described = json.loads(file["description"][0])
        photometer = Photometer(file["dark"][()], file["reference"][()], described["full_scale"])
    return {
        "fingerprint": described["run"],
        "instrument": described["instrument"],
        "lamp_pct": brightness_pct(photometer.reference, photometer),
    }
