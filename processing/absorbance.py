"""Raw counts to absorbance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, Singles


@dataclass(frozen=True, eq=False)
class Photometer:
    """The dark and reference spectra of a run, in raw counts, and what the CCD does to light."""

    dark: Floats
    reference: Floats
    full_scale: float
    nonlinearity: tuple[float, ...] = ()
    """k₀, k₁, …: x counts above the dark stand for x / Σ kᵢ xⁱ."""

    def absorbance(self, counts: NDArray[Any]) -> Singles:
        """Absorbance in AU of each frame; NaN where a pixel is full or sees no light."""
        light = self._linear(counts - self.dark)
        lamp = self._linear(self.reference - self.dark)
        with np.errstate(all="ignore"):
            values = np.log10(lamp / light).astype(np.float32)
        values[(counts >= self.full_scale) | (light <= 0) | (lamp <= 0)] = np.nan
        return values

    def _linear(self, above_dark: Floats) -> Floats:
        if not self.nonlinearity:
            return above_dark
        return above_dark / np.polyval(self.nonlinearity[::-1], above_dark)


def brightness_pct(counts: NDArray[Any], photometer: Photometer) -> float:
    """The light in the brightest twentieth of the spectrum, against the detector's full scale."""
    light = counts - photometer.dark
    rank = len(light) * 19 // 20
    return float(100 * np.partition(light, rank)[rank] / photometer.full_scale)
