"""Which peaks of an unmodulated run must be fitted together, and over which frames."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.riders import (
    hidden_riders,
    is_alone_on_a_tail,
    surroundings,
    true_width,
)
from processing.deconvolution.scales import Bump

MOST_BUMPS = 64
FOOT_STEP = 1.2
FLAT = 0.001
"""A tail has ended where it bends by less than this share of the peak's height."""
FAINT, RIPPLE = 0.05, 0.1
BLIP = 0.02
"""A neighbour with less than this share of a peak's area does not make baseline of it."""
BODY = 4.0
"""Widths from a peak's apex beyond which a bump rides on its tail."""
MOST_WIDER, MOST_WIDER_IF_FAINT = 6.0, 1.9
"""A hump that is wider than its taller neighbour by more than this is that one's baseline."""


@dataclass(frozen=True, eq=False)
class Cluster:
    start: int
    stop: int
    bumps: list[Bump]
    margins: tuple[int, int] = (0, 0)
    """How many of the frames at each end are baseline."""
    is_baseline: bool = False
    """It is a broad swell under a taller peak."""
    is_rider: bool = False
    """It stands alone on a falling tail, so its baseline is curved."""

    @property
    def feet(self) -> tuple[int, int]:
        return self.start + self.margins[0], self.stop - self.margins[1]

    @property
    def strength(self) -> float:
        return max(bump.strength for bump in self.bumps)

    @property
    def width(self) -> float:
        """Of the tallest."""
        return max(self.bumps, key=lambda bump: bump.strength).width


def cluster_bumps(
    bumps: list[Bump], trace: Floats, earliest: int, least_snr: float
) -> list[Cluster]:
    """Join bumps whose feet touch, and give each cluster some baseline on both sides."""
    hidden = hidden_riders(bumps, trace, least_snr)
    bumps = [b for b in bumps if not any(abs(b.frame - h.frame) < 2 * h.width for h in hidden)]
    sums = np.concatenate([[0], np.cumsum(trace)])
    feet = {bump: (_foot(bump, sums, -1), _foot(bump, sums, 1)) for bump in bumps}
    clusters: list[Cluster] = []
    riders = [_around(rider) for rider in hidden]
    for bump in sorted(bumps, key=lambda bump: -bump.strength):
        start, stop = feet[bump]
        joined = Cluster(start, stop, [bump])
        if any(_is_ripple(bump, c, trace) for c in clusters if c.start < bump.frame < c.stop):
            continue
        if rider := _as_rider(bump, bumps, trace):
            riders.append(rider)
            continue
        for other in [c for c in clusters if c.start < stop and start < c.stop]:
            if _belongs(bump, other, feet):
                clusters.remove(other)
                ends = min(other.start, joined.start), max(other.stop, joined.stop)
                joined = Cluster(*ends, other.bumps + joined.bumps)
        clusters.append(joined)
    padded = (_padded(cluster, clusters, earliest, len(trace)) for cluster in clusters)
    return [part for cluster in padded for part in _bounded(cluster, trace)] + riders


def _is_ripple(bump: Bump, taller: Cluster, trace: Floats) -> bool:
    """Whether a bump is just the unevenness of a detector's response on a broader peak."""
    under = min(taller.bumps, key=lambda other: abs(other.frame - bump.frame) / other.width)
    if abs(under.frame - bump.frame) > BODY * under.width:
        return False
    level = trace[round(bump.frame)] - min(trace[taller.start], trace[taller.stop - 1])
    return bool(2.5 * bump.width < under.width and bump.strength < RIPPLE * level)


def _as_rider(bump: Bump, bumps: list[Bump], trace: Floats) -> Cluster | None:
    """A cluster of its own, if the bump is alone on a falling tail."""
    if not is_alone_on_a_tail(bump, bumps, trace):
        return None
    rider = replace(bump, width=true_width(bump, trace))
    if not is_alone_on_a_tail(rider, [b for b in bumps if b is not bump], trace):
        rider = bump
    return _around(rider)


