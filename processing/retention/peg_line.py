"""The line of assigned PEG-²I against excess retention, and the markers that are off it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.retention.calibration import IndexCalibration
from processing.retention.markers import LeftOut, Marker
from processing.retention.names import identify_marker
from processing.retention.screening import rising_chain
from processing.statistics import median

# A PEG that has its neighbour's name is off by 10 units. The assigned values are rounded, so a
# true one may be off by several.
_LEAST_ERROR = 7.0
_LEAST_RELATIVE_ERROR = 0.07
_SCATTER_FACTOR = 5.0
"""Times the median error of the other markers."""


def fit_peg_line(ladder: IndexCalibration, markers: Sequence[Marker]) -> IndexCalibration:
    """Add the second scale to a calibration that has only its ladder."""
    excess_s = {m: e for m in markers if (e := ladder.excess_s(m.t1_s, m.t2_s)) is not None}
    # The line passes through zero only if the band is that of the alkanes.
    free = any(rung.peg2i is None for rung in ladder.ladder)
    kept, left_out = _screen(excess_s, free)
    ladder = replace(ladder, left_out=ladder.left_out + tuple(left_out))
    x, y = _points(kept, excess_s)
    if len(set(x)) < 1 + free:
        return ladder
    slope, intercept = np.polyfit(x, y, 1) if free else (x @ y / (x @ x), 0)
    if slope <= 0:
        return ladder
    fitted = replace(ladder, polar=tuple(kept), slope=float(slope), band_peg2i=float(intercept))
    return replace(fitted, notes=fitted.notes + _doubts(fitted, free))


def _points(markers: Sequence[Marker], excess_s: dict[Marker, float]) -> tuple[Floats, Floats]:
    return np.array([excess_s[m] for m in markers]), np.array([m.peg2i for m in markers], float)


def _screen(excess_s: dict[Marker, float], free: bool) -> tuple[list[Marker], list[LeftOut]]:
    kept = [marker for marker, excess in excess_s.items() if free or excess > 0]
    reasons = dict.fromkeys(excess_s, "is not above the alkane band, as if it had wrapped around")
    reasons |= dict.fromkeys(kept, "is far off the PEG-²I line")
    while (worst := _farthest_off(*_points(kept, excess_s), free)) is not None:
        del kept[worst]
    reasons |= dict.fromkeys(kept, "is out of order or repeats another marker")
    kept = _in_order(kept)
    return kept, [LeftOut(m, reason) for m, reason in reasons.items() if m not in kept]


def _farthest_off(x: Floats, y: Floats, free: bool) -> int | None:
    """Judge by a line through medians, which the marker in question cannot pull towards itself."""
    if len(set(x)) < 3 + free:
        return None
    if free:
        dx, dy = x - x[:, None], y - y[:, None]
        fitted = median(dy[dx > 0] / dx[dx > 0]) * x
        fitted += median(y - fitted)
    else:
        fitted = median(y / x) * x
    errors = np.abs(fitted - y)
    excesses = errors / _allowance(y)
    worst = int(np.argmax(excesses))
    scatter = median(np.delete(errors, worst))
    return worst if excesses[worst] > 1 and errors[worst] > _SCATTER_FACTOR * scatter else None


def _allowance(assigned: Floats) -> Floats:
    return np.maximum(_LEAST_ERROR, _LEAST_RELATIVE_ERROR * assigned)


def _in_order(markers: list[Marker]) -> list[Marker]:
    """Within one homologous series, a higher index elutes later."""
    series: dict[str, list[Marker]] = {}
    for marker in markers:
        identity = identify_marker(marker.name)
        series.setdefault(identity.family if identity else marker.name, []).append(marker)
    kept = [
        members[i]
        for members in series.values()
        for i in rising_chain(members, [member.peg2i or 0 for member in members])
    ]
    return sorted(kept, key=lambda marker: marker.t1_s)


def _doubts(calibration: IndexCalibration, free: bool) -> tuple[str, ...]:
    notes = []
    if free:
        notes.append("PEG-²I is approximate, since the band is not that of the n-alkanes")
    errors, assigned = np.array([(r.error, r.assigned) for r in calibration.residuals]).T
    if np.any(np.abs(errors) > _allowance(assigned)):
        notes.append(
            f"the polar markers lie up to {np.abs(errors).max():.0f} units from the PEG-²I line; "
            "check their names, and whether some have wrapped around"
        )
    return tuple(notes)
