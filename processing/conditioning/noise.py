"""The noise of a run by wavelength, and the small whitened basis in which peaks are fitted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Floats, Singles

BASIS_SIZE = 32
MAD_TO_SD = 1.4826


@dataclass(frozen=True, eq=False)
class Noise:
    """One frame's noise is independent with `sd`, plus each row of `common` times a normal."""

    sd: Floats
    common: Floats
    """What moves many wavelengths at once, such as lamp flicker, in units of absorbance."""
    projection: Floats
    """Channels × basis: a spectrum times this has independent noise of size 1, smoothest first."""
    upward: Floats
    """The unit direction, in the basis, in which the signal rises when anything absorbs."""

    @classmethod
    def learn(cls, frames: Singles) -> "Noise":
        """From second differences in time, which peaks and drift hardly touch."""
        values = np.asarray(frames, float)
        steps = np.diff(values, 2, axis=0) / np.sqrt(6)
        steps[~np.isfinite(steps)] = 0
        total = _smoothed(_robust_sd(steps, values))
        modes = _common_modes(steps / total)
        own = np.maximum(1 - (modes**2).sum(axis=0), 0.1)
        sd = total * np.sqrt(own)
        common = modes * total

        smooth, _ = np.linalg.qr(_cosines(len(sd)) / sd[:, None])
        shared = (common / sd) @ smooth
        lower = np.linalg.cholesky(np.eye(smooth.shape[1]) + shared.T @ shared)
        projection = (smooth / sd[:, None]) @ np.linalg.inv(lower).T
        upward = np.linalg.lstsq(projection, np.full(len(sd), 1 / len(sd)), rcond=None)[0]
        return cls(sd, common, projection, upward / np.linalg.norm(upward))

    def whiteners(self, roughness: float) -> tuple[Floats, Floats]:
        """The matrix that makes a spectrum's noise white at full resolution, and its inverse.

        Detail finer than the basis is taken to have `roughness` times the noise's variance.
        """
        whitener, inverse = self._whiteners
        if roughness < 1.3:
            return whitener, inverse
        basis, scale = inverse @ self.projection, roughness**0.5
        smooth = basis @ basis.T
        fine = np.eye(len(smooth)) - smooth
        return whitener @ (smooth + fine / scale), (smooth + fine * scale) @ inverse

    @cached_property
    def _whiteners(self) -> tuple[Floats, Floats]:
        _, sizes, directions = np.linalg.svd(self.common / self.sd, full_matrices=False)
        shrink = directions.T * (1 - (1 + sizes**2) ** -0.5) @ directions
        whitener = (np.eye(len(self.sd)) - shrink) / self.sd[:, None]
        return whitener, np.asarray(np.linalg.inv(whitener), float)


def _robust_sd(steps: Floats, values: Floats) -> Floats:
    sd = np.zeros(values.shape[1])
    if len(steps):
        size = np.abs(steps.T, order="C")
        # A coarse converter or a threshold repeats values; its noise shows in the other steps.
        moving = np.count_nonzero(size, axis=1)
        middle = np.minimum(len(steps) - (moving + 1) // 2, len(steps) - 1)
        size.sort()
        kept = size <= 4 * MAD_TO_SD * size[np.arange(len(size)), middle, None]
        size *= kept
        sd = np.sqrt(np.vecdot(size, size) / np.maximum(np.count_nonzero(kept, axis=1), 1))
    rounding = 1e-7 * float(np.abs(values).max(initial=0, where=np.isfinite(values)))
    typical = float(np.median(sd[sd > 0])) if sd.any() else 0.0
    return np.where(sd > 0, np.maximum(sd, rounding), max(typical, rounding) or 1e-9)


def _smoothed(sd: Floats) -> Floats:
    """Average away the scatter of the estimate, but keep a pixel that really is noisier."""
    if len(sd) < 4 * BASIS_SIZE:
        return sd
    padded = np.pad(np.log(sd), 2, mode="reflect", reflect_type="odd")
    local = np.exp(np.convolve(padded, np.full(5, 0.2), "valid"))
    return np.where(np.abs(np.log(sd / local)) < 0.12, local, sd)


def _common_modes(scaled: Floats) -> Floats:
    """Directions of more variance than chance gives (the Marchenko–Pastur edge)."""
    channels = scaled.shape[1]
    if channels < 8 or len(scaled) < 4 * BASIS_SIZE:
        return np.zeros((0, channels))
    basis, _ = np.linalg.qr(_cosines(channels))
    coordinates = scaled @ basis
    energy = (coordinates**2).sum(axis=1)
    quiet = coordinates[energy <= 12 * np.median(energy)]
    variances, directions = np.linalg.eigh(quiet.T @ quiet / len(quiet))
    floor = np.median(variances)
    # Neighbouring second differences share frames, so they count for half.
    strong = variances > 1.15 * floor * (1 + np.sqrt(2 * basis.shape[1] / len(quiet))) ** 2
    return np.asarray((basis @ (directions[:, strong] * np.sqrt(variances[strong] - floor))).T)


def _cosines(channels: int) -> Floats:
    orders = np.arange(min(channels, BASIS_SIZE))
    return np.asarray(np.cos(np.pi * np.outer((np.arange(channels) + 0.5) / channels, orders)))
