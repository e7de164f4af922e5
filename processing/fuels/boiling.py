"""How a sample is distributed over boiling point, going by the n-alkanes that elute beside it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.fuels.added import Additions
from processing.fuels.alkanes import boiling_point_c, lri_boiling_at
from processing.fuels.totals import MOST_UNWEIGHED, unweighed_share
from processing.results import RunResult
from processing.retention import IndexCalibration

OFF_PCTS = (0.5, *map(float, range(1, 100)), 99.5)
FARTHEST_LRI = 400.0
"""How far beyond the ladder a boiling point is still given."""
EXTRAPOLATED, OUT_OF_RANGE = "extrapolated", "out-of-range"
LAST_SHARE, MOST_AT_THE_END = 0.02, 0.005
"""With more than this much of the sample in the last part of the run, it had not all eluted."""
_LEAST_WIDTH_S = 0.01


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
    peaks, rest = _by_mass(additions) if by_mass else _by_area(additions)
    pieces = peaks + rest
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
        if sum(piece.size for piece in group) > 0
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
    notes += _doubts(additions, pieces, whole, by_mass)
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


def _doubts(
    additions: Additions, pieces: Sequence[_Piece], whole: float, by_mass: bool
) -> list[str]:
    doubts, record = [], additions.record
    late_s = record.end_s * (1 - LAST_SHARE)
    if sum(piece.size for piece in pieces if piece.t1_s > late_s) > MOST_AT_THE_END * whole:
        doubts.append(
            "The sample was still eluting when the run ended, so its heavy end is lacking."
        )
    own = [peak for peak in additions.peaks if additions.kept(peak)]
    sizes = [additions.kept(p) * ((p.amount_ng or 0.0) if by_mass else p.area) for p in own]
    if len(own) > 10 and max(sizes) > whole / 2:
        doubts.append(
            f"The peak at {own[sizes.index(max(sizes))].t1_s:.0f} s is more than half of it. If "
            "that is the solvent, state solvent_until_s under [sample] in the method."
        )
    return doubts


def _by_mass(additions: Additions) -> tuple[list[_Piece], list[_Piece]]:
    """The unresolved mass of a class adds up to what its total holds now."""
    peaks = [
        _Piece(p.t1_s, p.width1_s or 0.0, p.amount_ng * additions.kept(p), p.compound_class)
        for p in additions.peaks
        if p.amount_ng and additions.kept(p)
    ]
    rest = [r for r in additions.record.rest if r.amount_ng and not additions.is_solvent(r.t1_s)]
    sums_ng: dict[str, float] = defaultdict(float)
    for each in rest:
        sums_ng[each.compound_class] += each.amount_ng
    factors = {
        name: ng / sums_ng[name]
        for (name, _), ng in additions.kept_unresolved_ng(by_carbon=False).items()
        if ng > 0 and sums_ng[name] > 0
    }
    return peaks, [
        _Piece(r.t1_s, r.width_s, r.amount_ng * factors[r.compound_class], r.compound_class)
        for r in rest
        if r.compound_class in factors
    ]


def _by_area(additions: Additions) -> tuple[list[_Piece], list[_Piece]]:
    peaks = [
        _Piece(p.t1_s, p.width1_s or 0.0, p.area * additions.kept(p), p.compound_class)
        for p in additions.peaks
        if additions.kept(p)
    ]
    rest = [
        _Piece(r.t1_s, r.width_s, r.area, "")
        for r in additions.record.rest
        if r.area and not additions.is_solvent(r.t1_s)
    ]
    return peaks, rest if sum(piece.size for piece in rest) > 0 else []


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
