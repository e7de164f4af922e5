"""What modulated and unmodulated runs share: turning a fit into components for good."""

from dataclasses import replace
from itertools import combinations, count

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.conditioning.noise import Noise
from processing.deconvolution.component import Component
from processing.deconvolution.expectation import CROWD, STRONG_SNR, Expectation
from processing.deconvolution.fit import Fit
from processing.deconvolution.measure import Measurement
from processing.deconvolution.solver import Solver

TWINS = 0.8
TRUSTED_MISFIT = 0.025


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
        components = {c.serial: c for c in measurement.components(serials, self.least_snr)}
        if twins := _twins(fit, [int(index) for index in order]):
            # Their sum is known far better than either.
            for lesser, greater in twins.items():
                owner = np.where(owner == lesser, greater, owner)
            joined = {i: serial for i, serial in serials.items() if i not in twins}
            measurement = Measurement(solver, fit, owner, self.noise, self._mean)
            wholes = {c.serial: c for c in measurement.components(joined, self.least_snr)}
            for lesser, greater in twins.items():
                halves = tuple(
                    components[serials[i]] for i in (greater, lesser) if serials[i] in components
                )
                if serials[greater] in wholes:
                    wholes[serials[greater]] = replace(
                        wholes[serials[greater]], halves=halves if len(halves) > 1 else ()
                    )
            components = wholes
        trusted = solver.misfit(fit) < TRUSTED_MISFIT or fit.spectra.shape[1] == 1
        for component in components.values():
            alone = len(component.parameters) == 1 and not (component.crowded or component.flags)
            # A shape that has been bent to cover for something else would mislead all later fits.
            if alone and trusted and component.snr > STRONG_SNR / 4 and component.area_sd < 0.03:
                self.expectation = self.expectation.having_seen(component.parameters[0])
        return list(components.values())


def _twins(fit: Fit, indices: list[int]) -> dict[int, int]:
    """The lesser and the greater of each two components that the fit can hardly part."""
    if len(fit) > CROWD or fit.spectra.shape[1] == 1:
        return {}
    links, sizes = fit.links, fit.sizes
    pairs = combinations([i for i in indices if not fit.streak[i]], 2)
    twins: dict[int, int] = {}
    for pair in sorted(pairs, key=lambda pair: -links[pair]):
        if links[pair] > TWINS and not {*pair} & {*twins, *twins.values()}:
            lesser, greater = sorted(pair, key=lambda i: sizes[i])
            twins[lesser] = greater
    return twins


def overlaps(fit: Fit) -> Floats:
    """Cosines between the components' profiles."""
    profiles = fit.profiles
    unit = profiles / (np.linalg.norm(profiles, axis=1, keepdims=True) + 1e-300)
    return np.asarray(unit @ unit.T)
