"""Agilent ChemStation and OpenLab `.ch` traces and `.uv` spectra, through the rainbow library."""

import re
import struct
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from daq.formats import limits
from daq.formats.imported_runs.imported import ImportedRun, ImportOptions, Signal
from daq.formats.imported_runs.times import even_times, stored_times
from daq.formats.text import read_bytes
from daq.runtime.errors import UserError

_VERSION = re.compile(rb"\x01(\d)|\x02(\d\d)|\x03(\d\d\d)")
_TRACE_VERSIONS = ("30", "130", "179", "181")
_FIRST_SPECTRUM = {"31": 0x200, "131": 0x1000}
"""Where the header of a `.uv` file ends, by version."""
_TIME_RANGE = slice(0x11A, 0x122)
_SPECTRUM_COUNT = slice(0x116, 0x11A)
_WRITER = slice(0x15C, 0x160)
_OPENLAB = "OL".encode("utf-16-le")
_SPECTRUM_HEAD = struct.Struct("<2xHI3H8x")
"""Its length in bytes, its time in ms, and the first wavelength, the last and their step."""
_UNITS_PER_NM = 20


def is_agilent(head: bytes) -> bool:
    """Agilent's files begin with their version, as a string with its length in front."""
    return bool(_VERSION.match(head))


def read_agilent(path: Path, options: ImportOptions) -> ImportedRun:
    head = read_bytes(path, _TIME_RANGE.stop)
    version = head[1 : 1 + head[0]].decode()
    if version not in (*_TRACE_VERSIONS, *_FIRST_SPECTRUM):
        raise UserError(
            f"{path}: an Agilent file of version {version}, and only .ch files of versions "
            f"{', '.join(_TRACE_VERSIONS)} and .uv files of versions {', '.join(_FIRST_SPECTRUM)} "
            "can be read; export the run as ANDI (AIA) or CSV"
        )
    size = path.stat().st_size
    limits.check(path, size, limits.TEXT_BYTES, "bytes")
    if len(head) < _TIME_RANGE.stop:
        raise _damaged(path)
    if version in _FIRST_SPECTRUM:
        return _read_spectra(path, read_bytes(path, size), version, options)
    return _read_trace(path, head, version, options)


def _read_trace(path: Path, head: bytes, version: str, options: ImportOptions) -> ImportedRun:
    first_ms, last_ms = np.frombuffer(head[_TIME_RANGE], ">f4" if int(version) > 130 else ">i4")
    if not float(last_ms) > float(first_ms):
        raise _damaged(path)
    trace = _parsed(path, "parse_ch")
    if len(values := np.asarray(trace.data, np.float64)) < 2:
        raise _damaged(path)
    step_s = (float(last_ms) - float(first_ms)) / 1000 / (len(values) - 1)
    # rainbow's own times are wrong in number for version 181, so they come from the header here.
    return ImportedRun(
        path,
        even_times(path, len(values), float(first_ms) / 1000, step_s),
        Signal(
            lambda start, stop: values[start:stop],
            options.unit or trace.metadata.get("unit", ""),
            trace.ylabels if trace.ylabels.dtype.kind == "f" else None,
        ),
        sample=trace.metadata.get("notebook", ""),
    )


def _read_spectra(path: Path, content: bytes, version: str, options: ImportOptions) -> ImportedRun:
    time_ms, (first, last, step) = _spectrum_heads(path, content, version)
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
        raise _damaged(path)
    return ImportedRun(
        path,
        stored_times(path, len(time_s), lambda start, stop: time_s[start:stop]),
        Signal(
            lambda start, stop: values[start:stop],
            options.unit or spectra.metadata.get("unit", ""),
            wavelength_nm,
        ),
        sample=spectra.metadata.get("notebook", ""),
    )


def _spectrum_heads(path: Path, content: bytes, version: str) -> tuple[list[int], list[int]]:
    """Each spectrum's time, and the wavelengths that they share. rainbow checks neither."""
    doubles = version == "131" and content[_WRITER] == _OPENLAB
    offset, time_ms, shared = _FIRST_SPECTRUM[version], [], None
    for _ in range(int.from_bytes(content[_SPECTRUM_COUNT], "big")):
        if offset + _SPECTRUM_HEAD.size > len(content):
            raise _damaged(path)
        length, at_ms, *span = _SPECTRUM_HEAD.unpack_from(content, offset)
        first, last, step = shared = shared or span
        if span != shared or not step or last < first:
            raise _damaged(path)
        width = (last - first) // step + 1
        if doubles:
            length = _SPECTRUM_HEAD.size + 8 * width
        if not _SPECTRUM_HEAD.size + 2 * width <= length <= len(content) - offset:
            raise _damaged(path)
        time_ms.append(at_ms)
        offset += length
    if shared is None:  # the count is written when the run ends
        raise _damaged(path)
    return time_ms, shared


def _parsed(path: Path, parser: str) -> Any:
    """rainbow's `DataFile`. On a damaged file it raises anything, and leaves it open."""
    from rainbow.agilent import chemstation  # slow to import

    parse, parsed = getattr(chemstation, parser), None
    with warnings.catch_warnings(action="ignore"), suppress(Exception):
        parsed = parse(str(path))
    if parsed is None:
        raise _damaged(path)
    return parsed


def _damaged(path: Path) -> UserError:
    return UserError(
        f"{path}: cut off or damaged; copy it again once the run has ended, "
        "or export it as ANDI (AIA) or CSV"
    )
