"""One least-squares fit over all slices and wavelengths of a cluster.

Spectra are linear and are solved for at every step (variable projection, in Kaufman's form), so
Levenberg–Marquardt searches only the profiles' parameters.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.deconvolution.expectation import CROWD, Expectation
from processing.deconvolution.profiles import ENVELOPE, SHAPE, T1, evaluate
from processing.deconvolution.region import Region

LEAST_MISFIT, MOST_MISFIT = 0.0005, 0.03
MOST_SPECTRAL_MISFIT = 0.003
"""A bin's weight holds for all its wavelengths, so a higher one would waste what they tell."""
UNEXPLAINED = 150.0
"""The prior counts once more for each such amount of χ² above the noise."""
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
    joint: Floats | None
    """With known spectra: the covariance of all of `spectra`, the profiles' doubt included."""

    def __len__(self) -> int:
        return len(self.parameters)

    @property
    def snr(self) -> Floats:
        """Size of each component's spectrum over its noise, less what noise alone would give."""
        power = (self.spectra**2).sum(axis=1) / np.diag(self.covariance)
        return np.asarray(np.sqrt(np.maximum(power - self.spectra.shape[1], 0))[: len(self)])


class Solver:
    """Fits any set of components to one region."""

    def __init__(
        self, region: Region, expectation: Expectation, known: Floats | None = None
    ) -> None:
        """`known` has, for each component, the precision matrix that holds its spectrum."""
        self.region, self.expectation, self._known = region, expectation, known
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
        misfit = self.weighted_misfit(misfit)
        weights = (self.variance + (misfit * self.size) ** 2) ** -0.5
        state = _Step(self, parameters, streak, weights, np.zeros(parameters.shape, bool))
        strength = np.sqrt((state.profiles**2) @ (weights**-2 / self.variance))
        snr = (strength * np.linalg.norm(state.spectra, axis=1))[: len(parameters)]
        prior = self.expectation.prior(parameters, streak, snr, self.region.width_s)
        noise = self.region.white.shape[1] * float(self.variance @ weights**2)
        parameters = np.where(prior.free, parameters, prior.otherwise)
        state = _Step(self, parameters, streak, weights, prior.free)
        damping, equations = 1e-5, None
        for left in range(iterations if len(parameters) else 0, -1, -1):
            # While much is unexplained, a component must not twist itself to cover for another.
            caution = 1 + max(state.cost - 1.1 * noise, 0) / UNEXPLAINED
            away = state.parameters[prior.free] - prior.mean
            equations = equations or state.normal_equations(prior.free)
            hessian = equations[0] + caution * prior.precision
            if not left or damping > 10:
                break
            gradient = equations[1] - caution * prior.precision @ away
            step = np.linalg.solve(hessian + np.diag(damping * np.diag(hessian)), gradient)
            enough = 2.0 * len(parameters) if len(parameters) > CROWD else 0.05
            if step @ gradient < enough * caution and damping <= 1e-5:
                break
            moved = state.parameters.copy()
            moved[prior.free] += np.clip(step, -prior.stride, prior.stride)
            trial = _Step(self, self._bounded(moved, streak), streak, weights, prior.free)
            strain = prior.cost(trial.parameters) - prior.cost(state.parameters)
            if trial.cost + caution * strain < state.cost:
                state, damping, equations = trial, damping / 10, None
            else:
                damping = max(20 * damping, 1e-6)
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
            state.joint_covariance(prior.free, hessian),
        )

    def weighted_misfit(self, misfit: float) -> float:
        return min(misfit, MOST_SPECTRAL_MISFIT) if self.region.white.shape[1] > 1 else misfit

    def misfit(self, fit: Fit) -> float:
        """The share of the signal by which the fitted profiles miss it, beyond the noise."""
        model = fit.profiles[: len(fit)].T @ fit.spectra[: len(fit)]
        power = (model**2).sum(axis=1)
        along = (fit.residual * model).sum(axis=1) ** 2 / np.maximum(power, 1e-300)
        trust = self.size**2 / (self.variance + (0.01 * self.size) ** 2)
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
        products = self.profiles @ data
        self._joint: Floats | None = None
        self.cost = 0.0
        if solver._known is None:
            self.spectra = self.covariance @ products
        else:
            self._solve_jointly(gram + np.diag(ridge), products, solver._known)
        self.residual = data - self.profiles.T @ self.spectra
        self.cost += np.vdot(self.residual, self.residual) + ridge @ (self.spectra**2).sum(axis=1)

    def normal_equations(self, free: Bools) -> tuple[Floats, Floats]:
        owner = np.nonzero(free)[0]
        hessian = self.jacobian @ self.jacobian.T
        alike = (self.spectra @ self.spectra.T)[owner][:, owner]
        if self._joint is None:
            cross = self.jacobian @ self.profiles.T
            hessian = (hessian - cross @ self.covariance @ cross.T) * alike
        else:
            cross = self._cross(owner)
            hessian = hessian * alike - cross @ self._joint @ cross.T
        pulls = (self.spectra @ self.residual.T)[owner]
        return hessian, np.einsum("pi,pi->p", self.jacobian, pulls)

    def joint_covariance(self, free: Bools, hessian: Floats) -> Floats | None:
        if self._joint is None:
            return None
        effects = self._cross(np.nonzero(free)[0]) @ self._joint
        return np.asarray(self._joint + effects.T @ np.linalg.solve(hessian, effects))

    def _solve_jointly(self, gram: Floats, products: Floats, known: Floats) -> None:
        """Known spectra tie the coordinates together, so they cannot be solved one by one."""
        count, size = products.shape
        normal = gram[:, None, :, None] * np.eye(size)[:, None, :]
        normal[np.arange(count), :, np.arange(count), :] += known
        self._joint = np.asarray(np.linalg.inv(normal.reshape(count * size, -1)), float)
        self.spectra = (self._joint @ products.ravel()).reshape(count, size)
        self.cost = float(np.einsum("ci,cij,cj->", self.spectra, known, self.spectra))

    def _cross(self, owner: Ints) -> Floats:
        cross = self.jacobian @ self.profiles.T
        return np.asarray(cross[:, :, None] * self.spectra[owner, None]).reshape(len(owner), -1)
