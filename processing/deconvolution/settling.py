"""What modulated and unmodulated runs share: turning a fit into components for good."""

from itertools import count

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.conditioning.noise import Noise
from processing.deconvolution.component import Component
from processing.deconvolution.expectation import STRONG_SNR, Expectation
from processing.deconvolution.measure import Measurement
from processing.deconvolution.solver import Fit, Solver


class Settler:
    def __init__(self, noise: Noise, mean: Floats, period_s: float, least_snr: float) -> None:
        self.noise, self.least_snr = noise, least_snr
        self.expectation = Expectation.at_first(period_s)
        self._mean = mean
        self._serials = count(1)

    def settle(self, solver: Solver, fit: Fit, owner: Ints, chosen: Bools) -> list[Component]:
        """The chosen compounds of a fit. The clean ones teach what later peaks will look like."""
        compounds = np.flatnonzero(chosen & (owner == np.arange(len(fit))))
        if not compounds.size:
            return []
        apexes_s = solver.region.time_s[fit.profiles[compounds].argmax(axis=1)]
        order = compounds[np.argsort(apexes_s, kind="stable")]
        serials = {int(index): next(self._serials) for index in order}
        measurement = Measurement(solver, fit, owner, self.noise, self._mean)
        components = list(measurement.components(serials, self.least_snr))
        for component in components:
            alone = len(component.parameters) == 1 and not component.crowded
            if alone and component.snr > STRONG_SNR / 4 and not component.flags:
                self.expectation = self.expectation.having_seen(component.parameters[0])
        return components


def overlaps(fit: Fit) -> Floats:
    """Cosines between the components' profiles."""
    profiles = fit.profiles
    unit = profiles / (np.linalg.norm(profiles, axis=1, keepdims=True) + 1e-300)
    return np.asarray(unit @ unit.T)
