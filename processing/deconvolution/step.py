"""One step of the fit: the profiles of given parameters, and the spectra that best go with them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Bools, Floats
from processing.deconvolution.profiles import Profiles
from processing.deconvolution.projection import best_spectra, explained, normal_equations
from processing.linear import inverse


@dataclass(frozen=True, eq=False)
class Known:
    """Holds each component's spectrum to a direction, at any size."""

    directions: Floats
    """Of unit length."""
    precision: Floats
    """Of each coordinate across the direction; zero leaves a spectrum free."""


@dataclass(frozen=True, eq=False)
class Data:
    """Bins × basis, weighted."""

    values: Floats
    least_ridge: float

    @cached_property
    def power(self) -> float:
        return float(np.vdot(self.values, self.values))


class Step:
    """The best spectra for one set of profiles."""

    def __init__(self, parameters: Floats, profiles: Profiles, data: Data) -> None:
        self.parameters, self.profiles, self._data = parameters, profiles, data
        self._gram, self.covariance, self._seen, self.spectra, gain = best_spectra(
            *profiles.arrays, data.values, data.least_ridge
        )
        self.cost = data.power - gain

    def normal_equations(self) -> tuple[Floats, Floats]:
        return self._equations[:2]

    def moved(self) -> Floats:
        """Free parameters × components: the share of its owner's spectrum that each puts there."""
        return self._equations[2]

    @cached_property
    def _equations(self) -> tuple[Floats, Floats, Floats]:
        return normal_equations(
            *self.profiles.arrays, self._data.values, self.spectra, self.covariance
        )


class HeldStep(Step):
    """A step whose spectra are known.

    A spectrum is a free multiple of its direction plus an error of the same size on every
    coordinate. The errors can then be solved for one coordinate at a time, which leaves a small
    system for the multiples.
    """

    def __init__(self, parameters: Floats, profiles: Profiles, data: Data, known: Known) -> None:
        super().__init__(parameters, profiles, data)
        directions = self._directions = known.directions
        precision = self._precision = known.precision
        self._errors = inverse(self._gram + np.diag(precision))
        """Their covariance on any one coordinate, given the multiples."""
        self._pulls = self._errors * precision
        """Column c: how all spectra follow c's multiple."""
        normal = (self._pulls.T @ self._gram) * (directions @ directions.T)
        self._multiples = inverse(normal + np.diag(precision == 0))
        """Their covariance."""
        multiples = self._multiples @ np.vecdot(directions, self._pulls.T @ self._seen)
        wanted = multiples[:, None] * directions
        self.spectra = self._errors @ self._seen + self._pulls @ wanted
        off = self.spectra - wanted
        strain = float(precision @ np.vecdot(off, off))
        self.cost = data.power - explained(self._gram, self._seen, self.spectra) + strain
        self._owner = np.repeat(np.arange(len(parameters)), profiles.arrays[2])

    def normal_equations(self) -> tuple[Floats, Floats]:
        hessian, gradient, _ = self._held_equations
        effects = self._effects
        return hessian - effects @ self._multiples @ effects.T, gradient

    def variance(self, rows: Bools, direction: Floats, hessian: Floats) -> float:
        """Of the sum of some spectra along a direction, the doubt in the profiles included."""
        share = rows.astype(float)
        through = (share @ self._pulls) * (self._directions @ direction)
        slopes = (self._held_equations[2] @ share) * (self.spectra @ direction)[self._owner]
        slopes += self._effects @ self._multiples @ through
        fixed = share @ self._errors @ share + through @ self._multiples @ through
        return float(fixed + slopes @ np.linalg.solve(hessian, slopes))

    @cached_property
    def _held_equations(self) -> tuple[Floats, Floats, Floats]:
        return normal_equations(
            *self.profiles.arrays, self._data.values, self.spectra, self._errors
        )

    @cached_property
    def _effects(self) -> Floats:
        """Free parameters × multiples: their coupling once the errors have been solved for."""
        along = (self.spectra @ self._directions.T)[self._owner]
        return np.asarray(self._held_equations[2] * self._precision * along)
