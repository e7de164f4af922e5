"""Which parameters of a cluster are fitted, and how far they may stray from the expectation."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats
from processing.deconvolution.expectation import CROWD, MODERATE_SNR, STRONG_SNR, Expectation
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
    TRACK_BEND,
    WIDENING,
)
from processing.jit import kernel, subroutine
from processing.linear import dot, inverse

# Parameter: the strength at which it is freed (0 always, 1 moderate, 2 strong), how far a cluster
# may lie from the expectation, and how far one peak from its cluster. Times are in slice widths,
# but T1 in envelope widths.
_PEAK = {
    T2: (0, 0.0, 3.0),
    TILT: (0, 0.6, 0.25),
    WIDENING: (2, 0.03, 0.01),
    SHIFT: (2, 0.5, 0.3),
    STRETCH: (2, 0.15, 0.1),
    LEAN: (2, 0.3, 0.15),
    SHAPE: (0, 0.5, 0.2),
    SHAPE + 1: (0, 0.4, 0.15),
    SHAPE + 2: (1, 0.4, 0.08),
    SHAPE + 3: (1, 0.3, 0.05),
    SHAPE + 4: (2, 0.4, 0.15),
    SHAPE + 5: (2, 0.25, 0.03),
    SHAPE + 6: (2, 0.15, 0.02),
    SHAPE + 7: (2, 0.15, 0.02),
    T1: (0, 0.0, 3.0),
    ENVELOPE: (0, 0.3, 0.1),
    ENVELOPE + 1: (1, 0.1, 0.05),
    ENVELOPE + 2: (2, 0.15, 0.03),
    ENVELOPE + 3: (2, 0.05, 0.02),
}
_NEVER = (3, 0.0, 1.0)
_STREAK = {p: (level, 0.0, 0.15) for p, (level, _, _) in _PEAK.items() if SHAPE <= p < T1} | {
    T2: (0, 0.0, 0.5),
    TILT: (0, 0.0, 0.05),
    TRACK_BEND: (1, 0.0, 0.01),
    GROWTH: (0, 0.0, 0.03),
    GROWTH_BEND: (1, 0.0, 0.001),
}
_UNMODULATED = {p: (*row[:2], row[2] / 2) for p, row in _PEAK.items() if SHAPE < p < T1} | {
    T2: _PEAK[T2],
    SHAPE: (0, 0.0, 0.4),
    SHAPE + 1: _PEAK[SHAPE + 1],
    SHAPE + 4: (2, 0.4, 0.04),
}
_LEVEL, _SHARED, _OWN = range(3)
_PEAK_TABLE, _STREAK_TABLE, _UNMODULATED_TABLE = (
    np.array([rows.get(p, _NEVER) for p in range(PARAMETERS)], float)
    for rows in (_PEAK, _STREAK, _UNMODULATED)
)

# Compounds that elute together have met the same column, and differ in shape by only this much of
# the usual. In one dimension, little else decides how a peak of two unknowns is shared out.
_ALIKE, _ALIKE_UNMODULATED = np.ones((2, PARAMETERS))
_ALIKE[[TILT, SHAPE, SHAPE + 1]] = 0.4
_ALIKE_UNMODULATED[SHAPE:T1] = 0.01, 0.03, *[0.6] * (T1 - SHAPE - 2)


@dataclass(frozen=True, eq=False)
class Prior:
    """A normal distribution over the parameters that are free, in the order of `np.nonzero`."""

    free: Bools
    mean: Floats
    precision: Floats
    stride: Floats
    """The longest step that one iteration may take."""
    otherwise: Floats
    """Components × parameters: the values of those that are not free."""
    overlapped: Bools
    """Which components elute with another."""

    def cost(self, parameters: Floats) -> float:
        away = parameters[self.free] - self.mean
        return float(away @ self.precision @ away)


def prior_for(
    expectation: Expectation,
    parameters: Floats,
    streak: Bools,
    snr: Floats,
    width_s: float,
    alike: bool,
) -> Prior:
    """Peaks of one cluster are expected to be more like each other than like the rest.

    With `alike`, those that elute together are expected to be nearly the same.
    """
    period_s, typical = float(expectation.period_s), expectation.typical
    tables = np.array([_PEAK_TABLE if period_s else _UNMODULATED_TABLE, _STREAK_TABLE])
    # Where slices are steep, they also differ more in how steep.
    tables[0, TILT, _SHARED] += abs(typical[TILT])
    tables[0, TILT, _OWN] += 0.5 * abs(typical[TILT])
    if len(expectation.seen) < 3:
        tables[:, ENVELOPE:, _SHARED] *= 2
        tables[:, TILT, _SHARED] *= 2
    else:
        tables[0, ENVELOPE, _SHARED] = expectation.envelope_scatter
    if period_s and len(parameters) > CROWD:
        tables[0, :, _LEVEL] *= _NEVER[_LEVEL]
    apart = (_ALIKE if period_s else _ALIKE_UNMODULATED) if alike else np.ones(PARAMETERS)
    return Prior(*_prior(parameters, streak, snr, typical, period_s, float(width_s), tables, apart))


@kernel
def _prior(
    parameters: Floats,
    streak: Bools,
    snr: Floats,
    typical: Floats,
    period_s: float,
    width_s: float,
    tables: Floats,
    apart: Floats,
) -> tuple[Bools, Floats, Floats, Floats, Floats, Bools]:
    """The fields of a `Prior`. `tables` has the rows for peaks, and those for streaks."""
    count = len(parameters)
    close = _closeness(parameters, streak, period_s, math.exp(typical[ENVELOPE]))
    free, overlapped = np.zeros((count, PARAMETERS), np.bool_), np.zeros(count, np.bool_)
    otherwise, unit = parameters.copy(), np.empty((count, PARAMETERS))
    place, size = np.zeros((count, PARAMETERS), np.int64), 0
    for c in range(count):
        p, slice_s = parameters[c], math.exp(parameters[c, SHAPE])
        strength = int(snr[c] > MODERATE_SNR) + int(snr[c] > STRONG_SNR)
        for q in range(PARAMETERS):
            free[c, q], place[c, q] = tables[int(streak[c]), q, _LEVEL] <= strength, size
            size += free[c, q]
            unit[c, q] = 1.0
            if not streak[c]:
                otherwise[c, q] = typical[q]
            elif q >= ENVELOPE or q == TRACK_BEND:
                otherwise[c, q] = 0.0
        unit[c, T2] = unit[c, TILT] = unit[c, SHIFT] = slice_s
        unit[c, T1] = math.exp(p[ENVELOPE])
        local = weight = 0.0
        for b in range(count):
            overlapped[c] |= b != c and close[c, b] > 0.01
            local += close[c, b] * (snr[b] + 1) * parameters[b, SHAPE]
            weight += close[c, b] * (snr[b] + 1)
        if not streak[c]:
            otherwise[c, T2], otherwise[c, T1] = p[T2], p[T1]
            otherwise[c, TILT] *= slice_s
            otherwise[c, SHAPE] = math.log(width_s) if period_s else local / weight

    ties = np.empty((count, count))
    for a in range(count):
        for b in range(a + 1):
            ties[a, b] = ties[b, a] = dot(close, a, close, b)
    mean, stride, precision = np.empty(size), np.empty(size), np.zeros((size, size))
    members = np.zeros(count, np.int64)
    for q in range(PARAMETERS):
        used = 0
        for c in range(count):
            if free[c, q]:
                members[used], used = c, used + 1
                mean[place[c, q]], stride[place[c, q]] = otherwise[c, q], 0.7 * unit[c, q]
        covariance = np.empty((used, used))
        for i in range(used):
            for j in range(i, used):
                a, b = members[i], members[j]
                one, two, tie = int(streak[a]), int(streak[b]), 1.0
                if a != b:
                    tie = ties[a, b] / math.sqrt(ties[a, a] * ties[b, b]) * (1 - apart[q] ** 2)
                shared = tables[one, q, _SHARED] * tables[two, q, _SHARED]
                own = tables[one, q, _OWN] * tables[two, q, _OWN]
                covariance[i, j] = (shared + own * tie) * unit[a, q] * unit[b, q]
        block = inverse(covariance)
        for i in range(used):
            for j in range(used):
                precision[place[members[i], q], place[members[j], q]] = block[i, j]
    return free, mean, precision, stride, otherwise, overlapped


@subroutine
def _closeness(parameters: Floats, streak: Bools, period_s: float, envelope_s: float) -> Floats:
    """Between each two peaks: 1 in the same place, and 0 if they are well apart."""
    close = np.zeros((len(parameters), len(parameters)))
    for a in range(len(parameters)):
        close[a, a] = 1.0
        for b in range(0 if streak[a] else a):
            across_s, apart = parameters[b, T2] - parameters[a, T2], 0.0
            if period_s:
                turns_s = period_s * np.rint(across_s / period_s)
                apart = ((parameters[b, T1] - parameters[a, T1] + turns_s) / envelope_s) ** 2
                across_s -= turns_s
            apart += (across_s / math.exp(min(parameters[a, SHAPE], parameters[b, SHAPE]))) ** 2
            if apart < 24 and not streak[b]:
                close[a, b] = close[b, a] = math.exp(-((apart / 6) ** 3))
    return close
