"""Elution profiles on the continuous time axis, with their derivatives.

A component is one row of parameters. Its profile has unit area and is a sum of slices, one for
each modulation, weighted by an envelope. The fold never appears, so its seam is no special case.
"""

import math

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.deconvolution.shape import APEX_KNOT, KNOTS, MODES, POSITION, STEP, sample, tabulate
from processing.jit import kernel

T2 = 0
"""From release to apex at `T1`. With no modulator: the apex, and only `SHAPE` besides counts."""
TILT = 1
"""Change of T2 from one modulation to the next."""
WIDENING = 2
"""Change of the slice's log width from one modulation to the next."""
SHIFT, STRETCH, LEAN = 3, 4, 5
"""Overload: how much later, wider (log) and more skewed a full slice is than an empty one."""
SHAPE = 6
"""The first of the slice's modes."""
T1 = SHAPE + MODES
"""The apex of the envelope. For a streak: the fixed time to which the others refer."""
ENVELOPE, ENVELOPE_MODES = T1 + 1, 4
GROWTH, GROWTH_BEND, TRACK_BEND = ENVELOPE + 1, ENVELOPE + 2, SHIFT
"""A streak has no envelope: its log height and its T2 are quadratic in the modulation."""
PARAMETERS = ENVELOPE + ENVELOPE_MODES

FAINTEST = 1e-5
TRAP_POINTS = 6
"""Points at which the envelope is summed over the period that one slice traps."""


@kernel
def evaluate(
    time_s: Floats,
    weights: Floats,
    parameters: Floats,
    streak: Bools,
    period_s: float,
    phase_s: float,
    columns: Ints,
    profiles: Floats,
    jacobian: Floats,
) -> None:
    """Add each weighted profile to `profiles`, and its derivatives to rows of `jacobian`.

    `columns[c, p]` is the row for parameter p of component c, or −1 if it is not wanted.
    """
    shape = np.empty((len(KNOTS), 2 + 2 * MODES))
    envelope = np.empty_like(shape)
    shape_area, envelope_area, by_mode = np.empty(MODES), np.empty(MODES), np.empty(MODES)
    by_load = np.zeros(PARAMETERS)
    for c in range(len(parameters)):
        p, column = parameters[c], columns[c]
        leaning = p[SHAPE:T1].copy()
        area = tabulate(leaning, shape, shape_area)
        modes = 0
        while modes < MODES and column[SHAPE + modes] >= 0:
            modes += 1
        first, last, total = 0, 0, 1.0
        if period_s:
            first = math.floor((time_s[0] - phase_s - p[T2]) / period_s) - 1
            last = math.ceil((time_s[-1] - phase_s - p[T2]) / period_s) + 1
            if not streak[c]:
                total = tabulate(p[ENVELOPE:], envelope, envelope_area) / period_s
        for k in range(first, last + 1):
            load, steps, overload, apex_s = 1.0, 0.0, 0.0, p[T2]
            if period_s:
                release_s = phase_s + k * period_s
                steps = (release_s - p[T1]) / period_s
                if streak[c]:
                    load = math.exp(min(steps * (p[GROWTH] + steps * p[GROWTH_BEND]), 20.0))
                    by_load[T1] = 0.0
                    by_load[GROWTH], by_load[GROWTH_BEND] = load * steps, load * steps**2
                    overload = steps**2
                else:
                    load = _trapped(steps, period_s, envelope, by_mode, by_load)
                    overload = load - 1
                apex_s += release_s + p[TILT] * steps + p[SHIFT] * overload
            if load < FAINTEST:
                continue
            # A faint slice sinks out of sight nearer to its apex.
            reach = min(int(math.sqrt(2 * math.log(load / FAINTEST)) / STEP) + 1, APEX_KNOT)
            if p[LEAN]:
                leaning[1] = p[SHAPE + 1] + p[LEAN] * overload
                area = tabulate(leaning, shape, shape_area)
            scale = math.exp(min(max(p[STRETCH] * overload + p[WIDENING] * steps, -3.0), 3.0))
            size = 1 / (total * area * scale)
            i = _first_after(time_s, apex_s + scale * shape[APEX_KNOT - reach, POSITION])
            end_s = apex_s + scale * shape[APEX_KNOT + reach, POSITION]
            while i < len(time_s) and time_s[i] < end_s:
                x = (time_s[i] - apex_s) / scale
                height, slope = sample(x, shape, modes, by_mode)
                unit = weights[i] * size
                value = unit * load * height
                profiles[c, i] += value
                by_apex = unit * load * slope / scale
                by_scale = unit * load * slope * x - value
                if column[T2] >= 0:
                    jacobian[column[T2], i] += by_apex
                by_skew = 0.0
                for m in range(modes):
                    change = unit * load * by_mode[m] - value * shape_area[m]
                    jacobian[column[SHAPE + m], i] += change
                    by_skew = change if m == 1 else by_skew
                if column[LEAN] >= 0:
                    jacobian[column[LEAN], i] += by_skew * overload
                if column[TILT] >= 0:
                    jacobian[column[TILT], i] += by_apex * steps
                if column[WIDENING] >= 0:
                    jacobian[column[WIDENING], i] += by_scale * steps
                if column[SHIFT] >= 0:
                    jacobian[column[SHIFT], i] += by_apex * overload
                if column[STRETCH] >= 0:
                    jacobian[column[STRETCH], i] += by_scale * overload
                through_load = unit * height
                if not streak[c]:
                    through_load += by_apex * p[SHIFT] + by_scale * p[STRETCH] + by_skew * p[LEAN]
                for q in range(T1, PARAMETERS):
                    if column[q] >= 0:
                        change = through_load * by_load[q]
                        if q == T1:
                            change -= (by_apex * p[TILT] + by_scale * p[WIDENING]) / period_s
                        elif not streak[c]:
                            change -= value * envelope_area[q - ENVELOPE]
                        jacobian[column[q], i] += change
                i += 1


@kernel
def _trapped(steps: float, period_s: float, envelope: Floats, work: Floats, by: Floats) -> float:
    """Mean height of the envelope over one period; its derivatives go to `by`."""
    load = 0.0
    for q in range(T1, PARAMETERS):
        by[q] = 0.0
    for point in range(TRAP_POINTS):
        x = (steps + (point + 0.5) / TRAP_POINTS - 0.5) * period_s
        height, slope = sample(x, envelope, len(by) - ENVELOPE, work)
        load += height / TRAP_POINTS
        by[T1] += slope / TRAP_POINTS
        for m in range(ENVELOPE_MODES):
            by[ENVELOPE + m] += work[m] / TRAP_POINTS
    return load


@kernel
def _first_after(time_s: Floats, when_s: float) -> int:
    low, high = 0, len(time_s)
    while low < high:
        middle = (low + high) // 2
        if time_s[middle] <= when_s:
            low = middle + 1
        else:
            high = middle
    return low


def profiles_at(
    time_s: Floats, parameters: Floats, streak: Bools, period_s: float, phase_s: float
) -> Floats:
    """Components × times."""
    profiles = np.zeros((len(parameters), len(time_s)))
    if profiles.size:
        none = np.full(parameters.shape, -1, np.int64)
        ones, empty = np.ones(len(time_s)), np.empty((0, 0))
        parameters = np.ascontiguousarray(parameters)
        evaluate(time_s, ones, parameters, streak, period_s, phase_s, none, profiles, empty)
    return profiles
