"""Agilent `.ch` traces, `.uv` spectra and `.ms` scans, through the rainbow library."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from daq.formats import limits
from daq.formats.imported_runs import agilent_checks, signals
from daq.formats.imported_runs.agilent_header import (
    MS_VERSION,
    SPECTRA_VERSIONS,
    TRACE_VERSIONS,
    Header,
    damaged,
    read_header,
)
from daq.formats.imported_runs.imported import Contents, ImportedRun, ImportOptions, Signal
from daq.formats.imported_runs.times import even_times, stored_times
from daq.formats.text import read_bytes
from daq.runtime.errors import UserError

_TIME_RANGE = slice(0x11A, 0x122)
_UNITS_PER_NM = 20
_MASS_BIN = 10
"""rainbow sums a scan in bins of m/z. Narrow ones fill the memory, and wide ones overflow."""


def read_agilent(path: Path, options: ImportOptions) -> ImportedRun:
    header = read_header(path)
    if not header.version:
        raise damaged(path)
    if header.version not in (*TRACE_VERSIONS, *SPECTRA_VERSIONS, MS_VERSION):
        raise UserError(
            f"{path}: an Agilent file of version {header.version}, and only .ch files of versions "
            f"{', '.join(TRACE_VERSIONS)}, .uv files of versions {', '.join(SPECTRA_VERSIONS)} "
            "and .ms files can be read; export the run as ANDI (AIA) or CSV"
        )
    if options.signal is None and is_status(path, header):
        raise signals.only_status(path, header.signal or path.stem, "1")
    size = path.stat().st_size
    limits.check(path, size, limits.TEXT_BYTES, "bytes")
    if size < _TIME_RANGE.stop:
        raise damaged(path)
    content = read_bytes(path, size)
    if header.version == MS_VERSION:
        return _read_scans(path, content, header, options)
    read = _read_spectra if header.version in SPECTRA_VERSIONS else _read_trace
    return read(path, content, header, options)


def is_status(path: Path, header: Header) -> bool:
    """The file's name counts only where it is the module's, as `PMP1A.ch` is."""
    return signals.is_status(header.signal or path.stem, header.unit)


def _read_trace(path: Path, content: bytes, header: Header, options: ImportOptions) -> ImportedRun:
    version, notes, wavelength_nm = header.version, [], None
    first_ms, last_ms = np.frombuffer(content[_TIME_RANGE], ">f4" if int(version) > 130 else ">i4")
    if not -np.inf < float(first_ms) < float(last_ms):
        raise damaged(path)
    if version == "181":
        values = agilent_checks.second_differences(path, content)
    else:
        if version != "179" and (unread := agilent_checks.unread_bytes(path, content, version)):
            notes.append(f"{unread:,} bytes follow the end of its trace")
        trace = _parsed(path, "parse_ch")
        values = np.asarray(trace.data, np.float64)
        wavelength_nm = trace.ylabels if trace.ylabels.dtype.kind == "f" else None
    if len(values) < 2 or (version == "179" and len(content) % 8):
        raise damaged(path)
    if version == "179" and (count := int.from_bytes(content[agilent_checks.COUNT])) > len(values):
        notes.append(f"it holds {len(values):,} of the {count:,} points that its header counts")
    notes = [f"{note}, so it may be damaged and its times wrong; copy it again" for note in notes]
    step_s = (float(last_ms) - float(first_ms)) / 1000 / (len(values) - 1)
    return ImportedRun(
        path,
        even_times(path, len(values), float(first_ms) / 1000, step_s),
        Signal(lambda start, stop: values[start:stop], options.unit or header.unit, wavelength_nm),
        Contents(f"Agilent .ch file, version {version}", header.signal),
        sample=header.sample,
        acquired=header.acquired,
        warnings=(*notes, *(() if options.unit else signals.unit_doubt(header.unit))),
    )


def _read_spectra(
    path: Path, content: bytes, header: Header, options: ImportOptions
) -> ImportedRun:
    time_ms, (first, last, step) = agilent_checks.spectrum_heads(path, content, header.version)
    # rainbow rounds the step down to whole nanometres, and would then read too many values.
    if step % _UNITS_PER_NM:
        raise UserError(
            f"{path}: its wavelengths are {step / _UNITS_PER_NM:g} nm apart, and only steps of "
            "whole nanometres can be read; export the spectra as CSV"
        )
    wavelength_nm = np.arange(first, last + 1, step) / _UNITS_PER_NM
    spectra = _parsed(path, "parse_uv")
    values, time_s = np.asarray(spectra.data, np.float64), np.array(time_ms) / 1000
    # After a damaged value rainbow is out of step with the spectra, which its times show.
    in_step = np.array_equal(np.round(spectra.xlabels * 60_000), time_ms)
    if not in_step or values.shape != (len(time_s), len(wavelength_nm)):
        raise damaged(path)
    return ImportedRun(
        path,
        stored_times(path, len(time_s), lambda start, stop: time_s[start:stop]),
        Signal(lambda start, stop: values[start:stop], options.unit or header.unit, wavelength_nm),
        Contents(f"Agilent .uv file, version {header.version}"),
        sample=header.sample,
        acquired=header.acquired,
    )


def _read_scans(path: Path, content: bytes, header: Header, options: ImportOptions) -> ImportedRun:
    agilent_checks.check_scans(path, content)
    scans = _parsed(path, "parse_ms", bin_width=_MASS_BIN)
    total, time_s = scans.data.sum(axis=1, dtype=np.float64), np.round(scans.xlabels * 60, 3)
    return ImportedRun(
        path,
        stored_times(path, len(time_s), lambda start, stop: time_s[start:stop]),
        Signal(lambda start, stop: total[start:stop], options.unit or "counts"),
        Contents("Agilent .ms file", "total ion current"),
        sample=header.sample,
        acquired=header.acquired,
    )


def _parsed(path: Path, parser: str, **settings: float) -> Any:
    """rainbow's `DataFile`. On a damaged file it raises anything, and leaves it open."""
    from rainbow.agilent import chemstation  # slow to import

    parse, parsed = getattr(chemstation, parser), None
    with warnings.catch_warnings(action="ignore"), suppress(Exception):
        parsed = parse(str(path), **settings)
    if parsed is None:
        raise damaged(path)
    return parsed
