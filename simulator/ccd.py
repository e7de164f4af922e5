"""The lamp and the CCD: absorbance becomes raw counts."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from processing.arrays import Floats, Ints, Singles
from simulator.conditions import Conditions

Counts = NDArray[np.uint16 | np.uint32]

_BRIGHTEST = 0.77
"""The share of full scale that a new lamp fills, above the dark."""
_LONGEST_DROP = 20


class Sensor:
    """One spectrometer, with its own pattern of dark current and sensitivity."""

    def __init__(self, conditions: Conditions) -> None:
        self._ccd = ccd = conditions.ccd
        self._wear = conditions.wear
        # Slower frames are averages of exposures of 10 ms.
        self._noise = conditions.wear.noise * math.sqrt(conditions.rate_hz / 100)
        self._spikes_per_frame = conditions.wear.spikes_per_s / conditions.rate_hz
        self.dtype = np.dtype(np.uint16 if ccd.full_scale < 2**16 else np.uint32)
        axis_nm = polyval(np.arange(ccd.pixels), ccd.wavelength_coefficients)
        self.wavelength_nm = np.asarray(axis_nm, np.float64)
        self.true_wavelength_nm = self.wavelength_nm - self._wear.wavelength_shift_nm

        pattern = np.random.default_rng(ccd.pixels)
        self._open = np.ones(ccd.pixels, np.float32)
        self._open[list(ccd.masked_pixels)] = 0
        self._dark = (ccd.full_scale * pattern.normal(0.023, 1e-4, ccd.pixels)).astype(np.float32)
        lamp = _deuterium(self.true_wavelength_nm) * pattern.normal(1.0, 0.004, ccd.pixels)
        lamp *= self._wear.lamp * _BRIGHTEST * ccd.full_scale / lamp.max()
        self._lamp = lamp.astype(np.float32) * self._open
        # Films on the windows absorb most at short wavelengths.
        self._drift = (0.4 + 1.2 * np.exp((120 - self.wavelength_nm) / 60)).astype(np.float32)

    def drift_au(self, time_s: Floats) -> Singles:
        """The baseline at run times since the reference was taken: a trend, and a slow swing."""
        hours = (time_s + 60.0 * np.sin(time_s / 130.0)) / 3600
        return (self._wear.drift_au_h * hours).astype(np.float32)[:, None] * self._drift

    def expose(
        self,
        absorbance: Singles,
        rng: np.random.Generator,
        *,
        lit: bool = True,
        flicker: Singles | None = None,
        noise: Singles | None = None,
    ) -> Counts:
        """Raw counts for frames × pixels of absorbance.

        `flicker` and `noise` have unit variance, and are white unless they are given.
        """
        if flicker is None:
            flicker = rng.standard_normal((len(absorbance), 1), np.float32)
        if noise is None:
            noise = rng.standard_normal(absorbance.shape, np.float32)
        ccd, wear = self._ccd, self._wear
        light = np.exp(np.minimum(absorbance, 20) * np.float32(-math.log(10)))
        light *= self._lamp
        light *= lit * (1 + wear.flicker * flicker)
        if wear.stray_light:
            light += wear.stray_light * light.mean(axis=1, keepdims=True) * self._open
        sigma = np.sqrt(np.abs(light) / ccd.electrons_per_count + ccd.read_noise_counts**2)
        light += self._noise * sigma * noise
        for _ in range(rng.poisson(self._spikes_per_frame * len(light))):
            frame, pixel, width = rng.integers((0, 0, 1), (len(light), ccd.pixels, 4))
            light[frame, pixel : pixel + width] += rng.uniform(0.03, 0.5) * ccd.full_scale
        light /= 1 - ccd.nonlinearity_coefficients[1] * light
        light += self._dark
        return np.asarray(np.clip(np.rint(light), 0, ccd.full_scale).astype(self.dtype))

    def copies(self, frames: int, rng: np.random.Generator) -> Ints:
        """How often each of some consecutive frames is delivered: once, twice or never."""
        copies = 1 + (rng.random(frames) < self._wear.repeated_share).astype(np.int64)
        bursts = rng.poisson(self._wear.dropped_share * frames / ((1 + _LONGEST_DROP) / 2))
        for _ in range(bursts):
            length = rng.integers(1, _LONGEST_DROP + 1)
            first = rng.integers(frames - length + 1)
            copies[first : first + length] = 0
        return copies


def _deuterium(wavelength_nm: Floats) -> Floats:
    """The molecular bands near 125 and 161 nm on the continuum, behind a window of MgF₂."""

    def band(centre_nm: float, sigma_nm: float) -> Floats:
        return np.exp(-0.5 * ((wavelength_nm - centre_nm) / sigma_nm) ** 2)

    bands = (0.6 * band(160.5, 4.5) + 0.3 * band(125, 4) + 0.15 * band(143, 9)) * (
        1 + 0.12 * np.sin(wavelength_nm * 3.1)
    )
    window = 1 / (1 + np.exp((118 - wavelength_nm) / 2))
    return np.asarray((0.15 + 0.3 * band(195, 38) + bands) * window)
