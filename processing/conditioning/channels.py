"""The detector's pixels, gathered into no more channels than its resolution needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Floats, Ints, Singles
from processing.jit import kernel

MOST_CHANNELS = 256


@dataclass(frozen=True, eq=False)
class Channels:
    """Channel i is the mean of `pixels[bounds[i]:bounds[i + 1]]`. Dead pixels are left out."""

    pixel_nm: Floats
    pixels: Ints
    bounds: Ints

    @classmethod
    def choose(cls, wavelength_nm: Floats, first: Singles) -> "Channels":
        """A pixel is dead if most of the run's first frames have no value for it."""
        pixels = np.flatnonzero(np.isfinite(first).mean(axis=0) > 0.5)
        if not pixels.size:
            pixels = np.arange(len(wavelength_nm))
        width = -(-len(pixels) // MOST_CHANNELS)
        return cls(wavelength_nm, pixels, np.append(np.arange(0, len(pixels), width), len(pixels)))

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @cached_property
    def wavelength_nm(self) -> Floats:
        return self.average(self.pixel_nm)

    @cached_property
    def mean_weights(self) -> Floats:
        """A spectrum times these is its mean over all pixels."""
        return np.diff(self.bounds) / len(self.pixels)

    def band_weights(self, low_nm: float, high_nm: float) -> Floats | None:
        """A spectrum times these is its mean over a band; None if the band holds no pixel."""
        inside = (self.pixel_nm >= low_nm) & (self.pixel_nm <= high_nm)
        weights = self.average(inside.astype(float)) * self.mean_weights
        return weights / weights.sum() if weights.any() else None

    def average(self, values: Floats) -> Floats:
        """Values on the pixels, along the last axis, as values on the channels."""
        sums = np.add.reduceat(values[..., self.pixels], self.bounds[:-1], axis=-1)
        return np.asarray(sums / np.diff(self.bounds))

    def gather(self, frames: Singles) -> Singles:
        """As `average`, for many frames, which are returned as they are if they can be."""
        if len(self) == len(self.pixel_nm):
            return frames
        gathered = np.empty((len(frames), len(self)), np.float32)
        _gather(frames, self.pixels, self.bounds, gathered)
        return gathered

    def spread(self, spectrum: Floats) -> Singles:
        """A spectrum on the channels, back on the pixels."""
        if len(self) == len(self.pixel_nm):
            return spectrum.astype(np.float32)
        return np.interp(self.pixel_nm, self.wavelength_nm, spectrum).astype(np.float32)


@kernel
def _gather(frames: Singles, pixels: Ints, bounds: Ints, out: Singles) -> None:
    for row in range(out.shape[0]):
        for channel in range(out.shape[1]):
            total = 0.0
            for i in range(bounds[channel], bounds[channel + 1]):
                total += frames[row, pixels[i]]
            out[row, channel] = total / (bounds[channel + 1] - bounds[channel])
