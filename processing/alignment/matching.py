"""Matches each run in turn to the compounds of those before it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from processing.alignment.consensus import Consensus
from processing.alignment.drift import Drift, find_drift
from processing.alignment.spots import (
    LRI,
    PEG2I,
    T1,
    T2,
    RunPeaks,
    Spots,
    common_bands,
    pairs_within,
    separation,
    spectral_cost,
)
from processing.arrays import Floats, Ints
from processing.peak import Peak

_GATE_SD = 4.0
"""Peaks further apart than this, in retention and spectrum together, are different compounds."""
_LRI_SD = 2.0
_PEG2I_SD = 1.0
_PEG2I_SD_SHARE = 0.02
TIME_SD_WIDTHS = 0.3
_WRAPPED_COST = 4.0
_NEWCOMER_COST = 2.0
"""A compound that many runs hold is likelier than one that a single run split off."""


@dataclass(frozen=True)
class Compound:
    """One row of a study. Its times are on the scale of the run with the most peaks."""

    name: str
    t1_s: float
    t2_s: float | None
    peaks: Mapping[int, Peak]
    """By the position of the run."""


@dataclass(frozen=True)
class RunDrift:
    """The median by which a run's peaks come later than the study's."""

    t1_s: float
    t2_s: float | None
    anchors: int
    """The peaks from which it was found; with none, the times were taken as they are."""


@dataclass(frozen=True)
class Alignment:
    """Every peak belongs to one compound, and no compound has two peaks of one run."""

    compounds: tuple[Compound, ...]
    """In order of `t1_s`."""
    drifts: tuple[RunDrift, ...]


def align(runs: Sequence[RunPeaks], tolerance: float = 1.0) -> Alignment:
    """Match by name, or else by retention and spectrum. `tolerance` widens the retention window."""
    band_nm = common_bands(runs)
    study = Consensus(len(band_nm))
    members: dict[int, dict[int, Peak]] = {}
    drifts: dict[int, RunDrift] = {}
    for position in sorted(range(len(runs)), key=lambda each: -len(runs[each].peaks)):
        run = runs[position]
        spots, sd = Spots.of(run, band_nm), tolerance * scatter(run)
        drift = find_drift(spots, study.spots, sd, run.period_s)
        drifts[position] = _summary(drift, run, first=not members)
        spots = replace(spots, places=spots.places - drift.offsets)
        ruler = _Ruler(sd, run.period_s, drift.wrapped_s)
        columns = _match(spots, study, ruler)
        old = columns >= 0
        spots.places[old] = ruler.likelier(spots.places[old], study.spots.places[columns[old]])[0]
        columns = study.add(spots, columns, run.period_s)
        for column, peak in zip(columns.tolist(), run.peaks, strict=True):
            members.setdefault(column, {})[position] = peak
    compounds = [
        Compound(name, t1_s, None if np.isnan(t2_s) else t2_s, dict(sorted(members[row].items())))
        for row, (name, (t1_s, t2_s, _, _)) in enumerate(
            zip(study.spots.names, study.spots.places.tolist(), strict=True)
        )
    ]
    compounds.sort(key=lambda compound: compound.t1_s)
    return Alignment(tuple(compounds), tuple(drifts[position] for position in range(len(runs))))


def scatter(run: RunPeaks) -> Floats:
    """How well a place repeats once drift is taken out. Times repeat to a share of the width."""
    period_s = run.period_s or 1.0
    width1_s = median([peak.width1_s for peak in run.peaks if peak.width1_s] or [2 * period_s])
    width2_s = median([peak.width2_s for peak in run.peaks if peak.width2_s] or [period_s / 40])
    return np.array([TIME_SD_WIDTHS * width1_s, TIME_SD_WIDTHS * width2_s, _LRI_SD, _PEG2I_SD])


def _summary(drift: Drift, run: RunPeaks, first: bool) -> RunDrift:
    usual = np.median(drift.offsets, axis=0) if run.peaks else np.zeros(4)
    anchors = len(run.peaks) if first else drift.anchors
    return RunDrift(float(usual[T1]), float(usual[T2]) if run.period_s else None, anchors)


@dataclass(frozen=True, eq=False)
class _Ruler:
    """Measures from a run's corrected places to the study's."""

    sd: Floats
    period_s: float | None
    wrapped_s: float

    def likelier(self, these: Floats, those: Floats) -> tuple[Floats, Floats]:
        """Each of `these` as it is or as if it had wrapped round unnoticed, and the pair's cost."""
        wrapped = these.copy()
        wrapped[:, T2] -= self.wrapped_s
        costs = self._cost(these, those), self._cost(wrapped, those) + _WRAPPED_COST
        return np.where((costs[1] < costs[0])[:, None], wrapped, these), np.minimum(*costs)

    def _cost(self, these: Floats, those: Floats) -> Floats:
        """In each dimension, by the index where both have one and by the time otherwise."""
        off = separation(these, those, self.period_s) / self.sd
        off[:, PEG2I] /= 1 + _PEG2I_SD_SHARE / _PEG2I_SD * np.abs(those[:, PEG2I])
        indices, times = off[:, [LRI, PEG2I]], off[:, [T1, T2]]
        return np.asarray(np.nansum(np.where(np.isnan(indices), times, indices) ** 2, axis=1))


def _match(run: Spots, study: Consensus, ruler: _Ruler) -> Ints:
    """The compound of each peak, or -1."""
    known = study.spots
    by_name = {name: column for column, name in enumerate(known.names) if name}
    found = np.array([by_name.pop(name, -1) for name in run.names], np.int64)
    near = [
        pairs_within(run.places[:, axis], known.places[:, axis], _GATE_SD * ruler.sd[axis] + more)
        for axis, more in ((T1, ruler.period_s or 0.0), (LRI, 0.0))
    ]
    rows, columns = np.unique(np.hstack(near), axis=1)
    named = [np.array(list(map(bool, spots.names)), bool) for spots in (run, known)]
    free = (found[rows] < 0) & ~np.isin(columns, found) & ~(named[0][rows] & named[1][columns])
    rows, columns = rows[free], columns[free]
    _, cost = ruler.likelier(run.places[rows], known.places[columns])
    cost += spectral_cost(run, rows, known, columns)
    close = cost < _GATE_SD**2
    rows, columns, cost = rows[close], columns[close], cost[close]
    cost += _NEWCOMER_COST / study.runs_with(columns)
    assigned = _cheapest(rows, columns, cost, (len(found), len(known.names)))
    return np.where(found < 0, assigned, found)


def _cheapest(rows: Ints, columns: Ints, cost: Floats, shape: tuple[int, int]) -> Ints:
    """The assignment of least total cost, in which any peak may also stay alone."""
    peaks, compounds = shape
    if not len(rows):
        return np.full(peaks, -1)
    each, alone = np.arange(peaks), np.full(peaks, _GATE_SD**2 + _NEWCOMER_COST)
    # The solver takes a cost of 0 for no edge at all.
    edges = 1 + np.r_[cost, alone], (np.r_[rows, each], np.r_[columns, compounds + each])
    _, chosen = min_weight_full_bipartite_matching(csr_matrix(edges, (peaks, compounds + peaks)))
    return np.where(chosen < compounds, chosen, -1).astype(np.int64)
