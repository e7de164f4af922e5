"""Where an unmodulated run leaves its baseline, upwards in a bump or downwards in a dip.

A modulated run shows its baseline in every modulation. Here it shows only between peaks, so they
are first looked for by their contrast with both sides. A step has only one side. How many peaks
there are is not decided here.
"""

from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass, field, replace
from operator import attrgetter

import numpy as np

from processing.arrays import Floats, Ints, Singles
from processing.deconvolution.background.scales import Scale, scales_of, shared_slope
from processing.deconvolution.detection.smoothing import lengths

BOX_WIDTHS = 1.5
"""Standard deviations of a peak in the box that gives it most contrast."""
SMALL_HEIGHT, SMALL_AREA = 0.25, 0.03
"""A broad bump is only the sum of the narrow ones in it, unless they have less than one of these
shares of it."""
SPLIT_HEIGHT, SPLIT_WIDTH = 0.5, 0.2
"""Those below this share of its height, yet above this of its width, are only its split top."""
EDGE_BOXES, WINDOW_BOXES = 3.6, 16
"""A bump that is nearer to an end, or in a shorter window, cannot be told from drift."""
STEEP, STEEP_SDS, STEEP_SCALES = 0.15, 100.0, 4
"""It can if it bends by this share of its height, and this far beyond the noise, on a scale so
many finer: drift has no corners, but a solvent's front has."""
BODY_WIDTHS = 3.5
"""From its apex, within which a bump hides the baseline."""
TAIL_WIDTHS, TAIL_POWER, FRONT_POWER = 2.3, 2, 4
"""Beyond so many widths, the worst tail and the worst front fall with these powers of the distance.
That leaves room for a quarter of a peak's area in a tail ten times as slow as its body."""
SIDE_WIDTHS = 24
"""So much baseline on either side outweighs a dip or a tail in it."""
CLEAR = 0.25
"""The share of its height by which a bump must stand clear of that baseline."""
_CELL = attrgetter("cell")


@dataclass(frozen=True)
class Bump:
    cell: float
    width: float
    """Standard deviation, in cells."""
    height: float
    noise: float
    """Of one cell, judged at this width."""
    spectrum: Singles = field(
        default_factory=lambda: np.ones(1, np.float32), compare=False, repr=False
    )
    """Of unit length. A dip's points downwards."""

    @property
    def area(self) -> float:
        """But for a constant factor."""
        return self.height * self.width

    def most_signal(self, cells: Floats | Ints) -> Floats:
        """The most that it may add to cells outside its body, if it has a slow tail."""
        widths = (cells - self.cell) / self.width
        powers = np.where(widths > 0, TAIL_POWER, FRONT_POWER)
        return np.asarray(self.height * (TAIL_WIDTHS / np.maximum(np.abs(widths), 1)) ** powers)

    def within(self, widths: float) -> slice:
        """The cells around the apex."""
        reach = widths * self.width
        return slice(max(round(self.cell - reach), 0), round(self.cell + reach) + 1)


def find_bumps(white: Singles, upward: Singles, least_snr: float) -> tuple[list[Bump], Singles]:
    """The bumps, narrowest first; and what the dips have taken from each cell and coordinate.

    The baseline between two dips looks like a bump, and the valley between two bumps like a dip.
    The level of the baseline further out tells which is which.
    """
    scales = list(scales_of(white, upward, least_snr))
    bumps, dips = (_extremes(scales, sign, len(white)) for sign in (1, -1))
    is_bare = np.ones(len(white), bool)
    for bump in bumps:
        is_bare[bump.within(BODY_WIDTHS)] = False
    bare = np.flatnonzero(is_bare)
    bumps = [bump for bump in bumps if _stands_clear(bump, white, bare)]
    depths = np.zeros(len(white))
    for dip in (replace(dip, spectrum=-upward) for dip in dips):
        slope, sides = _baseline_beside(dip, white, bare)
        cells, trace = _levelled(dip, white, slope)
        below = trace - sides.max()
        # A slow hollow in the baseline is no deeper than its sides are uneven.
        if CLEAR * below.max() > max(np.ptp(sides), dip.noise):
            depths[cells] = np.maximum(depths[cells], below)
    return bumps, np.outer(depths, upward).astype(np.float32)


