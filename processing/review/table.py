"""A peak table that can be corrected. A correction that cannot be made raises a ValueError."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from processing.arrays import Floats, Singles
from processing.library import LibraryEntry
from processing.peak import Peak
from processing.regions.geometry import releases_s
from processing.results import PeakDetail, RunResult
from processing.retention import Marker
from processing.review.compounds import compared, marker_of, relative_sd, with_entry, without_entry
from processing.review.details import Details, share_at
from processing.review.outlines import FEWEST_POINTS, Outline, above_line, noise_of
from processing.review.traces import measured, own_share
from processing.settings import Acquisition

MANUAL = "manual"
LEAST_PART = 0.005
"""The share of a peak that a split must leave on either side."""
_INHERITED = ("saturated", "gap", "crowded", "blank")


class PeakTable:
    """Each correction returns the ids of the rows that it has changed or made."""

    def __init__(self, automatic: RunResult, acquisition: Acquisition) -> None:
        self.acquisition = acquisition
        self.peaks = {peak.id: peak for peak in automatic.peaks}
        self.details = Details(automatic.details)
        self.automatic_markers = _markers_by_id(automatic)
        self.markers = dict(self.automatic_markers)
        self.from_unresolved: dict[int, float] = {}
        """For a drawn peak, the share of its area that was in no peak before."""
        self._last_id = max(self.peaks, default=0)

    def rename(
        self, id_: int, name: str, entry: LibraryEntry | None, compound_class: str | None
    ) -> list[int]:
        peak, detail, reference = self.peaks[id_], self.details.get(id_), None
        if entry:
            found = compared(entry, detail, self.acquisition.wavelength_nm)
            peak, reference = with_entry(peak, detail, found, self.acquisition), found.spectrum
            if compound_class is not None:
                peak = replace(peak, compound_class=compound_class)
        else:
            peak = without_entry(peak, name, compound_class)
        if detail:
            self.details[id_] = replace(detail, library_spectrum=reference)
        return [self._put(peak, marker_of(peak, entry))]

    def delete(self, ids: Sequence[int]) -> list[int]:
        for id_ in ids:
            del self.peaks[id_]
            self.markers.pop(id_, None)
            self.from_unresolved.pop(id_, None)
        self.details.remove(ids)
        return []

    def set_background(self, ids: Sequence[int], is_background: bool) -> list[int]:
        for id_ in ids:
            flags = tuple(flag for flag in self.peaks[id_].flags if flag != "background")
            flags += ("background",) * is_background
            marker = None if is_background else self.markers.get(id_)
            self._put(replace(self.peaks[id_], flags=flags), marker)
        return list(ids)

    def merge(self, ids: Sequence[int]) -> list[int]:
        """The largest named peak gives its id, its name and its response."""
        parts = [self.peaks[id_] for id_ in ids]
        if len({"background" in peak.flags for peak in parts}) > 1:
            raise ValueError("background cannot be merged with a peak; change its flag first")
        main, area = _largest(parts), math.fsum(peak.area for peak in parts)
        details = [self._detail(id_) for id_ in ids]
        time_s, first = np.unique(np.concatenate([d.time_s for d in details]), return_index=True)
        trace = sum(share_at(d, id_, time_s) for id_, d in zip(ids, details, strict=True))
        if not (area > 0 and np.max(trace) > 0):
            raise ValueError("these peaks have no area together")
        observed = np.concatenate([detail.observed for detail in details])[first]
        others = {id_ for detail in details for id_ in detail.fitted} - set(ids)
        sds = [relative_sd(peak) * peak.area for peak in parts]
        flags = dict.fromkeys(f for p in parts for f in p.flags if p is main or f in _INHERITED)
        merged = replace(
            _scaled(main, area, math.hypot(*sds) / area),
            snr=math.hypot(*(peak.snr or 0 for peak in parts)) or None,
            flags=tuple(flags),
            **_blank_of(parts),
        )
        spectrum = _mean_spectrum(parts, details)
        rest = sum(self.from_unresolved.get(peak.id, 0) * peak.area for peak in parts) / area
        marker = self.markers.get(main.id)
        self.delete([id_ for id_ in ids if id_ != main.id])
        self.from_unresolved[main.id] = rest
        self._draw(merged, time_s, observed, np.asarray(trace), spectrum, others, marker)
        return [main.id]

    def split(self, id_: int, axis: str, offset_s: float) -> list[int]:
        """By a drop so far from the peak's own time. The larger part keeps the name."""
        peak, detail = self.peaks[id_], self._detail(id_)
        trace, time_s = own_share(detail, id_), detail.time_s
        early = self._early_share(peak, time_s, axis, offset_s)
        share = float(trace @ early / (trace.sum() or 1.0))
        if not LEAST_PART < share < 1 - LEAST_PART:
            raise ValueError("the whole peak lies on one side of that time; choose one within it")
        larger, marker = (early if share >= 0.5 else 1 - early), self.markers.get(id_)
        self._last_id += 1
        parts = (peak, larger), (replace(without_entry(peak), id=self._last_id), 1 - larger)
        self.from_unresolved[self._last_id] = self.from_unresolved.get(id_, 0.0)
        for part, held in parts:
            part_share = float(trace @ held / trace.sum())
            # The drop is uncertain by about the area of the frames beside it.
            sd = math.hypot(relative_sd(peak), _beside(trace, held) / part_share)
            part = replace(
                _scaled(part, peak.area * part_share, sd),
                snr=peak.snr and peak.snr * math.sqrt(part_share),
                **_blank_of([peak], part_share),
            )
            own_marker = marker if part.id == id_ else None
            others = {id_, *detail.fitted} - {part.id}
            self._draw(
                part, time_s, detail.observed, trace * held, detail.spectrum, others, own_marker
            )
        return [id_, self._last_id]

    def enclosed(self, outline: Outline) -> list[int]:
        """The analytes whose apex lies inside."""
        peaks = [peak for peak in self.peaks.values() if "background" not in peak.flags]
        apexes_s = np.array([peak.t1_s for peak in peaks])
        if self.acquisition.period_s:
            t2_s = np.array([peak.t2_s or 0.0 for peak in peaks])
            apexes_s = releases_s(apexes_s, 0.0, self.acquisition) + t2_s
        return [p.id for p, held in zip(peaks, outline.holds(apexes_s), strict=True) if held]

    def integrate(
        self, outline: Outline, run_s: Floats, signal: Floats, spectrum: Singles | None
    ) -> list[int]:
        """One peak in place of all inside, without the tails that others have in the outline.

        With a modulator, `signal` is above the baseline. A stretch is given a straight one.
        """
        inside = outline.holds(run_s)
        if inside.sum() < FEWEST_POINTS:
            raise ValueError("the outline holds too few points of the run; draw a larger one")
        time_s, observed = run_s[inside], signal[inside].astype(float)
        parts = [self.peaks[id_] for id_ in self.enclosed(outline)]
        others = self.details.reaching(time_s) - {peak.id for peak in parts}
        tails = sum((share_at(self.details[id_], id_, time_s) for id_ in others), 0 * observed)
        trace = observed - tails if outline.period_s else above_line(time_s, observed - tails)
        step_s = float(np.median(np.diff(run_s)))
        area, noise = float(trace.sum()) * step_s, noise_of(observed)
        blank = _blank_of(parts)
        area -= blank["blank_area"]
        if not area > 0:
            raise ValueError("there is no signal above the baseline there, beside other peaks'")
        # The baseline's level is about as uncertain again as the sum itself.
        sd = 2 * noise * step_s * math.sqrt(len(trace)) / area
        peak = replace(self._heir(parts, outline, area, sd), **blank)
        peak = replace(peak, flags=(*peak.flags, "blank")) if peak.blank_area else peak
        if spectrum is None:
            spectrum = _mean_spectrum(parts, [self._detail(p.id) for p in parts]) if parts else None
        if spectrum is None:
            spectrum = np.full(len(self.acquisition.wavelength_nm), np.nan, np.float32)
        taken = sum(p.area * (1 - self.from_unresolved.get(p.id, 0)) for p in parts)
        marker = self.markers.get(peak.id)
        self.delete([part.id for part in parts if part.id != peak.id])
        self.from_unresolved[peak.id] = max(1 - taken / area, 0.0)
        self._draw(peak, time_s, trace + tails, trace, spectrum, others, marker)
        return [peak.id]

    def _heir(self, parts: Sequence[Peak], outline: Outline, area: float, sd: float) -> Peak:
        snr = 2 / sd if sd else None
        if parts and (main := _largest(parts)).area > 0:
            return replace(_scaled(main, area, math.hypot(sd, relative_sd(main))), snr=snr)
        self._last_id += 1
        t2_s = None
        if period_s := self.acquisition.period_s:
            middle_s = (min(outline.t2_s) + max(outline.t2_s)) / 2
            t2_s = middle_s + outline.phase_s - self.acquisition.phase_s
            t2_s = t2_s if middle_s == t2_s >= 0 else t2_s % period_s
        return Peak(self._last_id, t2_s=t2_s, area=area, snr=snr)

    def _early_share(self, peak: Peak, time_s: Floats, axis: str, offset_s: float) -> Floats:
        """Of each frame, what lies before the drop. A modulation is never divided along t1."""
        if peak.t2_s is None:
            if axis == "t2":
                raise ValueError("the run has no second dimension")
            before_s = peak.t1_s + offset_s - time_s
        else:
            released_s = releases_s(time_s, peak.t2_s, self.acquisition)
            if axis == "t1":
                return np.asarray(released_s < peak.t1_s + offset_s, float)
            before_s = released_s + peak.t2_s + offset_s - time_s
        return np.asarray(np.clip(before_s / np.median(np.diff(time_s)) + 0.5, 0, 1))

    def _detail(self, id_: int) -> PeakDetail:
        if id_ not in self.details:
            raise ValueError(f"the result holds no fit of peak {id_}")
        return self.details[id_]

    def _draw(
        self,
        peak: Peak,
        time_s: Floats,
        observed: Floats | Singles,
        trace: Floats,
        spectrum: Singles,
        neighbours: set[int],
        marker: Marker | None,
    ) -> None:
        """Put in a peak that has a new share of the signal."""
        peak = measured(peak, time_s, trace, self.acquisition)
        before = self.details.get(peak.id)
        own = PeakDetail(
            time_s,
            observed.astype(np.float32),
            {peak.id: trace.astype(np.float32)},
            spectrum,
            before.library_spectrum if before else None,
        )
        self.details.put_among(peak.id, own, neighbours)
        self._put(peak, marker and replace(marker, t1_s=peak.t1_s, t2_s=peak.t2_s))

    def _put(self, peak: Peak, marker: Marker | None) -> int:
        self.peaks[peak.id] = replace(peak, flags=tuple(dict.fromkeys((*peak.flags, MANUAL))))
        if marker:
            self.markers[peak.id] = marker
        else:
            self.markers.pop(peak.id, None)
        return peak.id


