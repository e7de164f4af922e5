"""What is broken in a library, and which entries no run could tell apart."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from daq.formats.library import read_entries, read_index
from daq.runtime.errors import UserError
from processing.arrays import Bools, Floats
from processing.library import LibraryEntry
from processing.settings import AnalysisSettings

_DETECTOR_NM = (125.0, 240.0)
_VACUUM_NM = 190
_POINTS = 461
_LEAST_SHARED_POINTS = 20
_ROWS_AT_ONCE = 256
_APART_SD = 3
_TIME_ERROR = (0.01, 15.0)
"""A library's `t1_s` may be off by this share and this many seconds."""


@dataclass(frozen=True)
class Pair:
    first: str
    second: str
    similarity: float
    """The cosine of their spectra, where both are known."""


@dataclass(frozen=True)
class Findings:
    sound: int
    """The count of entries that could be read."""
    broken: tuple[str, ...]
    incomplete: tuple[str, ...]
    warnings: tuple[str, ...]
    alike: tuple[Pair, ...]
    """The most similar first."""


def check_library(folder: Path, similarity: float) -> Findings:
    """Entries are alike if their spectra have this cosine and their retention does not differ."""
    index = read_index(folder)
    read = list(read_entries(index))
    entries = [entry for entry in read if isinstance(entry, LibraryEntry)]
    return Findings(
        sound=len(entries),
        broken=tuple(str(fault) for fault in read if isinstance(fault, UserError)),
        incomplete=tuple(f"{e.name}: {lack}" for e in entries for lack in _lacks(e)),
        warnings=index.warnings,
        alike=tuple(sorted(_alike(entries, similarity), key=lambda pair: -pair.similarity)),
    )


def _lacks(entry: LibraryEntry) -> Iterator[str]:
    if not entry.relative and entry.molar_mass is None:
        yield "it has no molar_mass, so it gives no amounts"
    if entry.marker == "alkane" and entry.lri is None:
        yield "it is an alkane marker with no lri"
    if entry.marker == "peg" and entry.peg2i is None:
        yield "it is a peg marker with no peg2i"
    low_nm, high_nm = entry.wavelength_nm[[0, -1]]
    if low_nm >= _DETECTOR_NM[1] or high_nm <= _DETECTOR_NM[0]:
        yield f"it covers {low_nm:g}–{high_nm:g} nm, none of which a VUV detector sees"


def _alike(entries: Sequence[LibraryEntry], similarity: float) -> Iterator[Pair]:
    if not entries:
        return
    spectra = _on_one_grid(entries)
    known, values = np.isfinite(spectra).astype(np.float64), np.nan_to_num(spectra)
    squares, retention = values**2, _Retention(entries)
    for start in range(0, len(entries), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        norms = np.sqrt((squares[rows] @ known.T) * (known[rows] @ squares.T))
        cosines = values[rows] @ values.T / np.where(norms > 0, norms, np.inf)
        comparable = known[rows] @ known.T >= _LEAST_SHARED_POINTS
        found = np.triu(comparable & (cosines >= similarity) & ~retention.differs(rows), start + 1)
        for i, j in zip(*np.nonzero(found), strict=True):
            yield Pair(entries[start + i].name, entries[j].name, min(float(cosines[i, j]), 1.0))


def _on_one_grid(entries: Sequence[LibraryEntry]) -> Floats:
    """On the detector's range, or on its own for a library that is meant for another detector."""
    low_nm, high_nm = np.median([entry.wavelength_nm[[0, -1]] for entry in entries], axis=0)
    if low_nm < _VACUUM_NM:
        low_nm, high_nm = _DETECTOR_NM
    grid_nm = np.linspace(low_nm, high_nm, _POINTS)
    return np.array(
        [
            np.interp(grid_nm, e.wavelength_nm, e.values / np.abs(e.values).max(), np.nan, np.nan)
            for e in entries
        ]
    )


class _Retention:
    """The expected indices and times, with NaN where they are unknown."""

    def __init__(self, entries: Sequence[LibraryEntry]) -> None:
        rows = np.array([(e.lri, e.peg2i, e.t1_s) for e in entries], np.float64)
        self._lri, self._peg2i, self._t1_s = rows.T

    def differs(self, rows: slice) -> Bools:
        usual = AnalysisSettings()
        apart = _APART_SD * math.sqrt(2)  # both entries have an error
        peg2i_sd = usual.peg2i_tolerance_pct / 100 * np.maximum(np.abs(self._peg2i), 20)
        share, seconds = _TIME_ERROR
        differs: Bools = (
            (np.abs(self._lri[rows, None] - self._lri) > apart * usual.lri_tolerance)
            | (np.abs(self._peg2i[rows, None] - self._peg2i) > apart * peg2i_sd)
            | (np.abs(self._t1_s[rows, None] - self._t1_s) > share * self._t1_s + seconds)
        )
        return differs
