"""Levenberg–Marquardt over the parameters of a cluster's profiles."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats
from processing.deconvolution.expectation import CROWD
from processing.deconvolution.positivity import Positivity
from processing.deconvolution.prior import Prior
from processing.deconvolution.step import Step
from processing.jit import kernel
from processing.linear import eliminate

UNEXPLAINED = 80.0
"""The prior counts once more for each such amount of χ² above the noise."""
WORTH = 0.2
"""A step that promises this share of all that is unexplained is always taken."""
LEAST_DAMPING, MOST_DAMPING = 1e-5, 30.0


@dataclass(frozen=True, eq=False)
class Descent:
    step_at: Callable[[Floats], Step]
    prior: Prior
    noise: float
    """The χ² that noise alone gives."""

    def run(
        self, state: Step, iterations: int, positivity: Positivity | None = None
    ) -> tuple[Step, Floats, bool]:
        """The best step found, the Hessian there, and whether the iterations sufficed."""
        prior, count = self.prior, len(state.parameters)
        enough = 2.0 * count if count > CROWD else 0.05
        damping, equations, strain = LEAST_DAMPING, None, self._strain(state, positivity)
        for left in range(iterations, -1, -1):
            # While much is unexplained, a component must not twist itself to cover for another.
            caution = 1 + max(state.cost - 1.1 * self.noise, 0) / UNEXPLAINED
            equations = equations or self._equations(state, caution, positivity)
            hessian, gradient = equations
            if not left or damping > MOST_DAMPING:
                break
            moved, promise = advance(
                state.parameters, prior.free, prior.stride, hessian, gradient, damping
            )
            least = min(enough * caution, enough + WORTH * UNEXPLAINED * caution)
            if not math.isfinite(promise) or (promise < least and damping <= LEAST_DAMPING):
                break
            trial = self.step_at(moved)
            tried = self._strain(trial, positivity)
            if trial.cost + caution * (tried - strain) < state.cost:
                state, strain, damping, equations = trial, tried, damping / 10, None
            else:
                damping = max(20 * damping, LEAST_DAMPING / 10)
        return state, hessian, left > 0

    def _strain(self, step: Step, positivity: Positivity | None) -> float:
        return self.prior.cost(step.parameters) + (positivity.cost(step) if positivity else 0)

    def _equations(
        self, step: Step, caution: float, positivity: Positivity | None
    ) -> tuple[Floats, Floats]:
        prior = self.prior
        hessian, gradient = step.normal_equations()
        stiffness = prior.precision
        pull = stiffness @ (step.parameters[prior.free] - prior.mean)
        if positivity:
            shortfall, slopes = positivity.linearised(step, prior.free)
            stiffness, pull = stiffness + slopes @ slopes.T, pull + slopes @ shortfall
        return hessian + caution * stiffness, gradient - caution * pull


@kernel
def advance(
    parameters: Floats,
    free: Bools,
    stride: Floats,
    hessian: Floats,
    gradient: Floats,
    damping: float,
) -> tuple[Floats, float]:
    """The parameters after a damped step within the stride, and the χ² that it promises."""
    size = len(gradient)
    system = np.empty((size, size + 1))
    for p in range(size):
        for q in range(size):
            system[p, q] = hessian[p, q]
        system[p, p] *= 1 + damping
        system[p, size] = gradient[p]
    eliminate(system)
    moved, promise, p = parameters.copy(), 0.0, 0
    for c in range(len(moved)):
        for q in range(moved.shape[1]):
            if free[c, q]:
                promise += system[p, size] * gradient[p]
                moved[c, q] += min(max(system[p, size], -stride[p]), stride[p])
                p += 1
    return moved, promise
