"""Elution profiles on the continuous time axis, with their derivatives.

A profile has unit area and is a sum of slices, one for each modulation, weighted by an envelope.
The fold never appears, so its seam is no special case.
"""

import math

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.deconvolution.parameters import (
    ENVELOPE,
    GROWTH,
    GROWTH_BEND,
    LEAN,
    PARAMETERS,
    SHAPE,
    SHIFT,
    STRETCH,
    T1,
    T2,
    TILT,
    WIDENING,
)
from processing.deconvolution.shape import (
    APEX_KNOT,
    AREA_SLOPES,
    MODES,
    POSITION,
    STEP,
    TABLE,
    displacements,
    sample,
    tabulate,
)
from processing.jit import kernel, subroutine
from processing.lanes import LANES, Lanes, fused, load, store, total, zeros

TRAP_POINTS = 6
"""Points at which the envelope is summed over the period that one slice traps."""

START, STOP, ENTRY = 0, 1, 2
"""Columns of a run of adjacent bins: its bins, and the row of the values at which it begins."""

# What is noted of a slice. First come the derivatives of its load by the envelope's modes.
_BY_T1, _LOAD, _STEPS, _OVERLOAD, _APEX_S, _SCALE, _SIZE = range(LANES, LANES + 7)
_FACTS = 2 * LANES
# Every derivative at a point is a sum of these five quantities, with factors set by the slice.
_HEIGHT, _SLOPE, _SLOPE_X, _SKEW, _MODE = range(5)
# For each point, the first three are noted, and then where on the shape it lies.
_KNOT, _PAST = 3, 4
_TRAP_OFFSETS = (np.arange(TRAP_POINTS)[None] + 0.5) / TRAP_POINTS - 0.5
_TRAP_WEIGHTS = np.full((1, TRAP_POINTS), 1 / TRAP_POINTS)
_SKEW_ALONE = np.eye(1, MODES, 1)


@kernel
def evaluate(
    bins: Floats,
    parameters: Floats,
    streak: Bools,
    faintest: Floats,
    period_s: float,
    phase_s: float,
    free: Bools,
    values: Floats,
) -> tuple[Ints, Ints, int]:
    """Fill `values` with a row for each component and bin at which it is not zero.

    `bins` has a row of times and one of weights. A profile is cut off at its `faintest` share.
    A row has the derivatives by the free parameters and then the profile, all weighted. Returns
    the runs, each component's first run, and the number of rows. If `values` has fewer, they are
    of no use.
    """
    time_s = bins[0]
    most = int((time_s[-1] - time_s[0]) / period_s) + 6 if period_s else 1
    runs = np.empty((most * len(parameters), 3), np.int64)
    firsts, spans = np.zeros(len(parameters) + 1, np.int64), np.empty((most, 3), np.int64)
    tables, facts = np.empty((most + 1, TABLE[0], TABLE[1])), np.zeros((most, _FACTS))
    factors, points = np.zeros((5, values.shape[1])), np.empty((5, len(time_s) + LANES))
    envelope = tables[most]
    run = entries = 0
    for c in range(len(parameters)):
        p = parameters[c]
        count = _place(
            time_s, p, streak[c], faintest[c], period_s, phase_s, tables, facts, spans, points
        )
        for s in range(count):
            start, stop = spans[s, START], spans[s, STOP]
            earliest, known = start, entries
            for later in range(s + 1, count):
                earliest = min(earliest, spans[later, START])
            if run == firsts[c] or earliest > runs[run - 1, STOP]:
                runs[run, START], runs[run, STOP], runs[run, ENTRY] = earliest, earliest, entries
                run += 1
            entries += max(stop - runs[run - 1, STOP], 0)
            runs[run - 1, STOP] = max(stop, runs[run - 1, STOP])
            if entries > len(values):
                continue
            for entry in range(known, entries):
                for lane in range(0, values.shape[1], LANES):
                    store(values, entry, lane, zeros())
            table = tables[s if p[LEAN] else 0]
            lanes = _set_factors(
                p, streak[c], period_s, free[c], facts[s], table, envelope, factors
            )
            per_scale, size = 1 / facts[s, _SCALE], facts[s, _SIZE]
            for i in range(start, stop, LANES):
                x = fused(per_scale, fused(1.0, load(bins, 0, i), -facts[s, _APEX_S]), 0.0)
                _note(points, i - start, x, table, fused(size, load(bins, 1, i), 0.0))
            lead = 0
            for q in range(SHAPE):
                lead += free[c, q]
            entry = runs[run - 1, ENTRY] + start - runs[run - 1, START]
            _add_slice(points, stop - start, table, factors, lead, lanes, values, entry)
        firsts[c + 1] = run
    return runs, firsts, entries


