"""From the markers of a run to its index calibration."""

import math
from collections.abc import Iterable
from dataclasses import replace

from processing.retention.calibration import IndexCalibration
from processing.retention.markers import LeftOut, Marker
from processing.retention.peg_line import fit_peg_line
from processing.retention.screening import screen_ladder


def calibrate(
    markers: Iterable[Marker], *, hold_up_s: float | None = None, trend: bool = False
) -> IndexCalibration:
    """Fit both scales as far as the markers allow; with too few, the indices are None.

    Of several peaks with one name, put the likeliest first. `hold_up_s` selects Kováts' index, for
    an isothermal run. `trend` extrapolates along the ladder's curvature, which predicts better
    where the next marker will elute; the convention is a straight line through the last two.
    """
    usable, left_out = [], []
    for marker in markers:
        if not math.isfinite(marker.t1_s):
            left_out.append(LeftOut(marker, "has no time"))
        elif hold_up_s is not None and marker.t1_s <= hold_up_s:
            left_out.append(LeftOut(marker, "is not later than the hold-up time"))
        elif marker.t2_s is not None and not math.isfinite(marker.t2_s):
            usable.append(replace(marker, t2_s=None))
        else:
            usable.append(marker)
    rungs, strays = screen_ladder([marker for marker in usable if marker.is_rung])
    ladder = IndexCalibration(
        tuple(rungs), hold_up_s=hold_up_s, trend=trend, left_out=(*left_out, *strays)
    )
    return fit_peg_line(ladder, [marker for marker in usable if marker.is_polar])
