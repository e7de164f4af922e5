"""One step of the fit: the profiles of given parameters, and the spectra that best go with them."""

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.deconvolution.profiles import evaluate
from processing.deconvolution.region import Region
from processing.deconvolution.sums import products


class Step:
    """The best spectra for one set of profiles. All arrays over bins are weighted."""

    def __init__(
        self,
        region: Region,
        parameters: Floats,
        streak: Bools,
        weights: Floats,
        free: Bools,
        least_ridge: float,
        known: Floats | None,
    ) -> None:
        count = len(parameters)
        self.parameters = parameters
        self.profiles = np.zeros((count, len(weights)))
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
        ridge = 1e-12 * np.diag(gram) + least_ridge
        self.covariance = np.asarray(np.linalg.inv(gram + np.diag(ridge)), float)
        data = region.white * weights[:, None]
        seen = self.profiles @ data
        self._joint: Floats | None = None
        self.cost = 0.0
        if known is None:
            self.spectra = self.covariance @ seen
        else:
            self._solve_jointly(gram + np.diag(ridge), seen, known)
        self.residual = data - self.profiles.T @ self.spectra
        self.cost += np.vdot(self.residual, self.residual) + ridge @ (self.spectra**2).sum(axis=1)

    def normal_equations(self, free: Bools) -> tuple[Floats, Floats]:
        owner = np.nonzero(free)[0]
        hessian, gradient = np.zeros((len(owner), len(owner))), np.zeros(len(owner))
        cross = np.zeros((len(owner), len(free)))
        firsts = np.searchsorted(owner, np.arange(len(free) + 1))
        pulls = self.spectra @ self.residual.T
        products(self.jacobian, firsts, self.profiles, pulls, hessian, cross, gradient)
        alike = (self.spectra @ self.spectra.T)[owner][:, owner]
        if self._joint is None:
            return (hessian - cross @ self.covariance @ cross.T) * alike, gradient
        cross = self._cross(owner)
        return hessian * alike - cross @ self._joint @ cross.T, gradient

    def joint_covariance(self, free: Bools, hessian: Floats) -> Floats | None:
        if self._joint is None:
            return None
        effects = self._cross(np.nonzero(free)[0]) @ self._joint
        return np.asarray(self._joint + effects.T @ np.linalg.solve(hessian, effects))

    def _solve_jointly(self, gram: Floats, seen: Floats, known: Floats) -> None:
        """Known spectra tie the coordinates together, so they cannot be solved one by one."""
        count, size = seen.shape
        normal = gram[:, None, :, None] * np.eye(size)[:, None, :]
        normal[np.arange(count), :, np.arange(count), :] += known
        self._joint = np.asarray(np.linalg.inv(normal.reshape(count * size, -1)), float)
        self.spectra = (self._joint @ seen.ravel()).reshape(count, size)
        self.cost = float(np.einsum("ci,cij,cj->", self.spectra, known, self.spectra))

    def _cross(self, owner: Ints) -> Floats:
        cross = self.jacobian @ self.profiles.T
        return np.asarray(cross[:, :, None] * self.spectra[owner, None]).reshape(len(owner), -1)
