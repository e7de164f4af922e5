"""The Gauss–Newton steps of the fit."""

import math

import numpy as np

from processing.deconvolution.fitting.equations import (
    Data,
    State,
    add_priors,
    fill_matrix,
    keep_positive,
    weigh_bins,
)
from processing.deconvolution.fitting.linear import solve
from processing.deconvolution.fitting.shapes import (
    APEX,
    HIGHEST,
    LOWEST,
    OVERLOAD,
    SLOPES,
    STEEPEST,
    TILT,
    WIDTH,
    fill,
)
from processing.jit import kernel

MISFIT_BINS = 3.0
"""The number of bins for which the run's usual misfit counts against a peak's own."""
LEAST_MISFIT, MOST_MISFIT = 0.003, 0.3
"""Of a peak's height. No shape is truer than the first, or tells anything beyond the second."""
CONVERGED = 0.3
"""The fall in χ², for each peak, below which another step is not worth taking."""
STRIDES = np.array([0.7, 0.35, 0.7, 1.0, 0.4, 0.4, 0.6, 0.35, 0.7, 1.0, 0.4, 0.4, 0.6, 0.6, 0.1])
"""The longest step of each parameter; the apex, tilt and overload are in widths."""


@kernel
def descend(data: Data, state: State, steps: int, ends_with_matrix: bool) -> tuple[float, bool]:
    """Take steps, shortened where they swing; none is ever accepted or refused.

    Returns the deviance of the bins at the end, and whether the steps have converged.
    """
    count, rank = state.spectra.shape
    free, unknowns = state.curves.shape[1] - SLOPES, len(state.pull)
    size, matrix, pull = free + rank, state.matrix, state.pull
    evidence, scratch = np.empty((3, count)), np.empty((2, unknowns))
    strides, step, last = np.empty(unknowns), np.empty(unknowns), np.empty(unknowns)
    pace, curvature, has_converged, is_first = 1.0, 1.0, False, True
    while True:
        for i in range(count):
            fill(state.shapes[i], data.per_row, data.middle, data.reaches[i], state.curves[i])
        deviance = weigh_bins(data, state, steps > 0, evidence)
        if steps > 0 or ends_with_matrix:
            fill_matrix(state)
            add_priors(data, state)
        if steps <= 0:
            return deviance, has_converged
        # It holds a spectrum on one side only, so it must not make the errors at the end smaller.
        keep_positive(data, state, evidence[2])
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
        solve(matrix, step, scratch)
        fall = swing = 0.0
        longest = 1.0
        for n in range(unknowns):
            fall += step[n] * pull[n]
            swing -= 0.0 if is_first else last[n] * pull[n]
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
        has_converged, is_first = fall < CONVERGED * count, False
        steps = 0 if has_converged else steps - 1
