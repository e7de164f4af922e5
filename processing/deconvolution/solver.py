"""One least-squares fit over all slices and wavelengths of a cluster.

Spectra are linear and are solved for at every step (variable projection, in Kaufman's form), so
Levenberg–Marquardt searches only the profiles' parameters.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from processing.arrays import Bools, Floats
from processing.deconvolution.descent import Descent
from processing.deconvolution.expectation import Expectation
from processing.deconvolution.positivity import Positivity
from processing.deconvolution.profiles import (
    ENVELOPE,
    GROWTH,
    GROWTH_BEND,
    PARAMETERS,
    SHAPE,
    T1,
)
from processing.deconvolution.region import Region
from processing.deconvolution.step import Step

LEAST_MISFIT, MOST_MISFIT = 0.0005, 0.03
MOST_SPECTRAL_MISFIT = 0.003
"""A bin's weight holds for all its wavelengths, so a higher one would waste what they tell."""
RIDGE = 0.3
"""Cost of a spectrum as large as all the signal; it stops huge ones that cancel each other."""


@dataclass(frozen=True, eq=False)
class Fit:
    parameters: Floats
    streak: Bools
    misfit: float
    """The share of the signal that was taken as model error, beside the noise, in `weights`."""
    weights: Floats
    profiles: Floats
    """Components × bins."""
    spectra: Floats
    """Components × whitened basis."""
    residual: Floats
    covariance: Floats
    """Between the rows of `spectra`, at any one coordinate, if the profiles are right."""
    free: Bools
    jacobian: Floats
    """Free parameters × bins, weighted."""
    hessian: Floats
    converged: bool
    cost: float
    """χ², with the prior's."""
    joint: Floats | None
    """With known spectra: the covariance of all of `spectra`, the profiles' doubt included."""

    def __len__(self) -> int:
        return len(self.parameters)

    @property
    def snr(self) -> Floats:
        """Size of each component's spectrum over its noise, less what noise alone would give."""
        power = (self.spectra**2).sum(axis=1) / np.diag(self.covariance)
        return np.asarray(np.sqrt(np.maximum(power - self.spectra.shape[1], 0)))

    @property
    def links(self) -> Floats:
        """How far each two components can stand in for each other, from 0 to 1."""
        sd = np.sqrt(np.diag(self.covariance))
        return np.asarray(np.abs(self.covariance / np.outer(sd, sd)))


