"""The kernels of the fit: its normal equations, and the Gauss–Newton steps that solve them."""

import math
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.fitting.shapes import (
    APEX,
    CENTRE,
    HIGHEST,
    LOWEST,
    OVERLOAD,
    SLOPES,
    STEEPEST,
    TILT,
    WIDTH,
    evaluate,
)
from processing.jit import kernel, subroutine

OUTLIER_CHI2 = 6.0
"""Beyond this, plus 2 for each spectral direction, a bin pulls no harder (Huber's weights)."""
MISFIT_BINS = 3.0
"""The number of bins for which the run's usual misfit counts against a peak's own."""
LEAST_MISFIT, MOST_MISFIT = 0.003, 0.3
"""Of a peak's height. No shape is truer than the first, or tells anything beyond the second."""
UNDER = 0.001
"""The share of a peak's height by which the background under it is unsure, whatever its misfit."""
CONVERGED = 0.3
"""The fall in χ², for each peak, below which another step is not worth taking."""
NEGATIVE_SDS, NEGATIVE_SHARE = 2.0, 0.002
"""Nothing absorbs less than nothing, beyond this noise and this share of a spectrum's size."""
STRIDES = np.array([0.7, 0.35, 0.7, 1.0, 0.4, 0.4, 0.6, 0.35, 0.7, 1.0, 0.4, 0.4, 0.6, 0.6, 0.1])
"""The longest step of each parameter; the apex, tilt and overload are in widths."""


class Data(NamedTuple):
    """Bins in the few spectral directions that the peaks span, and what is expected of those."""

    per_row: int
    middle: Floats
    white: Floats
    doubt: Floats
    weight: Floats
    reaches: Floats
    prior_mean: Floats
    prior_sd: Floats
    ties: Floats
    """Peaks × peaks: the precision of the difference between two shapes, in that of the prior."""
    known: Floats
    """Peaks × directions × directions: the precision that a library lends each spectrum."""
    bands: Floats
    misfit: float


class State(NamedTuple):
    """Changed in place. Each peak has its shape's parameters, then its spectrum, in `matrix`."""

    shapes: Floats
    spectra: Floats
    misfits: Floats
    curves: Floats
    """Peaks × bins × the columns of `evaluate`."""
    gains: Floats
    """Peaks × bins × directions: a departure is its gain times the bin's residual."""
    departures: Floats
    matrix: Floats
    pull: Floats


@kernel
def descend(data: Data, state: State, steps: int) -> tuple[float, bool]:
    """Take steps, shortened where they swing; none is ever accepted or refused.

    Leaves the state with the equations at its end, and returns the deviance of the bins there.
    """
    count, rank = state.spectra.shape
    free, unknowns = state.curves.shape[2] - SLOPES, len(state.pull)
    size, matrix, pull = free + rank, state.matrix, state.pull
    evidence, strides = np.zeros((2, count)), np.empty(unknowns)
    step, last, pace, curvature = np.empty(unknowns), np.zeros(unknowns), 1.0, 1.0
    has_converged = False
    while True:
        deviance = equations(data, state, steps > 0, evidence)
        if steps <= 0:
            return deviance, has_converged
        for i in range(count):
            length = 0.0
            for a in range(rank):
                length += state.spectra[i, a] ** 2
            for q in range(size):
                n, stride = i * size + q, STRIDES[q] if q < free else 1 + length**0.5 / 2
                if q < free and q in (APEX, TILT, OVERLOAD):
                    stride *= math.exp(state.shapes[i, WIDTH])
                bound = q < free and state.shapes[i, q] == (HIGHEST if pull[n] > 0 else LOWEST)[q]
                matrix[n, n] += 1e12 if bound else stride**-2
                strides[n], step[n] = stride, pull[n]
        solve(matrix, step)
        fall = swing = 0.0
        longest = 1.0
        for n in range(unknowns):
            fall, swing = fall + step[n] * pull[n], swing - last[n] * pull[n]
            longest = max(longest, abs(step[n]) / strides[n])
        pace = min(1.0, 1.5 * pace / (1 + 2 * min(max(swing, 0.0) / curvature, 1.0)))
        curvature = fall * (pace / longest) ** 2 + 1e-12
        for i in range(count):
            for q in range(size):
                move = last[i * size + q] = step[i * size + q] * pace / longest
                if q < free:
                    state.shapes[i, q] = min(max(state.shapes[i, q] + move, LOWEST[q]), HIGHEST[q])
                else:
                    state.spectra[i, q - free] += move
            if data.per_row:
                steepest = STEEPEST * data.per_row
                state.shapes[i, TILT] = min(max(state.shapes[i, TILT], -steepest), steepest)
            power, freedom = evidence[0, i] + 1e-12, evidence[1, i] + 1e-6
            own = math.log(power / freedom / data.misfit**2) * freedom / (freedom + MISFIT_BINS)
            misfit = min(max(data.misfit * math.exp(own / 2), LEAST_MISFIT), MOST_MISFIT)
            fall += freedom * math.log(misfit / state.misfits[i]) ** 2 / 2
            state.misfits[i] = misfit
        has_converged = fall < CONVERGED * count
        steps = 0 if has_converged else steps - 1


