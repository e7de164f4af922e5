"""A peak as a user names it, and chromatograms of one peak or of all."""

import difflib

import numpy as np

from daq.runtime.errors import UserError
from daq.storage.result.archive import StoredResult
from daq.views.bands import band_response, find_band
from daq.views.peak_evidence import own_trace
from daq.views.wording import peak_label
from processing.arrays import Floats
from processing.peak import Peak
from processing.quantitation.calibration import name_key
from processing.results import PeakDetail
from processing.settings import MEAN_TRACE


def find_peak(stored: StoredResult, wanted: str | int) -> Peak:
    """By its name, in any case, or else by its id."""
    peaks, key = stored.result.peaks, name_key(str(wanted))
    found = [p for p in peaks if isinstance(wanted, str) and p.name and name_key(p.name) == key]
    found = found or [peak for peak in peaks if key in (str(peak.id), f"peak {peak.id}")]
    if len(found) > 1:
        ids = ", ".join(str(peak.id) for peak in found)
        raise UserError(f"{stored.folder}: several peaks are {wanted!r}; give one id of {ids}")
    if not found:
        close = difflib.get_close_matches(str(wanted), [p.name for p in peaks if p.name], n=3)
        remedy = f"did you mean {' or '.join(close)}?" if close else "see the ids in peaks.csv"
        raise UserError(f"{stored.folder}: there is no peak {wanted!r}; {remedy}")
    return found[0]


def detail_of(stored: StoredResult, peak: Peak) -> PeakDetail:
    if peak.id not in stored.result.details:
        raise UserError(f"{stored.folder}: no fit is stored for {peak_label(peak)}")
    return stored.result.details[peak.id]


def chromatogram(
    stored: StoredResult, filter_name: str, peak: Peak | None
) -> tuple[Floats, Floats]:
    """Times and signal: as measured, or that of one compound alone, which takes any band."""
    plane = stored.plane(MEAN_TRACE if peak else filter_name)
    time_s, signal = plane.trace()
    measured = time_s <= plane.end_s + plane.step_s[-1] / 4
    time_s, signal = time_s[measured], signal[measured]
    if peak is None:
        return time_s, signal.astype(np.float64)
    detail, band = detail_of(stored, peak), find_band(stored, filter_name)
    response = band_response(detail, stored.acquisition.wavelength_nm, band)
    return time_s, response * own_trace(detail, peak.id, time_s)
