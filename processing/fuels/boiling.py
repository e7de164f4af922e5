"""How a sample is distributed over boiling point, going by the n-alkanes that elute beside it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.fuels.added import Additions
from processing.fuels.alkanes import boiling_point_c, lri_boiling_at
from processing.fuels.totals import MOST_UNWEIGHED, unweighed_share
from processing.peak import Peak
from processing.results import PeakDetail, RunResult
from processing.retention import IndexCalibration

OFF_PCTS = (0.5, *map(float, range(1, 100)), 99.5)
FARTHEST_LRI = 400.0
"""How far beyond the ladder a boiling point is still given."""
EXTRAPOLATED, OUT_OF_RANGE = "extrapolated", "out-of-range"
LAST_SHARE, MOST_AT_THE_END = 0.02, 0.005
"""With more than this much of the sample in the last part of the run, it had not all eluted."""
LEAST_CLASS = 0.001
"""A class with a smaller share of the sample gets no curve, which would be one of noise."""
_LEAST_WIDTH_S = 0.01
_MOST_SLICES, _BROAD_S, _PARTS = 6, 10.0, 40
"""A peak with more slices, or with none and a greater width, is divided into so many parts."""


class Point(NamedTuple):
    """So many per cent boil below a temperature."""

    off_pct: float
    boiling_point_c: float | None
    flag: str


class Cut(NamedTuple):
    """The share that boils between two temperatures. None is an open end."""

    from_c: float | None
    to_c: float | None
    pct: float | None
    flag: str


@dataclass(frozen=True)
class Curve:
    compound_class: str | None
    """None for the whole sample."""
    points: tuple[Point, ...]
    cuts: tuple[Cut, ...]


@dataclass(frozen=True)
class Distribution:
    """With no `curves`, the `notes` say why."""

    notes: tuple[str, ...]
    curves: tuple[Curve, ...] = ()
    basis: Literal["mass", "area", ""] = ""
    ladder_c: tuple[float, float] | None = None
    """The boiling points of the ladder's ends."""


class _Piece(NamedTuple):
    t1_s: float
    width_s: float
    size: float
    compound_class: str


def distribution_of(result: RunResult) -> Distribution:
    additions, scales = Additions(result), result.index_calibration or IndexCalibration()
    if obstacle := _obstacle(result, scales):
        return Distribution((f"There is no boiling-point distribution, since {obstacle}.",))
    unweighed = unweighed_share(additions)
    by_mass = bool(result.classes) and unweighed <= MOST_UNWEIGHED
    sizes = {
        peak: size
        for peak in additions.peaks
        if (size := additions.kept(peak) * ((peak.amount_ng or 0.0) if by_mass else peak.area))
    }
    rest = _unresolved_mass(additions) if by_mass else _unresolved_area(result, additions)
    pieces = [p for peak, size in sizes.items() for p in _spread(peak, size, result.details)] + rest
    whole = sum(piece.size for piece in pieces)
    if not whole > 0:
        return Distribution(
            ("There is no boiling-point distribution, since the run holds only what was added.",)
        )
    groups: dict[str, list[_Piece]] = defaultdict(list)
    for piece in pieces:
        groups[piece.compound_class].append(piece)
    classless = sum(piece.size for piece in groups.pop("", ())) / whole
    has_classes = by_mass or classless <= MOST_UNWEIGHED
    cuts_c = additions.record.settings.cut_points_c
    curves = [
        _curve(name, group, scales, cuts_c)
        for name, group in ((None, pieces), *(sorted(groups.items()) if has_classes else ()))
        if sum(piece.size for piece in group) > LEAST_CLASS * whole
    ]
    notes = []
    if not by_mass and result.classes:
        notes.append(f"It is by area, since {100 * unweighed:.0f} % of the signal has no amount.")
    if not by_mass:
        notes.append("Area stands for mass only if all compounds respond alike, as in an FID.")
    if not has_classes:
        notes.append(
            f"There are no curves by class, since {100 * classless:.0f} % of the area has no class."
        )
    if (share := sum(piece.size for piece in rest) / whole) >= 0.005:
        notes.append(f"Unresolved signal is included, and makes up {100 * share:.0f} % of it.")
    if by_mass and (names := _mostly_unresolved(result, curves)):
        notes.append(
            "The class of unresolved signal is estimated, so the least certain curves are those "
            f"of which it is more than half: {', '.join(names)}."
        )
    notes += _doubts(sizes, pieces, additions.record.end_s)
    ends_c = boiling_point_c([scales.ladder[end].lri or 0.0 for end in (0, -1)])
    ladder_c = (float(ends_c[0]), float(ends_c[1])) if np.isfinite(ends_c).all() else None
    return Distribution(tuple(notes), tuple(curves), "mass" if by_mass else "area", ladder_c)


def _obstacle(result: RunResult, scales: IndexCalibration) -> str:
    if result.sample is None:
        return "an earlier release made this result; process the run again"
    if not result.sample.settings.boiling_points:
        return "the method turns it off"
    if not scales.has_lri:
        return "the run has neither two n-alkane markers nor a saved index calibration"
    if scales.scale == "pcb" or any(rung.peg2i != 0 for rung in scales.ladder):
        return "the ladder is not one of n-alkanes"
    return ""


def _mostly_unresolved(result: RunResult, curves: Sequence[Curve]) -> list[str]:
    names = {curve.compound_class for curve in curves}
    own = (total for total in result.classes if total.compound_class in names)
    return [total.compound_class for total in own if total.unresolved_ng > total.amount_ng / 2]


