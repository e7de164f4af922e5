"""The outcome of one fit of a cluster."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Bools, Floats
from processing.deconvolution.region import Region
from processing.deconvolution.step import Step


@dataclass(frozen=True, eq=False)
class Fit:
    region: Region
    step: Step
    streak: Bools
    misfit: float
    """The share of the signal that was taken as model error, beside the noise, in `weights`."""
    weights: Floats
    free: Bools
    hessian: Floats
    converged: bool
    cost: float
    """χ², with the prior's."""

    def __len__(self) -> int:
        return len(self.streak)

    @property
    def parameters(self) -> Floats:
        return self.step.parameters

    @property
    def spectra(self) -> Floats:
        """Components × whitened basis."""
        return self.step.spectra

    @property
    def covariance(self) -> Floats:
        """Between the rows of `spectra`, at any one coordinate, if the profiles are right."""
        return self.step.covariance

    @cached_property
    def profiles(self) -> Floats:
        """Components × bins."""
        return self.step.profiles.unweighted()

    @cached_property
    def residual(self) -> Floats:
        return self.region.white - self._model

    @cached_property
    def missed(self) -> Floats:
        """For each bin, the square of the residual along the fitted spectrum."""
        power = np.maximum(np.vecdot(self._model, self._model), 1e-300)
        return np.asarray(np.vecdot(self.residual, self._model) ** 2 / power)

    @cached_property
    def sizes(self) -> Floats:
        """The length of each spectrum."""
        return np.asarray(np.sqrt(np.vecdot(self.spectra, self.spectra)))

    @cached_property
    def snr(self) -> Floats:
        """Size of each component's spectrum over its noise, less what noise alone would give."""
        power = self.sizes**2 / self.covariance.diagonal()
        return np.asarray(np.sqrt(np.maximum(power - self.spectra.shape[1], 0)))

    @cached_property
    def links(self) -> Floats:
        """How far each two components can stand in for each other, from 0 to 1."""
        sd = np.sqrt(self.covariance.diagonal())
        return np.asarray(np.abs(self.covariance / (sd[:, None] * sd)))

    @cached_property
    def _model(self) -> Floats:
        return self.profiles.T @ self.spectra
