"""One least-squares fit over all slices and wavelengths of a cluster.

Spectra are linear and are solved for at every step (variable projection, in Kaufman's form), so
Levenberg–Marquardt searches only the profiles' parameters.
"""

from functools import cached_property, partial

import numpy as np

from processing.arrays import Bools, Floats
from processing.deconvolution.descent import Descent
from processing.deconvolution.expectation import CROWD, Expectation
from processing.deconvolution.fit import Fit
from processing.deconvolution.parameters import (
    ENVELOPE,
    GROWTH,
    GROWTH_BEND,
    PARAMETERS,
    SHAPE,
    T1,
)
from processing.deconvolution.positivity import Positivity
from processing.deconvolution.prior import prior_for
from processing.deconvolution.profiles import FAINTEST, Model
from processing.deconvolution.region import Region
from processing.deconvolution.step import Data, HeldStep, Known, Step

LEAST_MISFIT, MOST_MISFIT = 0.0005, 0.03
MOST_SPECTRAL_MISFIT = 0.003
"""A bin's weight holds for all its wavelengths, so a higher one would waste what they tell."""
FAINTEST_IN_A_CROWD, UNSEEN = 1e-3, 0.1
"""A crowd's profiles are cut off at this share, or lower: at so many deviations of their noise."""
RIDGE = 0.3
"""Cost of a spectrum as large as all the signal; it stops huge ones that cancel each other."""


class Solver:
    """Fits any set of components to one region."""

    def __init__(
        self, region: Region, expectation: Expectation, known: Known | None = None
    ) -> None:
        self.region, self.expectation, self._known = region, expectation, known
        self.variance = region.noise_variance
        self._weighted: dict[float, tuple[Floats, Data]] = {}
        """For the last misfit."""
        self._low, self._high = _bounds(region)
        signal = region.white
        if region.settled:
            signal = signal + region.settled_profiles.T @ region.settled_white
        power = np.vecdot(signal, signal) - signal.shape[1] * self.variance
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
        region, is_crowd = self.region, bool(self.region.period_s) and len(streak) > CROWD
        if misfit not in self._weighted:
            weights = (self.variance + (misfit * self.size) ** 2) ** -0.5
            self._weighted = {misfit: (weights, Data(region.white * weights[:, None], self._ridge))}
        weights, data = self._weighted[misfit]
        model_of = partial(Model, region.time_s, weights, streak, region.period_s, region.phase_s)
        bounds = self._low[1 * streak], self._high[1 * streak]
        faintest = np.full(len(streak), FAINTEST_IN_A_CROWD if is_crowd else FAINTEST)
        state = self._step(model_of(None, faintest), data, bounds, parameters)
        if not len(streak):
            none = np.zeros(parameters.shape, bool)
            return Fit(region, state, streak, misfit, weights, none, np.eye(0), True, state.cost)
        strength = state.profiles.unweighted() ** 2 @ (1 / self.variance)
        snr = np.sqrt(strength * np.vecdot(state.spectra, state.spectra))
        alike = self._known is None and region.white.shape[1] > 1
        prior = prior_for(self.expectation, parameters, streak, snr, region.width_s, alike)
        faintest = np.maximum(np.minimum(faintest, UNSEEN / (snr + 1)), FAINTEST)
        step_at = partial(self._step, model_of(prior.free, faintest), data, bounds)
        descent = Descent(step_at, prior, np.inf if bold else self.noise(weights))
        state = step_at(np.where(prior.free, parameters, prior.otherwise))
        state, hessian, converged = descent.run(state, iterations)
        positivity = Positivity.where_needed(region, weights, snr * prior.overlapped)
        if positivity and positivity.cost(state) > 1:
            state, hessian, converged = descent.run(state, iterations, positivity)
        cost = state.cost + prior.cost(state.parameters)
        return Fit(region, state, streak, misfit, weights, prior.free, hessian, converged, cost)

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
        trust, chance, whole = self._trust
        share = (max(float(trust @ fit.missed) - chance, 0) / whole) ** 0.5
        return min(max(float(share), LEAST_MISFIT), MOST_MISFIT)

    def _step(
        self, model: Model, data: Data, bounds: tuple[Floats, Floats], parameters: Floats
    ) -> Step:
        parameters = np.minimum(np.maximum(parameters, bounds[0]), bounds[1])
        if self._known is None:
            return Step(parameters, model(parameters), data)
        return HeldStep(parameters, model(parameters), data, self._known)

    @cached_property
    def _trust(self) -> tuple[Floats, float, float]:
        """The bins' weights in the misfit; under them, the most that noise gives, and the whole."""
        trust = self.size**2 / (self.variance + (0.01 * self.size) ** 2)
        chance = trust @ self.variance + 3 * np.linalg.norm(trust * self.variance)
        return trust, float(chance), max(float(trust @ self.size**2), 1e-300)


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
