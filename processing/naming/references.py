"""The library as this run's detector would see it."""

import math
from functools import lru_cache

import numpy as np

from processing.arrays import Floats
from processing.conditioning.detector import Detector
from processing.deconvolution.component import Component
from processing.library import Library, LibraryEntry
from processing.settings import Acquisition

AVOGADRO = 6.02214076e23
RECENT = 64
"""Components whose comparisons with the library are kept."""
LEAST_COVERAGE = 0.2
"""An entry is of no use if its spectrum covers less than this share of the channels."""


class References:
    """Row i of each array belongs to `entries[i]`. What is unknown is NaN."""

    def __init__(
        self,
        library: Library,
        acquisition: Acquisition,
        detector: Detector,
        shift_nm: float = 0.0,
    ) -> None:
        """`shift_nm` is what must be added to the run's wavelengths to give the library's."""
        channels, noise = detector.channels, detector.noise
        self.detector, self.channels, self.noise = detector, channels, noise
        pixels = [on_pixels(entry, channels.pixel_nm + shift_nm) for entry in library.entries]
        spectra = channels.average(np.reshape(pixels, (-1, len(channels.pixel_nm))))
        self.is_spectral = len(channels) > 1
        usable = np.isfinite(spectra).mean(axis=1) >= LEAST_COVERAGE
        usable &= np.nansum(spectra, axis=1) > 0
        if not self.is_spectral:
            # One channel has no spectrum to compare: indices alone can name a peak.
            spectra, usable = np.where(usable[:, None], spectra, np.nan), np.ones_like(usable)
        self.entries = [entry for entry, use in zip(library.entries, usable, strict=True) if use]
        self.unusable = [e.name for e, use in zip(library.entries, usable, strict=True) if not use]
        spectra = spectra[usable]
        means = np.nansum(spectra, axis=1) / np.maximum(np.isfinite(spectra).sum(axis=1), 1)
        self.spectra: Floats = np.where(
            means[:, None] > 0, spectra / np.maximum(means, 1e-300)[:, None], 1.0
        )
        """With a mean of 1."""
        per_ng = np.array([response_per_ng(entry, acquisition) for entry in self.entries]) * means
        self.per_ng: Floats = np.where(per_ng > 0, per_ng, np.nan)
        """A nanogram gives `spectra` times this, in absorbance × seconds."""
        self.retention = np.array([(e.lri, e.peg2i, e.t1_s) for e in self.entries], float).reshape(
            -1, 3
        )
        self.lri, self.peg2i, self.t1_s = self.retention.T.copy()
        self.markers = np.array([entry.marker for entry in self.entries], str)
        self._known = np.isfinite(self.spectra).astype(float)
        self._scaled = np.nan_to_num(self.spectra / noise.sd)
        self._power = (self._scaled**2).sum(axis=1)
        self._partial = np.flatnonzero(~self._known.all(axis=1))
        self.mismatches = lru_cache(RECENT)(self._mismatches)

    def _mismatches(self, component: Component) -> Floats:
        """1 − cosine² with every entry, over the channels that it covers, noise aside."""
        seen = component.spectrum / self.noise.sd
        power = seen**2 - (component.frames_sd * component.dimming) ** 2
        signal = np.full(len(self.entries), power.sum())
        signal[self._partial] = self._known[self._partial] @ power
        along = np.maximum(self._scaled @ seen, 0) ** 2 / self._power
        return np.asarray(np.maximum(1 - along / np.maximum(signal, 1e-300), 0))

    def partners(self, component: Component, first: int) -> Floats:
        """How much of what entry `first` leaves unexplained each other entry would explain."""
        seen, one = component.spectrum / self.noise.sd * self._known[first], self._scaled[first]
        left = seen - one * (seen @ one) / self._power[first]
        apart = self._power - (self._scaled @ one) ** 2 / self._power[first]
        return np.asarray(np.maximum(self._scaled @ left, 0) ** 2 / (apart + 1e-9 * self._power))


def response_per_ng(entry: LibraryEntry, acquisition: Acquisition) -> float:
    """∫A dt for each cm² of cross section: N d / (F ln 10), from the VUV model."""
    path_cm, flow_ml_min = acquisition.path_length_cm, acquisition.cell_flow_ml_min
    if entry.relative or acquisition.unit != "AU":
        return math.nan
    if not (entry.molar_mass and path_cm and flow_ml_min):
        return math.nan
    return 1e-9 * AVOGADRO / entry.molar_mass * path_cm / (math.log(10) * flow_ml_min / 60)


def on_pixels(entry: LibraryEntry, pixel_nm: Floats) -> Floats:
    nm, values = entry.wavelength_nm, entry.values
    spectrum: Floats = np.interp(pixel_nm, nm, values, left=np.nan, right=np.nan)
    inside = np.isfinite(spectrum)
    if inside.sum() > 1 and np.ptp(np.searchsorted(nm, pixel_nm[inside])) > 3 * inside.sum():
        # A pixel averages the lines that a finer spectrum resolves.
        half = np.gradient(pixel_nm) / 2
        low, high = np.clip([pixel_nm - half, pixel_nm + half], nm[0], nm[-1])[:, inside]
        running = np.concatenate([[0], np.cumsum(np.diff(nm) * (values[1:] + values[:-1]) / 2)])
        spectrum[inside] = (np.interp(high, nm, running) - np.interp(low, nm, running)) / (
            high - low
        )
    return spectrum
