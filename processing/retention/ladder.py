"""Piecewise-linear scales between marker compounds, and beyond them."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Floats
from processing.statistics import median

STEP = 100.0
"""Index units from one homologue to the next."""
_TREND_RUNGS = 4
"""A trend is learnt from this many intervals at an end, and followed for as many steps."""
_FASTEST_GROWTH = np.log(2) / STEP
"""The spacing at most doubles or halves in a step, as it does in an isothermal hold."""
_BAND_DAMPING = 0.7


@dataclass(frozen=True, eq=False)
class Polyline:
    """Straight lines between points with increasing x. The end segments go on for ever."""

    x: Floats
    y: Floats

    def __call__(self, x: float) -> float:
        xs, ys = self._points
        if len(xs) == 1:
            return ys[0]
        b = bisect_left(xs, x, 1, len(xs) - 1)
        share = (x - xs[b - 1]) / (xs[b] - xs[b - 1])
        # In this form a point of the line gets its own y exactly.
        return float((1 - share) * ys[b - 1] + share * ys[b])

    @cached_property
    def _points(self) -> tuple[list[float], list[float]]:
        return list(map(float, self.x.tolist())), list(map(float, self.y.tolist()))

    def inverse(self) -> "Polyline":
        return Polyline(self.y, self.x)

    def mirrored(self) -> "Polyline":
        return Polyline(-self.x[::-1], -self.y[::-1])


def continue_ladder(time_at: Polyline) -> Polyline:
    """Add rungs at both ends of time against index, their spacing following the ladder's trend."""
    return _continued(time_at, _next_rungs) if len(time_at.x) > 2 else time_at


def continue_band(t2_at: Polyline) -> Polyline:
    """Let the alkane band level off beyond its ends, where a straight line would run away."""
    return _continued(t2_at, _levelling_off) if len(t2_at.x) > 1 else t2_at


def _continued(line: Polyline, sequel: Callable[[Polyline], Polyline]) -> Polyline:
    parts = sequel(line.mirrored()).mirrored(), line, sequel(line)
    return Polyline(np.concatenate([p.x for p in parts]), np.concatenate([p.y for p in parts]))


def _next_rungs(time_at: Polyline) -> Polyline:
    index, time = time_at.x[-_TREND_RUNGS - 1 :], time_at.y[-_TREND_RUNGS - 1 :]
    middles = (index[1:] + index[:-1]) / 2
    log_spacing = np.log(np.diff(time) / np.diff(index))
    # The median passes over one change of ramp, which says nothing of what comes next.
    growth = median(np.diff(log_spacing) / np.diff(middles))
    growth = min(max(growth, -_FASTEST_GROWTH), _FASTEST_GROWTH)
    ahead = index[-1] + STEP * np.arange(1, _TREND_RUNGS + 1)
    spacing = np.exp(log_spacing[-1] + growth * (ahead - STEP / 2 - middles[-1]))
    return Polyline(ahead, time[-1] + STEP * np.cumsum(spacing))


def _levelling_off(t2_at: Polyline) -> Polyline:
    back = min(len(t2_at.x) - 1, 2)
    step_s, rise_s = ((each[-1] - each[-1 - back]) / back for each in (t2_at.x, t2_at.y))
    rises_s = np.append(rise_s * _BAND_DAMPING ** np.arange(_TREND_RUNGS), 0)
    ahead_s = step_s * np.arange(1, len(rises_s) + 1)
    return Polyline(t2_at.x[-1] + ahead_s, t2_at.y[-1] + np.cumsum(rises_s))
