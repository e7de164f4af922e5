"""How spectra on the detector's channels relate to their whitened coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Floats, Singles
from processing.conditioning.channels import Channels
from processing.conditioning.noise import Noise

BANDS = 16


@dataclass(frozen=True, eq=False)
class Detector:
    channels: Channels
    noise: Noise

    @cached_property
    def lift(self) -> Floats:
        """Basis × channels: the smooth spectrum that has given whitened coordinates."""
        noise = self.noise
        shared = (noise.common @ noise.projection).T @ noise.common
        return np.asarray(noise.projection.T * noise.sd**2 + shared)

    @cached_property
    def mean(self) -> Floats:
        """Whitened coordinates times these are the mean over all wavelengths."""
        return self.lift @ self.channels.mean_weights

    @cached_property
    def upward(self) -> Singles:
        return self.noise.upward.astype(np.float32)

    @cached_property
    def bands(self) -> Floats:
        """Rows of unit length that are positive for whatever absorbs."""
        parts = np.array_split(self.lift, min(BANDS, len(self.channels)), axis=1)
        rows = np.array([part.mean(axis=1) for part in parts])
        return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))
