"""A chromatogram with its peak table, as ANDI netCDF (the AIA template, categories 1 and 2)."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
from scipy.io import netcdf_file

from daq.formats.atomic import replacing
from daq.formats.imported_runs.variables import ANDI_NULL
from daq.jobs.export.peaks import chromatogram, detail_of
from daq.runtime.errors import UserError
from daq.storage.result.archive import StoredResult
from daq.views.bands import band_response, find_band
from daq.views.peak_evidence import pieces_of
from daq.views.wording import peak_label, run_title
from processing.arrays import Floats
from processing.peak import Peak
from processing.settings import Filter

_NAME_BYTES = (32, 64, 255)
"""The template's name has the first length; a longer one is used rather than cutting a name."""


def write_andi(stored: StoredResult, path: Path, filter_name: str, only: Peak | None) -> None:
    """The trace under a filter, or `only` one compound's share of it."""
    time_s, signal = chromatogram(stored, filter_name, only)
    if len(time_s) < 2:
        raise UserError(f"{stored.folder}: the run has too few spectra for a chromatogram")
    band = find_band(stored, filter_name)
    peaks = [only] if only else [p for p in stored.result.peaks if "background" not in p.flags]
    with replacing(path) as scratch, netcdf_file(scratch, "w") as file:
        for name, text in _attributes(stored, filter_name, only, bool(peaks)).items():
            setattr(file, name, text.encode(errors="replace"))
        if period_s := stored.acquisition.period_s:
            folding = {"modulation_period_s": period_s, "phase_s": stored.acquisition.phase_s}
            for name, seconds in folding.items():
                setattr(file, name, np.float64(seconds))
        _write_trace(file, time_s, signal)
        if peaks:
            _write_peaks(file, peaks, [_figures(stored, peak, band) for peak in peaks])


def _attributes(
    stored: StoredResult, filter_name: str, only: Peak | None, has_peaks: bool
) -> dict[str, str]:
    provenance = stored.summary["provenance"]
    stamp = f"{datetime.fromisoformat(provenance['processed']):%Y%m%d%H%M%S%z}"
    # The template requires it, and an earlier release's result does not know it.
    injected = provenance.get("acquired") or provenance["processed"]
    texts = {
        "dataset_completeness": "C1+C2" if has_peaks else "C1",
        "aia_template_revision": "1.0",
        "netcdf_revision": "3",
        "languages": "English",
        "dataset_origin": f"{provenance['software']} {provenance['version']}",
        "dataset_date_time_stamp": stamp,
        "injection_date_time_stamp": f"{datetime.fromisoformat(injected):%Y%m%d%H%M%S%z}",
        "experiment_title": run_title(stored.summary),
        "separation_experiment_type": "gas chromatography",
        "source_file_reference": provenance["input"],
        "sample_name": provenance["sample"],
        "detection_method_name": provenance["method"],
        "detector_name": filter_name + (f", {peak_label(only)} alone" if only else ""),
        "detector_unit": stored.acquisition.unit,
        "retention_unit": "seconds",
        "peak_amount_unit": "ng",
    }
    return {name: text for name, text in texts.items() if text}


def _write_trace(file: netcdf_file, time_s: Floats, signal: Floats) -> None:
    """A run with gaps lists its times, so that no point is made up."""
    step_s = (time_s[-1] - time_s[0]) / (len(time_s) - 1)
    even = np.abs(np.diff(time_s) - step_s).max() < step_s / 10
    scalars = {
        "detector_maximum_value": signal.max(),
        "detector_minimum_value": signal.min(),
        "actual_run_time_length": time_s[-1] - time_s[0],
        "actual_sampling_interval": step_s if even else np.median(np.diff(time_s)),
        "actual_delay_time": time_s[0],
    }
    for name, value in scalars.items():
        file.createVariable(name, "f", ())[...] = value
    file.createDimension("point_number", len(signal))
    ordinate = file.createVariable("ordinate_values", "f", ("point_number",))
    ordinate[:] = signal
    setattr(ordinate, "uniform_sampling_flag", b"Y" if even else b"N")  # noqa: B010 - a netCDF one
    if not even:
        file.createVariable("raw_data_retention", "f", ("point_number",))[:] = time_s


def _figures(stored: StoredResult, peak: Peak, band: Filter | None) -> dict[str, float | None]:
    """In the unfolded trace a compound stands at its tallest slice, and has the area of all."""
    detail = detail_of(stored, peak)
    response = band_response(detail, stored.acquisition.wavelength_nm, band)
    apex_s, start_s, end_s = peak.t1_s + (peak.t2_s or 0), None, None
    if len(own := detail.fitted.get(peak.id, np.empty(0))):
        top = int(own.argmax())
        tallest = detail.time_s[next(piece for piece in pieces_of(detail) if top < piece.stop)]
        apex_s = apex_s if peak.t2_s is None else detail.time_s[top]
        start_s, end_s = tallest[0], tallest[-1]
    return {
        "peak_retention_time": apex_s,
        "peak_start_time": start_s,
        "peak_end_time": end_s,
        "peak_width": peak.width1_s if peak.t2_s is None else peak.width2_s,
        "peak_area": peak.area * response,
        "peak_height": peak.height * response,
        "peak_amount": peak.amount_ng,
        "retention_index": peak.lri,
        # The template has no place for these.
        "peak_id": peak.id,
        "peak_t1_s": peak.t1_s,
        "peak_t2_s": peak.t2_s,
        "peak_peg2i": peak.peg2i,
    }


def _write_peaks(
    file: netcdf_file, peaks: Sequence[Peak], rows: Sequence[Mapping[str, float | None]]
) -> None:
    order = np.argsort([row["peak_retention_time"] or 0 for row in rows], kind="stable")
    file.createDimension("peak_number", len(peaks))
    for name in rows[0]:
        values = np.array([row[name] for row in rows], float)[order]
        if np.isfinite(values).any():
            file.createVariable(name, "f", ("peak_number",))[:] = np.nan_to_num(
                values, nan=ANDI_NULL
            )
    names = [peaks[index].name.encode(errors="replace") for index in order]
    width = next((n for n in _NAME_BYTES if n > max(map(len, names))), _NAME_BYTES[-1])
    cut = [name[: width - 1].decode(errors="ignore").encode() for name in names]
    file.createDimension(f"_{width}_byte_string", width)
    variable = file.createVariable("peak_name", "c", ("peak_number", f"_{width}_byte_string"))
    variable[:] = np.array(cut, f"S{width}").view("S1").reshape(-1, width)
