"""From the markers of a run to its index calibration."""

import math
from collections.abc import Iterable
from dataclasses import replace

from processing.retention.calibration import IndexCalibration, Scale
from processing.retention.markers import LeftOut, Marker
from processing.retention.peg_line import fit_peg_line
from processing.retention.screening import ladder_doubts, screen_ladder
from processing.retention.transfer import borrow_rungs, borrow_slope, link, polar_markers


def calibrate(
    markers: Iterable[Marker],
    *,
    scale: Scale = "lri",
    hold_up_s: float = 0.0,
    trend: bool = False,
    saved: IndexCalibration | None = None,
) -> IndexCalibration:
    """Fit both scales as far as the markers allow; with too few, the indices are None.

    Of several peaks with one name, put the likeliest first. `trend` extrapolates along the ladder's
    curvature, which predicts better where the next marker will elute; the convention is a straight
    line through the last two. A calibration `saved` from another run sets the scale and supplies
    what this run's markers lack.
    """
    if saved is not None:
        scale, hold_up_s = saved.scale, saved.hold_up_s
    usable, untimed = _timed(markers, hold_up_s if scale == "kovats" else -math.inf)
    rungs, strays = screen_ladder([m for m in usable if m.is_rung], homologous=scale != "pcb")
    fit = IndexCalibration(
        tuple(rungs),
        scale=scale,
        hold_up_s=hold_up_s,
        trend=trend,
        left_out=(*untimed, *strays),
        notes=ladder_doubts(rungs) if scale != "pcb" else (),
    )
    if saved is not None:
        fit = borrow_rungs(fit, saved)
    fit = fit_peg_line(fit, polar_markers(usable, saved))
    if saved is not None and fit.slope is None:
        fit = borrow_slope(fit, saved)
    return link(fit, usable)


def _timed(markers: Iterable[Marker], earliest_s: float) -> tuple[list[Marker], list[LeftOut]]:
    usable, left_out = [], []
    for marker in markers:
        if not math.isfinite(marker.t1_s):
            left_out.append(LeftOut(marker, "has no time"))
        elif marker.t1_s <= earliest_s:
            left_out.append(LeftOut(marker, "is not later than the hold-up time"))
        elif marker.t2_s is not None and not math.isfinite(marker.t2_s):
            usable.append(replace(marker, t2_s=None))
        else:
            usable.append(marker)
    return usable, left_out
