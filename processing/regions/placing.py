"""Moves a template's regions to where they lie in a run."""

from dataclasses import replace

import numpy as np

from processing.alignment import RunPeaks, pair_runs, periods_differ
from processing.peak import Peak
from processing.regions.geometry import POINTS_ON_AN_EDGE, along_edges
from processing.template import ReferencePeak, Region, Template

LEAST_FOUND = 0.5
"""With a smaller share of the reference peaks, the drift may rest on chance."""
REFERENCES = 30


def reference_peaks(run: RunPeaks) -> tuple[ReferencePeak, ...]:
    """The largest of each stretch of the run, of which each holds as many peaks."""
    stretches = np.array_split(np.arange(len(run.peaks)), REFERENCES)
    peaks = (
        max((run.peaks[n] for n in rows), key=lambda p: p.area) for rows in stretches if len(rows)
    )
    return tuple(
        ReferencePeak(p.name, round(p.t1_s, 3), p.t2_s and round(p.t2_s, 4), float(f"{p.area:.4g}"))
        for p in peaks
    )


def placed(
    template: Template, run: RunPeaks, *, corners_only: bool = False
) -> tuple[list[Region], list[str]]:
    """Those on time axes follow the drift of the reference peaks. Also gives any warning."""
    regions = list(template.regions)
    if not template.references or all(region.axes == "indices" for region in regions):
        return regions, []
    # Their widths set the tolerance, and they are the same in runs of one method.
    usual = Peak(
        0,
        width1_s=_median([peak.width1_s for peak in run.peaks]),
        width2_s=_median([peak.width2_s for peak in run.peaks]),
    )
    peaks = tuple(
        replace(usual, id=n, name=each.name, t1_s=each.t1_s, t2_s=each.t2_s, area=each.area)
        for n, each in enumerate(template.references)
    )
    drawn_on = RunPeaks(peaks, np.empty(0), np.empty((len(peaks), 0)), run.period_s)
    is_alike = all((each.t2_s is None) == (run.period_s is None) for each in peaks)
    if not is_alike or periods_differ(template.period_s, run.period_s):
        return regions, []
    pairing = pair_runs(drawn_on, run)
    found = len(pairing.shifts_s)
    if found < LEAST_FOUND * len(peaks):
        return regions, [
            f"too few of the template's {len(peaks)} reference peaks were found to follow the "
            "drift, so its regions were used where they were drawn; check them in the contour plot"
        ]

    def moved(region: Region) -> Region:
        t1_s, t2_s = pairing.warp.forward(
            *along_edges(region, 1 if corners_only else POINTS_ON_AN_EDGE)
        )
        second = tuple(t2_s.tolist()) if region.second else ()
        return replace(region, first=tuple(t1_s.tolist()), second=second)

    return [moved(each) if each.axes == "seconds" else each for each in regions], []


def _median(widths_s: list[float | None]) -> float | None:
    known = [width for width in widths_s if width]
    return float(np.median(known)) if known else None
