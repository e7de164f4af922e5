"""Where an unmodulated run leaves its baseline, at any scale.

A modulated run shows its baseline in every modulation. Here it shows only between peaks, so they
are first looked for by their contrast with both sides. A step has one side, and a dip has none.
How many peaks there are is not decided here.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Singles
from processing.deconvolution.detection.smoothing import (
    ITS_SDS,
    LOWER_QUANTILE,
    ROUNDING,
    block_means,
)
from processing.statistics import chi2_quantile

BOXES = (2, 3)
"""Points in the mean at a bump's middle, in each octave; the points are halved between octaves."""
BOX_WIDTHS = 1.5
"""Standard deviations of the peak that such a mean suits best."""
FALSE_ALARM_SDS = 5.0
NOISE_GROWTH = (1.15, 1.6)
"""From one scale to the next, noise may grow within these factors. What grows faster is peaks."""
TWO_SIDED = 0.3
"""The share of its curvature that a bump must keep against its higher side."""
SMALL = 0.25
"""A broad bump is several narrow ones, unless they are below this share of its height or area."""
EDGE_BOXES, WINDOW_BOXES = 3.6, 16
"""A bump nearer to an end than this, or wider than this share of the window, may be drift."""
STEEP, STEEP_SDS = 0.15, 100.0
"""Not if it bends by this share of its height, and this far beyond noise, on a finer scale."""


@dataclass(frozen=True)
class Bump:
    cell: float
    width: float
    """Standard deviation, in cells."""
    height: float
    noise: float
    """Of one cell, judged at this width."""


@dataclass(frozen=True, eq=False)
class _Scale:
    cells: Floats
    box: int
    curvature: Floats
    contrast: Floats
    is_clear: Bools
    noise: float

    def near(self, cell: float, reach: float) -> slice:
        return slice(*self.cells.searchsorted([cell - reach, cell + reach]))


def find_bumps(white: Singles, upward: Singles, least_snr: float) -> list[Bump]:
    """Maxima of contrast over time and scale, the narrowest first."""
    scales, bumps = list(_scales(white, upward, least_snr)), list[Bump]()
    for n, scale in enumerate(scales):
        contrast, box, finer = scale.contrast, scale.box, scales[max(n - 4, 0)]
        tops = 1 + np.flatnonzero(
            (contrast[1:-1] > contrast[:-2]) & (contrast[1:-1] >= contrast[2:])
        )
        for top in tops[scale.is_clear[tops]]:
            cell, width, height = float(scale.cells[top]), box / BOX_WIDTHS, float(contrast[top])
            rivals = (
                other.contrast[other.near(cell, box)] for other in scales[max(n - 1, 0) : n + 2]
            )
            if any(height < others.max(initial=0) for others in rivals):
                continue
            is_inside = EDGE_BOXES * box < min(
                cell, len(white) - cell
            ) and WINDOW_BOXES * box < len(white)
            bend = finer.curvature[finer.near(cell, 1.5 * box)].max(initial=0)
            within = [bump for bump in bumps if abs(bump.cell - cell) < box]
            tallest = max((bump.height for bump in within), default=0)
            together = 8 * sum(bump.height * bump.width for bump in within) / width
            if min(tallest, together) < SMALL * height and (
                is_inside or bend > max(STEEP * height, STEEP_SDS * finer.noise)
            ):
                bumps.append(Bump(cell, width, height, scale.noise))
    return bumps


def _scales(white: Singles, upward: Singles, least_snr: float) -> Iterator[_Scale]:
    basis = white.shape[1]
    least = max(least_snr**2 + basis, chi2_quantile(basis, FALSE_ALARM_SDS))
    rounding = ROUNDING * float(np.abs(white).min(axis=0).max()) + 1e-9
    step, sd, growth = 1, np.full(basis, np.inf), NOISE_GROWTH[1]
    while len(white) >= 8 * BOXES[-1]:
        for box in BOXES:
            vectors, contrast = _contrast(white, box, upward)
            if basis > 1:
                # A gradient may bend a spectrum both ways, but a peak also rises and falls.
                contrast *= _contrast((white @ upward)[:, None], box, upward[:1] ** 0)[1] > 0
            curvature = np.linalg.norm(vectors, axis=1)
            vectors *= (box * step / 1.5) ** 0.5
            moving = np.abs(vectors[curvature > 0][:: max(len(white) // 1000, 1)])
            seen = (
                np.quantile(moving, LOWER_QUANTILE, axis=0) / ITS_SDS
                if len(moving)
                else np.ones(basis)
            )
            seen = np.minimum(seen, sd * growth).clip(rounding)
            growth = (
                np.clip(1.05 * np.median(seen / sd), *NOISE_GROWTH) if sd[0] < np.inf else growth
            )
            sd = seen
            chi2 = ((vectors / sd) ** 2).sum(axis=1) * (contrast / (curvature + 1e-30)) ** 2
            cells = (np.arange(len(white)) + 1 - (box % 2) / 2) * step - 0.5
            yield _Scale(cells, box * step, curvature, contrast, chi2 > least, float(np.median(sd)))
        white, step = block_means(white, 2), 2 * step


def _contrast(white: Singles, box: int, upward: Singles) -> tuple[Floats, Floats]:
    """Each mean of `box` points less the two beside it; and its height over the higher of them.

    A slope that goes on beyond both sides is allowed for.
    """
    reach, count = 2 * box, len(white)
    padded = np.pad(white.astype(float), ((2 * reach + box,) * 2, (0, 0)), "edge")
    sums = padded.cumsum(axis=0)
    means = (sums[box:] - sums[:-box]) / box
    first = box - 1 - (box - 1) // 2
    before, left, middle, right, after = (means[first + k * reach :][:count] for k in range(5))
    vectors = middle - (left + right) / 2
    size = np.linalg.norm(vectors, axis=1)
    unit = vectors / (size[:, None] + 1e-30)
    early, late = np.vecdot(left - before, unit), np.vecdot(after - right, unit)
    slope = np.where(early * late > 0, np.sign(early) * np.minimum(abs(early), abs(late)), 0)
    height = size - abs(np.vecdot(right - left, unit) / 2 - slope)
    # Between two dips, the baseline itself has lower ground on both sides.
    clear = np.maximum(np.vecdot(middle - before, unit), np.vecdot(middle - after, unit))
    return vectors, np.minimum(height, 4 * clear).clip(0) * (vectors @ upward > 0) * (
        height > TWO_SIDED * size
    )
