"""A small peak on the tail of a large one, which is measured over a curve and not a line."""

from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.scales import Bump

FOOT, REACH = 4.5, 8.5
"""Widths from a rider's apex between which the tail under it is judged."""
LEAST_FALL = 0.2
"""Of the tail across those surroundings, against the rider's height."""
RATES = np.geomspace(0.1, 15, 30)
"""Time constants of the tail that fit into the surroundings."""
GIANT = 20
"""A peak whose tail may hide riders is this many times as tall as they are."""
TAIL_WIDTHS, MOST_KINKS = 20, 12
CONVINCING = 50
"""A hidden rider must explain this many times the χ² that is left beyond the noise."""


def surroundings(bump: Bump) -> tuple[int, int, int]:
    """The frames at which they start and stop, and how many at each end show the tail alone."""
    reach, foot = round(REACH * bump.width), round(FOOT * bump.width)
    return round(bump.frame) - reach, round(bump.frame) + reach + 1, reach - foot


def is_alone_on_a_tail(bump: Bump, bumps: list[Bump], trace: Floats) -> bool:
    """Whether the trace around it falls steadily, with no other peak in the way."""
    start, stop, _ = surroundings(bump)
    others = (b for b in bumps if b is not bump)
    in_the_way = any(start - 2.5 * b.width < b.frame < stop + 3 * b.width for b in others)
    return not in_the_way and _falls(bump, trace)


def _falls(bump: Bump, trace: Floats) -> bool:
    start, stop, margin = surroundings(bump)
    if start < 0 or stop > len(trace) or margin < 2:
        return False
    sides = trace[start : start + margin], trace[stop - margin : stop]
    levels = [half.mean() for side in sides for half in np.array_split(side, 2)]
    noise = 3 * np.sqrt(bump.variance / margin)
    return bool(
        levels[0] - levels[-1] > LEAST_FALL * bump.strength and np.diff(levels).max() < -noise
    )


def hidden_riders(bumps: list[Bump], trace: Floats, least_snr: float) -> list[Bump]:
    """Peaks on a giant's tail where that bends so much that they are hardly a shoulder.

    The fourth derivative shows them. One counts if a tail and a bell explain all around it.
    """
    found: list[Bump] = []
    for giant in (b for b in bumps if b.strength > GIANT * least_snr * b.variance**0.5):
        for seen in _kinks(giant, trace, least_snr):
            if any(abs(seen.frame - other.frame) < REACH * other.width for other in found):
                continue
            rider = replace(seen, width=true_width(seen, trace)) if _falls(seen, trace) else None
            if rider and _falls(rider, trace) and _is_explained(rider, trace, least_snr):
                found.append(rider)
    return found


def _kinks(giant: Bump, trace: Floats, least_snr: float) -> list[Bump]:
    """Maxima of the fourth derivative after a giant, the strongest first."""
    first = round(giant.frame)
    tail, kinks = trace[first : first + round(TAIL_WIDTHS * giant.width)], []
    for width in giant.width / 2 ** np.arange(0, 4.5, 0.5):
        x = np.arange(-round(4.5 * width), round(4.5 * width) + 1) / width
        if width < 1.5 or len(x) + 2 > len(tail):
            continue
        gains = (x**4 - 6 * x**2 + 3) * np.exp(-(x**2) / 2)
        gains -= np.polyval(np.polyfit(x, gains, 2), x)
        response = np.convolve(tail, gains / np.linalg.norm(gains), "valid")
        inner = response[1:-1]
        tops = np.flatnonzero((inner > response[:-2]) & (inner >= response[2:]))
        for i in tops[inner[tops] > least_snr * giant.variance**0.5]:
            frame, strength = first + len(x) // 2 + 1 + i, 1.8 * inner[i] / width**0.5
            kinks.append(Bump(float(frame), 0.6 * width, float(strength), giant.variance))
    kinks = [kink for kink in kinks if GIANT * kink.strength < giant.strength]
    return sorted(kinks, key=lambda kink: -kink.strength)[:MOST_KINKS]


def _is_explained(rider: Bump, trace: Floats, least_snr: float) -> bool:
    start, stop, _ = surroundings(rider)
    frames, values = np.arange(start, stop, dtype=float), trace[start:stop]
    x = (frames - rider.frame) / rider.width
    bells = np.exp(-(x**2) / 2)[:, None] * np.column_stack([np.ones_like(x), x, x**2 - 1])
    tails = tail_curves(frames)
    terms = min((np.hstack([bells, tail]) for tail in tails), key=lambda t: left_over(t, values))
    height, shift, widening = np.linalg.lstsq(terms, values, rcond=None)[0][:3]
    left = left_over(terms, values)
    gain = min(left_over(tail, values) for tail in tails) - left
    beyond_noise = left - 1.5 * len(x) * rider.variance
    return bool(
        max(abs(shift), 2 * abs(widening)) < 0.5 * height
        and gain > max(least_snr**2 * rider.variance, CONVINCING * beyond_noise)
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
