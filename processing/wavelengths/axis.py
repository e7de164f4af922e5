"""A wavelength axis as the present one plus a polynomial correction, and how well it is known."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.legendre import legvander

from processing.arrays import Floats

HIGHEST_ORDER = 5
_NEGLIGIBLE_NM = 1e-4


@dataclass(frozen=True, eq=False)
class Axis:
    """The present calibration, in order of rising wavelength."""

    pixel: Floats
    wavelength_nm: Floats

    @property
    def step_nm(self) -> float:
        return float(np.median(np.diff(self.wavelength_nm)))

    def terms(self, wavelength_nm: Floats, order: int) -> Floats:
        """The shapes that a correction is made of, at wavelengths of the present axis."""
        first, last = self.pixel[[0, -1]]
        pixel = np.interp(wavelength_nm, self.wavelength_nm, self.pixel)
        return np.asarray(legvander((2 * pixel - first - last) / (last - first), order))


@dataclass(frozen=True, eq=False)
class AxisFit:
    axis: Axis
    correction: Floats
    """The weight of each of the axis's terms, in nm."""
    present_nm: Floats
    known_nm: Floats
    """Where some features lie on the present axis, and where they should."""
    misfit: float | None = None
    """The share of a whole spectrum's structure that its reference does not explain."""

    def corrected_nm(self, present_nm: Floats) -> Floats:
        return present_nm + self.axis.terms(present_nm, len(self.correction) - 1) @ self.correction

    @property
    def wavelength_nm(self) -> Floats:
        return self.corrected_nm(self.axis.wavelength_nm)

    @property
    def residuals_nm(self) -> Floats:
        return self.corrected_nm(self.present_nm) - self.known_nm

    @property
    def residual_nm(self) -> float:
        """Their standard deviation, allowing for the terms that were fitted."""
        freedom = len(self.known_nm) - len(self.correction)
        return float(np.sqrt(np.sum(self.residuals_nm**2) / freedom))

    @property
    def uncertainty_nm(self) -> Floats:
        """One standard deviation of each pixel's wavelength. It grows beyond the features."""
        order = len(self.correction) - 1
        gains = self.axis.terms(self.axis.wavelength_nm, order) @ np.linalg.pinv(
            self.axis.terms(self.present_nm, order)
        )
        return np.asarray(self.residual_nm * np.linalg.norm(gains, axis=1))

    @property
    def coefficients(self) -> list[float]:
        """The fewest cᵢ for which pixel p lies at Σ cᵢ pⁱ."""
        pixel, wavelength_nm = self.axis.pixel, self.wavelength_nm
        for order in range(1, HIGHEST_ORDER + 1):
            curve = Polynomial.fit(pixel, wavelength_nm, order)
            error_nm = np.abs(curve(pixel) - wavelength_nm).max()
            if error_nm < max(_NEGLIGIBLE_NM, self.residual_nm / 10):
                break
        return [float(each) for each in curve.convert().coef]


def straight_corrections(within_nm: float, step_nm: float) -> Floats:
    """Every shift and stretch on a grid that moves neither end of the axis by more than so much."""
    ends_nm = np.linspace(-within_nm, within_nm, 2 * int(np.ceil(within_nm / step_nm)) + 1)
    first, last = (each.ravel() for each in np.meshgrid(ends_nm, ends_nm))
    return np.column_stack([(first + last) / 2, (last - first) / 2])
