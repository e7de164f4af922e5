"""Which places of a run lie inside a region."""

import math
from dataclasses import replace

import numpy as np

from processing.arrays import Bools, Floats
from processing.retention import IndexCalibration
from processing.settings import Acquisition
from processing.template import Region

POINTS_ON_AN_EDGE = 12
"""A straight edge bends with the drift, and between index and time axes."""


def releases_s(time_s: Floats, t2_s: float, acquisition: Acquisition) -> Floats:
    """For each frame of a peak at `t2_s`, when its modulation was released."""
    period_s, phase_s = acquisition.period_s or 1.0, acquisition.phase_s
    return np.asarray(phase_s + period_s * np.rint((time_s - phase_s - t2_s) / period_s))


def in_polygon(corners_x: Floats, corners_y: Floats, x: Floats, y: Floats) -> Bools:
    """By the even-odd rule, which also serves a polygon that crosses itself."""
    inside = np.zeros(len(x), bool)
    (near,) = np.nonzero((x >= corners_x.min()) & (x <= corners_x.max()))
    x, y = x[near], y[near]
    edges = zip(corners_x, corners_y, np.roll(corners_x, -1), np.roll(corners_y, -1), strict=True)
    for x0, y0, x1, y1 in edges:
        if y0 != y1:
            inside[near] ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside


def holds(region: Region, x: Floats, y: Floats, period_s: float | None) -> Bools:
    """Of places on the region's own axes. On time axes it goes on across the seam."""
    first, second = np.array(region.first), np.array(region.second)
    if not region.second:
        return np.asarray((x >= first.min()) & (x < first.max()))
    if region.axes == "indices" or not period_s:
        return in_polygon(first, second, x, y)
    turns, y = np.divmod(y, period_s)
    x, inside = x + turns * period_s, np.zeros(len(x), bool)
    for turn in range(math.floor(second.min() / period_s), math.floor(second.max() / period_s) + 1):
        inside |= in_polygon(first, second, x - turn * period_s, y + turn * period_s)
    return inside


def indices_at(scales: IndexCalibration, t1_s: Floats, t2_s: Floats) -> tuple[Floats, Floats]:
    """`IndexCalibration.indices` for many places; NaN where an index is unknown."""
    knots_s = np.linspace(t1_s.min(initial=0), t1_s.max(initial=1), 2000)
    knots_s = np.union1d(knots_s, [rung.t1_s for rung in scales.ladder])
    lri, band_s = np.array(
        [(scales.indices(each).lri, scales.band_s(each)) for each in knots_s.tolist()], float
    ).T
    excess_s = t2_s - np.interp(t1_s, knots_s, band_s)
    return np.interp(t1_s, knots_s, lri), scales.band_peg2i + (scales.slope or np.nan) * excess_s


def along_edges(region: Region, points: int = POINTS_ON_AN_EDGE) -> tuple[Floats, Floats]:
    """Its corners with points between them; for a stretch, its two ends and zeros."""
    if not region.second:
        return np.array([min(region.first), max(region.first)]), np.zeros(2)
    count = len(region.first)
    steps = np.arange(count * points) / points
    x, y = (np.interp(steps, range(count), z, period=count) for z in (region.first, region.second))
    return x, y


def in_indices(region: Region, scales: IndexCalibration | None) -> Region:
    """One that was drawn in seconds, with the same corners."""
    if not (scales and scales.has_lri and (scales.slope or not region.second)):
        raise ValueError("the run has no index scale for this region; keep it on time axes")
    lri, peg2i = indices_at(scales, *along_edges(region, 1))
    second = tuple(peg2i.tolist()) if region.second else ()
    return replace(region, axes="indices", first=tuple(lri.tolist()), second=second)


def in_seconds(region: Region, scales: IndexCalibration | None) -> Region:
    """As it is drawn over the contour plot. Its indices must be known."""
    if region.axes == "seconds" or not scales:
        return region
    lri, peg2i = (each.tolist() for each in along_edges(region))
    t1_s, t2_s = zip(*map(scales.times, lri, peg2i), strict=True)
    second = tuple(each or 0.0 for each in t2_s) if region.second else ()
    return replace(region, axes="seconds", first=t1_s, second=second)