def _around(rider: Bump) -> Cluster:
    start, stop, margin = surroundings(rider)
    return Cluster(start, stop, [rider], (margin, margin), is_rider=True)


def _belongs(bump: Bump, cluster: Cluster, feet: dict[Bump, tuple[int, int]]) -> bool:
    """Faint bumps ride on a tall one, but do not chain it to whatever lies beyond them."""
    is_faint = bump.strength < FAINT * cluster.strength
    start, stop = (bump.frame, bump.frame) if is_faint else feet[bump]
    touching = [b for b in cluster.bumps if feet[b][0] < stop and start < feet[b][1]]
    taller = max(touching, key=lambda b: b.strength, default=None)
    if taller is None or taller.strength < FAINT * cluster.strength:
        return False
    if bump.width > (MOST_WIDER_IF_FAINT if is_faint else MOST_WIDER) * taller.width:
        return False
    # Under a much narrower peak a broad one is straight enough, unless it is far taller.
    return is_faint or taller.width < MOST_WIDER * bump.width


def _foot(bump: Bump, sums: Floats, side: int) -> int:
    """The frame at which a peak has run out into a straight baseline."""

    def level(distance: float, box: float) -> float:
        centre = bump.frame + side * distance
        low = min(max(round(centre - box), 0), len(sums) - 1)
        high = min(max(round(centre + box + 1), 0), len(sums) - 1)
        return float((sums[high] - sums[low]) / (high - low)) if high > low else np.nan

    distances = 2.8 * bump.width * FOOT_STEP ** np.arange(22)
    # The lowest level so far passes under any riders.
    levels = np.minimum.accumulate([level(distance, distance / 10) for distance in distances])
    near, middle, far = levels[:-4], levels[2:-2], levels[4:]
    bends = near - middle - (middle - far) / FOOT_STEP**2
    noise = np.sqrt(4 * bump.variance / (1 + distances[:-4] / 5))
    going = np.append(bends > np.maximum(FLAT * bump.strength, 2 * noise), [False] * 3)
    distance = distances[np.argmin(going[:-2] | going[1:-1] | going[2:])]
    return int(np.clip(bump.frame + side * 1.15 * distance + 0.5, 0, len(sums) - 1))


def _padded(cluster: Cluster, clusters: list[Cluster], earliest: int, frames: int) -> Cluster:
    """Up to three widths more on each side, but not onto a neighbour."""
    rivals = [c for c in clusters if c.strength > FAINT * cluster.strength]
    before = max([earliest, *(c.stop for c in rivals if c.stop <= cluster.start)])
    after = min([frames, *(c.start for c in rivals if c.start >= cluster.stop)])
    margin = max(round(3 * cluster.width), 6)
    start, stop = max(cluster.start - margin, before), min(cluster.stop + margin, after)
    is_baseline = any(
        other.strength > cluster.strength and cluster.width > MOST_WIDER * other.width
        for other in clusters
        if other.start < stop and start < other.stop
        if other.strength * other.width > BLIP * cluster.strength * cluster.width
    )
    margins = max(cluster.start - start, 0), stop - cluster.stop
    return Cluster(start, stop, cluster.bumps, margins, is_baseline)


def _bounded(cluster: Cluster, trace: Floats) -> list[Cluster]:
    """Cut a cluster that is too large to fit at once, at the lowest valley near its middle."""
    if len(cluster.bumps) <= MOST_BUMPS:
        return [cluster]
    bumps = sorted(cluster.bumps, key=lambda bump: bump.frame)
    low, high = (int(bumps[len(bumps) * share // 4].frame) + 1 for share in (1, 3))
    cut = low + int(trace[low : high + 1].argmin())
    early = Cluster(
        cluster.start, cut, [b for b in bumps if b.frame < cut], (cluster.margins[0], 0)
    )
    late = Cluster(cut, cluster.stop, [b for b in bumps if b.frame >= cut], (0, cluster.margins[1]))
    return _bounded(early, trace) + _bounded(late, trace)