def _extremes(scales: list[Scale], sign: int, count: int) -> list[Bump]:
    """Maxima of contrast over time and scale, or with a sign of −1 minima."""
    found: list[Bump] = []
    by_cell: list[Bump] = []
    for n, scale in enumerate(scales):
        finer, coarser = scales[max(n - 1, 0)], scales[min(n + 1, len(scales) - 1)]
        rises = np.diff((sign * scale.contrast).clip(0))
        for top in 1 + np.flatnonzero((rises[:-1] > 0) & (rises[1:] <= 0)):
            bump = _bump_at(int(top), finer, scale, coarser)
            if (
                bump
                and not _is_sum_of(bump, by_cell)
                and not _may_be_drift(bump, scale.box, scales[max(n - STEEP_SCALES, 0)], count)
            ):
                found.append(bump)
                insort(by_cell, bump, key=_CELL)
    return found


def _bump_at(top: int, finer: Scale, scale: Scale, coarser: Scale) -> Bump | None:
    """None if it has more contrast on another scale."""
    cell, sign = scale.cells[top], np.sign(scale.contrast[top])
    before, height, after = sign * scale.contrast[top - 1 : top + 2]
    narrow, wide = (
        (sign * other.contrast[other.near(cell, scale.box)]).max(initial=0)
        for other in (finer, coarser)
    )
    if height < max(narrow, wide):
        return None
    cell += _vertex(before, height, after) * (scale.cells[1] - scale.cells[0])
    box = scale.box * (coarser.box / finer.box) ** (_vertex(narrow, height, wide) / 2)
    spectrum = scale.bends[top] / lengths(scale.bends[top])
    return Bump(float(cell), box / BOX_WIDTHS, float(height), float(scale.noise[top]), spectrum)


def _vertex(before: float, top: float, after: float) -> float:
    """Where the parabola through three values is highest; 0 unless all three are known."""
    bend = 2 * top - before - after
    return float((after - before) / (2 * bend)) if min(before, after, bend) > 0 else 0.0


def _is_sum_of(bump: Bump, narrower: list[Bump]) -> bool:
    """`narrower` is in order of time."""
    reach = BOX_WIDTHS * bump.width
    first = bisect_right(narrower, bump.cell - reach, key=_CELL)
    inside = narrower[first : bisect_left(narrower, bump.cell + reach, key=_CELL)]
    return sum(other.area for other in inside) > SMALL_AREA * bump.area and any(
        other.height
        > (SPLIT_HEIGHT if other.width > SPLIT_WIDTH * bump.width else SMALL_HEIGHT) * bump.height
        for other in inside
    )


def _may_be_drift(bump: Bump, box: int, fine: Scale, count: int) -> bool:
    if EDGE_BOXES * box < min(bump.cell, count - bump.cell) and WINDOW_BOXES * box < count:
        return False
    near = fine.near(bump.cell, BOX_WIDTHS * box)
    least = np.maximum(STEEP * bump.height, STEEP_SDS * fine.noise[near])
    return not (lengths(fine.bends[near]) > least).any()


def _stands_clear(bump: Bump, white: Singles, bare: Ints) -> bool:
    """Whether it falls on both sides, is above the baseline of one, and level with neither's."""
    slope, sides = _baseline_beside(bump, white, bare)
    cells, trace = _levelled(bump, white, slope)
    top = trace[np.abs(cells - bump.cell) <= BOX_WIDTHS / 2 * bump.width].mean()
    falls = [top - trace[side].min(initial=top) for side in (cells < bump.cell, cells > bump.cell)]
    above = (top - sides).mean(axis=1).max()
    apart = np.abs(top - sides).max(axis=1).min()
    return bool(min(*falls, above, apart) > CLEAR * bump.height)


def _baseline_beside(bump: Bump, white: Singles, bare: Ints) -> tuple[float, Floats]:
    """The slope that both sides share; and less that, sides × the median levels of their halves."""
    apex, count = int(bare.searchsorted(bump.cell)), round(SIDE_WIDTHS * bump.width)
    sides = bare[max(apex - count, 0) : apex], bare[apex : apex + count]
    halves = [half for s in sides if len(s) > 1 for half in (s[: len(s) // 2], s[len(s) // 2 :])]
    if not halves:
        return 0.0, np.full((1, 2), (white @ bump.spectrum).min())
    places = np.reshape([half[len(half) // 2] - bump.cell for half in halves], (-1, 2))
    levels = np.reshape(
        [np.sort(white[half] @ bump.spectrum)[len(half) // 2] for half in halves], (-1, 2)
    )
    slopes = np.diff(levels) / np.diff(places)
    slope = float(shared_slope(slopes[0, 0], slopes[-1, 0]))
    return slope, levels - slope * places


def _levelled(bump: Bump, white: Singles, slope: float) -> tuple[Ints, Floats]:
    """The cells around a bump, and the signal in its spectrum there, less a slope."""
    cells = np.arange(*bump.within(2 * BODY_WIDTHS).indices(len(white)))
    return cells, white[cells] @ bump.spectrum - slope * (cells - bump.cell)
