"""Deconvolve a run with no modulator as it streams by. Each cluster brings its own baseline."""

from dataclasses import replace

import numpy as np

from processing.arrays import Floats, Ints
from processing.conditioning.conditioner import Stretch
from processing.conditioning.framing import UNMODULATED_FRAMES, Grid
from processing.deconvolution.clusters import Cluster, cluster_bumps
from processing.deconvolution.component import Component
from processing.deconvolution.expectation import CROWD
from processing.deconvolution.fit import Fit
from processing.deconvolution.grouping import owners
from processing.deconvolution.levelling import levelled, skimmed
from processing.deconvolution.parameters import SHAPE, T2
from processing.deconvolution.region import Piece, Region
from processing.deconvolution.scales import find_bumps
from processing.deconvolution.search import FIRST_MISFIT, Search
from processing.deconvolution.settling import Settler
from processing.deconvolution.solver import Solver

LOOK_EVERY = 4
"""Stretches between two looks for peaks."""
LEAST_KEPT, MOST_KEPT = 20, 128
WIDTHS_KEPT = 80
"""Of the last peak. The next may be wider, and is seen only in a window many times its width."""
MOST_BINS = 3000
WIDEST = 2.0
"""A fitted peak may be this much wider than it looked; beyond, it would be fitting baseline."""
OUTGROWN = 2.0


class UnmodulatedRun:
    def __init__(self, grid: Grid, settler: Settler) -> None:
        self._grid, self._settler = grid, settler
        self._kept: list[Stretch] = []
        self._added = 0
        self._least_kept = LEAST_KEPT
        self._done_s = -np.inf
        self.variance = 1.0

    def add(self, stretch: Stretch) -> list[Component]:
        """The components that are complete by now."""
        self._kept.append(stretch)
        self._added += 1
        due = self._added % LOOK_EVERY == 0 and self._added >= 2 * LOOK_EVERY
        return self._look(ending=False) if due else []

    def finish(self) -> list[Component]:
        return self._look(ending=True) if self._kept else []

    def _look(self, ending: bool) -> list[Component]:
        time_s = np.concatenate([s.time_s for s in self._kept])
        white = np.concatenate([s.white for s in self._kept], dtype=float)
        upward = self._settler.noise.upward[: white.shape[1]]
        done = int(np.searchsorted(time_s, self._done_s, "right"))
        bumps = [b for b in find_bumps(white, upward, self._settler.least_snr) if b.frame >= done]
        clusters = cluster_bumps(bumps, white @ upward, done, self._settler.least_snr)
        needed = len(time_s) if ending else self._first_open(clusters, len(time_s))
        found: list[Component] = []
        closed = [cluster for cluster in clusters if cluster.stop <= needed]
        for cluster in sorted(closed, key=lambda cluster: -cluster.strength):
            found += self._resolve(cluster, time_s, found)
            self._done_s = max(self._done_s, time_s[cluster.stop - 1])
        if found:
            frames = WIDTHS_KEPT * max(closed, key=lambda cluster: cluster.strength).width
            self._least_kept = max(LEAST_KEPT, round(frames / UNMODULATED_FRAMES))
        self._forget_before(time_s[min(needed, len(time_s) - 1)])
        return found

    def _forget_before(self, needed_s: float) -> None:
        while len(self._kept) > self._least_kept and self._kept[LOOK_EVERY].time_s[-1] < needed_s:
            del self._kept[0]
        del self._kept[: 1 - MOST_KEPT]

    def _first_open(self, clusters: list[Cluster], frames: int) -> int:
        """The frame from which on the clusters must wait for more data."""
        overdue = frames // 2 if len(self._kept) >= MOST_KEPT else 0
        first = frames
        for cluster in sorted(clusters, key=lambda cluster: -cluster.stop):
            # A peak that is still rising shows no bump yet, so wait for some quiet after the end.
            is_open = cluster.stop + 8 * cluster.width >= frames or cluster.stop > first
            if is_open and cluster.start >= overdue:
                first = min(first, cluster.start)
        return first

    def _resolve(
        self, cluster: Cluster, time_s: Floats, taller: list[Component]
    ) -> list[Component]:
        frames = np.array([bump.frame for bump in cluster.bumps])
        widths = np.array([bump.width for bump in cluster.bumps])
        apexes_s, before_s, after_s = (
            np.interp(frames + side * widths, np.arange(len(time_s)), time_s) for side in (0, -1, 1)
        )
        widths_s = (after_s - before_s) / 2
        self.variance = float(np.median([bump.variance for bump in cluster.bumps]))
        region = self._region(cluster, time_s, widths_s, taller)
        if region is None:
            return []
        expectation = self._settler.expectation
        seeds = [expectation.peak(0, *place) for place in zip(apexes_s, widths_s, strict=True)]
        solver = Solver(region, expectation)
        search = Search(solver, expectation, self._settler.least_snr)
        start, no_streaks = np.array(seeds), np.zeros(len(seeds), bool)
        if len(seeds) > CROWD:
            # The errors of so many rough seeds add up to a misfit that halts a cautious fit.
            start = solver.fit(start, no_streaks, FIRST_MISFIT, 6, bold=True).parameters
        fit = search.run(start, no_streaks)
        # A profile that has left its bump behind is fitting the baseline.
        moved = np.abs(fit.parameters[:, T2, None] - apexes_s) / widths_s
        near = moved.min(axis=1) < 2.5
        owner = _with_tails(owners(solver.region, fit), fit, widths_s[moved.argmin(axis=1)])
        found = self._settler.settle(solver, fit, owner, near)
        return [replace(c, flags=("background",)) for c in found] if cluster.is_baseline else found

    def _region(
        self, cluster: Cluster, time_s: Floats, widths_s: Floats, taller: list[Component]
    ) -> Region | None:
        noise = self._settler.noise
        from_s, to_s = time_s[cluster.start], time_s[cluster.stop - 1]
        pieces = [
            Piece(s, np.flatnonzero((s.time_s >= from_s) & (s.time_s <= to_s)), self.variance)
            for s in self._kept
            if s.time_s[-1] >= from_s and s.time_s[0] <= to_s
        ]
        finest_s = max(float(widths_s.min()) / 2, 2 * (to_s - from_s) / MOST_BINS)
        settled = [] if cluster.is_rider else taller
        region = Region.gather(pieces, self._grid.frame_s, finest_s, noise, settled)
        if len(region.time_s) < 5:
            return None
        region = replace(
            region,
            width_s=float(np.median(widths_s)),
            widest_s=WIDEST * float(widths_s.max()),
        )
        first_s, last_s = time_s[np.clip(cluster.feet, 0, len(time_s) - 1)]
        level = skimmed if cluster.is_rider else levelled
        return level(region, first_s, last_s, noise.projection)


def _with_tails(owner: Ints, fit: Fit, seen_widths_s: Floats) -> Ints:
    """In one channel, a profile that has far outgrown its bump is a much taller peak's tail."""
    if fit.spectra.shape[1] > 1 or not len(fit):
        return owner
    apexes_s, widths_s = fit.parameters[:, T2], np.exp(fit.parameters[:, SHAPE])
    heights = fit.profiles.max(axis=1) * np.abs(fit.spectra[:, 0])
    outgrown = widths_s > OUTGROWN * seen_widths_s
    reaches = np.abs(apexes_s[:, None] - apexes_s) < 3 * widths_s[:, None]
    hosts = outgrown[:, None] & ~outgrown & reaches & (heights > 10 * heights[:, None])
    return np.where(hosts.any(axis=1), owner[np.argmax(hosts * heights, axis=1)], owner)
