"""The spectra of peaks as JCAMP-DX 4.24 (McDonald and Wilks, Appl. Spectrosc. 42, 151, 1988)."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from daq.formats.atomic import replacing
from daq.jobs.export.peaks import detail_of
from daq.runtime.errors import UserError
from daq.storage.result.archive import StoredResult
from daq.views.wording import peak_label, run_title, shortened
from processing.arrays import Floats
from processing.peak import Peak

SUFFIXES = (".jdx", ".dx", ".jcamp")
_STEPS = 10**7
"""Whole numbers up to this stand for the absorbance, with a factor."""
_ON_A_LINE = 7


def write_spectra(stored: StoredResult, path: Path, only: Peak | None) -> None:
    """One file, of linked blocks if there are several peaks; or a folder with a file for each."""
    if len(stored.acquisition.wavelength_nm) < 2:
        raise UserError(f"{stored.folder}: the run has one channel, and so no spectra")
    peaks = [only] if only else [p for p in stored.result.peaks if "background" not in p.flags]
    if not peaks:
        raise UserError(f"{stored.folder}: the run has no peak whose spectrum could be written")
    if path.suffix.lower() not in SUFFIXES:
        for peak in peaks:
            _save(path / f"peak-{peak.id}.jdx", _block(stored, peak))
    else:
        _save(path, _linked(stored, peaks) if len(peaks) > 1 else _block(stored, peaks[0]))


def _save(path: Path, lines: Iterator[str]) -> None:
    with replacing(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", "utf-8")


def _heading(stored: StoredResult, title: str, kind: str) -> Iterator[str]:
    provenance = stored.summary["provenance"]
    yield f"##TITLE={_text(title)}"
    yield "##JCAMP-DX=4.24"
    yield f"##DATA TYPE={kind}"
    yield f"##ORIGIN={provenance['software']} {provenance['version']}"
    yield "##OWNER="


def _linked(stored: StoredResult, peaks: Sequence[Peak]) -> Iterator[str]:
    yield from _heading(stored, run_title(stored.summary), "LINK")
    yield f"##BLOCKS={len(peaks)}"
    for number, peak in enumerate(peaks, 1):
        yield from _block(stored, peak, number)
    yield "##END="


def _block(stored: StoredResult, peak: Peak, number: int | None = None) -> Iterator[str]:
    """The compound's own absorbance at its apex."""
    absorbance = detail_of(stored, peak).spectrum.astype(float) * peak.height
    known = np.isfinite(absorbance)
    wavelength_nm, absorbance = stored.acquisition.wavelength_nm[known], absorbance[known]
    factor = float(np.abs(absorbance).max()) / _STEPS or 1.0
    yield from _heading(stored, peak_label(peak), "UV/VIS SPECTRUM")
    labels = {
        "BLOCK_ID": number,
        "SAMPLE DESCRIPTION": _text(run_title(stored.summary)),
        "$PEAK ID": peak.id,
        "$CLASS": _text(peak.compound_class) or None,
        "$T1 S": peak.t1_s,
        "$T2 S": peak.t2_s,
        "$LRI": peak.lri,
        "$PEG2I": peak.peg2i,
        "XUNITS": "NANOMETERS",
        "YUNITS": "ABSORBANCE" if stored.acquisition.unit == "AU" else "ARBITRARY UNITS",
        "XFACTOR": 1,
        "YFACTOR": factor,
        "FIRSTX": wavelength_nm[0],
        "LASTX": wavelength_nm[-1],
        "FIRSTY": absorbance[0],
        "NPOINTS": len(absorbance),
    }
    for label, value in labels.items():
        if value is not None:
            yield f"##{label}={value if isinstance(value, str) else format(value, '.9G')}"
    yield from _table(wavelength_nm, np.rint(absorbance / factor).astype(int).tolist())
    yield "##END="


def _table(wavelength_nm: Floats, counts: list[int]) -> Iterator[str]:
    """The compact form, which more programs read, holds only even wavelengths."""
    even_nm = np.linspace(wavelength_nm[0], wavelength_nm[-1], len(counts))
    if np.abs(wavelength_nm - even_nm).max() < 1e-4:
        yield "##XYDATA=(X++(Y..Y))"
        for first in range(0, len(counts), _ON_A_LINE):
            yield " ".join(map(str, [f"{even_nm[first]:.4f}", *counts[first : first + _ON_A_LINE]]))
    else:
        yield "##XYPOINTS=(XY..XY)"
        yield from (f"{nm:.4f}, {count}" for nm, count in zip(wavelength_nm, counts, strict=True))


def _text(text: str) -> str:
    """A line break would end the record, and $$ would begin a comment."""
    return shortened(text, 255).replace("$$", "$ $").replace("$$", "$ $")
