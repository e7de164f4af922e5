"""Levenberg–Marquardt over the parameters of a cluster's profiles."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.expectation import CROWD, Prior
from processing.deconvolution.positivity import Positivity
from processing.deconvolution.step import Step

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
        damping, equations = LEAST_DAMPING, None
        for left in range(iterations if count else 0, -1, -1):
            # While much is unexplained, a component must not twist itself to cover for another.
            caution = 1 + max(state.cost - 1.1 * self.noise, 0) / UNEXPLAINED
            equations = equations or self._equations(state, caution, positivity)
            hessian, gradient = equations
            if not left or damping > MOST_DAMPING:
                break
            step = np.linalg.solve(hessian + np.diag(damping * np.diag(hessian)), gradient)
            if (
                step @ gradient < min(enough * caution, enough + WORTH * UNEXPLAINED * caution)
                and damping <= LEAST_DAMPING
            ):
                break
            moved = state.parameters.copy()
            moved[prior.free] += np.clip(step, -prior.stride, prior.stride)
            trial = self.step_at(moved)
            strain = self._strain(trial, positivity) - self._strain(state, positivity)
            if trial.cost + caution * strain < state.cost:
                state, damping, equations = trial, damping / 10, None
            else:
                damping = max(20 * damping, LEAST_DAMPING / 10)
        return state, hessian, left > 0

    def _strain(self, step: Step, positivity: Positivity | None) -> float:
        return self.prior.cost(step.parameters) + (positivity.cost(step) if positivity else 0)

    def _equations(
        self, step: Step, caution: float, positivity: Positivity | None
    ) -> tuple[Floats, Floats]:
        prior = self.prior
        hessian, gradient = step.normal_equations(prior.free)
        stiffness = prior.precision
        pull = stiffness @ (step.parameters[prior.free] - prior.mean)
        if positivity:
            shortfall, slopes = positivity.linearised(step, prior.free)
            stiffness, pull = stiffness + slopes @ slopes.T, pull + slopes @ shortfall
        return hessian + caution * stiffness, gradient - caution * pull
