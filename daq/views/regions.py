"""Regions as they are drawn over the contour plot."""

import math
from collections.abc import Iterator

import numpy as np

from processing.arrays import Floats
from processing.regions.geometry import in_seconds
from processing.results import RunResult


def region_outlines(result: RunResult, period_s: float) -> Iterator[tuple[str, Floats, Floats]]:
    """Names and corners. One that crosses the seam comes again for each period that it reaches."""
    for total in result.regions:
        if total.area is None:
            continue
        region = in_seconds(total.region, result.index_calibration)
        t1_s, t2_s = np.array(region.first), np.array(region.second)
        if not region.second:
            ends_s = np.repeat([t1_s.min(), t1_s.max()], 2)
            yield region.name, ends_s, np.array([0, period_s, period_s, 0])
            continue
        for turn in range(math.floor(t2_s.min() / period_s), math.ceil(t2_s.max() / period_s)):
            yield region.name, t1_s + turn * period_s, t2_s - turn * period_s
