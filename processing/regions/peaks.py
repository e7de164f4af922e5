"""The part of each region's total that lies in peaks, which a blank or a reviewer may change."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Bools, Floats
from processing.peak import Peak
from processing.quantitation.calibration import name_key
from processing.regions.geometry import holds, indices_at, releases_s
from processing.results import RegionTotal, RunResult
from processing.settings import Acquisition
from processing.template import Region

ACROSS_A_SLICE = (np.arange(4) - 1.5) / 4
"""In periods. A slice holds what left the first column during a whole period."""
ACROSS_A_FRAME = ACROSS_A_SLICE[[1, 3, 0, 2]]


class Places:
    """Points of the plane, each a weighted part of one item such as a peak."""

    def __init__(
        self, parts: Sequence[tuple[Floats, Floats, Floats]], result: RunResult, period_s: float
    ) -> None:
        """Each item's `t1_s`, `t2_s` and weights."""
        self._count, self._period_s = len(parts), period_s
        self._item = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
        t1_s, t2_s, self._weight = np.hstack([np.empty((3, 0)), *map(np.array, parts)])
        self._on = {"seconds": (t1_s, t2_s)}
        if result.index_calibration:
            self._on["indices"] = indices_at(result.index_calibration, t1_s, t2_s)

    def shares_in(self, region: Region) -> Floats:
        inside = holds(region, *self._on[region.axes], self._period_s)
        return np.asarray(np.bincount(self._item, self._weight * inside, self._count), float)


def with_peaks(
    result: RunResult,
    acquisition: Acquisition,
    automatic: RunResult | None = None,
    drawn: Mapping[int, float] | None = None,
) -> RunResult:
    """The result with its regions totalled anew.

    After a review, a deleted peak's signal is still in the region, and a drawn peak's was there
    already: `drawn` is the share of each that was in no peak of the `automatic` result.
    """
    if not result.regions:
        return result
    now = _Peaks(result, acquisition)
    before = _Peaks(automatic, acquisition) if automatic else now
    own = np.array([1 - (drawn or {}).get(peak.id, 0.0) for peak in result.peaks])
    amounts_ng = np.array([peak.amount_ng or 0.0 for peak in result.peaks])

    def totalled(total: RegionTotal) -> RegionTotal:
        if total.unresolved_area is None:
            return total
        region, band_nm = total.region, total.band_nm
        shares = now.places.shares_in(region)
        areas, all_areas = now.areas(band_nm), before.areas(band_nm)
        counted = shares * own * now.analytes(region.compound_class)
        background = areas * ~now.analytes()
        if region.compound_class:
            area = areas @ counted
        else:
            area = all_areas @ before.places.shares_in(region) - background @ shares
        area += total.unresolved_area
        whole = all_areas.sum() - background.sum() + total.sample_unresolved_area
        amount_ng = float(amounts_ng @ counted) + total.unresolved_ng
        return replace(
            total,
            area=float(area),
            sample_area=float(whole),
            amount_ng=amount_ng if result.classes else None,
            peaks=int(np.count_nonzero(shares * now.analytes(region.compound_class) > 0.5)),
        )

    return replace(result, regions=tuple(map(totalled, result.regions)))


class _Peaks:
    def __init__(self, result: RunResult, acquisition: Acquisition) -> None:
        self._peaks, self._acquisition = result.peaks, acquisition
        self._details = [result.details.get(peak.id) for peak in result.peaks]
        parts = [self._spread(row) for row in range(len(result.peaks))]
        self.places = Places(parts, result, acquisition.period_s or 0.0)

    def analytes(self, compound_class: str = "") -> Bools:
        def counts(peak: Peak) -> bool:
            wanted = name_key(compound_class or peak.compound_class)
            return "background" not in peak.flags and name_key(peak.compound_class) == wanted

        return np.array(list(map(counts, self._peaks)), bool)

    def areas(self, band_nm: tuple[float, float] | None) -> Floats:
        areas, nm = np.array([p.area for p in self._peaks]), self._acquisition.wavelength_nm
        if band_nm is None:
            return areas
        inside = (nm >= band_nm[0]) & (nm <= band_nm[1])
        responses = [d.spectrum[inside].mean() if d else 1.0 for d in self._details]
        return np.asarray(areas * np.nan_to_num(responses, nan=1.0))

    def _spread(self, row: int) -> tuple[Floats, Floats, Floats]:
        peak, detail, period_s = self._peaks[row], self._details[row], self._acquisition.period_s
        trace = np.maximum(detail.fitted.get(peak.id, 0), 0) if detail else np.zeros(0)
        if not detail or not trace.sum() > 0:
            return np.array([peak.t1_s]), np.array([peak.t2_s or 0.0]), np.ones(1)
        time_s, count = detail.time_s[trace > 0], len(ACROSS_A_SLICE)
        weights = np.repeat(trace[trace > 0] / trace.sum(dtype=float) / count, count)
        within_s = ACROSS_A_FRAME * np.diff(detail.time_s).min(initial=np.ptp(detail.time_s))
        if not period_s or peak.t2_s is None:
            return np.add.outer(time_s, within_s).ravel(), 0 * weights, weights
        released_s = releases_s(time_s, peak.t2_s, self._acquisition)
        t1_s = np.add.outer(released_s, period_s * ACROSS_A_SLICE)
        return t1_s.ravel(), np.add.outer(time_s - released_s, within_s).ravel(), weights
