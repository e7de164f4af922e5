"""Which bumps of an unmodulated run share one baseline, and from where to where."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.arrays import Floats, Singles
from processing.deconvolution.background.bumps import BODY_WIDTHS, Bump
from processing.deconvolution.background.tails import tail_length
from processing.deconvolution.detection.maxima import LEAST_VALLEY

TOUCHING_WIDTHS = 4.5
"""Two bumps that are within this many of their widths of a point have no baseline between them."""
MOST_WIDER, BLIP = 6, 0.02
"""A bump this much wider than a taller one on it is that one's baseline, unless that has less than
this share of its area."""
RIDER = 0.3
"""A cluster with less than this share of another's area may ride on its tail."""
MARGIN_WIDTHS, LEAST_MARGIN = 3, 4
"""Of baseline beyond a foot; and in cells. More would average more noise, but follow drift less."""
AFAR = 2
"""Times its width at half height that must follow a broad peak before it shows as a bump."""
QUIET_WIDTHS = 8
"""A peak that is still rising shows no contrast yet, so a cluster waits for this much after it."""


@dataclass(frozen=True, eq=False)
class Cluster:
    start: int
    stop: int
    bumps: list[Bump]
    margins: tuple[int, int] = (1, 1)
    """How many of its first cells, and of its last, are baseline."""
    is_rider: bool = False
    """It stands alone on a tail, so its baseline is curved."""

    @cached_property
    def tallest(self) -> Bump:
        return max(self.bumps, key=lambda bump: bump.height)

    @property
    def own_bumps(self) -> list[Bump]:
        """With cells counted from its start."""
        return [replace(bump, cell=bump.cell - self.start) for bump in self.bumps]

    def __add__(self, other: "Cluster") -> "Cluster":
        first = min(self, other, key=lambda cluster: cluster.start)
        last = max(self, other, key=lambda cluster: cluster.stop)
        margins = first.margins[0], last.margins[1]
        return Cluster(first.start, last.stop, self.bumps + other.bumps, margins)


def find_clusters(bumps: list[Bump], white: Singles) -> list[Cluster]:
    """The smallest come first, since they may stand on others."""
    bodies = sorted(_touching(bumps, white), key=lambda body: body.start)
    clusters: list[Cluster] = []
    last: Cluster | None = None
    reach = 0
    table = np.reshape([(body.start, body.stop, body.tallest.area) for body in bodies], (-1, 3)).T
    least = np.full(len(white), np.inf)
    for body in bodies:
        least[body.start : body.stop] = np.minimum(least[body.start : body.stop], body.tallest.area)
    for body in bodies:
        cluster = _with_feet(body, table, least, white)
        # A tail that runs into the next body joins the two, unless both ride on an earlier tail.
        if last and last.stop == body.start >= reach and _are_comparable(last, body):
            clusters[-1] += cluster
        else:
            reach = max(reach, last.stop if last else 0)
            clusters.append(cluster)
        last = cluster
    return sorted(clusters, key=lambda cluster: cluster.tallest.area)


def first_open(clusters: list[Cluster], trace: Floats, overdue: int, first: int) -> int:
    """The cell from which on the clusters must wait for more data.

    All that reach beyond `first` do, but none that starts before `overdue`.
    """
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
    return bool(len(trace) - below[after] < AFAR * (below[after] - below[after - 1]))


def stands_apart(bump: Bump, bumps: list[Bump]) -> bool:
    """Whether neither it nor a later bump touches an earlier one."""
    earlier = [b.within(TOUCHING_WIDTHS).stop for b in bumps if b.cell < bump.cell]
    later = [b.within(TOUCHING_WIDTHS).start for b in bumps if b.cell >= bump.cell]
    return bool(max(earlier, default=0) <= min(later))


def _touching(bumps: list[Bump], white: Singles) -> list[Cluster]:
    """Groups of bumps whose bodies meet, unless their widths are of different orders."""
    bumps = sorted(bumps, key=lambda bump: -bump.height)
    cells, widths = np.reshape([(bump.cell, bump.width) for bump in bumps], (-1, 2)).T
    groups: dict[int, Cluster] = {}
    """By the number of the last bump that joined each, which `group_of` gives for every bump."""
    group_of = np.arange(len(bumps))
    for n, bump in enumerate(bumps):
        touches = np.abs(cells[:n] - bump.cell) < TOUCHING_WIDTHS * (widths[:n] + bump.width)
        near = {k: groups[k] for k in sorted({*group_of[:n][touches].tolist()}) if k in groups}
        narrow = [g for g in near.values() if MOST_WIDER * g.tallest.width < bump.width]
        if any(group.tallest.area > BLIP * bump.area for group in narrow):
            continue
        joined = Cluster(*bump.within(BODY_WIDTHS).indices(len(white))[:2], [bump])
        for k, group in near.items():
            if group not in narrow and not _stands_on(bump, group, white):
                del groups[k]
                group_of[group_of == k] = n
                joined += group
        groups[n] = joined
    return list(groups.values())


def _stands_on(bump: Bump, group: Cluster, white: Singles) -> bool:
    """Whether it is far narrower, and yet more than a ripple."""
    apex, *ends = white[[round(bump.cell), group.start, group.stop - 1]] @ bump.spectrum
    is_ripple = bump.height < LEAST_VALLEY * (apex - min(ends))
    return MOST_WIDER * bump.width < group.tallest.width and not is_ripple


def _are_comparable(one: Cluster, other: Cluster) -> bool:
    return RIDER < one.tallest.area / other.tallest.area < 1 / RIDER


def _with_feet(body: Cluster, bodies: Floats, least: Floats, white: Singles) -> Cluster:
    """Out to where its tails end, which is under any riders but short of other neighbours.

    `bodies` has rows of starts, stops and areas. `least` is the least of those areas in each cell.
    """
    rider = RIDER * body.tallest.area
    starts, stops = bodies[:2, bodies[2] >= rider].astype(int)
    earlier, later = (
        (starts < body.start) & (stops < body.stop),
        (starts > body.start) & (stops > body.stop),
    )
    first = min(int(stops[earlier].max(initial=0)), body.start)
    last = max(int(starts[later].min(initial=len(white))), body.stop)
    front, back = np.arange(body.start - 1, first - 1, -1), np.arange(body.stop, last)
    margin = max(round(MARGIN_WIDTHS * body.tallest.width), LEAST_MARGIN)
    before, after = (
        min(
            tail_length(body.bumps, cells, opposite, white, least[cells] >= rider) + margin,
            len(cells),
        )
        for cells, opposite in ((front, body.stop), (back, body.start))
    )
    margins = max(min(margin, before), 1), max(min(margin, after), 1)
    return Cluster(body.start - before, body.stop + after, body.bumps, margins)
