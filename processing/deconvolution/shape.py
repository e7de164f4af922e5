"""A peak shape that is non-negative and has one maximum, and is otherwise free.

The shape is exp(−z² / 2), where z runs from −5 to 5 as x crosses the peak and is 0 at the apex.
The local width dx/dz is constant for a Gaussian; here its logarithm is a sum of smooth modes:
0 is the width, 1 the skew, 2 the weight of both tails, 4 a long, low tail behind the peak,
and the others finer detail.
"""

import math

import numpy as np

from processing.arrays import Floats
from processing.jit import kernel, subroutine
from processing.lanes import LANES, Lanes, at_least, fused, load, ratio, root, store, zeros

MODES, FAR_TAIL = LANES, 4
STEP = 0.5
KNOTS = np.linspace(-5, 5, 21)
APEX_KNOT = 10
WIDTH, POSITION, WIDTH_MODES, POSITION_MODES = 0, 1, MODES, 2 * MODES
"""Columns of a table: dx/dz and x at each knot, then their derivatives by each mode."""
AREA_SLOPES = len(KNOTS)
"""The row after the knots, which starts with d ln(area) / d mode."""
TABLE = (AREA_SLOPES + 1, 3 * MODES)


def _knot_areas() -> Floats:
    """The area is these times the local widths, which are linear between knots."""
    z = np.linspace(KNOTS[0], KNOTS[-1], 2001)
    hats = np.clip(1 - np.abs(z - KNOTS[:, None]) / STEP, 0, None)
    return np.asarray(np.trapezoid(hats * np.exp(-(z**2) / 2), z))


def _modes() -> Floats:
    # Squeezing z puts the detail near the apex, where the data have most to say.
    squeezed = KNOTS / np.hypot(KNOTS, 2)
    modes = np.polynomial.legendre.legvander(squeezed / squeezed[-1], MODES - 2)
    modes = np.insert(modes, FAR_TAIL, np.log1p(2 * np.logaddexp(0, 3 * (KNOTS - 1.8)) / 3), axis=1)
    modes[:, 1:] -= np.average(modes[:, 1:], axis=0, weights=KNOT_AREAS)
    return np.ascontiguousarray(modes)


KNOT_AREAS = _knot_areas()
MODE_VALUES = _modes()
_SERIES = np.array([1 / math.factorial(n) for n in range(11, -1, -1)])
_BODY_AREAS = KNOT_AREAS * (np.abs(KNOTS) <= 3)


@kernel
def tabulate(modes: Floats, table: Floats) -> float:
    """Fill a table of `TABLE` from the first modes, and return the area at a height of 1."""
    area, area_slopes = 0.0, zeros()
    for j in range(len(KNOTS)):
        log_width = 0.0
        for m in range(len(modes)):
            log_width += MODE_VALUES[j, m] * modes[m]
        width = math.exp(log_width)
        slopes = fused(width, load(MODE_VALUES, j, 0), 0.0)
        store(table, j, 0, zeros())
        store(table, j, WIDTH_MODES, slopes)
        table[j, WIDTH] = width
        area += KNOT_AREAS[j] * width
        area_slopes = fused(KNOT_AREAS[j], slopes, area_slopes)
    store(table, AREA_SLOPES, 0, fused(1 / area, area_slopes, 0.0))
    store(table, APEX_KNOT, POSITION_MODES, zeros())
    for side in (-1, 1):
        half, slopes = side * STEP / 2, zeros()
        for j in range(APEX_KNOT + side, APEX_KNOT + side * (APEX_KNOT + 1), side):
            last = j - side
            table[j, POSITION] = table[last, POSITION] + half * (
                table[last, WIDTH] + table[j, WIDTH]
            )
            slopes = fused(half, load(table, last, WIDTH_MODES), slopes)
            slopes = fused(half, load(table, j, WIDTH_MODES), slopes)
            store(table, j, POSITION_MODES, slopes)
    return area


@subroutine
def sample(x: Lanes, table: Floats) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """At x from the apex: the knot before, z past it, the height, and its slope by the apex."""
    last = len(KNOTS) - 1
    front, back = table[0, POSITION], table[last, POSITION]
    inside = at_least(x, front, at_least(x, back, 0.0, 1.0), 0.0)
    x = at_least(inside, 1.0, x, 0.0)
    knot = before = width = next_width = zeros()
    for j in range(last):
        position = table[j, POSITION]
        knot, before = at_least(x, position, j, knot), at_least(x, position, position, before)
        width = at_least(x, position, table[j, WIDTH], width)
        next_width = at_least(x, position, table[j + 1, WIDTH], next_width)
    twice_past = fused(-2.0, before, fused(2.0, x, 0.0))
    widening = fused(-1 / STEP, width, fused(1 / STEP, next_width, 0.0))
    here = root(fused(widening, twice_past, fused(width, width, 0.0)))
    u = ratio(twice_past, fused(1.0, width, here))
    z = fused(STEP, knot, fused(1.0, u, KNOTS[0]))
    height = fused(inside, _gaussian(z), 0.0)
    return knot, u, height, ratio(fused(z, height, 0.0), here)


@subroutine
def _gaussian(z: Lanes) -> Lanes:
    """exp(−z² / 2) for z within ±5, as the 32nd power of a short series."""
    small, value = fused(z, fused(z, -1 / 64, 0.0), 0.0), zeros()
    for n in range(len(_SERIES)):
        value = fused(value, small, _SERIES[n])
    for _ in range(5):
        value = fused(value, value, 0.0)
    return value


@subroutine
def displacements(table: Floats, knot: int, u: float, first_mode: int) -> Lanes:
    """The derivatives of x at u past a knot by the modes. Lanes that are no mode hold rubbish."""
    bend = u * u / (2 * STEP)
    sums = load(table, knot, POSITION_MODES + first_mode)
    sums = fused(u - bend, load(table, knot, WIDTH_MODES + first_mode), sums)
    return fused(bend, load(table, knot + 1, WIDTH_MODES + first_mode), sums)


class Outline:
    """One shape, for reading off its extent."""

    def __init__(self, modes: Floats) -> None:
        table = np.empty(TABLE)
        self.area = tabulate(np.ascontiguousarray(modes), table)
        """At a height of 1."""
        self._x, self._widths = table[:-1, POSITION], table[:-1, WIDTH]

    def x(self, z: float) -> float:
        """Distance from the apex at which the shape has fallen as a Gaussian has at z."""
        j = min(int(z / STEP + APEX_KNOT), len(KNOTS) - 2)
        u, width = z - (j - APEX_KNOT) * STEP, self._widths.item(j)
        widening = (self._widths.item(j + 1) - width) / STEP
        return float(self._x.item(j) + u * width + u * u * widening / 2)

    def sides(self, height: float) -> tuple[float, float]:
        """Widths of the front and the back at a share of the full height."""
        z = math.sqrt(-2 * math.log(height))
        return -self.x(-z), self.x(z)

    @property
    def spread(self) -> float:
        """For a Gaussian, the standard deviation."""
        return (self.x(1.3) - self.x(-1.3)) / 2.6

    @property
    def centre(self) -> float:
        """Centroid of all but the far tails, from the apex."""
        weights = _BODY_AREAS * self._widths
        return float(weights @ self._x / weights.sum())
