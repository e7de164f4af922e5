"""Agilent ChemStation and OpenLab `.ch` traces, through the rainbow library."""

import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from daq.errors import UserError
from daq.formats import limits
from daq.formats.runs.imported import ImportedRun, ImportOptions, Signal
from daq.formats.runs.times import even_times
from daq.formats.text import read_bytes

_VERSION = re.compile(rb"\x01(\d)|\x02(\d\d)|\x03(\d\d\d)")
_READABLE = ("30", "130", "179", "181")
_TIME_RANGE = slice(0x11A, 0x122)


def is_agilent(head: bytes) -> bool:
    """Agilent's files begin with their version, as a string with its length in front."""
    return bool(_VERSION.match(head))


def read_agilent(path: Path, options: ImportOptions) -> ImportedRun:
    head = read_bytes(path, _TIME_RANGE.stop)
    version = head[1 : 1 + head[0]].decode()
    if version not in _READABLE:
        raise UserError(
            f"{path}: an Agilent file of version {version}, and only .ch files of versions "
            f"{', '.join(_READABLE)} can be read; export the run as ANDI (AIA) or CSV"
        )
    limits.check(path, path.stat().st_size, limits.TEXT_BYTES, "bytes")
    damaged = UserError(f"{path}: cut off or damaged; copy it again, or export it as ANDI (AIA)")
    if len(head) < _TIME_RANGE.stop:
        raise damaged
    first_ms, last_ms = np.frombuffer(head[_TIME_RANGE], ">f4" if int(version) > 130 else ">i4")
    if not float(last_ms) > float(first_ms):
        raise damaged
    trace = _parsed(path)
    if trace is None or len(values := np.asarray(trace.data, np.float64)) < 2:
        raise damaged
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


def _parsed(path: Path) -> Any:
    """rainbow's `DataFile`, or None. On a damaged file it raises anything, and leaves it open."""
    from rainbow.agilent.chemstation import parse_ch  # slow to import

    with warnings.catch_warnings(action="ignore"), suppress(Exception):
        return parse_ch(str(path))
    return None