@subroutine
def _place(
    time_s: Floats,
    p: Floats,
    is_streak: bool,
    faintest: float,
    period_s: float,
    phase_s: float,
    tables: Floats,
    facts: Floats,
    spans: Ints,
    points: Floats,
) -> int:
    """Note the slices that reach any bin, and return their number. The envelope's table is last."""
    envelope, leaning = tables[len(tables) - 1], p[SHAPE:T1].copy()
    area = tabulate(leaning, tables[0])
    first, last, whole = 0.0, 0.0, 1.0
    if period_s:
        first = np.floor((time_s[0] - phase_s - p[T2]) / period_s) - 1
        last = np.ceil((time_s[-1] - phase_s - p[T2]) / period_s) + 1
        if not is_streak:
            whole = tabulate(p[ENVELOPE:], envelope) / period_s
            front_s, back_s = envelope[0, POSITION], envelope[2 * APEX_KNOT, POSITION]
            first = max(first, np.floor((p[T1] + front_s - phase_s) / period_s))
            last = min(last, np.ceil((p[T1] + back_s - phase_s) / period_s))
    count = 0
    for k in range(min(int(last - first) + 1, len(facts)) if first <= last else 0):
        share, steps, overload, apex_s = 1.0, 0.0, 0.0, p[T2]
        if period_s:
            release_s = phase_s + (first + k) * period_s
            steps = (release_s - p[T1]) / period_s
            if is_streak:
                share = math.exp(min(steps * (p[GROWTH] + steps * p[GROWTH_BEND]), 20.0))
                store(facts, count, 0, zeros())
                facts[count, _BY_T1] = 0.0
                facts[count, GROWTH - ENVELOPE] = share * steps
                facts[count, GROWTH_BEND - ENVELOPE] = share * steps * steps
                overload = steps * steps
            else:
                share = _trapped(steps, period_s, envelope, facts, count, points)
                overload = share - 1
            apex_s += release_s + p[TILT] * steps + p[SHIFT] * overload
        if not share >= faintest:
            continue
        # A faint slice sinks out of sight nearer to its apex.
        reach = min(int(math.sqrt(2 * math.log(share / faintest)) / STEP) + 1, APEX_KNOT)
        table = tables[count if p[LEAN] else 0]
        if p[LEAN]:
            leaning[1] = p[SHAPE + 1] + p[LEAN] * overload
            area = tabulate(leaning, table)
        scale = math.exp(min(max(p[STRETCH] * overload + p[WIDENING] * steps, -3.0), 3.0))
        start = _first_after(time_s, apex_s + scale * table[APEX_KNOT - reach, POSITION])
        stop = _first_after(time_s, apex_s + scale * table[APEX_KNOT + reach, POSITION])
        if start < stop:
            spans[count, START], spans[count, STOP] = start, stop
            fact = facts[count]
            fact[_LOAD], fact[_STEPS], fact[_OVERLOAD] = share, steps, overload
            fact[_APEX_S], fact[_SCALE], fact[_SIZE] = apex_s, scale, 1 / (whole * area * scale)
            count += 1
    return count


@subroutine
def _trapped(
    steps: float, period_s: float, envelope: Floats, facts: Floats, row: int, points: Floats
) -> float:
    """Mean height of the envelope over one period; its derivatives go to the facts."""
    x = fused(period_s, load(_TRAP_OFFSETS, 0, 0), steps * period_s)
    _note(points, 0, x, envelope, load(_TRAP_WEIGHTS, 0, 0))
    by_modes = zeros()
    for n in range(TRAP_POINTS):
        moved = displacements(envelope, int(points[_KNOT, n]), points[_PAST, n], 0)
        by_modes = fused(points[_SLOPE, n], moved, by_modes)
    store(facts, row, 0, by_modes)
    facts[row, _BY_T1] = total(load(points, _SLOPE, 0))
    return total(load(points, _HEIGHT, 0))