def _blank_of(peaks: Sequence[Peak], share: float = 1.0) -> dict[str, Any]:
    """What a blank has taken off a share of some peaks, as fields of a peak."""
    return {
        "blank_area": share * math.fsum(peak.blank_area for peak in peaks),
        "blank_area_sd": share * math.hypot(*(peak.blank_area_sd for peak in peaks)),
    }


def _largest(peaks: Sequence[Peak]) -> Peak:
    return max(peaks, key=lambda peak: (bool(peak.name), peak.area))


def _scaled(peak: Peak, area: float, sd: float) -> Peak:
    """With another area, which is uncertain by this share, and the same response."""
    if peak.amount_ng is None or not peak.area:
        return replace(peak, area=area, amount_ng=None, amount_sd_ng=None)
    amount_ng = peak.amount_ng * area / peak.area
    if "estimated" in peak.flags and peak.amount_ng:
        sd = math.hypot(sd, (peak.amount_sd_ng or 0) / peak.amount_ng)
    return replace(peak, area=area, amount_ng=amount_ng, amount_sd_ng=abs(amount_ng) * sd)


def _beside(trace: Floats, held: Floats) -> float:
    """Half the share of a trace that lies in the frames where `held` changes."""
    return float(trace[1:] @ np.abs(np.diff(held)) / trace.sum() / 2)


def _mean_spectrum(peaks: Sequence[Peak], details: Sequence[PeakDetail]) -> Singles:
    spectra = np.array([detail.spectrum for detail in details])
    weights = np.abs([peak.area for peak in peaks]) * np.isfinite(spectra).all(axis=1)
    if not weights.sum():
        return np.asarray(spectra[0])
    return np.asarray(weights @ np.nan_to_num(spectra) / weights.sum(), np.float32)


def _markers_by_id(result: RunResult) -> dict[int, Marker]:
    """Those of the run's own peaks, whether or not the calibration could use them."""
    scales = result.index_calibration
    found = {}
    for marker in (*scales.markers, *(each.marker for each in scales.left_out)) if scales else ():
        namesakes = [p for p in result.peaks if marker.name in (p.name, *p.candidates)]
        if namesakes:
            peak = min(namesakes, key=lambda peak: abs(peak.t1_s - marker.t1_s))
            if abs(peak.t1_s - marker.t1_s) <= (peak.width1_s or math.inf):
                found[peak.id] = marker
    return found
