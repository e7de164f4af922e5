"""Keep spectra from going below zero.

Two overlapping profiles can be mixed into two others that fit as well. Most such mixtures need a
negative absorbance somewhere, and are ruled out by that.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats
from processing.deconvolution.expectation import CROWD, MODERATE_SNR
from processing.deconvolution.region import BANDS, Region
from processing.deconvolution.step import Step

SLACK = 0.006
"""The share of a spectrum's top by which a band may be negative at the cost of one deviation."""


@dataclass(frozen=True, eq=False)
class Positivity:
    bands: Floats
    """Bins × bands of the absorbance, weighted."""
    slack: Floats
    """By component; infinite for one that is not held."""

    @classmethod
    def where_needed(cls, region: Region, weights: Floats, snr: Floats) -> "Positivity | None":
        """`snr` is zero for a component that overlaps no other."""
        channels = region.absorbance.shape[-1]
        if channels < BANDS or len(snr) > CROWD or not (snr > MODERATE_SNR).any():
            return None
        slack = np.where(snr > MODERATE_SNR, SLACK + 5 / np.maximum(snr, 1), np.inf)
        return cls(region.bands * weights[:, None], slack)

    def cost(self, step: Step) -> float:
        return float((self._shortfall(step)[0] ** 2).sum())

    def linearised(self, step: Step, free: Bools) -> tuple[Floats, Floats]:
        """The negative bands in deviations, and free parameters × their derivatives."""
        shortfall, spectra, scale = self._shortfall(step)
        components, bands = np.nonzero(shortfall)
        owner = np.nonzero(free)[0]
        # A change in one profile moves some of its spectrum into the others.
        moved = step.moved().copy()
        moved[np.arange(len(owner)), owner] = 0
        slopes = -moved[:, components] * spectra[owner][:, bands] / scale[components]
        return shortfall[components, bands], slopes

    def _shortfall(self, step: Step) -> tuple[Floats, Floats, Floats]:
        spectra = step.covariance @ step.profiles.times(self.bands)
        scale = self.slack * (np.abs(spectra).max(axis=1) + 1e-300)
        return np.minimum(spectra / scale[:, None] + 1, 0), spectra, scale
