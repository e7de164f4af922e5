"""The shape that a peak is expected to have, and how far the real one may depart from it.

In each dimension it is an exponential-Gaussian hybrid (Lan and Jorgenson, J. Chromatogr. A 915,
1, 2001) with a slow tail. It only has to be near the truth: the signal corrects it.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.jit import kernel, subroutine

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
"""The column of `evaluate` at which the derivatives begin."""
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
_TRAPPED = ((-0.3873, 5 / 18), (0.0, 8 / 18), (0.3873, 5 / 18))
"""A slice holds what came in one period: Gauss's three points for that mean."""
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
def _curve(x: float, p: Floats, first: int, scales: Floats, slopes: Floats) -> float:
    """At x from the apex. `slopes` gets the derivatives by the six parameters from `first` on."""
    per_width, tail, rate = scales[first + WIDTH], scales[first + TAIL], scales[first + TAIL_LENGTH]
    u, skew = x * per_width, p[first + SKEW]
    root = math.sqrt((skew * u) ** 2 + _FRONT**2)
    spread = 2 - _FRONT + skew * u + root
    body = by_u = by_skew = by_kurtosis = slow = 0.0
    if u * u < 30 * spread:
        outer = u * u / (u * u + _SHOULDER**2)
        depth = u * u / spread
        steepness = 1 - p[first + KURTOSIS] * outer
        body = math.exp(-depth * steepness)
        widening = body * steepness * depth / spread * (1 + skew * u / root)
        by_kurtosis = body * depth * outer
        by_u = widening * skew - 2 * body * u / spread * (
            steepness - p[first + KURTOSIS] * outer * (1 - outer)
        )
        by_skew = widening * u
    if u > -8 and u * rate < 12:
        onset = 1 / (1 + math.exp(-_ONSET * u)) if u < 6 else 1.0
        slow = 2.5066 * tail * rate * onset * math.exp(-u * rate)
        by_u += slow * (_ONSET * (1 - onset) - rate)
    slopes[first + APEX], slopes[first + WIDTH] = -by_u * per_width, -by_u * u
    slopes[first + SKEW], slopes[first + TAIL] = by_skew, slow
    slopes[first + TAIL_LENGTH] = slow * (u * rate - 1)
    slopes[first + KURTOSIS] = by_kurtosis
    return body + slow


@kernel
def evaluate(p: Floats, per_row: int, at: Floats, least: float, out: Floats) -> None:
    """Fill places × (shape, departure, distance, derivatives) for increasing places, in cells.

    The shape is about 1 at its apex, and the departure is the standard deviation of the real
    profile about it, for a misfit of 1. Both are 0 where the peak has fallen below `least`.
    The distance is from the nearest apex, in widths. `per_row` is 0 with no modulator.
    """
    scales, slopes, spare = np.empty(PARAMETERS), np.zeros(PARAMETERS), np.empty(PARAMETERS)
    for q in range(2 * CURVE):
        scales[q] = math.exp(p[q] if q % CURVE == TAIL else -p[q]) if q % CURVE else 0.0
    row, apex, share, spill, along = np.nan, p[APEX], 1.0, 1.0, 0.0
    near = 0.0
    for i in range(len(at)):
        if per_row:
            now = math.floor((at[i] - p[APEX]) / (per_row + p[TILT]) + FRONT)
            if now != row:
                row, along = now, now - p[CENTRE]
                spill = _curve(along - 0.8, p, CURVE, scales, spare)
                spill += _curve(along + 0.8, p, CURVE, scales, spare)
                share, slopes[CURVE:] = 0.0, 0.0
                for offset, weight in _TRAPPED:
                    share += weight * _curve(along + offset, p, CURVE, scales, spare)
                    for q in range(CURVE, 2 * CURVE):
                        slopes[q] += weight * spare[q]
                near = along / math.hypot(1, along / _NEAR)
                scales[WIDTH] = math.exp(-p[WIDTH] - p[WIDENING] * near)
                spill = share + SPILL_ROWS * spill
                apex = p[APEX] + row * per_row + p[TILT] * along + p[OVERLOAD] * (share - 1)
        height = reach = away = 0.0
        if spill > least:
            height = _curve(at[i] - apex, p, 0, scales, slopes)
            away = abs(at[i] - apex) * scales[WIDTH]
            faded = away / (SPILL_WIDTHS + SPILL_TRACK * abs(along))
            spilt = SPILL_CELLS * math.exp(-faded) if faded < 8 else 0.0
            reach = spill * (height + spilt)
        if not reach > least:
            out[i, 0] = out[i, 1] = 0.0
            continue
        out[i, 0], out[i, 1] = share * height, reach**DEPARTURE_POWER
        out[i, 2] = away
        if out.shape[1] > SLOPES:
            for q in range(CURVE):
                out[i, SLOPES + q] = share * slopes[q]
        if out.shape[1] > SLOPES + CURVE:
            later = share * slopes[APEX]
            for q in range(CURVE, 2 * CURVE):
                out[i, SLOPES + q] = (height + later * p[OVERLOAD]) * slopes[q]
            out[i, SLOPES + CENTRE] -= later * p[TILT]
            out[i, SLOPES + TILT], out[i, SLOPES + OVERLOAD] = later * along, later * (share - 1)
            out[i, SLOPES + WIDENING] = share * slopes[WIDTH] * near