@subroutine
def equations(data: Data, state: State, robust: bool, evidence: Floats) -> float:
    """Fill in the upper triangle of the state's matrix and all else, and return the deviance.

    `evidence` gets, for each peak, the sum of squares of its departures for a misfit of 1, and the
    number of them that the data determine.
    """
    spectra, curves, matrix, pull = state.spectra, state.curves, state.matrix, state.pull
    count, rank = spectra.shape
    free, deviance = curves.shape[2] - SLOPES, 0.0
    size = free + rank
    matrix[:], pull[:], evidence[:], state.gains[:], state.departures[:] = 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(count):
        evaluate(state.shapes[i], data.per_row, data.middle, data.reaches[i], curves[i])
    precision, seen = np.empty((rank, rank)), np.empty((count, rank))
    residual, pulled, present = np.empty(rank), np.empty(rank), np.empty(count, np.int64)
    information, row = np.zeros(count), np.empty((rank + 1, count * size))
    for n in range(len(data.weight)):
        used = 0
        for a in range(rank):
            residual[a] = data.white[n, a]
            for b in range(rank):
                precision[a, b] = data.weight[n] * (a == b)
        volume = _allow_for(precision, data.doubt, n, 1.0, pulled)
        for i in range(count):
            if curves[i, n, 1] > 0:
                present[used], used = i, used + 1
                information[i] += data.weight[n] * curves[i, n, 0] ** 2
                variance = (state.misfits[i] * curves[i, n, 1]) ** 2 + UNDER**2
                volume *= _allow_for(precision, spectra, i, variance, pulled)
                for a in range(rank):
                    residual[a] -= curves[i, n, 0] * spectra[i, a]
        chi2 = 0.0
        for a in range(rank):
            pulled[a] = 0.0
            for b in range(rank):
                pulled[a] += precision[a, b] * residual[b]
            chi2 += pulled[a] * residual[a]
        most = OUTLIER_CHI2 + 2 * rank
        trust = math.sqrt(most / chi2) if robust and chi2 > most else 1.0
        deviance += 0.0 if robust else chi2 + math.log(volume)
        for m in range(used):
            i = present[m]
            by_misfit, own, along = (state.misfits[i] * curves[i, n, 1]) ** 2, 0.0, 0.0
            variance = by_misfit + UNDER**2
            for a in range(rank):
                seen[i, a] = 0.0
                for b in range(rank):
                    seen[i, a] += precision[a, b] * spectra[i, b]
                state.gains[i, n, a] = variance * seen[i, a]
                own += seen[i, a] * spectra[i, a]
                along += pulled[a] * spectra[i, a]
                pull[i * size + free + a] += trust * curves[i, n, 0] * pulled[a]
                # What a change along each direction does to this peak's unknowns.
                for q in range(free):
                    row[a, i * size + q] = trust * seen[i, a] * curves[i, n, SLOPES + q]
                for b in range(rank):
                    row[a, i * size + free + b] = trust * curves[i, n, 0] * precision[a, b]
            for q in range(free):
                pull[i * size + q] += trust * along * curves[i, n, SLOPES + q]
            state.departures[i, n] = variance * along
            evidence[0, i] += (trust * by_misfit * along / curves[i, n, 1]) ** 2
            evidence[1, i] += by_misfit * own
        for m in range(used):
            for k in range(m, used):
                _add_block(matrix, row, curves, spectra, n, present[m], present[k])
    _add_priors(data, state)
    if robust:
        # It holds a spectrum on one side only, so it must not make the errors smaller.
        _keep_positive(data, state, information)
    return deviance


