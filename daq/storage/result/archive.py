"""`result.hdf`: everything in a result at full precision, for pages, reports and exports."""

import json
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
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
RECORD, CORRECTED = "review.json", "corrected.hdf"
"""The steps of a review, and the result with them applied. `ARCHIVE` is never corrected."""
FORMAT_VERSION = 1
_ATTEMPTS, _PAUSE_S = 40, 0.05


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
        file["wavelength_nm"] = acquisition.wavelength_nm
        file["acquisition"] = _json(acquisition, without="wavelength_nm")
        slices.store(file.create_group("slices"))
        _store(file, result, summary, len(acquisition.wavelength_nm))


def write_corrected(folder: Path, stored: StoredResult) -> None:
    with h5py.File(folder / CORRECTED, "w") as file:
        _store(file, stored.result, stored.summary, len(stored.acquisition.wavelength_nm))


def _store(
    file: h5py.File, result: RunResult, summary: Mapping[str, Any], wavelengths: int
) -> None:
    file.attrs["gcvuv_result_version"] = FORMAT_VERSION
    file["result"] = _json(result, without="details")
    file["summary"] = json.dumps(summary)
    store_details(file.create_group("details"), result.details, wavelengths)


def read_result(folder: Path, *, automatic: bool = False) -> StoredResult:
    """Read back what `ResultWriter` wrote, with any corrections unless `automatic`."""
    for _ in range(_ATTEMPTS):
        with suppress(UserError):
            return _read(folder, automatic)
        if not any(folder.glob(".partial-*/old")):  # where files go while they are being replaced
            break
        time.sleep(_PAUSE_S)
    return _read(folder, automatic)


def _read(folder: Path, automatic: bool) -> StoredResult:
    if not (folder / ARCHIVE).is_file():
        raise UserError(f"{folder}: not a result folder; make one with gcvuv process")
    with _opened(folder / ARCHIVE) as file:
        acquisition = Acquisition(file["wavelength_nm"][()], **json.loads(file["acquisition"][()]))
        filters = tuple(file["slices/filters"].asstr()[()])
        own = json.loads(file["summary"][()])
    is_corrected = not automatic and (folder / RECORD).exists()
    with _opened(folder / (CORRECTED if is_corrected else ARCHIVE)) as file:
        result = _run_result(json.loads(file["result"][()]), StoredDetails(file["details"]))
        summary = json.loads(file["summary"][()])
        if summary["provenance"] != own["provenance"]:
            raise ValueError("an earlier release has processed the run again")
    return StoredResult(folder, acquisition, result, summary, filters)


def edition_of(folder: Path) -> str:
    """Changes whenever the result does, by reprocessing or by a step of its review."""
    paths = [folder / ARCHIVE, *filter(Path.exists, [folder / RECORD])]
    return "-".join(f"{s.st_mtime_ns:x}.{s.st_size:x}" for s in map(Path.stat, paths))


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    try:
        with h5py.File(path, "r") as file:
            if file.attrs["gcvuv_result_version"] > FORMAT_VERSION:
                raise UserError(f"{path}: written by a newer gcxgc-vuv; upgrade to read it")
            yield file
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
