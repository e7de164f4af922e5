"""How far a run's retention lies from the study's, judged from the peaks that they share."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from processing.alignment.spots import (
    LRI,
    PEG2I,
    T1,
    T2,
    Spots,
    pairs_within,
    separation,
    spectral_cost,
)
from processing.arrays import Floats, Ints

FEWEST_ANCHORS = 3
"""Fewer could agree by chance between unrelated samples."""
_STRONGEST = 200
_MOST_DRIFT = 0.1
"""As a share of the run's length, and as a slope."""
_ALIKE = 9.0
_WINDOW_SD = 2.5
_ANCHORS_FOR_TREND = 8


@dataclass(frozen=True, eq=False)
class Drift:
    """What to take from each of a run's places, and on how many peaks that rests."""

    offsets: Floats
    anchors: int = 0
    wrapped_s: float = 0.0
    """The further drift in `t2_s` of a peak that was retained one period longer than it seems."""


def find_drift(run: Spots, study: Spots, sd: Floats, period_s: float | None) -> Drift:
    drift = np.zeros_like(run.places)
    rows, columns, weights = _candidates(run, study, sd[T1], period_s)
    if len(set(rows.tolist())) < FEWEST_ANCHORS:
        return Drift(drift)
    apart = separation(run.places[rows], study.places[columns], period_s)
    time_s = run.places[:, T1]
    drift[:, T1] = _voted_line(time_s, rows, apart[:, T1], weights, _WINDOW_SD * sd[T1])
    # Each round takes in the peaks next to the last one's, and so follows a drift that bends.
    for round_ in range(4):
        off = np.nan_to_num((apart - drift[rows]) / sd)
        cost = off[:, T1] ** 2 + (off[:, T2] ** 2 if round_ else 0)
        chosen = _one_to_one(rows, columns, cost, (2 * _WINDOW_SD) ** 2)
        if len(chosen) < FEWEST_ANCHORS:
            return Drift(np.zeros_like(drift))
        anchors, seen = rows[chosen], apart[chosen]
        drift[:, T1] = drift_curve(time_s, anchors, seen[:, T1])
        drift[:, LRI] = drift_curve(time_s, anchors, seen[:, LRI])
        drift[:, T2], stretch = drift_plane(run.places[:, [T1, T2]], anchors, seen[:, T2])
        drift[:, PEG2I], _ = drift_plane(run.places[:, [T1, PEG2I]], anchors, seen[:, PEG2I])
    return Drift(drift, len(chosen), stretch * (period_s or 0.0))


def _candidates(
    run: Spots, study: Spots, sd_s: float, period_s: float | None
) -> tuple[Ints, Ints, Floats]:
    """Pairs that may be one compound. Each peak has one vote, shared among its pairs."""
    own, known = (np.argsort(-spots.strength)[:_STRONGEST] for spots in (run, study))
    reach_s = _MOST_DRIFT * run.places[:, T1].max(initial=0) + _WINDOW_SD * sd_s
    rows, columns = pairs_within(run.places[own, T1], study.places[known, T1], reach_s)
    rows, columns = own[rows], known[columns]
    apart = np.nan_to_num(separation(run.places[rows], study.places[columns], period_s))
    alike = spectral_cost(run, rows, study, columns) < _ALIKE
    alike &= np.abs(apart[:, T2]) <= 2 * _MOST_DRIFT * (period_s or np.inf)
    by_name = {name: column for column, name in enumerate(study.names) if name}
    named = {row: by_name[name] for row, name in enumerate(run.names) if name in by_name}
    alike &= ~np.isin(rows, list(named)) & ~np.isin(columns, list(named.values()))
    rows = np.array([*rows[alike], *named], np.int64)
    columns = np.array([*columns[alike], *named.values()], np.int64)
    return rows, columns, 1 / np.bincount(rows)[rows]


def _voted_line(
    time_s: Floats, rows: Ints, shift_s: Floats, weights: Floats, window_s: float
) -> Floats:
    """The straight drift that most pairs agree on, at each of `time_s`."""
    from_middle_s = time_s - np.median(time_s[rows])
    steps = int(min(_MOST_DRIFT * np.ptp(time_s[rows]) / window_s, 200))
    best, line = -np.inf, np.zeros_like(time_s)
    for slope in np.arange(-steps, steps + 1) * _MOST_DRIFT / max(steps, 1):
        offsets_s = shift_s - slope * from_middle_s[rows]
        order = np.argsort(offsets_s)
        offsets_s, total = offsets_s[order], np.r_[0, np.cumsum(weights[order])]
        ends = np.searchsorted(offsets_s, offsets_s + 2 * window_s, "right")
        middles_s = (offsets_s + offsets_s[ends - 1]) / 2
        # A ladder of homologues fits nearly as well one rung along: prefer the smaller drift.
        size = np.abs(middles_s) / max(time_s.max(), window_s) + abs(slope)
        votes = (total[ends] - total[:-1]) * (1 - size)
        if votes.max() > best:
            best, line = votes.max(), middles_s[votes.argmax()] + slope * from_middle_s
    return line


def _one_to_one(rows: Ints, columns: Ints, cost: Floats, most: float) -> Ints:
    """The pairs in which each is the other's nearest."""
    order = np.argsort(cost, kind="stable")[: (cost <= most).sum()]
    nearest = [order[np.unique(side[order], return_index=True)[1]] for side in (rows, columns)]
    return np.asarray(np.intersect1d(nearest[0], nearest[1]), np.int64)


def drift_curve(time_s: Floats, anchors: Ints, seen: Floats) -> Floats:
    """A line with a running median of what it leaves, which no single wrong anchor can bend."""
    known = np.isfinite(seen)
    if known.sum() < FEWEST_ANCHORS:
        return np.zeros_like(time_s)
    anchors, seen = anchors[known], seen[known]
    order = np.argsort(time_s[anchors])
    x, y = time_s[anchors][order], seen[order]
    run, rise = x[:, None] - x, y[:, None] - y
    slope = float(np.median(rise[run > 0] / run[run > 0])) if (run > 0).any() else 0.0
    left = median_filter(y - slope * x, 2 * max(len(x) // 16, 2) + 1, mode="mirror")
    return np.asarray(slope * time_s + np.interp(time_s, x, left))


def drift_plane(places: Floats, anchors: Ints, seen: Floats) -> tuple[Floats, float]:
    """Drift in the second dimension, which changes along the run, and its growth with retention."""
    known = np.isfinite(seen)
    if known.sum() < FEWEST_ANCHORS:
        return np.zeros(len(places)), 0.0
    anchors, seen = anchors[known], seen[known]
    drift = np.full(len(places), np.median(seen))
    if len(seen) < _ANCHORS_FOR_TREND:
        return drift, 0.0
    centred = np.nan_to_num(places - places[anchors].mean(axis=0))
    terms = np.c_[np.ones(len(places)), centred]
    for _ in range(4):
        error = np.abs(seen - drift[anchors])
        close = error <= 3 * np.median(error)
        fitted = np.linalg.lstsq(terms[anchors[close]], seen[close])[0]
        drift = terms @ fitted
    return drift, float(fitted[-1])
