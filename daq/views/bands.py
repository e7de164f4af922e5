"""Integration filters by name, and a compound's signal under one."""

from daq.runtime.errors import UserError
from daq.storage.result.archive import StoredResult
from processing.arrays import Floats
from processing.results import PeakDetail
from processing.settings import MEAN_TRACE, Filter, filter_named


def stored_bands(stored: StoredResult) -> tuple[Filter, ...]:
    """The filters under which a result has a trace, beside the mean."""
    listed = (stored.summary["provenance"]["settings"] or {}).get("filters", ())
    return tuple(Filter(**each) for each in listed if each["name"] in stored.filters)


def find_band(stored: StoredResult, name: str) -> Filter | None:
    """One of the result's filters, or any band written as `170-200`. The mean has no band."""
    if name == MEAN_TRACE:
        return None
    band = filter_named(name, stored_bands(stored))
    if band is None:
        raise UserError(
            f"{stored.folder}: no filter {name!r}; use {', '.join(stored.filters)}, "
            "or a band in nm such as 170-200"
        )
    wavelength_nm = stored.acquisition.wavelength_nm
    if not ((wavelength_nm >= band.low_nm) & (wavelength_nm <= band.high_nm)).any():
        raise UserError(f"{stored.folder}: the run has no wavelength in {name} nm")
    return band


def band_response(detail: PeakDetail, wavelength_nm: Floats, band: Filter | None) -> float:
    """A compound's signal under a filter, relative to that over all wavelengths."""
    if band is None:
        return 1.0
    inside = detail.spectrum[(wavelength_nm >= band.low_nm) & (wavelength_nm <= band.high_nm)]
    return float(inside.mean()) if len(inside) else 0.0
