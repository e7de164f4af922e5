"""A small peak on the tail of a large one, which is measured over a curve and not a line."""

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.scales import Bump

FOOT, REACH = 4.5, 8.5
"""Widths from a rider's apex between which the tail under it is judged."""
LEAST_FALL = 0.2
"""Of the tail across those surroundings, against the rider's height."""
RATES = np.geomspace(0.3, 15, 24)
"""Time constants of the tail that fit into the surroundings."""


def surroundings(bump: Bump) -> tuple[int, int, int]:
    """The frames at which they start and stop, and how many at each end show the tail alone."""
    reach, foot = round(REACH * bump.width), round(FOOT * bump.width)
    return round(bump.frame) - reach, round(bump.frame) + reach + 1, reach - foot


def is_alone_on_a_tail(bump: Bump, bumps: list[Bump], trace: Floats) -> bool:
    """Whether the trace around it falls steadily, with no other peak in the way."""
    start, stop, margin = surroundings(bump)
    if start < 0 or stop > len(trace):
        return False
    if any(start - 2.5 * b.width < b.frame < stop + 3 * b.width for b in bumps if b is not bump):
        return False
    sides = trace[start : start + margin], trace[stop - margin : stop]
    levels = [half.mean() for side in sides for half in np.array_split(side, 2)]
    noise = 3 * np.sqrt(bump.variance / margin)
    return bool(
        levels[0] - levels[-1] > LEAST_FALL * bump.strength and np.diff(levels).max() < -noise
    )


def true_width(bump: Bump, trace: Floats) -> float:
    """The tail's own curvature makes a rider look narrower than it is."""
    start, stop, _ = surroundings(bump)
    frames = np.arange(start, stop)
    tails = tail_curves(frames.astype(float))

    def misfit(width: float) -> float:
        x = (frames - bump.frame) / width
        bell = np.exp(-(x**2) / 2)
        fits = (np.column_stack([tail, bell, x * bell]) for tail in tails)
        return min(left_over(terms, trace[start:stop]) for terms in fits)

    return min((bump.width * 1.15**step for step in range(8)), key=misfit)


def tail_curves(time: Floats) -> list[Floats]:
    """Times × terms of a parabola plus a decay, for each of several rates; the last tunes it."""
    x = (time - time[0]) / np.ptp(time)
    decays = (np.exp(-rate * x) for rate in RATES)
    return [np.column_stack([np.ones_like(x), x, x**2, decay, x * decay]) for decay in decays]


def left_over(terms: Floats, values: Floats) -> float:
    """The sum of squares that the terms cannot fit."""
    return float(np.sum((values - terms @ np.linalg.lstsq(terms, values, rcond=None)[0]) ** 2))
