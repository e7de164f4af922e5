"""A peak shape that is non-negative and has one maximum, and is otherwise free.

The shape is exp(−z² / 2), where z runs from −5 to 5 as x crosses the peak and is 0 at the apex.
The local width dx/dz is constant for a Gaussian; here its logarithm is a sum of smooth modes:
0 is the width, 1 the skew, 2 the weight of both tails, 4 a long, low tail behind the peak,
and the others finer detail.
"""

import math

import numpy as np

from processing.arrays import Floats
from processing.jit import kernel

MODES, FAR_TAIL = 8, 4
STEP = 0.5
KNOTS = np.linspace(-5, 5, 21)
APEX_KNOT = 10
WIDTH, POSITION, WIDTH_MODES, POSITION_MODES = 0, 1, 2, 2 + MODES
"""Columns of a table: dx/dz and x at each knot, then their derivatives by each mode."""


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


@kernel
def tabulate(modes: Floats, table: Floats, area_slopes: Floats) -> float:
    """Fill a table for `sample`; return the area, with d ln(area) / d mode in `area_slopes`."""
    area = 0.0
    for m in range(MODES):
        area_slopes[m] = 0.0
    for j in range(len(KNOTS)):
        log_width = 0.0
        for m in range(len(modes)):
            log_width += MODE_VALUES[j, m] * modes[m]
        width = math.exp(log_width)
        table[j, WIDTH] = width
        area += KNOT_AREAS[j] * width
        for m in range(MODES):
            table[j, WIDTH_MODES + m] = width * MODE_VALUES[j, m]
            area_slopes[m] += KNOT_AREAS[j] * width * MODE_VALUES[j, m]
    for m in range(-1, MODES):
        source = WIDTH if m < 0 else WIDTH_MODES + m
        target = POSITION if m < 0 else POSITION_MODES + m
        table[APEX_KNOT, target] = 0.0
        for i in range(APEX_KNOT):
            up, down = APEX_KNOT + i, APEX_KNOT - i
            rise = STEP / 2 * (table[up, source] + table[up + 1, source])
            fall = STEP / 2 * (table[down, source] + table[down - 1, source])
            table[up + 1, target] = table[up, target] + rise
            table[down - 1, target] = table[down, target] - fall
    for m in range(MODES):
        area_slopes[m] /= area
    return area


@kernel
def sample(x: float, table: Floats, modes: int, slopes: Floats) -> tuple[float, float]:
    """Height at x from the apex, and its derivative by the apex; by the first modes in `slopes`."""
    if not table[0, POSITION] < x < table[-1, POSITION]:
        for m in range(modes):
            slopes[m] = 0.0
        return 0.0, 0.0
    j = APEX_KNOT
    while x < table[j, POSITION]:
        j -= 1
    while x >= table[j + 1, POSITION]:
        j += 1
    width, past = table[j, WIDTH], x - table[j, POSITION]
    here = math.sqrt(width * width + 2 * (table[j + 1, WIDTH] - width) / STEP * past)
    u = 2 * past / (width + here)
    z = KNOTS[j] + u
    height = math.exp(-0.5 * z * z)
    by_apex = z * height / here
    bend = u * u / (2 * STEP)
    for m in range(modes):
        low, high = table[j, WIDTH_MODES + m], table[j + 1, WIDTH_MODES + m]
        slopes[m] = by_apex * (table[j, POSITION_MODES + m] + u * low + bend * (high - low))
    return height, by_apex


class Outline:
    """One shape, for reading off its extent."""

    def __init__(self, modes: Floats) -> None:
        table = np.empty((len(KNOTS), 2 + 2 * MODES))
        self.area = tabulate(np.ascontiguousarray(modes), table, np.empty(MODES))
        """At a height of 1."""
        self._x, self._widths = table[:, POSITION], table[:, WIDTH]

    def x(self, z: float) -> float:
        """Distance from the apex at which the shape has fallen as a Gaussian has at z."""
        j = min(int((z - KNOTS[0]) / STEP), len(KNOTS) - 2)
        u = z - KNOTS[j]
        widening = (self._widths[j + 1] - self._widths[j]) / STEP
        return float(self._x[j] + u * self._widths[j] + u * u * widening / 2)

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
        weights = (KNOT_AREAS * self._widths)[np.abs(KNOTS) <= 3]
        return float(weights @ self._x[np.abs(KNOTS) <= 3] / weights.sum())
