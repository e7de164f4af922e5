"""One least-squares fit over all slices and wavelengths of a cluster.

Spectra are linear and are solved for at every step (variable projection, in Kaufman's form), so
Levenberg–Marquardt searches only the profiles' parameters.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats
from processing.deconvolution.expectation import CROWD, Expectation, Prior
from processing.deconvolution.profiles import ENVELOPE, SHAPE, T1, evaluate
from processing.deconvolution.region import Region

LEAST_MISFIT, MOST_MISFIT = 0.0005, 0.03
RIDGE = 2.0
"""Cost of a spectrum as large as all the signal; it stops huge ones that cancel each other."""


@dataclass(frozen=True, eq=False)
class Fit:
    parameters: Floats
    streak: Bools
    misfit: float
    """The share of the signal that was taken as model error, beside the noise, in `weights`."""
    weights: Floats
    profiles: Floats
    """Components, then the region's baselines, × bins."""
    spectra: Floats
    """The same rows × whitened basis."""
    residual: Floats
    covariance: Floats
    """Between the rows of `spectra`, at any one coordinate, if the profiles are right."""
    free: Bools
    jacobian: Floats
    """Free parameters × bins, weighted."""
    hessian: Floats

    def __len__(self) -> int:
        return len(self.parameters)

    @property
    def snr(self) -> Floats:
        """Size of each component's spectrum over its noise, less what noise alone would give."""
        power = (self.spectra**2).sum(axis=1) / np.diag(self.covariance)
        return np.asarray(np.sqrt(np.maximum(power - self.spectra.shape[1], 0))[: len(self)])


class Solver:
    """Fits any set of components to one region."""

    def __init__(self, region: Region, expectation: Expectation) -> None:
        self.region, self._expectation = region, expectation
        self.variance = region.noise_variance
        signal = region.white
        if region.settled:
            signal = signal + region.settled_profiles.T @ [c.white for c in region.settled]
        power = (signal**2).sum(axis=1) - signal.shape[1] * self.variance
        self.size = np.sqrt(np.maximum(power, 0))
        """Of the signal in each bin."""
        area = self.size.sum() * region.bin_s
        self._ridge = RIDGE / max(area, np.sqrt(self.variance.sum()) * region.bin_s * 30) ** 2

    def fit(self, parameters: Floats, streak: Bools, misfit: float, iterations: int) -> Fit:
        weights = (self.variance + (misfit * self.size) ** 2) ** -0.5
        state = _Step(self, parameters, streak, weights, np.zeros(parameters.shape, bool))
        strength = np.sqrt((state.profiles**2) @ (weights**-2 / self.variance))
        snr = (strength * np.linalg.norm(state.spectra, axis=1))[: len(parameters)]
        prior = self._expectation.prior(parameters, streak, snr, self.region.width_s)
        state = _Step(self, parameters, streak, weights, prior.free, prior)
        hessian, gradient = state.normal_equations(prior)
        enough = 0.05 + (2.0 if len(parameters) > CROWD else 0.0) * len(parameters)
        damping = 1e-3
        for _ in range(iterations if len(parameters) else 0):
            step = np.linalg.solve(hessian + np.diag(damping * np.diag(hessian)), gradient)
            if step @ gradient < enough and damping <= 1e-3:
                break
            moved = state.parameters.copy()
            moved[prior.free] += np.clip(step, -prior.stride, prior.stride)
            trial = _Step(self, self._bounded(moved, streak), streak, weights, prior.free, prior)
            if trial.cost < state.cost:
                state, damping = trial, damping / 10
                hessian, gradient = state.normal_equations(prior)
            elif damping > 10:
                break
            else:
                damping = max(10 * damping, 1e-4)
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
        )

    def misfit(self, fit: Fit) -> float:
        """The share of the signal by which the fitted profiles miss it, beyond the noise."""
        model = fit.profiles[: len(fit)].T @ fit.spectra[: len(fit)]
        power = (model**2).sum(axis=1)
        along = (fit.residual * model).sum(axis=1) ** 2 / np.maximum(power, 1e-300)
        trust = self.size**2 * fit.weights**4
        excess = trust @ (along - self.variance) - 3 * np.linalg.norm(trust * self.variance)
        share = np.sqrt(max(excess, 0) / max(trust @ self.size**2, 1e-300))
        return float(np.clip(share, LEAST_MISFIT, MOST_MISFIT))

    def _bounded(self, parameters: Floats, streak: Bools) -> Floats:
        region = self.region
        widest_s = region.period_s / 4 or region.time_s[-1] - region.time_s[0]
        widths = np.log([0.4 * region.bin_s, max(widest_s, region.bin_s)])
        parameters[:, SHAPE] = np.clip(parameters[:, SHAPE], *widths)
        parameters[:, SHAPE + 1 : T1] = np.clip(parameters[:, SHAPE + 1 : T1], -2.5, 2.5)
        if region.period_s:
            envelopes = np.log(region.period_s * np.array([0.15, 12]))
            parameters[~streak, ENVELOPE] = np.clip(parameters[~streak, ENVELOPE], *envelopes)
            parameters[:, ENVELOPE + 1 :] = np.clip(parameters[:, ENVELOPE + 1 :], -2, 2)
        return parameters


class _Step:
    """The best spectra for one set of profiles. All arrays over bins are weighted."""

    def __init__(
        self,
        solver: Solver,
        parameters: Floats,
        streak: Bools,
        weights: Floats,
        free: Bools,
        prior: Prior | None = None,
    ) -> None:
        region, count = solver.region, len(parameters)
        self.parameters = parameters
        self.profiles = np.zeros((count + len(region.baseline), len(weights)))
        self.profiles[count:] = region.baseline * weights
        columns = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
        self.jacobian = np.zeros((free.sum(), len(weights)))
        evaluate(
            region.time_s,
            weights,
            parameters,
            streak,
            region.period_s,
            region.phase_s,
            columns,
            self.profiles,
            self.jacobian,
        )
        gram = self.profiles @ self.profiles.T
        ridge = 1e-12 * np.diag(gram) + 1e-300
        ridge[:count] += solver._ridge
        self.covariance = np.asarray(np.linalg.inv(gram + np.diag(ridge)), float)
        data = region.white * weights[:, None]
        self.spectra = self.covariance @ (self.profiles @ data)
        self.residual = data - self.profiles.T @ self.spectra
        self.cost = np.vdot(self.residual, self.residual) + ridge @ (self.spectra**2).sum(axis=1)
        if prior:
            away = parameters[free] - prior.mean
            self._pull = prior.precision @ away
            self.cost += away @ self._pull

    def normal_equations(self, prior: Prior) -> tuple[Floats, Floats]:
        owner = np.nonzero(prior.free)[0]
        cross = self.jacobian @ self.profiles.T
        apart = self.jacobian @ self.jacobian.T - cross @ self.covariance @ cross.T
        alike = (self.spectra @ self.spectra.T)[owner][:, owner]
        pulls = (self.spectra @ self.residual.T)[owner]
        gradient = np.einsum("pi,pi->p", self.jacobian, pulls)
        return apart * alike + prior.precision, gradient - self._pull