class Solver:
    """Fits any set of components to one region."""

    def __init__(
        self, region: Region, expectation: Expectation, known: Floats | None = None
    ) -> None:
        """`known` has, for each component, the precision matrix that holds its spectrum."""
        self.region, self.expectation, self._known = region, expectation, known
        self.variance = region.noise_variance
        self._low, self._high = _bounds(region)
        signal = region.white
        if region.settled:
            signal = signal + region.settled_profiles.T @ [c.white for c in region.settled]
        power = (signal**2).sum(axis=1) - signal.shape[1] * self.variance
        self.size = np.sqrt(np.maximum(power, 0))
        """Of the signal in each bin."""
        area = self.size.sum() * region.bin_s
        if signal.shape[1] == 1 or not region.period_s:
            self.size = _with_flanks(self.size, (region.time_s - region.time_s[0]) / region.width_s)
        self._ridge = RIDGE / max(area, np.sqrt(self.variance.sum()) * region.bin_s * 30) ** 2

    def fit(
        self, parameters: Floats, streak: Bools, misfit: float, iterations: int, bold: bool = False
    ) -> Fit:
        """A `bold` fit lets the shapes go as far as the data pull, however much is unexplained."""
        misfit = self.weighted_misfit(misfit)
        weights = (self.variance + (misfit * self.size) ** 2) ** -0.5
        state = self._step(parameters, streak, weights, np.zeros(parameters.shape, bool))
        strength = np.sqrt((state.profiles**2) @ (weights**-2 / self.variance))
        snr = strength * np.linalg.norm(state.spectra, axis=1)
        prior = self.expectation.prior(
            parameters,
            streak,
            snr,
            self.region.width_s,
            self._known is None and self.region.white.shape[1] > 1,
        )
        step_at = partial(self._step, streak=streak, weights=weights, free=prior.free)
        descent = Descent(step_at, prior, np.inf if bold else self.noise(weights))
        state = step_at(np.where(prior.free, parameters, prior.otherwise))
        state, hessian, converged = descent.run(state, iterations)
        positivity = Positivity.where_needed(self.region, weights, snr * prior.overlapped)
        if positivity and positivity.cost(state) > 1:
            state, hessian, converged = descent.run(state, iterations, positivity)
        return Fit(
            state.parameters,
            streak,
            misfit,
            weights,
            state.profiles / weights,
            state.spectra,
            state.residual / weights[:, None],
            state.covariance,
            prior.free,
            state.jacobian,
            hessian,
            converged,
            state.cost + prior.cost(state.parameters),
            state.joint_covariance(prior.free, hessian),
        )

    def noise(self, weights: Floats) -> float:
        """The χ² that noise alone gives."""
        each = float(self.variance @ weights**2)
        return each * int(self.region.white.shape[1]) + self.region.chosen_noise

    def excess(self, fit: Fit) -> float:
        """The χ² that noise does not account for."""
        return max(fit.cost - self.noise(fit.weights), 0)

    def weighted_misfit(self, misfit: float) -> float:
        return min(misfit, MOST_SPECTRAL_MISFIT) if self.region.white.shape[1] > 1 else misfit

    def misfit(self, fit: Fit) -> float:
        """The share of the signal by which the fitted profiles miss it, beyond the noise."""
        model = fit.profiles.T @ fit.spectra
        power = (model**2).sum(axis=1)
        along = (fit.residual * model).sum(axis=1) ** 2 / np.maximum(power, 1e-300)
        trust = self.size**2 / (self.variance + (0.01 * self.size) ** 2)
        excess = trust @ (along - self.variance) - 3 * np.linalg.norm(trust * self.variance)
        share = np.sqrt(max(excess, 0) / max(trust @ self.size**2, 1e-300))
        return float(np.clip(share, LEAST_MISFIT, MOST_MISFIT))

    def _step(self, parameters: Floats, streak: Bools, weights: Floats, free: Bools) -> Step:
        return Step(
            self.region,
            self._bounded(parameters, streak),
            streak,
            weights,
            free,
            self._ridge,
            self._known,
        )

    def _bounded(self, parameters: Floats, streak: Bools) -> Floats:
        return np.clip(parameters, self._low[1 * streak], self._high[1 * streak])


def _bounds(region: Region) -> tuple[Floats, Floats]:
    """The least and greatest parameters: a row for peaks and one for streaks."""
    low, high = np.full((2, PARAMETERS), -np.inf), np.full((2, PARAMETERS), np.inf)
    widest_s = region.widest_s or region.period_s / 4 or region.time_s[-1] - region.time_s[0]
    low[:, SHAPE], high[:, SHAPE] = np.log([0.4 * region.bin_s, max(widest_s, region.bin_s)])
    high[:, SHAPE + 1 : T1], high[0, ENVELOPE + 1 :] = 2.5, 2
    high[1, [GROWTH, GROWTH_BEND]] = 0.12, 0.004
    low[:, SHAPE + 1 :] = -high[:, SHAPE + 1 :]
    if region.period_s:
        low[0, ENVELOPE], high[0, ENVELOPE] = np.log(region.period_s * np.array([0.15, 12]))
    return low, high


def _with_flanks(size: Floats, widths: Floats) -> Floats:
    """A model that is wrong on a peak is wrong a little way beside it too."""
    level = np.log(size + 1e-300)
    behind = np.maximum.accumulate(level + widths) - widths
    ahead = np.maximum.accumulate((level - widths)[::-1])[::-1] + widths
    return np.asarray(np.exp(np.maximum(behind, ahead)))
