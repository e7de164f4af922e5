"""Times, height and widths of a peak, measured on its own share of the signal."""

from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.peak import Peak
from processing.regions.geometry import releases_s
from processing.results import PeakDetail
from processing.settings import Acquisition

LEAST_SLICE = 0.01
"""The share of the area that a modulation must hold to count as one of the peak's slices."""


def own_share(detail: PeakDetail, peak_id: int) -> Floats:
    return np.asarray(detail.fitted.get(peak_id, np.zeros(len(detail.time_s))), np.float64)


def measured(peak: Peak, time_s: Floats, trace: Floats, acquisition: Acquisition) -> Peak:
    """The peak with the figures of a trace. Its present `t2_s` says how often it has wrapped."""
    unknown = dict.fromkeys(("asymmetry1", "asymmetry2", "tenth_width1_s", "tenth_width2_s"))
    peak = replace(peak, height=float(trace.max()), **unknown)  # type: ignore[arg-type]
    if peak.t2_s is None or not acquisition.period_s:
        apex_s, width_s = _apex_and_width(time_s, trace)
        return replace(peak, t1_s=apex_s, width1_s=width_s)
    released_s, slice_of = np.unique(
        releases_s(time_s, peak.t2_s, acquisition), return_inverse=True
    )
    areas = np.maximum(np.bincount(slice_of, trace), 0)
    tallest = slice_of == areas.argmax()
    apex_s, width2_s = _apex_and_width(time_s[tallest], trace[tallest])
    t2_s = apex_s - float(released_s[areas.argmax()])
    flags = tuple(flag for flag in peak.flags if flag != "wrapped")
    return replace(
        peak,
        t1_s=float(np.average(released_s, weights=areas**2)),
        t2_s=t2_s,
        width1_s=_apex_and_width(released_s, areas)[1],
        width2_s=width2_s,
        slices=int(np.count_nonzero(areas >= LEAST_SLICE * areas.sum())),
        flags=("wrapped", *flags) if t2_s >= acquisition.period_s else flags,
    )


def _apex_and_width(time_s: Floats, trace: Floats) -> tuple[float, float | None]:
    """The width at half height is None if the trace does not fall so far on both sides."""
    top = int(trace.argmax())
    half = trace[top] / 2
    low = np.flatnonzero(trace < half)
    first, last = low[low < top].max(initial=-1), low[low > top].min(initial=len(trace))
    upper = slice(first + 1, last)
    # The centroid of the upper half is steadier in noise than the highest point.
    apex_s = float(np.average(time_s[upper], weights=(trace[upper] - half) ** 3 + 1e-300))
    if first < 0 or last == len(trace):
        return apex_s, None
    front, back = [first, first + 1], [last, last - 1]
    edges_s = [np.interp(half, trace[each], time_s[each]) for each in (front, back)]
    return apex_s, float(edges_s[1] - edges_s[0])
