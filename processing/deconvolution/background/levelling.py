"""The baseline under a cluster of an unmodulated run."""

import numpy as np

from processing.arrays import Floats, Ints
from processing.conditioning.detector import Detector
from processing.deconvolution.background.bumps import Bump
from processing.deconvolution.background.clusters import Cluster
from processing.deconvolution.background.riders import FOOT, REACH, tail_under
from processing.deconvolution.detection.smoothing import block_means
from processing.deconvolution.integration.geometry import Axis
from processing.deconvolution.signal import SETTLED_DOUBT, Signal
from processing.deconvolution.window import Cells

MARGIN_WIDTHS = 3
"""Of baseline on either side of a cluster."""
FAINT = 0.05
"""A neighbour below this share of a cluster's height may lie in its margin."""
DIP_SDS, MOST_ANCHORS = 6, 32
"""A baseline bends down to where the signal dips this far below it, so many times at most."""


def levelled(
    cells: Cells, cluster: Cluster, others: list[Cluster], detector: Detector
) -> Signal | None:
    """A cluster and its margins, less the baseline through those; None if it is too short."""
    bump = cluster.tallest
    margin = max(round((REACH - FOOT if cluster.is_rider else MARGIN_WIDTHS) * bump.width), 4)
    rivals = (
        [] if cluster.is_rider else [c for c in others if c.tallest.height > FAINT * bump.height]
    )
    start = max(
        [
            0,
            cluster.start - margin,
            *(min(c.stop, cluster.start) for c in rivals if c.tallest.cell < cluster.start),
        ]
    )
    stop = min(
        [
            len(cells),
            cluster.stop + margin,
            *(max(c.start, cluster.stop) for c in rivals if c.tallest.cell > cluster.stop),
        ]
    )
    cells = cells[start:stop]
    if len(cells) < 5:
        return None
    every = np.arange(len(cells))
    before, after = (
        every[: max(cluster.start - start, 1)],
        every[min(cluster.stop - start, len(every) - 1) :],
    )
    quiet, upward = np.append(before, after), detector.upward.astype(float)
    white = (cells.white - cells.settled).astype(float)
    if cluster.is_rider:
        net = white - tail_under(white, quiet, upward, bump.noise)
    else:
        net = white - _lines(white, [before, after], upward, bump)
    # How far the margins stray from the baseline: in their main direction, and in the others.
    block = max(min(round(bump.width), len(quiet) // 4), 1)
    strays = block_means(net[quiet], block)
    _, sizes, directions = np.linalg.svd(strays, full_matrices=False)
    noise, wander = float(np.median([b.noise for b in cluster.bumps])), np.zeros(net.shape[1])
    if len(sizes) > 1:
        wander = directions[0] * sizes[0] / len(strays) ** 0.5
        noise = max(noise, (sizes[1] ** 2 * block / len(strays) / net.shape[1]) ** 0.5 * 2)
    settled = cells.settled / np.float32(noise)
    doubt = (wander / noise + SETTLED_DOUBT * settled).astype(np.float32)
    time = np.linspace(-1, 1, len(cells), dtype=np.float32)
    courses = np.column_stack([time**0, time, time**2])
    no_links, no_crowd = np.zeros(0, np.int64), np.zeros(len(cells), bool)
    axis = Axis(cells.start_s, cells.step_s, 0.0, 0.0)
    baseline_sd = (1 / len(before) + 1 / len(after)) ** 0.5 / 2
    net = (net / noise).astype(np.float32)
    return Signal(
        detector,
        cells,
        axis,
        0,
        no_links,
        noise,
        net,
        0 * net,
        doubt,
        cells.weight,
        no_crowd,
        baseline_sd,
        courses,
    )


def _lines(white: Floats, anchors: list[Ints], upward: Floats, bump: Bump) -> Floats:
    """Straight lines between the anchors' means, bent down to where the signal dips below them."""
    every, trace = np.arange(len(white)), white @ upward
    first, last = anchors

    def through(values: Floats) -> Floats:
        knots = np.array([cells.mean() for cells in anchors])
        levels = np.array([values[cells].mean(axis=0) for cells in anchors])
        left = knots[1:-1].searchsorted(every)
        shares = ((every - knots[left]) / np.diff(knots)[left]).clip(-1, 2)
        return np.asarray(levels[left] + (shares * (levels[left + 1] - levels[left]).T).T)

    while len(anchors) < MOST_ANCHORS and last[0] > first[-1] + 1:
        left = trace - through(trace)
        deepest = first[-1] + 1 + int(left[first[-1] + 1 : last[0]].argmin())
        if left[deepest] > -DIP_SDS * bump.noise - np.abs(left[np.append(first, last)]).max():
            break
        anchors = sorted([*anchors, np.array([deepest])], key=lambda cells: cells[0])
    return through(white)
