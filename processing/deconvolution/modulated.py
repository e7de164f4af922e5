"""Deconvolve a modulated run as it streams by: link slices into clusters, and fit each in time."""

from dataclasses import dataclass, field, replace

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.conditioning.conditioner import Stretch
from processing.conditioning.framing import Grid
from processing.deconvolution.component import Component
from processing.deconvolution.expectation import CROWD
from processing.deconvolution.fit import Fit
from processing.deconvolution.grouping import owners
from processing.deconvolution.parameters import (
    ENVELOPE,
    GROWTH,
    GROWTH_BEND,
    PARAMETERS,
    SHAPE,
    T1,
    T2,
    TILT,
    TRACK_BEND,
)
from processing.deconvolution.plane import HISTORY, Plane
from processing.deconvolution.region import Piece, Region
from processing.deconvolution.scan import Lead
from processing.deconvolution.search import Search
from processing.deconvolution.settling import Settler, overlaps
from processing.deconvolution.shape import Outline
from processing.deconvolution.solver import Solver
from processing.deconvolution.streaks import streak_tilt_s
from processing.statistics import median

FIRST_FIT, NEXT_FIT = 8, 4
"""Modulations after which a cluster that has not ended is fitted, and fitted again."""
PATIENCE = 3
"""Modulations that a finished peak waits for a neighbour that is still eluting."""
FADED = 0.01
MARGIN = 2
"""Quiet modulations on either side that are fitted with a cluster."""
NEW_STREAK, KNOWN_STREAK = 0.75, 0.45


@dataclass(eq=False)
class _Cluster:
    spans: list[tuple[int, int]]
    """From and to which cell of the plane there is signal."""
    due: int
    """The modulation after which it is fitted even if it goes on."""
    parameters: Floats = field(default_factory=lambda: np.zeros((0, PARAMETERS)))
    """Components of the last fit that had not ended."""
    streak: Bools = field(default_factory=lambda: np.zeros(0, bool))
    directions: list[Floats] = field(default_factory=list)
    height: float = 0.0
    """Of the tallest slice since the last fit."""


