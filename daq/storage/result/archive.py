"""`result.hdf`: everything in a result at full precision, for pages, reports and exports."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from daq.runtime.errors import UserError
from daq.storage.result.details import StoredDetails, store_details
from daq.storage.result.plane import Plane, SliceSpool, read_plane
from processing.results import RunResult
from processing.settings import MEAN_TRACE, Acquisition

ARCHIVE = "result.hdf"
FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class StoredResult:
    """A result folder, read back. It keeps no file open."""

    folder: Path
    acquisition: Acquisition
    result: RunResult
    summary: Mapping[str, Any]
    """The content of `summary.json`."""
    filters: tuple[str, ...]
    """The names that `plane` takes."""

    def plane(self, filter_name: str = MEAN_TRACE) -> Plane:
        if filter_name not in self.filters:
            known = ", ".join(self.filters) or "none"
            raise UserError(f"{self.folder}: no filter {filter_name!r}; it has {known}")
        with h5py.File(self.folder / ARCHIVE, "r") as file:
            return read_plane(file["slices"], self.filters.index(filter_name))


def write_archive(
    folder: Path,
    acquisition: Acquisition,
    result: RunResult,
    summary: Mapping[str, Any],
    slices: SliceSpool,
) -> None:
    with h5py.File(folder / ARCHIVE, "w") as file:
        file.attrs["gcvuv_result_version"] = FORMAT_VERSION
        file["wavelength_nm"] = acquisition.wavelength_nm
        file["acquisition"] = _json(acquisition, without="wavelength_nm")
        file["result"] = _json(result, without="details")
        file["summary"] = json.dumps(summary)
        slices.store(file.create_group("slices"))
        store_details(file.create_group("details"), result.details, len(acquisition.wavelength_nm))


def read_result(folder: Path) -> StoredResult:
    """Read back what `ResultWriter` wrote."""
    path = folder / ARCHIVE
    if not path.is_file():
        raise UserError(f"{folder}: not a result folder; make one with gcvuv process")
    try:
        with h5py.File(path, "r") as file:
            if file.attrs["gcvuv_result_version"] > FORMAT_VERSION:
                raise UserError(f"{path}: written by a newer gcxgc-vuv; upgrade to read it")
            return StoredResult(
                folder,
                Acquisition(file["wavelength_nm"][()], **json.loads(file["acquisition"][()])),
                _run_result(json.loads(file["result"][()]), StoredDetails(file["details"])),
                json.loads(file["summary"][()]),
                tuple(file["slices/filters"].asstr()[()]),
            )
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise UserError(f"{path}: damaged or cut off; process the run again") from error


def _json(record: Acquisition | RunResult, *, without: str) -> str:
    return json.dumps({k: v for k, v in vars(record).items() if k != without}, default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else vars(value)


def _run_result(stored: Mapping[str, Any], details: StoredDetails) -> RunResult:
    """Rebuild each field from its annotation. One that an older version lacks keeps its default."""
    from pydantic import TypeAdapter  # slow to import, and not needed for writing

    known: dict[str, Any] = {f.name: f.type for f in fields(RunResult) if f.name in stored}
    values = {name: TypeAdapter(kind).validate_python(stored[name]) for name, kind in known.items()}
    return RunResult(**values, details=details)
