"""The shape that a peak is expected to have, and how far the real one may depart from it.

In each dimension it is an exponential-Gaussian hybrid (Lan and Jorgenson, J. Chromatogr. A 915,
1, 2001) with a slow tail. It only has to be near the truth: the signal corrects it.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.jit import kernel, subroutine
from processing.simd import (
    LANES,
    Vector,
    absolute,
    exp,
    floor,
    in_any,
    load,
    load_within,
    log,
    padded,
    repeated,
    sqrt,
    store,
    store_within,
    total,
    where,
)

APEX, WIDTH, SKEW, TAIL, TAIL_LENGTH, KURTOSIS = range(6)
"""A slice, in cells: its place, its log width, its skew, the log of its slow tail's area against
the body's, the log of that tail's time constant in widths, and how heavy its flanks are."""
CURVE = 6
CENTRE, LENGTH = CURVE + APEX, CURVE + WIDTH
"""The envelope has the same six, in modulations from the one that holds `APEX`."""
TILT, OVERLOAD, WIDENING = range(2 * CURVE, 2 * CURVE + 3)
"""Cells by which a slice is later than the one before it, and a full slice than an empty one; and
by how much its log width is larger than the last one's, near the centre."""
PARAMETERS = 2 * CURVE + 3

LOWEST = np.array(
    [-np.inf, -0.9, -8, -7, 1.0, -1, -np.inf, -1.4, -8, -7, 0.7, -1, -np.inf, -np.inf, -0.5]
)
HIGHEST = np.array(
    [np.inf, np.inf, 8, 1.0, 3.5, 0.7, np.inf, 2.5, 8, 0.3, 2.3, 0.7, np.inf, np.inf, 0.5]
)
"""A peak is no narrower than its sampling can show, and a slow tail is slower than its body."""
STEEPEST = 0.15
"""The largest tilt, as a share of the period."""

SLOPES = 3
"""The row of `evaluate` at which the derivatives begin."""
FRONT = 0.3
"""The share of a period before its apex that belongs to a slice. The rest lies behind."""
SPILL_ROWS, SPILL_CELLS, SPILL_WIDTHS = 0.1, 0.05, 1.5
"""A real peak may spill where its shape has nothing: this share of a slice into the next
modulation, and this share of its height to either side, fading over so many widths."""
SPILL_TRACK = 0.3
"""Widths more for each modulation from the centre, since a real track bends."""
REACH_FRONT, REACH_BACK = 1.5, 3.0
"""Widths from an apex, in either dimension, at which half of that is left."""
TALLER_TAIL, LONGER_TAIL = 4.0, 1.5
"""The factors by which a real slow tail may exceed the fitted one."""
DEPARTURE_POWER = 0.85
"""Departures go with this power of the signal, so a tail is less sure than an apex."""
_OFFSETS = np.array([-0.3873, 0, 0.3873, -0.8, 0.8, 0, 0, 0])
_TRAPPED = np.array([5, 8, 5, 0, 0, 0, 0, 0]) / 18
_SPILT = np.array([0, 0, 0, 1, 1, 0, 0, 0]) * SPILL_ROWS
"""A slice holds what came in one period: Gauss's three points for that mean. Then come the two
from which it may spill."""
_TRAP_SD = 0.3
"""Modulations by which that mean widens an envelope."""
_NEAR = 2.0
"""Modulations from the centre, beyond which slices stop widening."""
_SHOULDER = 3.0
"""Widths from the apex at which half of the kurtosis is felt."""
_FRONT = 0.8
"""Keeps the steep side Gaussian, as behind a flow cell; the plain hybrid would end at once."""
_ONSET = 2.5
"""Per width: how fast the slow tail sets in at the apex."""


@subroutine
def _curve(u: Vector, skew: float, tail: float, rate: float, kurtosis: float) -> tuple[Vector, ...]:
    """At u widths from the apex; and the derivatives by u, and by the last four parameters."""
    square, lean = u * u, skew * u
    root = sqrt(lean * lean + _FRONT**2)
    spread = 2 - _FRONT + lean + root
    body = by_u = by_skew = by_kurtosis = slow = repeated(0.0)
    if in_any(square < 30 * spread):
        outer, per_spread = square / (square + _SHOULDER**2), 1 / spread
        depth, steepness = square * per_spread, 1 - kurtosis * outer
        body = where(square < 30 * spread, exp(0 - depth * steepness), 0)
        widening = body * steepness * depth * per_spread * (1 + lean / root)
        by_kurtosis, by_skew = body * depth * outer, widening * u
        by_u = widening * skew - 2 * body * u * per_spread * (
            steepness - kurtosis * outer * (1 - outer)
        )
    in_tail = (u > -8) * (u * rate < 12)
    if in_any(in_tail):
        onset = where(u < 6, 1 / (1 + exp(-_ONSET * u)), 1) if in_any(u < 6) else repeated(1.0)
        slow = where(in_tail, 2.5066 * tail * rate * onset * exp(-rate * u), 0)
        by_u += slow * (_ONSET * (1 - onset) - rate)
    return body + slow, by_u, by_skew, slow, slow * (u * rate - 1), by_kurtosis


