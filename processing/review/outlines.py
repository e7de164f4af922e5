"""The signal inside an outline that was drawn by hand."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats
from processing.regions.geometry import in_polygon

FEWEST_POINTS = 3
END_SHARE = 0.05
"""Of a stretch of a trace: so much at either end gives the level of its baseline."""


@dataclass(frozen=True)
class Outline:
    """A polygon in the contour plot, or a stretch of a run that has no modulation."""

    t1_s: tuple[float, ...]
    t2_s: tuple[float, ...] = ()
    """Empty for a stretch. A polygon may reach past the period, or below zero."""
    period_s: float | None = None
    phase_s: float = 0.0
    """Those of the plot in which it was drawn, so that it always holds the same spectra."""

    def holds(self, time_s: Floats) -> Bools:
        """Whether each time of the run lies inside."""
        if not self.period_s:
            return np.asarray((time_s >= min(self.t1_s)) & (time_s <= max(self.t1_s)))
        t2_s = (time_s - self.phase_s + 1e-7) % self.period_s - 1e-7
        inside = np.zeros(len(time_s), bool)
        first, last = (math.floor(pick(self.t2_s) / self.period_s) for pick in (min, max))
        for turns in range(first, last + 1):
            later_s = t2_s + turns * self.period_s
            inside |= self.encloses(time_s - later_s, later_s)
        return inside

    def encloses(self, t1_s: Floats, t2_s: Floats) -> Bools:
        return in_polygon(np.array(self.t1_s), np.array(self.t2_s), t1_s, t2_s)

    @property
    def span_s(self) -> tuple[float, float]:
        """From the first time of the run that can lie inside to the last."""
        t2_s = self.t2_s or (0.0,)
        return min(self.t1_s) + min(t2_s), max(self.t1_s) + max(t2_s)


def above_line(time_s: Floats, values: Floats) -> Floats:
    """Values less the straight line between the means of their two ends, along the first axis."""
    count = max(round(END_SHARE * len(time_s)), 1)
    first_s, last_s = time_s[:count].mean(), time_s[-count:].mean()
    first, last = values[:count].mean(axis=0), values[-count:].mean(axis=0)
    share = (time_s - first_s) / (last_s - first_s or 1.0)
    return np.asarray(values - first - np.multiply.outer(share, last - first))


def noise_of(values: Floats) -> float:
    """The standard deviation of one point, from second differences, which a peak hardly raises."""
    return 1.4826 * float(np.median(np.abs(np.diff(values, 2)))) / math.sqrt(6)
