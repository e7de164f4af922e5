"""The baseline under a cluster of an unmodulated run."""

from dataclasses import replace

import numpy as np

from processing.arrays import Floats, Ints
from processing.deconvolution.region import Knots, Region
from processing.deconvolution.riders import left_over, tail_curves

DIP_SDS = 6
TAIL_TERMS = ([0, 3, 4], [0, 1, 3, 4], [0, 1, 2, 3, 4])
"""Choices among the terms of `tail_curves`."""
TERM_COST = 8.0


def levelled(region: Region, from_s: float, to_s: float, projection: Floats) -> Region:
    """Take off straight lines between the quiet bins before and after these times.

    Where the signal dips below them, the lines bend down to it. How far the quiet bins stray from
    the lines counts as noise from then on.
    """
    time_s, bins = region.time_s, np.arange(len(region.time_s))
    before, after = _quiet_bins(time_s, from_s, to_s)
    anchors = [before, after]
    trace, sd = region.white @ region.upward, np.sqrt(np.median(region.variance))
    while len(anchors) < 32:
        left = trace - _lines(time_s, trace[:, None], anchors)[:, 0]
        inside = bins[before[-1] + 1 : after[0]]
        deepest = inside[left[inside].argmin()] if inside.size else None
        scatter = np.abs(left[np.append(before, after)]).max()
        if deepest is None or left[deepest] > -DIP_SDS * sd - scatter:
            break
        anchors = sorted([*anchors, np.array([deepest])], key=lambda rows: rows[0])
    region = region.less(_lines(time_s, region.absorbance, anchors), projection)
    return _with_doubt(region, before, after)


def skimmed(region: Region, from_s: float, to_s: float, projection: Floats) -> Region:
    """Take off the tail under a rider: a decay through the quiet bins on both sides."""
    time_s = region.time_s
    before, after = _quiet_bins(time_s, from_s, to_s)
    quiet = np.append(before, after)
    trace = region.white[quiet] @ region.upward
    # Each term carries noise into the gap, so it must earn its place.
    price = TERM_COST * float(np.median(region.variance))
    curves = [terms[:, kept] for terms in tail_curves(time_s) for kept in TAIL_TERMS]
    terms = min(curves, key=lambda terms: left_over(terms[quiet], trace) + price * terms.shape[1])
    weights = np.linalg.lstsq(terms[quiet], region.absorbance[quiet], rcond=None)[0]
    return _with_doubt(region.less(terms @ weights, projection), before, after)


def _quiet_bins(time_s: Floats, from_s: float, to_s: float) -> tuple[Ints, Ints]:
    bins = np.arange(len(time_s))
    before = bins[: max(int(np.searchsorted(time_s, from_s)), 1)]
    return before, bins[min(int(np.searchsorted(time_s, to_s)), len(bins) - 1) :]


def _with_doubt(region: Region, before: Ints, after: Ints) -> Region:
    quiet = np.append(before, after)
    size, sd = region.white.shape[1], np.sqrt(np.median(region.variance))
    # A baseline wanders in few spectral directions.
    strays = np.median((region.white[quiet] ** 2).sum(axis=1)) - 1.5 * size * sd**2
    variance = region.variance + max(strays, 0) / min(size, 2)
    doubt = float(np.median(variance)) * (1 / len(before) + 1 / len(after)) / 4
    return replace(region, variance=variance, baseline_variance=doubt)


def _lines(time_s: Floats, values: Floats, anchors: list[Ints]) -> Floats:
    knots_s = np.array([time_s[rows].mean() for rows in anchors])
    levels = np.array([values[rows].mean(axis=0) for rows in anchors])
    return np.asarray(Knots(knots_s, levels).shares(time_s).T @ levels)
