"""Where a peak of an unmodulated run has run out into its baseline."""

import numpy as np

from processing.arrays import Bools, Floats, Ints, Singles
from processing.deconvolution.background.bumps import Bump

STEPS = 1.15 ** np.arange(31)
"""A foot is looked for at these multiples of the body's reach: from a Gaussian's to a solvent's."""
LEVER, LEAST_LEVER, SPREAD = 4.0, 1.6, 0.2
"""A tail is judged between a distance and a multiple of it, which is less if a neighbour is in the
way. Each mean reaches this share of its distance to either side."""
FLAT, FLAT_SDS = 0.0005, 2.0
"""A tail has ended where it shows by less than this share of the height, or than this noise."""


def tail_length(
    bumps: list[Bump], cells: Ints, opposite: int, white: Singles, is_bare: Bools
) -> int:
    """How many of the cells that lead away from some bumps hold their tail, or their front.

    Drift may have any slope, but a tail also curves. It is followed in its own spectrum, on those
    of the cells that are bare of riders. `opposite` is the cell at the bumps' other end.
    """
    if not len(cells):
        return 0
    bump = max(bumps, key=lambda bump: float(bump.most_signal(cells[0])))
    edge = abs(cells[0] - bump.cell)
    bare = cells[is_bare][: round(edge * STEPS[-1] * LEVER)]
    away = np.abs(bare - bump.cell)
    near = edge * STEPS / (1 - SPREAD)
    far = np.minimum(LEVER * near, away.max(initial=0) / (1 + SPREAD))
    near, far = near[far > LEAST_LEVER * near], far[far > LEAST_LEVER * near]
    if not len(near):
        return len(cells)
    distances = np.array([near, np.sqrt(near * far), far])
    low = away.searchsorted(distances * (1 - SPREAD))
    counts = np.minimum(np.ceil(2 * SPREAD * distances).astype(int), len(bare) - low)
    sums = np.zeros((2, len(bare) + 1))
    np.cumsum([away, white[bare] @ bump.spectrum], axis=1, out=sums[:, 1:])
    means = np.array([*(sums[:, low + counts] - sums[:, low]) / counts, bump.noise**2 / counts])
    first, second, third = means.swapaxes(0, 1)

    most = bump.most_signal(bare[low[0] + counts[0] // 2])
    if cells[0] < bump.cell:
        # What rises towards the past is an earlier peak's tail.
        goes_on = _is_above(first, second, third, bump, most) & (first[1] > second[1])
    else:
        # Before a neighbour, a slow tail has no room to show its curve, but it still falls.
        front = white[max(opposite - round(bump.width), 0) : opposite + 1] @ bump.spectrum
        start = np.array([opposite - bump.cell, front.mean(), bump.noise**2 / len(front)])
        goes_on = _is_above(first, start, third, bump, most) & (far < LEVER * near)
        goes_on |= _is_above(first, second, third, bump, np.inf)
    return len(cells) if goes_on.all() else round(away[low[0, goes_on.argmin()]] - edge)


def _is_above(mean: Floats, one: Floats, other: Floats, bump: Bump, most: Floats | float) -> Bools:
    """Whether a mean lies above the line through two others, clearly but by less than `most`.

    Each has a distance, a level and a variance.
    """
    share = (mean[0] - one[0]) / np.maximum(other[0] - one[0], 1)
    excess = mean[1] - (1 - share) * one[1] - share * other[1]
    noise = np.sqrt(mean[2] + (1 - share) ** 2 * one[2] + share**2 * other[2])
    return np.asarray((excess > np.maximum(FLAT * bump.height, FLAT_SDS * noise)) & (excess < most))