def _doubts(sizes: Mapping[Peak, float], pieces: Sequence[_Piece], end_s: float) -> list[str]:
    doubts, whole = [], sum(piece.size for piece in pieces)
    if sum(p.size for p in pieces if p.t1_s > end_s * (1 - LAST_SHARE)) > MOST_AT_THE_END * whole:
        doubts.append(
            "The sample was still eluting when the run ended, so its heavy end may be lacking."
        )
    doubts += [
        f"The unnamed peak at {peak.t1_s:.0f} s is more than half of it. If that is the solvent, "
        "state solvent_until_s under [sample] in the method."
        for peak, size in sizes.items()
        if size > whole / 2 and not peak.name
    ]
    return doubts


def _spread(peak: Peak, size: float, details: Mapping[int, PeakDetail]) -> list[_Piece]:
    """A broad peak, which may be a whole hump, is spread out as its own signal is."""
    width_s = peak.width1_s or 0.0
    is_broad = (peak.slices or 0) > _MOST_SLICES if peak.slices else width_s > _BROAD_S
    detail = details.get(peak.id) if is_broad else None
    if detail is None or not (eluted := np.maximum(detail.fitted[peak.id], 0).cumsum())[-1] > 0:
        return [_Piece(peak.t1_s, width_s, size, peak.compound_class)]
    shares = np.linspace(0.001, 0.999, _PARTS + 1)
    edges_s = detail.time_s[eluted.searchsorted(shares * eluted[-1])] - (peak.t2_s or 0.0)
    return [
        _Piece((a + b) / 2, b - a, size / _PARTS, peak.compound_class)
        for a, b in pairwise(edges_s.tolist())
    ]


def _unresolved_mass(additions: Additions) -> list[_Piece]:
    """The unresolved mass of a class adds up to what its total holds now."""
    rest = [r for r in additions.record.rest if r.amount_ng and not additions.is_solvent(r.t1_s)]
    sums_ng: dict[str, float] = defaultdict(float)
    for each in rest:
        sums_ng[each.compound_class] += each.amount_ng
    factors = {
        name: ng / sums_ng[name]
        for (name, _), ng in additions.kept_unresolved_ng(by_carbon=False).items()
        if ng > 0 and sums_ng[name] > 0
    }
    return [
        _Piece(r.t1_s, r.width_s, r.amount_ng * factors[r.compound_class], r.compound_class)
        for r in rest
        if r.compound_class in factors
    ]


def _unresolved_area(result: RunResult, additions: Additions) -> list[_Piece]:
    rest = [
        _Piece(r.t1_s, r.width_s, r.area, "")
        for r in additions.record.rest
        if r.area and not additions.is_solvent(r.t1_s)
    ]
    # What is unresolved in a blank may be a broad peak in the sample, and must still come off.
    may_be_negative = result.blank is not None and not result.classes
    return rest if may_be_negative or sum(piece.size for piece in rest) > 0 else []


def _curve(
    name: str | None, pieces: Sequence[_Piece], scales: IndexCalibration, cuts_c: Sequence[float]
) -> Curve:
    times_s, off_pcts = _eluted(pieces)
    points = []
    for pct in OFF_PCTS:
        after = int(off_pcts.searchsorted(pct))
        t1_s = float(
            np.interp(pct, off_pcts[after - 1 : after + 1], times_s[after - 1 : after + 1])
        )
        lri = scales.indices(t1_s).lri or math.nan
        flag = _flag(lri, scales)
        points.append(
            Point(pct, None if flag == OUT_OF_RANGE else float(boiling_point_c(lri)), flag)
        )
    edges: list[tuple[float | None, float, str]] = [(None, 0.0, "")]
    for cut_c in cuts_c:
        flag = _flag(lri := lri_boiling_at(cut_c), scales)
        t1_s = math.nan if flag == OUT_OF_RANGE else scales.times(lri)[0]
        edges.append((cut_c, float(np.interp(t1_s, times_s, off_pcts)), flag))
    cuts = (
        Cut(a[0], b[0], None, OUT_OF_RANGE)
        if OUT_OF_RANGE in (a[2], b[2])
        else Cut(a[0], b[0], b[1] - a[1], a[2] or b[2])
        for a, b in pairwise([*edges, (None, 100.0, "")])
    )
    return Curve(name, tuple(points), tuple(cuts) if cuts_c else ())


def _eluted(pieces: Sequence[_Piece]) -> tuple[Floats, Floats]:
    """Times, and the per cent that has eluted by each. A piece is spread evenly over its width."""
    t1_s, widths_s, sizes = np.array([piece[:3] for piece in pieces]).T
    widths_s = np.maximum(np.nan_to_num(widths_s), _LEAST_WIDTH_S)
    times_s = np.concatenate([t1_s - widths_s / 2, t1_s + widths_s / 2])
    order = times_s.argsort(kind="stable")
    rates = np.concatenate([sizes / widths_s, -sizes / widths_s])[order].cumsum()
    eluted = np.append(0.0, (rates[:-1] * np.diff(times_s[order])).cumsum())
    pcts = np.clip(100 * eluted / eluted[-1], 0, 100)
    # Signal below zero would turn the curve back, so it is evened out with its neighbours.
    rising = np.maximum.accumulate(pcts) + np.minimum.accumulate(pcts[::-1])[::-1]
    return times_s[order], rising / 2


def _flag(lri: float, scales: IndexCalibration) -> str:
    beyond = max((scales.ladder[0].lri or 0.0) - lri, lri - (scales.ladder[-1].lri or 0.0))
    if not np.isfinite(boiling_point_c(lri)) or beyond > FARTHEST_LRI:
        return OUT_OF_RANGE
    return EXTRAPOLATED if beyond > 0 else ""
