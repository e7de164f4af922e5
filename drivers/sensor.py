"""A sensor's calibration: the wavelengths of its pixels, those that are kept, its nonlinearity."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from pydantic import Field, model_validator

from drivers.catalogue import DriverSettings
from drivers.interfaces import DeviceError


class RangeSettings(DriverSettings):
    low_nm: float = Field(default=0, ge=0)
    high_nm: float = Field(default=10_000, gt=0)
    """Pixels outside this range are not kept."""

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.low_nm >= self.high_nm:
            raise ValueError(f"low_nm: {self.low_nm:g} must be below high_nm ({self.high_nm:g})")
        return self


def wavelengths_nm(pixels: range, coefficients: Sequence[float]) -> NDArray[np.float64]:
    """Pixel p lies at Σ cᵢ pⁱ."""
    return np.asarray(polyval(np.array(pixels), [*coefficients, 0.0]), np.float64)


def rises(pixels: range, coefficients: Sequence[float]) -> bool:
    axis_nm = wavelengths_nm(pixels, coefficients)
    return bool(axis_nm[0] > 0 and np.all(np.diff(axis_nm) > 0))


def kept_pixels(
    pixels: range, coefficients: Sequence[float], settings: RangeSettings, identity: str
) -> range:
    """Those of some pixels, in order of rising wavelength, that lie in the configured range."""
    axis_nm = wavelengths_nm(pixels, coefficients)
    (wanted,) = np.nonzero((axis_nm >= settings.low_nm) & (axis_nm <= settings.high_nm))
    if not len(wanted):
        raise DeviceError(
            f"{identity} covers {axis_nm[0]:.0f}–{axis_nm[-1]:.0f} nm; change low_nm or high_nm"
        )
    return pixels[wanted[0] : wanted[-1] + 1]


def usable_nonlinearity(
    coefficients: Sequence[float], full_scale: int, identity: str
) -> tuple[float, ...]:
    """A spectrometer that was never linearised holds zeros."""
    if not any(coefficients):
        return ()
    response = polyval(np.linspace(0, 0.9 * full_scale, 50), coefficients)
    if not np.all((response > 0.5) & (response < 2)):
        raise DeviceError(f"{identity}: its nonlinearity coefficients are damaged or wrong")
    return tuple(coefficients)
