"""A run as the page shows it, whether it is going on or stored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from daq.storage.result.archive import StoredResult
from daq.storage.result.plane import Plane
from daq.views.bands import stored_bands
from daq.views.regions import region_lines
from daq.views.review import UNREVIEWED, review_of
from daq.views.wording import run_title
from processing.peak import Peak
from processing.results import PeakDetail, SignalBalance
from processing.retention import IndexCalibration
from processing.settings import Acquisition, Filter


@dataclass(frozen=True)
class Extent:
    """Slices follow each other from `first_s`, though some may be missing."""

    first_s: float
    length_s: float
    points: int
    slices: int


@dataclass(frozen=True, eq=False)
class RunView:
    title: str
    edition: str
    """While this stays the same, the page need only ask for what is new."""
    acquisition: Acquisition
    filters: Sequence[str]
    bands: Sequence[Filter]
    extent: Extent | None
    plane_from: Callable[[str, int], Plane]
    """Under a filter, from the n-th slice on; `modulation` counts from the run's first."""
    peaks: Sequence[Peak]
    changes: Mapping[int, int]
    """When each peak last changed, on a count that rises from 1 through the run."""
    details: Mapping[int, PeakDetail]
    scales: IndexCalibration | None
    outcome: str | None = None
    duration_s: float | None = None
    """What the method plans, while the run is going."""
    warnings: Sequence[str] = ()
    folder: Path | None = None
    balance: SignalBalance | None = None
    review: Mapping[str, Any] = field(default_factory=lambda: UNREVIEWED)
    regions: Sequence[Mapping[str, Any]] = ()


def view_of_result(stored: StoredResult, edition: str) -> RunView:
    summary, result = stored.summary, stored.result
    missing = summary["missing_spectra"]
    losses = [f"{missing:,} spectra are missing."] if missing else []

    def plane_from(filter_name: str, first: int) -> Plane:
        plane = stored.plane(filter_name)
        numbers = plane.modulation - plane.modulation[0]
        rows = slice(first, None)
        return Plane(numbers[rows], plane.start_s[rows], plane.step_s[rows], plane.values[rows])

    return RunView(
        title=run_title(summary),
        edition=edition,
        acquisition=stored.acquisition,
        filters=stored.filters,
        bands=stored_bands(stored),
        extent=_extent(stored.plane()) if stored.filters else None,
        plane_from=plane_from,
        peaks=result.peaks,
        details=result.details,
        scales=result.index_calibration,
        outcome=summary.get("outcome"),
        warnings=(*losses, *result.warnings, *map(str, result.suitability.breaches)),
        folder=stored.folder,
        balance=result.balance,
        regions=region_lines(result),
        review=review_of(summary),
        changes=dict.fromkeys((peak.id for peak in result.peaks), 1),
    )


def _extent(plane: Plane) -> Extent:
    slices, points = plane.values.shape
    return Extent(float(plane.start_s[0]), float(plane.step_s[0]) * points, points, slices)