class ModulatedRun:
    def __init__(self, grid: Grid, settler: Settler) -> None:
        self._grid, self._settler = grid, settler
        self._plane = Plane(grid, settler.noise)
        self._clusters: list[_Cluster] = []
        self._recent: list[Component] = []
        self._newest = 0

    def add(self, stretch: Stretch) -> list[Component]:
        """The components that this modulation completes."""
        self._newest = stretch.number
        first_cell = stretch.number * self._plane.cells
        for start, stop in self._plane.add(stretch).tolist():
            self._link(first_cell + start, first_cell + stop)
        found = []
        for cluster in list(self._clusters):
            if max(stop for _, stop in cluster.spans) < first_cell:
                found += self._resolve(cluster, ended=True)
            elif stretch.number >= cluster.due or self._has_faded(cluster):
                found += self._resolve(cluster, ended=False, faded=stretch.number < cluster.due)
        return found

    def finish(self) -> list[Component]:
        return [c for cluster in list(self._clusters) for c in self._resolve(cluster, ended=True)]

    @property
    def variance(self) -> float:
        return self._plane.modulations[-1].variance if self._plane.modulations else 1.0

    def _has_faded(self, cluster: _Cluster) -> bool:
        """A tall peak stays above the noise for a modulation or two after all that counts of it."""
        first_cell = self._newest * self._plane.cells
        white = self._plane.modulations[-1].white
        newest = (
            white[max(a - first_cell, 0) : b - first_cell]
            for a, b in cluster.spans
            if b > first_cell
        )
        height = max((float((part**2).sum(axis=1).max()) ** 0.5 for part in newest), default=0.0)
        cluster.height = max(cluster.height, height)
        return height < FADED * cluster.height

    def _link(self, start: int, stop: int) -> None:
        cells = self._plane.cells
        reach = max(round(1.5 * (self._settler.expectation.width_s or 0) / self._plane.cell_s), 3)
        joined = _Cluster([(start, stop)], self._newest + FIRST_FIT - 1)
        for cluster in list(self._clusters):
            if any(
                low + turn < stop + reach and high + turn > start - reach
                for low, high in cluster.spans
                if high > start - cells - reach
                for turn in (0, cells)
            ):
                self._clusters.remove(cluster)
                joined = _Cluster(
                    cluster.spans + joined.spans,
                    min(cluster.due, joined.due),
                    np.vstack([cluster.parameters, joined.parameters]),
                    np.concatenate([cluster.streak, joined.streak]),
                    cluster.directions + joined.directions,
                    max(cluster.height, joined.height),
                )
        self._clusters.append(joined)

    def _resolve(self, cluster: _Cluster, ended: bool, faded: bool = False) -> list[Component]:
        self._clusters.remove(cluster)
        region = self._region(cluster)
        if region is None:
            return []
        solver = Solver(region, self._settler.expectation)
        search = Search(solver, self._settler.expectation, self._settler.least_snr, self._streak_at)
        fit = search.run(*self._carried(cluster, region))
        owner = owners(region, fit)
        # A fit that leaves much unexplained gains from another try.
        faded = faded and solver.excess(fit) < solver.noise(fit.weights)
        done = np.ones(len(fit), bool) if ended else self._ended(fit, owner, faded)
        found = self._settler.settle(solver, fit, owner, done | fit.streak)
        oldest_s = self._grid.start_s(self._newest - HISTORY)
        self._recent = [
            c for c in self._recent + found if not c.is_background and c.t1_s > oldest_s
        ]
        if not ended and (not done.all() or self._newest >= cluster.due):
            self._carry(cluster, fit, ~done | fit.streak)
        return found

    def _ended(self, fit: Fit, owner: Ints, faded: bool) -> Bools:
        """Peaks whose last slice has been seen, and that no unfinished one leans on."""
        period_s = self._grid.length_s
        seen_s = self._grid.start_s(self._newest + 1)
        ages = (seen_s - fit.parameters[:, T1] - fit.parameters[:, T2]) / period_s
        tails = np.array([Outline(p[ENVELOPE:]).x(2.8) for p in fit.parameters]) / period_s
        # The newest slice has trapped half a period beyond its own release.
        past = ages - np.minimum(tails, HISTORY / 3) - (0.5 if faded else 1)
        waiting = (past < 0) & ~fit.streak
        leans_on = overlaps(fit) > 0.003
        for _ in range(1 if len(fit) > CROWD else 3):
            waiting |= leans_on[:, waiting].any(axis=1) & (past < PATIENCE) & ~fit.streak
        # A compound waits for all its parts, as long as its start can be kept.
        together = (owner[:, None] == owner) | (fit.links > 0.6)
        waiting = (together & waiting).any(axis=1) & ~(together & (ages > HISTORY / 2)).any(axis=1)
        return np.asarray(~fit.streak & ~waiting)

    def _carry(self, cluster: _Cluster, fit: Fit, going: Bools) -> None:
        """Keep what is unfinished, and the modulations that it needs, for the next fit."""
        starts_s = [
            p[T1] + p[T2] + Outline(p[ENVELOPE:]).x(-2.5)
            for p in fit.parameters[going & ~fit.streak]
        ]
        first = min([self._newest - 2, *map(self._grid.number, starts_s)])
        first_cell = max(first, self._newest - HISTORY + 2 * NEXT_FIT) * self._plane.cells
        spans = [span for span in cluster.spans if span[1] > first_cell]
        due = self._newest + NEXT_FIT
        directions = list(fit.spectra[going])
        self._clusters.append(
            _Cluster(spans, due, fit.parameters[going], fit.streak[going], directions)
        )

    def _carried(self, cluster: _Cluster, region: Region) -> tuple[Floats, Bools]:
        """Where the last fit left off, with streaks referred to the middle of the new region."""
        period_s = self._grid.length_s
        parameters, keep = cluster.parameters.copy(), np.ones(len(cluster.streak), bool)
        for i in np.flatnonzero(cluster.streak):
            p = parameters[i]
            steps = round((region.time_s.mean() - p[T1] - p[T2]) / period_s)
            p[T1] += steps * period_s
            p[T2] += steps * p[TILT]
            p[[TRACK_BEND, GROWTH_BEND]] = 0
            p[GROWTH] = np.clip(p[GROWTH], -0.1, 0.1)
            if len(parameters) > CROWD / 2:
                # In a crowd, a streak that is not watched would go on as part of the band.
                place = p[T1] + p[T2], np.exp(p[SHAPE]), cluster.directions[i]
                keep[i] = streak_tilt_s(self._plane, *place, KNOWN_STREAK) is not None
        return parameters[keep], cluster.streak[keep]

    def _streak_at(self, lead: Lead) -> Floats | None:
        tilt_s = streak_tilt_s(self._plane, lead.time_s, lead.width_s, lead.direction, NEW_STREAK)
        if tilt_s is None:
            return None
        release_s = self._grid.start_s(self._grid.number(lead.time_s))
        expectation = self._settler.expectation
        return expectation.streak(release_s, lead.time_s - release_s, lead.width_s, tilt_s)

    def _region(self, cluster: _Cluster) -> Region | None:
        plane, noise = self._plane, self._settler.noise
        width_s = self._width_s(cluster)
        first = min(cluster.spans)[0] // plane.cells - MARGIN - 1
        pad = int(np.ceil(3 * width_s / plane.cell_s))
        # Tails are behind, and their faint ends must be seen to be fitted.
        wanted = self._mask([(start, stop + pad) for start, stop in cluster.spans], first, pad)
        own = wanted.copy()
        for step in range(1, MARGIN + 1):
            wanted[step:] |= own[:-step]
            wanted[:-step] |= own[step:]
        others = [span for other in self._clusters for span in other.spans]
        wanted &= ~self._mask(others, first, pad // 3) | self._mask(cluster.spans, first, 0)
        pieces = []
        for m in plane.modulations:
            if m.stretch.number >= first:
                rows = np.flatnonzero(wanted[m.stretch.number - first, m.cells])
                if rows.size:
                    pieces.append(Piece(m.stretch, rows, m.variance))
        if sum(len(piece.rows) for piece in pieces) < 5:
            return None
        grid = self._grid
        first_s = pieces[0].stretch.time_s[pieces[0].rows[0]]
        near = [c for c in self._recent if c.last_s > first_s]
        region = Region.gather(pieces, grid.frame_s, width_s, noise, near, plane.baseline())
        doubts = [
            m.variance / m.quiet_frames for m in plane.modulations if m.stretch.number >= first
        ]
        return replace(
            region,
            period_s=grid.length_s,
            phase_s=grid.phase_s,
            baseline_variance=sum(doubts) / len(doubts),
        )

    def _mask(self, spans: list[tuple[int, int]], first: int, pad: int) -> Bools:
        """Modulations from `first` on × cells."""
        cells = self._plane.cells
        mask = np.zeros((self._newest + 1 - first) * cells, bool)
        for start, stop in spans:
            mask[max(start - pad - first * cells, 0) : max(stop + pad - first * cells, 0)] = True
        return mask.reshape(-1, cells)

    def _width_s(self, cluster: _Cluster) -> float:
        """Standard deviation of the cluster's slices, roughly."""
        typical_s = self._settler.expectation.width_s
        if not cluster.streak.all():
            width_s = float(np.exp(median(cluster.parameters[~cluster.streak, SHAPE])))
            return min(width_s, 2 * (typical_s or width_s))
        width_s, snr = self._plane.tallest_slice(cluster.spans)
        if typical_s is None:
            return width_s
        return float(np.clip(width_s, 0.4 * typical_s, 2.5 * typical_s)) if snr > 6 else typical_s
