"""All that is known of a run before its first spectrum, and its place in the run file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from daq.settings.method import Method, parse_method
from daq.storage.result.acquired import of_recorded_run
from daq.storage.result.summary import Provenance
from processing.absorbance import Photometer, brightness_pct
from processing.arrays import Floats
from processing.library import Library, LibraryEntry
from processing.settings import Acquisition

FORMAT_VERSION = 1
SOFTWARE_VERSION = version("gcxgc-vuv")
LARGEST_ITEM_BYTES = 2**29
_SPECTRUM = ("wavelength_nm", "values")


@dataclass(frozen=True, eq=False)
class RunHeader:
    run: str
    instrument: str
    sample: str
    method: Method
    library: Library | None
    wavelength_nm: Floats
    photometer: Photometer
    devices: Mapping[str, str] = field(default_factory=dict)
    software_version: str = SOFTWARE_VERSION
    operator: str | None = None
    blank: str = ""
    """The path of the run or result that is taken off as a blank."""
    is_blank: bool = False
    """The run is itself a sequence's blank."""

    @property
    def acquisition(self) -> Acquisition:
        return Acquisition(
            self.wavelength_nm,
            period_s=self.method.period_s,
            phase_s=self.method.modulator.phase_s if self.method.modulator else 0.0,
            path_length_cm=self.method.detector.path_length_cm,
            cell_flow_ml_min=self.method.detector.cell_flow_ml_min,
        )

    def provenance(self, path: Path) -> Provenance:
        blank = Path(self.blank.replace("\\", "/"))
        if not blank.exists() and path.with_name(blank.name).is_file():
            blank = path.absolute().with_name(blank.name)  # the data folder has been moved
        return Provenance(
            input=str(path.absolute()),
            sample=self.sample,
            operator=self.operator or "",
            method=self.method.name,
            method_text=self.method.text,
            library=self.method.library or "",
            library_entries=len(self.library.entries) if self.library else 0,
            settings=self.method.analysis_settings(),
            fingerprint=self.run,
            instrument=self.instrument,
            lamp_pct=brightness_pct(self.photometer.reference, self.photometer),
            **of_recorded_run(self.run),
            blank=self.blank and str(blank),
            is_blank=self.is_blank,
        )


def write_header(file: h5py.File, header: RunHeader) -> None:
    """Only what a person browsing needs is an attribute, since those have no checksum."""
    file.attrs["format_version"] = FORMAT_VERSION
    file.attrs["run"] = header.run
    file.attrs["software_version"] = header.software_version
    description = {
        "run": header.run,
        "instrument": header.instrument,
        "sample": header.sample,
        "operator": header.operator,
        "blank": header.blank,
        "is_blank": header.is_blank,
        "method": header.method.name,
        "devices": dict(header.devices),
        "software_version": header.software_version,
        "full_scale": header.photometer.full_scale,
        "nonlinearity": header.photometer.nonlinearity,
    }
    _put_text(file, "description", json.dumps(description))
    _put_text(file, "method", header.method.text)
    _put_text(file, "calibrations", json.dumps(dict(header.method.attachments)))
    _put(file, "wavelength_nm", header.wavelength_nm)
    _put(file, "dark", header.photometer.dark)
    _put(file, "reference", header.photometer.reference)
    if header.library and header.library.entries:
        _write_library(file.create_group("library"), header.library)


def read_header(file: h5py.File, path: Path) -> RunHeader:
    described = json.loads(_get_text(file, "description"))
    method = parse_method(
        _get_text(file, "method"),
        path / f"{described['method']}.toml",
        json.loads(_get_text(file, "calibrations")),
    )
    return RunHeader(
        run=described["run"],
        instrument=described["instrument"],
        sample=described["sample"],
        operator=described.get("operator"),
        blank=described.get("blank", ""),
        is_blank=described.get("is_blank", False),
        method=method,
        library=_read_library(file["library"]) if "library" in file else None,
        wavelength_nm=_get(file, "wavelength_nm"),
        photometer=Photometer(
            _get(file, "dark"),
            _get(file, "reference"),
            described["full_scale"],
            tuple(described["nonlinearity"]),
        ),
        devices=described["devices"],
        software_version=described["software_version"],
    )


def _write_library(group: h5py.Group, library: Library) -> None:
    """The spectra lie end to end, since a library may hold thousands."""
    keys = [each.name for each in fields(LibraryEntry) if each.name not in _SPECTRUM]
    rows = [
        {"points": len(entry.values)} | {key: getattr(entry, key) for key in keys}
        for entry in library.entries
    ]
    for row in rows:  # without the key, an earlier release can read the run too
        if row["density_g_ml"] is None:
            del row["density_g_ml"]
    _put_text(group, "entries", json.dumps(rows))
    for name in _SPECTRUM:
        _put(group, name, np.concatenate([getattr(entry, name) for entry in library.entries]))


def _read_library(group: h5py.Group) -> Library:
    rows = json.loads(_get_text(group, "entries"))
    ends = np.cumsum([row.pop("points") for row in rows])[:-1]
    wavelengths, values = (np.split(_get(group, name), ends) for name in _SPECTRUM)
    return Library(
        tuple(
            LibraryEntry(wavelength_nm=wavelength_nm, values=spectrum, **row)
            for row, wavelength_nm, spectrum in zip(rows, wavelengths, values, strict=True)
        )
    )


def _put(group: h5py.Group, name: str, values: NDArray[Any]) -> None:
    group.create_dataset(name, data=values, compression="gzip", fletcher32=True)


def _get(group: h5py.Group, name: str) -> NDArray[Any]:
    dataset = group[name]
    if dataset.nbytes > LARGEST_ITEM_BYTES:
        raise ValueError(f"{name} claims {dataset.nbytes} bytes")
    try:
        return np.asarray(dataset[()])
    except OSError:
        raise ValueError(f"the checksum of {dataset.name} is wrong") from None


def _put_text(group: h5py.Group, name: str, text: str) -> None:
    _put(group, name, np.array([text.encode()]))


def _get_text(group: h5py.Group, name: str) -> str:
    return bytes(_get(group, name)[0]).decode()
