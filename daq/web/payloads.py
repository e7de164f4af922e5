"""What the page is sent of a run."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from daq.storage.result.balance import balance_figures
from daq.storage.result.rows import digits, peak_row
from daq.views import wording
from daq.views.balance import shares_of
from daq.views.bands import band_response
from daq.views.peak_evidence import overlaps, residual, strip_of
from daq.views.plane_image import levelled
from daq.web.run_view import RunView
from processing.arrays import Floats, Singles
from processing.results import PeakDetail, SignalBalance
from processing.retention import IndexCalibration

_SCALE_POINTS = 60


def run_payload(run: RunView, edition: str, since: int) -> dict[str, Any]:
    """All about a run, but of its peaks only those that changed after `since` in this edition."""
    since = since if edition == run.edition else 0
    extent, acquisition = run.extent, run.acquisition
    end_s = extent.first_s + extent.slices * extent.length_s if extent else 0.0
    return {
        "title": run.title,
        "edition": run.edition,
        "revision": max(run.changes.values(), default=0),
        "outcome": run.outcome,
        "stored": run.folder is not None,
        "warnings": run.warnings,
        "signal_balance": run.balance and _balance(run.balance),
        "shares": [asdict(share) for share in shares_of(run.balance)],
        "period_s": acquisition.period_s,
        "duration_s": run.duration_s,
        "unit": acquisition.unit,
        "signal": wording.signal_label(acquisition.unit),
        "filters": run.filters,
        "extent": extent and asdict(extent),
        "scales": run.scales and _scales(run.scales, max(end_s, run.duration_s or 0)),
        "regions": run.regions,
        "ids": [peak.id for peak in run.peaks],
        "peaks": [
            peak_row(peak)
            | {"label": wording.peak_label(peak), "may_hide": wording.hidden_isomers(peak)}
            for peak in run.peaks
            if run.changes[peak.id] > since
        ],
    }


def _balance(balance: SignalBalance) -> dict[str, float | None]:
    return {key: digits(value, 6) for key, value in balance_figures(balance).items()}


def _scales(scales: IndexCalibration, end_s: float) -> dict[str, Any]:
    """The markers, and the index and the alkane band at enough times to draw them."""
    along_s = np.linspace(0, end_s, _SCALE_POINTS, dtype=int).tolist()
    times_s = sorted({*along_s, *(marker.t1_s for marker in scales.ladder)})
    points = [(t, lri) for t in times_s if (lri := scales.indices(t).lri) is not None]
    return {
        "name": wording.INDEX_NAMES[scales.scale],
        "ladder": [asdict(marker) for marker in scales.ladder],
        "polar": [asdict(marker) for marker in scales.polar],
        "slope": scales.slope,
        "band_peg2i": scales.band_peg2i,
        "t1_s": [t1_s for t1_s, _ in points],
        "index": [index for _, index in points],
        "band_s": [scales.band_s(t1_s) for t1_s, _ in points],
    }


def slices_payload(run: RunView, filter_name: str, first: int) -> bytes:
    """Little-endian float32. Each slice is its place in the run, its noise, and its points."""
    plane = run.plane_from(filter_name, first)
    values, noise = plane.values, np.zeros(len(plane.values))
    if run.acquisition.period_s:
        values, noise = levelled(values)
    return np.column_stack([plane.modulation, noise, values]).astype("<f4").tobytes()


def detail_payload(run: RunView, peak_id: int) -> dict[str, Any]:
    detail, wavelength_nm = run.details[peak_id], run.acquisition.wavelength_nm
    strip, peaks = strip_of(detail, run.acquisition), {peak.id: peak for peak in run.peaks}
    covered, library = overlaps(detail, peak_id), detail.library_spectrum
    order = sorted(detail.fitted, key=lambda id_: (id_ != peak_id, -covered.get(id_, 0)))
    return {
        "x_s": [None if math.isnan(x_s) else x_s for x_s in strip.apart(strip.x_s).tolist()],
        "slices": list(zip(strip.centres_s(), strip.releases_s, strict=False)),
        "observed": _listed(strip.apart(detail.observed)),
        "residual": _listed(strip.apart(residual(detail))),
        "components": [
            {
                "id": id_,
                "label": wording.peak_label(peaks[id_]) if id_ in peaks else f"peak {id_}",
                "overlaps": id_ == peak_id or id_ in covered,
                "fitted": _listed(strip.apart(detail.fitted[id_])),
                "responses": _responses(run, run.details.get(id_)),
            }
            for id_ in order
        ],
        "wavelength_nm": _listed(wavelength_nm),
        "spectrum": _listed(detail.spectrum),
        "library_spectrum": None if library is None else _listed(library),
        "flags": [(flag, wording.FLAGS.get(flag, "")) for flag in peaks[peak_id].flags],
    }


def _responses(run: RunView, detail: PeakDetail | None) -> list[tuple[str, float | None]]:
    wavelength_nm = run.acquisition.wavelength_nm
    return [
        (band.name, digits(band_response(detail, wavelength_nm, band), 5))
        for band in run.bands
        if detail
    ]


def _listed(values: Floats | Singles) -> list[float | None]:
    return [digits(value, 5) for value in values.tolist()]