@subroutine
def _envelope(p: Floats, along: float) -> tuple[float, ...]:
    """The share of a slice and the most that it may have; and its six derivatives."""
    per_length, weights = math.exp(-p[LENGTH]), load(_TRAPPED, 0)
    u = (along + load(_OFFSETS, 0)) * per_length
    tail, rate = math.exp(p[CURVE + TAIL]), math.exp(-p[CURVE + TAIL_LENGTH])
    value, by_u, by_skew, by_tail, by_length, by_kurtosis = _curve(
        u, p[CURVE + SKEW], tail, rate, p[CURVE + KURTOSIS]
    )
    share = total(weights * value)
    return (
        share, share + total(load(_SPILT, 0) * value), -per_length * total(weights * by_u),
        -total(weights * by_u * u), total(weights * by_skew), total(weights * by_tail),
        total(weights * by_length), total(weights * by_kurtosis),
    )  # fmt: skip


@subroutine
def _row(p: Floats, per_row: int, at: float) -> float:
    return float(np.floor((at - p[APEX]) / (per_row + p[TILT]) + FRONT)) if per_row else 0.0


@kernel
def fill(p: Floats, per_row: int, at: Floats, least: float, out: Floats) -> None:
    """`evaluate` in place, for places that end in a spare vector.

    Where the departure is 0, the distance and the derivatives may be any finite number.
    """
    tail, rate, per_width = math.exp(p[TAIL]), math.exp(-p[TAIL_LENGTH]), math.exp(-p[WIDTH])
    row, apex, share, spill, along, near = np.nan, p[APEX], 1.0, 1.0, 0.0, 0.0
    envelope: tuple[float, ...] = (share, spill, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    stop = 0
    while stop < len(at) - LANES:
        n, stop, now = stop, stop + LANES, _row(p, per_row, at[stop])
        # Lanes that lie in the next modulation are written again with it.
        while stop > n + 1 and _row(p, per_row, at[stop - 1]) != now:
            stop -= 1
        if per_row and now != row:
            row, along = now, now - p[CENTRE]
            envelope = _envelope(p, along)
            share, spill = envelope[0], envelope[1]
            near = along / math.sqrt(1 + (along / _NEAR) ** 2)
            per_width = math.exp(-p[WIDTH] - p[WIDENING] * near)
            apex = p[APEX] + row * per_row + p[TILT] * along + p[OVERLOAD] * (share - 1)
        store(out, (0, n), 0)
        store(out, (1, n), 0)
        if not spill > least:
            continue
        u = (load(at, n) - apex) * per_width
        height, by_u, by_skew, by_tail, by_length, by_kurtosis = _curve(
            u, p[SKEW], tail, rate, p[KURTOSIS]
        )
        faded, reach = absolute(u) * (1 / (SPILL_WIDTHS + SPILL_TRACK * abs(along))), spill * height
        if in_any(faded < 8):
            reach += where(faded < 8, spill * SPILL_CELLS * exp(0 - faded), 0)
        if not in_any(reach > least):
            continue
        store(out, (0, n), where(reach > least, share * height, 0))
        store(out, (1, n), where(reach > least, exp(DEPARTURE_POWER * log(reach)), 0))
        store(out, (2, n), absolute(u))
        if len(out) == SLOPES:
            continue
        later, wider = -share * per_width * by_u, -share * by_u * u
        store(out, (SLOPES + APEX, n), later)
        store(out, (SLOPES + WIDTH, n), wider)
        store(out, (SLOPES + SKEW, n), share * by_skew)
        store(out, (SLOPES + TAIL, n), share * by_tail)
        store(out, (SLOPES + TAIL_LENGTH, n), share * by_length)
        store(out, (SLOPES + KURTOSIS, n), share * by_kurtosis)
        if len(out) == SLOPES + CURVE:
            continue
        for q in range(CURVE):
            store(out, (SLOPES + CURVE + q, n), (height + later * p[OVERLOAD]) * envelope[2 + q])
        store(out, (SLOPES + CENTRE, n), load(out, (SLOPES + CENTRE, n)) - later * p[TILT])
        store(out, (SLOPES + TILT, n), later * along)
        store(out, (SLOPES + OVERLOAD, n), later * (share - 1))
        store(out, (SLOPES + WIDENING, n), wider * near)


def with_spare(at: Floats) -> Floats:
    """Places as `fill` takes them: the last is repeated."""
    out = np.empty(padded(len(at)))
    out[: len(at)], out[len(at) :] = at, at[-1] if len(at) else 0
    return out


def evaluate(p: Floats, per_row: int, at: Floats, least: float, rows: int = SLOPES) -> Floats:
    """(Shape, departure, distance, derivatives) × increasing places, in cells.

    The shape is about 1 at its apex, and the departure is the standard deviation of the real
    profile about it, for a misfit of 1. Both are 0 where the peak has fallen below `least`.
    The distance is from the nearest apex, in widths. `per_row` is 0 with no modulator.
    """
    out = np.zeros((rows, padded(len(at))))
    fill(p, per_row, with_spare(at), float(least), out)
    return out[:, : len(at)]


@kernel
def reaches(cells: Floats, shapes: Floats, per_row: int) -> Floats:
    """Peaks × cells: 1 at a peak's apex, and falling more slowly than any real peak does."""
    out = np.empty((len(shapes), len(cells)))
    for i in range(len(shapes)):
        p = shapes[i]
        in_a_slice, in_slices = _breadth(p, 0, 0.0), _breadth(p, CURVE, _TRAP_SD)
        for n in range(0, len(cells), LANES):
            across, along = load_within(cells, n) - p[APEX], repeated(1.0)
            if per_row:
                rows = floor(across / (per_row + p[TILT]) + FRONT)
                across -= rows * per_row + (rows - p[CENTRE]) * p[TILT]
                along = _reach(rows - p[CENTRE], in_slices)
            store_within(out, (i, n), along * _reach(across, in_a_slice))
    return out


@subroutine
def _breadth(p: Floats, first: int, blur: float) -> tuple[float, float, float]:
    """In the dimension whose parameters begin at `first`: one over the width, and a slow tail's
    first height and rate of decay."""
    width, length = math.exp(p[first + WIDTH]), math.exp(p[first + TAIL_LENGTH])
    onset = TALLER_TAIL * math.sqrt(2 * math.pi) * math.exp(p[first + TAIL]) / length
    return 1 / (width + blur), min(onset, 1.0), 1 / (LONGER_TAIL * width * length)


@subroutine
def _reach(away: Vector, breadth: tuple[float, float, float]) -> Vector:
    per_width, onset, rate = breadth
    widths = away * where(away > 0, per_width / REACH_BACK, per_width / REACH_FRONT)
    body, slow = 1 / (1 + widths * widths), where(away > 0, onset * exp(-rate * away), 0)
    return where(slow > body, slow, body)


@dataclass(frozen=True, eq=False)
class Outline:
    """The cells that a peak reaches, and the first three rows of `evaluate` on them."""

    cells: Ints
    height: Floats
    departure: Floats
    distance: Floats

    @classmethod
    def of(cls, shape: Floats, per_row: int, count: int, least: float) -> "Outline":
        first, stop = _reached(shape, per_row, count, least) if per_row else (0, count)
        at = np.arange(first, first + padded(stop - first), dtype=float)
        out = np.empty((SLOPES, len(at)))
        fill(shape, per_row, at, least, out)
        (cells,) = (out[1, : stop - first] > 0).nonzero()
        return cls(first + cells, *out.take(cells, axis=1))

    def within(self, allowed: Bools) -> "Outline":
        return Outline(*(values[allowed[self.cells]] for values in vars(self).values()))


@kernel
def _reached(p: Floats, per_row: int, count: int, least: float) -> tuple[int, int]:
    """The cells from the first modulation that a peak reaches to the last."""
    first, stop, period = float(count), 0.0, per_row + p[TILT]
    row = _row(p, per_row, 0.0)
    for _ in range(int(count / (per_row * (1 - 2 * STEEPEST))) + 2):
        if _envelope(p, row - p[CENTRE])[1] > least:
            start = p[APEX] + (row - FRONT) * period
            first, stop = min(first, start), max(stop, start + period + 1)
        row += 1
    first = max(first, 0.0)
    return int(first), int(max(min(stop, count), first))
