"""Deconvolve a run with no modulator as it streams by. Each cluster brings its own baseline."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Ints
from processing.conditioning.conditioner import Stretch
from processing.conditioning.framing import Grid
from processing.deconvolution.component import Component
from processing.deconvolution.grouping import owners
from processing.deconvolution.plane import DETECTION_BASIS
from processing.deconvolution.region import Region
from processing.deconvolution.scales import Bump, find_bumps
from processing.deconvolution.search import Search
from processing.deconvolution.settling import Settler
from processing.deconvolution.solver import Solver

LOOK_EVERY = 4
"""Stretches between two looks for peaks."""
LEAST_KEPT, MOST_KEPT = 20, 128
MOST_BUMPS = 64
MOST_BINS = 3000
FLAT = 0.001
"""A tail has ended where it bends by less than this share of the peak's height."""
BASELINE_WIDTHS = 40
"""Peak widths from one corner of a cluster's baseline to the next."""


@dataclass(frozen=True)
class _Cluster:
    start: int
    stop: int
    bumps: list[Bump]


class UnmodulatedRun:
    def __init__(self, grid: Grid, settler: Settler) -> None:
        self._grid, self._settler = grid, settler
        self._kept: list[Stretch] = []
        self._added = 0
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
        white = np.concatenate([s.white[:, :DETECTION_BASIS] for s in self._kept])
        upward = self._settler.noise.upward[:DETECTION_BASIS]
        done = int(np.searchsorted(time_s, self._done_s, "right"))
        bumps = [b for b in find_bumps(white, upward, self._settler.least_snr) if b.frame >= done]
        full = len(self._kept) >= MOST_KEPT
        found, needed = [], len(time_s) - 1
        for cluster in _clusters(bumps, white @ upward, done):
            # A peak that is still rising shows no bump yet, so wait for some quiet after the end.
            quiet = 8 * max(bump.width for bump in cluster.bumps)
            overdue = full and cluster.start < len(time_s) // 2
            if not (ending or overdue or cluster.stop + quiet < len(time_s)):
                needed = cluster.start
                break
            found += self._resolve(cluster, time_s)
            self._done_s = time_s[cluster.stop - 1]
        while len(self._kept) > LEAST_KEPT and self._kept[LOOK_EVERY].time_s[-1] < time_s[needed]:
            del self._kept[0]
        del self._kept[: 1 - MOST_KEPT]
        return found

    def _resolve(self, cluster: _Cluster, time_s: Floats) -> list[Component]:
        frames = np.array([bump.frame for bump in cluster.bumps])
        widths = np.array([bump.width for bump in cluster.bumps])
        apexes_s, before_s, after_s = (
            np.interp(frames + side * widths, np.arange(len(time_s)), time_s) for side in (0, -1, 1)
        )
        widths_s = (after_s - before_s) / 2
        self.variance = float(np.median([bump.variance for bump in cluster.bumps]))
        region = self._region(time_s[cluster.start], time_s[cluster.stop - 1], widths_s)
        if len(region.time_s) < 5:
            return []
        expectation = self._settler.expectation
        seeds = [expectation.peak(0, *place) for place in zip(apexes_s, widths_s, strict=True)]
        solver = Solver(region, expectation)
        search = Search(solver, expectation, self._settler.least_snr)
        fit = search.run(np.array(seeds), np.zeros(len(seeds), bool))
        return self._settler.settle(solver, fit, owners(region, fit), np.ones(len(fit), bool))

    def _region(self, from_s: float, to_s: float, widths_s: Floats) -> Region:
        noise = self._settler.noise
        pieces: list[tuple[Stretch, Ints | slice, float]] = [
            (s, np.flatnonzero((s.time_s >= from_s) & (s.time_s <= to_s)), self.variance)
            for s in self._kept
            if s.time_s[-1] >= from_s and s.time_s[0] <= to_s
        ]
        finest_s = max(float(widths_s.min()), 2 * (to_s - from_s) / MOST_BINS)
        region = Region.gather(pieces, self._grid.frame_s, finest_s, noise.upward)
        time_s = region.time_s
        corners = 2 + int((to_s - from_s) / (BASELINE_WIDTHS * widths_s.max()))
        corners_s = np.linspace(time_s[0], time_s[-1], corners)
        hats = np.array([np.interp(time_s, corners_s, unit) for unit in np.eye(corners)])
        # The weights need the signal's size, so take off a rough baseline first.
        ends = region.absorbance[[0, -1]]
        share = (time_s - time_s[0]) / max(time_s[-1] - time_s[0], 1e-300)
        region = region.less(ends[0] + np.outer(share, ends[1] - ends[0]), noise.projection)
        return replace(region, baseline=hats, width_s=float(np.median(widths_s)))


def _clusters(bumps: list[Bump], trace: Floats, earliest: int) -> list[_Cluster]:
    """Join bumps whose feet touch."""
    sums = np.concatenate([[0], np.cumsum(trace)])
    feet = [(_foot(bump, sums, -1), _foot(bump, sums, 1), bump) for bump in bumps]
    clusters: list[_Cluster] = []
    for start, stop, bump in sorted(feet, key=lambda foot: foot[0]):
        if clusters and start < clusters[-1].stop:
            last = clusters.pop()
            clusters.append(_Cluster(last.start, max(last.stop, stop), [*last.bumps, bump]))
        else:
            clusters.append(_Cluster(max(start, earliest), stop, [bump]))
    return [part for cluster in clusters for part in _bounded(cluster, trace)]


def _foot(bump: Bump, sums: Floats, side: int) -> int:
    """The frame at which a peak has run out into a straight baseline, with a little to spare."""

    def level(distance: float, box: float) -> float:
        centre = bump.frame + side * distance
        low, high = np.clip(np.rint([centre - box, centre + box + 1]), 0, len(sums) - 1).astype(int)
        return float((sums[high] - sums[low]) / (high - low)) if high > low else np.nan

    distance = 3.5 * bump.width
    while distance < 60 * bump.width:
        near, middle, far = (level(distance * step, distance / 8) for step in (1, 1.4, 1.8))
        noise = np.sqrt(6 * bump.variance / (1 + distance / 4))
        if not (near > middle and near - 2 * middle + far > max(FLAT * bump.strength, 2 * noise)):
            break
        distance *= 1.25
    return int(np.clip(bump.frame + side * (1.25 * distance + 2 * bump.width), 0, len(sums) - 1))


def _bounded(cluster: _Cluster, trace: Floats) -> list[_Cluster]:
    """Cut a cluster that is too large to fit at once, at the lowest valley near its middle."""
    if len(cluster.bumps) <= MOST_BUMPS:
        return [cluster]
    bumps = sorted(cluster.bumps, key=lambda bump: bump.frame)
    low, high = (int(bumps[len(bumps) * share // 4].frame) + 1 for share in (1, 3))
    cut = low + int(trace[low : high + 1].argmin())
    early = _Cluster(cluster.start, cut, [bump for bump in bumps if bump.frame < cut])
    late = _Cluster(cut, cluster.stop, [bump for bump in bumps if bump.frame >= cut])
    return _bounded(early, trace) + _bounded(late, trace)
