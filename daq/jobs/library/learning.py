"""A peak of a processed run as a library entry."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from daq.formats.units import AVOGADRO
from daq.jobs.library.editing import Description, LibraryEditor, described
from daq.runtime.errors import UserError
from daq.storage.result.archive import StoredResult, read_result
from processing.library import LibraryEntry
from processing.peak import Peak

_DOUBTS = {
    "saturated": "it saturated the detector, so its strongest bands may be too low",
    "gap": "spectra are missing under it",
    "background": "it is flagged as background",
    "may-hide-isomer": "an isomer may co-elute with it, so its spectrum may be a mixture",
    "extrapolated": "its indices lie beyond the markers",
}
_CLEAN_SNR = 100


def learn_peak(
    result: Path,
    peak_id: int,
    library: Path,
    description: Description,
    amount_ng: float | None = None,
    *,
    overwrite: bool = False,
) -> tuple[LibraryEntry, list[str]]:
    """Add a peak's spectrum and indices, and its cross section if its amount is known.

    Returns the entry, and any reasons to doubt it.
    """
    stored = read_result(result)
    peak = next((peak for peak in stored.result.peaks if peak.id == peak_id), None)
    if peak is None:
        raise UserError(f"{result}: no peak has the id {peak_id}; see the id column of peaks.csv")
    entry = described(_relative_entry(stored, peak), description)
    if not entry.name:
        raise UserError(f"{result}: peak {peak_id} has no name; give it one with --name")
    if amount_ng is not None:
        entry = _with_cross_section(entry, stored, peak.area, amount_ng)
    editor = LibraryEditor(library)
    if entry.name in editor.sources() and not overwrite:
        raise UserError(
            f"{library}: it already has {entry.name!r}; use --replace or another --name"
        )
    editor.add([entry])
    doubts = [doubt for flag, doubt in _DOUBTS.items() if flag in peak.flags]
    if peak.snr is not None and peak.snr < _CLEAN_SNR:
        doubts.append(
            f"its signal is only {peak.snr:.0f} times the noise, so its spectrum is noisy"
        )
    return entry, [*editor.warnings, *(f"peak {peak_id}: {doubt}" for doubt in doubts)]


def _relative_entry(stored: StoredResult, peak: Peak) -> LibraryEntry:
    detail = stored.result.details.get(peak.id)
    if detail is None or (known := np.isfinite(detail.spectrum)).sum() < 2:
        raise UserError(f"{stored.folder}: peak {peak.id} has no spectrum, so it cannot be added")
    run = Path(stored.summary["provenance"]["input"]).name
    return LibraryEntry(
        name=peak.name,
        wavelength_nm=stored.acquisition.wavelength_nm[known],
        values=detail.spectrum[known].astype(np.float64),
        relative=True,
        compound_class=peak.compound_class,
        lri=None if peak.lri is None else round(peak.lri, 1),
        peg2i=None if peak.peg2i is None else round(peak.peg2i, 1),
        t1_s=round(peak.t1_s, 1),
        source=f"learnt from peak {peak.id} of {run}",
    )


def _with_cross_section(
    entry: LibraryEntry, stored: StoredResult, area: float, amount_ng: float
) -> LibraryEntry:
    """σ(λ) = ln 10 × F × ∫A(λ) dt / (d × molecules), for a flow F through a cell of length d."""
    cell = stored.acquisition
    if entry.molar_mass is None:
        raise UserError("a cross section needs the molar mass; give --formula or --molar-mass")
    if cell.unit != "AU" or not cell.path_length_cm or not cell.cell_flow_ml_min:
        raise UserError(
            f"{stored.folder}: a cross section needs absorbance, path_length_cm and "
            "cell_flow_ml_min; process the run with a --method that states them under [detector]"
        )
    molecules = amount_ng * 1e-9 / entry.molar_mass * AVOGADRO
    scale = math.log(10) * cell.cell_flow_ml_min / 60 * area / (cell.path_length_cm * molecules)
    source = f"{entry.source}, taken as {amount_ng:g} ng"
    return replace(entry, values=entry.values * scale, relative=False, source=source)