@subroutine
def _add_block(
    matrix: Floats, row: Floats, curves: Floats, spectra: Floats, n: int, i: int, j: int
) -> None:
    """What bin n adds between the unknowns of peaks i and j."""
    rank, free = spectra.shape[1], curves.shape[2] - SLOPES
    # Unsigned indices need no check for a sign, and let the loops be vectorised.
    first, stop = np.uint64(j * (free + rank)), np.uint64((j + 1) * (free + rank))
    for c in range(first, stop):
        row[rank, c] = 0.0
    for a in range(rank):
        height, share, line = curves[i, n, 0], spectra[i, a], i * (free + rank) + free + a
        for c in range(first, stop):
            matrix[line, c] += height * row[a, c]
            row[rank, c] += share * row[a, c]
    for q in range(free):
        slope, line = curves[i, n, SLOPES + q], i * (free + rank) + q
        for c in range(first, stop):
            matrix[line, c] += slope * row[rank, c]


@subroutine
def _add_priors(data: Data, state: State) -> None:
    """The usual shape, and any library spectra."""
    count, rank = state.spectra.shape
    free, matrix, pull = state.curves.shape[2] - SLOPES, state.matrix, state.pull
    size = free + rank
    for i in range(count):
        for q in range(free):
            firmness = data.prior_sd[i, q] ** -2
            matrix[i * size + q, i * size + q] += firmness
            pull[i * size + q] -= firmness * (state.shapes[i, q] - data.prior_mean[i, q])
            for j in range(0 if q in (APEX, CENTRE) else count):
                tie = data.ties[i, j] / (data.prior_sd[i, q] * data.prior_sd[j, q])
                matrix[i * size + q, i * size + q] += tie
                matrix[i * size + q, j * size + q] -= tie
                pull[i * size + q] -= tie * (state.shapes[i, q] - state.shapes[j, q])
        first = i * size + free
        for a in range(rank):
            for b in range(rank):
                matrix[first + a, first + b] += data.known[i, a, b]
                pull[first + a] -= data.known[i, a, b] * state.spectra[i, b]


@subroutine
def _keep_positive(data: Data, state: State, information: Floats) -> None:
    """No band absorbs less than nothing. `information` is the inverse variance of each spectrum."""
    count, rank = state.spectra.shape
    free, matrix, pull = state.curves.shape[2] - SLOPES, state.matrix, state.pull
    turn = np.empty(rank)
    for i in range(count):
        noise, length, first = (information[i] + 1e-9) ** -0.5, 0.0, i * (free + rank) + free
        for a in range(rank):
            length += state.spectra[i, a] ** 2
        firmness = (noise + NEGATIVE_SHARE * length**0.5) ** -2
        for band in range(len(data.bands)):
            value = 0.0
            for a in range(rank):
                value += data.bands[band, a] * state.spectra[i, a]
            below = value + NEGATIVE_SDS * noise
            if below >= 0:
                continue
            # A spectrum may turn to meet the bound, but not shrink to nothing.
            for a in range(rank):
                turn[a] = data.bands[band, a] - value * state.spectra[i, a] / length
            for a in range(rank):
                pull[first + a] -= firmness * below * turn[a]
                for b in range(rank):
                    matrix[first + a, first + b] += firmness * turn[a] * turn[b]


@subroutine
def _allow_for(precision: Floats, rows: Floats, i: int, variance: float, scratch: Floats) -> float:
    """Add a variance along `rows[i]` to the noise whose inverse is `precision`.

    Returns the factor by which the determinant of that noise grows.
    """
    rank, along = len(precision), 0.0
    for a in range(rank):
        scratch[a] = 0.0
        for b in range(rank):
            scratch[a] += precision[a, b] * rows[i, b]
        along += scratch[a] * rows[i, a]
    factor = variance / (1 + variance * along)
    for a in range(rank):
        for b in range(rank):
            precision[a, b] -= factor * scratch[a] * scratch[b]
    return 1 + variance * along


@subroutine
def solve(matrix: Floats, side: Floats) -> None:
    """In place, from the upper triangle of a positive definite matrix. numba's own needs SciPy."""
    size = len(side)
    for i in range(size):
        for j in range(i + 1, size):
            factor = matrix[i, j] / matrix[i, i]
            side[j] -= factor * side[i]
            for c in range(np.uint64(j), np.uint64(size if factor else 0)):
                matrix[j, c] -= factor * matrix[i, c]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            side[i] -= matrix[i, j] * side[j]
        side[i] /= matrix[i, i]