def reaches(cells: Floats, shapes: Floats, per_row: int) -> Floats:
    """Cells × peaks: 1 at a peak's apex, and falling more slowly than any real peak does."""
    across, along = cells[:, None] - shapes[:, APEX], np.ones(1)
    if per_row:
        rows = np.floor(across / (per_row + shapes[:, TILT]) + FRONT)
        across -= rows * per_row + (rows - shapes[:, CENTRE]) * shapes[:, TILT]
        along = _reach(rows - shapes[:, CENTRE], shapes[:, CURVE:], _TRAP_SD)
    return np.asarray(along * _reach(across, shapes, 0.0))


def _reach(away: Floats, curves: Floats, blur: float) -> Floats:
    """In one dimension, whose parameters are the first columns of `curves`."""
    width, tail, length = np.exp(curves[:, [WIDTH, TAIL, TAIL_LENGTH]].T)
    is_behind = away > 0
    body = away / ((width + blur) * np.where(is_behind, REACH_BACK, REACH_FRONT))
    onset = np.minimum(TALLER_TAIL * math.sqrt(2 * math.pi) * tail / length, 1)
    slow = onset * is_behind * np.exp(-np.abs(away) / (LONGER_TAIL * width * length))
    return np.asarray(np.maximum(1 / (1 + body**2), slow))


@dataclass(frozen=True, eq=False)
class Outline:
    """The cells that a peak reaches, and the first three columns of `evaluate` on them."""

    cells: Ints
    height: Floats
    departure: Floats
    distance: Floats

    @classmethod
    def of(cls, shape: Floats, per_row: int, count: int, least: float) -> "Outline":
        first, stop = 0, count
        if per_row:
            # Only the modulations that it reaches need be looked at.
            period = per_row + shape[TILT]
            faint = shape[APEX] - shape[TILT] * shape[CENTRE] - shape[OVERLOAD]
            track = np.arange(faint % period - period, count + period, period)
            along = np.empty((len(track), SLOPES))
            evaluate(shape, per_row, track, least / 2, along)
            reached = track[along[:, 1] > 0]
            first = max(int(reached.min(initial=count) - period), 0)
            stop = max(min(int(reached.max(initial=0) + period), count), first)
        out = np.empty((stop - first, SLOPES))
        evaluate(shape, per_row, np.arange(first, stop, dtype=float), least, out)
        cells = np.flatnonzero(out[:, 1] > 0)
        return cls(first + cells, *out[cells].T.copy())

    def within(self, allowed: Bools) -> "Outline":
        return Outline(*(values[allowed[self.cells]] for values in vars(self).values()))
