"""Regions as they are drawn over the contour plot."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.regions.geometry import along_edges, in_seconds
from processing.results import RunResult
from processing.template import Region

_LINE_POINTS = 240


def region_outlines(result: RunResult, period_s: float) -> Iterator[tuple[str, Floats, Floats]]:
    """Names and corners. One that crosses the seam comes again for each period that it reaches."""
    for region in _totalled(result):
        t1_s, t2_s = np.array(region.first), np.array(region.second)
        if not region.second:
            ends_s = np.repeat([t1_s.min(), t1_s.max()], 2)
            yield region.name, ends_s, np.array([0, period_s, period_s, 0])
            continue
        for turn in range(math.floor(t2_s.min() / period_s), math.ceil(t2_s.max() / period_s)):
            yield region.name, t1_s + turn * period_s, t2_s - turn * period_s


def region_lines(result: RunResult) -> list[dict[str, Any]]:
    """For the page, whose axes may bend an edge. A stretch has no `t2_s`."""
    lines = []
    for region in _totalled(result):
        t1_s, t2_s = along_edges(region, max(_LINE_POINTS // len(region.first), 1))
        second = t2_s.round(4).tolist() if region.second else None
        lines.append({"name": region.name, "t1_s": t1_s.round(3).tolist(), "t2_s": second})
    return lines


def _totalled(result: RunResult) -> list[Region]:
    """The regions that have a total, on time axes."""
    known = (total.region for total in result.regions if total.area is not None)
    return [in_seconds(region, result.index_calibration) for region in known]
