"""Which bumps of an unmodulated run share one baseline, and from where to where."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.background.bumps import Bump
from processing.deconvolution.detection.maxima import LEAST_VALLEY

FOOT_STEP, FLAT = 1.2, 0.001
"""A foot is looked for in steps of this factor, until the tail bends by less than this share."""
BODY_WIDTHS = 5.5
"""Two bumps that are within this many of their widths of a point have no baseline between them."""
MOST_WIDER, BLIP = 6.0, 0.02
"""A bump this much wider than one on it is that one's baseline, unless that has less than this
share of its area."""
QUIET_WIDTHS = 8
"""A peak that is still rising shows no contrast yet, so a cluster waits for this much after it."""


@dataclass(frozen=True, eq=False)
class Cluster:
    start: int
    stop: int
    bumps: list[Bump]
    is_rider: bool = False
    """It stands alone on a tail, so its baseline is curved."""

    @property
    def tallest(self) -> Bump:
        return max(self.bumps, key=lambda bump: bump.height)


def find_clusters(bumps: list[Bump], trace: Floats) -> list[Cluster]:
    """Join bumps that touch. The smallest clusters come first, since they may stand on others."""
    sums = np.append(0, trace.cumsum())
    clusters: list[Cluster] = []
    for bump in sorted(bumps, key=lambda bump: -bump.height):
        start, stop = _foot(bump, sums, -1), _foot(bump, sums, 1)
        joined, is_baseline = Cluster(start, stop, [bump]), False
        for other in [c for c in clusters if any(_touch(bump, each) for each in c.bumps)]:
            tallest = other.tallest
            if bump.width > MOST_WIDER * tallest.width:
                is_baseline |= tallest.height * tallest.width > BLIP * bump.height * bump.width
                continue
            level = trace[round(bump.cell)] - min(trace[other.start], trace[other.stop - 1])
            if tallest.width > MOST_WIDER * bump.width and bump.height > LEAST_VALLEY * level:
                continue
            clusters.remove(other)
            ends = min(other.start, joined.start), max(other.stop, joined.stop)
            joined = Cluster(*ends, other.bumps + joined.bumps)
        if len(joined.bumps) > 1 or not is_baseline:
            clusters.append(joined)
    return sorted(clusters, key=lambda cluster: cluster.tallest.width * cluster.tallest.height)


def first_open(clusters: list[Cluster], trace: Floats, overdue: int) -> int:
    """The cell from which on the clusters must wait for more data. None waits before `overdue`."""
    first = len(trace)
    for cluster in sorted(clusters, key=lambda cluster: -cluster.stop):
        is_open = (
            cluster.stop + QUIET_WIDTHS * cluster.tallest.width >= len(trace)
            or cluster.stop > first
        )
        if cluster.start >= overdue and (is_open or _may_be_ripple(cluster, trace)):
            first = min(first, cluster.start)
    return first


def _may_be_ripple(cluster: Cluster, trace: Floats) -> bool:
    """Whether it stands on something far taller, which has not yet been seen from afar."""
    bump = cluster.tallest
    apex, low = round(bump.cell), trace[: cluster.start + 1].min()
    if LEAST_VALLEY * (trace[apex] - low) < bump.height:
        return False
    below = np.flatnonzero(np.append(trace < (trace[apex] + low) / 2, True))
    after = int(below.searchsorted(apex))
    return bool(len(trace) - below[after] < 2 * (below[after] - below[after - 1]))


def _touch(one: Bump, other: Bump) -> bool:
    return abs(one.cell - other.cell) < BODY_WIDTHS * (one.width + other.width)


def _foot(bump: Bump, sums: Floats, side: int) -> int:
    """The cell at which a peak has run out into a straight baseline."""
    distances = 2.8 * bump.width * FOOT_STEP ** np.arange(26)
    centres = bump.cell + side * distances
    low, high = (
        np.rint([centres - distances / 10, centres + distances / 10 + 1])
        .astype(int)
        .clip(0, len(sums) - 1)
    )
    means = np.where(high > low, (sums[high] - sums[low]) / np.maximum(high - low, 1), np.nan)
    # The lowest level so far passes under any riders.
    levels = np.minimum.accumulate(means)
    near, middle, far = levels[:-4], levels[2:-2], levels[4:]
    bends = near - middle - (middle - far) / FOOT_STEP**2
    noise = 4 * bump.noise / np.sqrt(1 + distances[:-4] / 5)
    going = np.append(bends > np.maximum(FLAT * bump.height, noise), [False] * 3)
    distance = distances[np.argmin(going[:-2] | going[1:-1] | going[2:])]
    return int(np.clip(bump.cell + side * 1.15 * distance + 0.5, 0, len(sums) - 1))