@subroutine
def _note(points: Floats, column: int, x: Lanes, table: Floats, weights: Lanes) -> None:
    knot, u, height, slope = sample(x, table)
    slope = fused(weights, slope, 0.0)
    store(points, _HEIGHT, column, fused(weights, height, 0.0))
    store(points, _SLOPE, column, slope)
    store(points, _SLOPE_X, column, fused(slope, x, 0.0))
    store(points, _KNOT, column, knot)
    store(points, _PAST, column, u)


@subroutine
def _set_factors(
    p: Floats,
    is_streak: bool,
    period_s: float,
    free: Bools,
    fact: Floats,
    table: Floats,
    envelope: Floats,
    factors: Floats,
) -> int:
    """Fill a column for each free parameter and one for the profile; return their number."""
    share, steps, overload, per_scale = fact[_LOAD], fact[_STEPS], fact[_OVERLOAD], 1 / fact[_SCALE]
    for row in range(len(factors)):
        for lane in range(0, factors.shape[1], LANES):
            store(factors, row, lane, zeros())
    lane = 0
    for q in range(PARAMETERS):
        if not free[q]:
            continue
        # What the parameter does to the slice: to its apex, log width, skew and height.
        moves = widens = leans = lifts = 0.0
        if q <= TILT or q == SHIFT:
            moves = 1.0 if q == T2 else steps if q == TILT else overload
        elif q < LEAN:
            widens = steps if q == WIDENING else overload
        elif q == LEAN:
            leans = overload
        elif q < T1:
            lifts, factors[_MODE, lane] = -share * table[AREA_SLOPES, q - SHAPE], share
        else:
            lifts = fact[_BY_T1 if q == T1 else q - ENVELOPE]
            if not is_streak:
                moves, widens, leans = p[SHIFT] * lifts, p[STRETCH] * lifts, p[LEAN] * lifts
            if q == T1:
                moves, widens = moves - p[TILT] / period_s, widens - p[WIDENING] / period_s
            elif not is_streak:
                lifts -= share * envelope[AREA_SLOPES, q - ENVELOPE]
        factors[_HEIGHT, lane] = lifts - share * (widens + leans * table[AREA_SLOPES, 1])
        factors[_SLOPE, lane] = share * moves * per_scale
        factors[_SLOPE_X, lane], factors[_SKEW, lane] = share * widens, share * leans
        lane += 1
    factors[_HEIGHT, lane] = share
    return lane + 1


@subroutine
def _add_slice(
    points: Floats,
    count: int,
    table: Floats,
    factors: Floats,
    lead: int,
    lanes: int,
    values: Floats,
    entry: int,
) -> None:
    """`lead` free parameters come before the modes, of which the first ones are free."""
    leans = False
    for lane in range(lanes):
        leans |= factors[_SKEW, lane] != 0
    for lane in range(0, lanes, LANES):
        by_height, by_slope = load(factors, _HEIGHT, lane), load(factors, _SLOPE, lane)
        by_slope_x, by_skew = load(factors, _SLOPE_X, lane), load(factors, _SKEW, lane)
        by_mode, first_mode = load(factors, _MODE, lane), min(lane - lead, MODES)
        for n in range(count):
            knot, u, slope = int(points[_KNOT, n]), points[_PAST, n], points[_SLOPE, n]
            moved = displacements(table, knot, u, first_mode)
            sums = fused(points[_HEIGHT, n], by_height, load(values, entry + n, lane))
            sums = fused(slope, fused(moved, by_mode, by_slope), sums)
            sums = fused(points[_SLOPE_X, n], by_slope_x, sums)
            if leans:
                skew = total(fused(displacements(table, knot, u, 0), load(_SKEW_ALONE, 0, 0), 0.0))
                sums = fused(slope * skew, by_skew, sums)
            store(values, entry + n, lane, sums)


@subroutine
def _first_after(time_s: Floats, when_s: float) -> int:
    low, high = 0, len(time_s)
    while low < high:
        middle = (low + high) // 2
        if time_s[middle] <= when_s:
            low = middle + 1
        else:
            high = middle
    return low
