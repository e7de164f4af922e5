"""What changed from run A to run B, and how far their alignment can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from daq.runtime.errors import UserError
from daq.storage.result.rows import decimals, digits
from daq.views.wording import peak_label
from daq.web.run_view import RunView
from processing.alignment import Pairing, RunPeaks, pair_runs, periods_differ, run_peaks
from processing.peak import Peak
from processing.results import RunResult
from processing.settings import MEAN_TRACE

_SAME_WAVELENGTH_NM = 2.0
_FEW_SHARED = 0.5
_SAME_LENGTH = 0.98
_MOST_OF_THEM = 0.9
_REPORTED_WIDTHS = 5
"""Widths at half height after its apex, by which a peak has eluted and been reported."""


@dataclass(frozen=True, eq=False)
class Comparison:
    a: RunView
    b: RunView
    pairing: Pairing
    stretch_s: tuple[float, float]
    """What both runs cover, in the times of A."""
    whole: bool
    """Whether that is all of both."""

    @property
    def periods_differ(self) -> bool:
        return periods_differ(self.a.acquisition.period_s, self.b.acquisition.period_s)


def compare(a: RunView, b: RunView) -> Comparison:
    _check(a, b)
    pairing = pair_runs(_peaks(a), _peaks(b))
    own_s = np.array(_span_s(a))
    other_s, _ = pairing.warp.back(np.array(_span_s(b)), np.zeros(2))
    start_s, end_s = max(own_s[0], other_s[0]), min(own_s[1], other_s[1])
    if end_s <= start_s:
        raise UserError(
            f"Run A covers {_minutes(*own_s)} and run B {_minutes(*other_s)}, so they have no "
            "time in common."
        )
    whole = bool(end_s - start_s >= _SAME_LENGTH * np.ptp([*own_s, *other_s]))
    return Comparison(a, b, pairing, (float(start_s), float(end_s)), whole)


def _check(a: RunView, b: RunView) -> None:
    for letter, run in (("A", a), ("B", b)):
        if run.extent is None:
            raise UserError(f"Run {letter} has no spectra.")
    if a.acquisition.unit != b.acquisition.unit:
        own, other = (run.acquisition.unit or "no stated unit" for run in (a, b))
        raise UserError(
            f"Run A is in {own} and run B in {other}, so their signals cannot be compared. "
            "If a file does not state its unit, process it with --unit."
        )
    if bool(a.acquisition.period_s) != bool(b.acquisition.period_s):
        modulated, plain = "AB" if a.acquisition.period_s else "BA"
        raise UserError(
            f"Run {modulated} is modulated and run {plain} is one-dimensional, so they cannot be "
            f"aligned. If run {plain} was modulated, process it with its period."
        )


def _peaks(run: RunView) -> RunPeaks:
    return run_peaks(run.acquisition, RunResult(tuple(run.peaks), 0, 0, run.details))


def _span_s(run: RunView) -> tuple[float, float]:
    time_s, _ = run.plane_from(MEAN_TRACE, 0).trace()
    if not len(time_s):
        raise UserError(f"The run {run.title} has no signal.")
    return float(time_s[0]), float(time_s[-1])


def comparison_payload(comparison: Comparison) -> dict[str, Any]:
    pairing, (start_s, end_s) = comparison.pairing, comparison.stretch_s
    rows = [_change(comparison, a, b) for a, b in pairing.compounds]
    # A peak is not missing from a run that was not recording when it would have eluted.
    last_s = end_s - max(map(_still_eluting_s, (comparison.a, comparison.b)))
    changes = [row for row in rows if not row["only_in"] or start_s <= row["t1_s"] <= last_s]
    changes.sort(key=lambda row: -abs(row["difference"] or 0))
    figures = _figures(comparison)
    return figures | {
        "stretch_s": [decimals(start_s, 3), decimals(end_s, 3)],
        "alignment": _in_words(figures),
        "warnings": list(_warnings(comparison, len(rows) - len(changes))),
        "changes": changes,
    }


def _still_eluting_s(run: RunView) -> float:
    """How far back a run that is going may hold peaks that it has not reported yet."""
    widths_s = [peak.width1_s for peak in run.peaks if peak.width1_s]
    going = run.duration_s and not run.outcome
    return _REPORTED_WIDTHS * float(np.median(widths_s)) if going and widths_s else 0.0


def _change(comparison: Comparison, a: Peak | None, b: Peak | None) -> dict[str, Any]:
    peak = a or b
    assert peak, "a compound has a peak"
    t1_s, t2_s = np.array([peak.t1_s]), np.array([peak.t2_s or 0.0])
    if not a:
        t1_s, t2_s = comparison.pairing.warp.back(t1_s, t2_s)
        if (period_s := comparison.pairing.warp.period_s) and "wrapped" not in peak.flags:
            turns, t2_s = np.divmod(t2_s, period_s)
            t1_s = t1_s + turns * period_s
    named = b if b and b.name and not peak.name else peak
    return {
        "label": peak_label(named) + ("" if a or named.name else " (B)"),
        "name": named.name or None,
        "a": a and a.id,
        "b": b and b.id,
        "only_in": None if a and b else "A" if a else "B",
        "t1_s": decimals(t1_s[0], 4),
        "t2_s": None if peak.t2_s is None else decimals(t2_s[0], 4),
        "area_a": a and digits(a.area, 6),
        "area_b": b and digits(b.area, 6),
        "ratio": digits(b.area / a.area, 5) if a and b and a.area > 0 else None,
        "difference": digits((b.area if b else 0) - (a.area if a else 0), 6),
    }


def _figures(comparison: Comparison) -> dict[str, Any]:
    pairing = comparison.pairing
    anchors = len(pairing.shifts_s)
    dimensions = (2 if comparison.a.acquisition.period_s else 1) if anchors else 0
    shifts_s, misfits_s = pairing.shifts_s.T[:dimensions], abs(pairing.misfits_s.T[:dimensions])
    named = sum(bool(a and b and a.name and a.name == b.name) for a, b in pairing.compounds)
    return {
        "anchors": anchors,
        "named_anchors": named if anchors else 0,
        "drift_s": [decimals(np.median(each), 4) for each in shifts_s],
        "residual_s": [decimals(np.quantile(each, _MOST_OF_THEM), 4) for each in misfits_s],
    }


def _in_words(figures: dict[str, Any]) -> str:
    if not figures["anchors"]:
        return "Not aligned: the runs share too few peaks, so their times are taken as they are."

    def times(key: str, sign: str) -> str:
        values = zip(figures[key], (2, 3), strict=False)
        return " × ".join(f"{round(value, n) + 0.0:{sign}.{n}f} s" for value, n in values)

    named = figures["named_anchors"] or "none"
    return (
        f"B is aligned to A on {figures['anchors']} shared peaks, {named} of them matched by name. "
        f"Its median drift is {times('drift_s', '+')}. After alignment, 90 % of these peaks "
        f"agree within {times('residual_s', '')}."
    )


def _warnings(comparison: Comparison, left_out: int) -> Iterator[str]:
    a, b, pairing = comparison.a.acquisition, comparison.b.acquisition, comparison.pairing
    fewest = min(sum(bool(pair[side]) for pair in pairing.compounds) for side in (0, 1))
    if 0 < len(pairing.shifts_s) < _FEW_SHARED * fewest:
        yield "Most peaks have no partner, so the alignment and the pairs may be chance."
    if left_out or not comparison.whole:
        peaks = f" The list leaves out the peaks outside it ({left_out})." if left_out else ""
        yield f"Only the stretch from {_minutes(*comparison.stretch_s)} is in both runs.{peaks}"
    if comparison.periods_differ:
        yield (
            f"The modulation periods differ ({a.period_s:g} s and {b.period_s:g} s). The picture "
            "of B is scaled to the period of A, and peaks that wrap around do not line up."
        )
    ends_nm = [each.wavelength_nm[[0, -1]] for each in (a, b)]
    if not np.allclose(ends_nm[0], ends_nm[1], 0, _SAME_WAVELENGTH_NM, equal_nan=True):
        yield "The runs cover different wavelengths, so equal amounts do not give equal areas."
    cells = (a.path_length_cm, b.path_length_cm), (a.cell_flow_ml_min, b.cell_flow_ml_min)
    if any(own and other and own != other for own, other in cells):
        yield "The path length or cell flow differs, so equal amounts do not give equal areas."


def _minutes(start_s: float, end_s: float) -> str:
    return f"{max(start_s, 0) / 60:.1f} to {end_s / 60:.1f} min"
