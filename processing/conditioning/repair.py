"""Mend what the detector got wrong: spikes, and values beyond its linear range."""

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Bools, Floats, Singles
from processing.jit import kernel

SPIKE_SDS = 7.5
"""Against the mean of two neighbours, whose noise counts too: six standard deviations."""
SPIKE_CHANNELS = 3
FLANK_FRAMES = 12
FILL_RANK = 3
_INFINITY_BITS = 0x7F800000


@kernel
def remove_spikes(frames: Singles, sd: Singles) -> int:
    """Replace lone values that stand out in both time and wavelength; return their number."""
    rows, channels = frames.shape
    found = 0
    if rows < 5:
        return found
    for row in range(rows):
        here = frames[row]
        before = frames[row - 1 if row else 1]
        after = frames[row + 1 if row < rows - 1 else rows - 2]
        suspects = 0
        for j in range(channels):
            suspects += abs(2 * here[j] - before[j] - after[j]) > 2 * np.float32(SPIKE_SDS) * sd[j]
        if not suspects:
            continue
        for j in range(channels):
            expected = 0.5 * (before[j] + after[j])
            excess = here[j] - expected
            # Shot noise grows as the light dims.
            limit = SPIKE_SDS * sd[j] * 10 ** (0.5 * min(max(expected, 0.0), 3.0))
            if not abs(excess) > limit:
                continue
            # A hit may spill into the next channels, so look beyond those.
            left = j - SPIKE_CHANNELS if j >= SPIKE_CHANNELS else j + SPIKE_CHANNELS
            right = j + SPIKE_CHANNELS if j + SPIKE_CHANNELS < channels else left
            low = here[left] - 0.5 * (before[left] + after[left])
            high = here[right] - 0.5 * (before[right] + after[right])
            # A saturated neighbour says nothing.
            low, high = (0.0 if np.isnan(low) else low), (0.0 if np.isnan(high) else high)
            # The frames beside a spike stand out too, by half as much, but are no turning points.
            rise, fall = here[j] - before[j], here[j] - after[j]
            alone = rise * fall > 0 and min(abs(rise), abs(fall)) > 0.3 * abs(excess)
            if excess > 0 or row == 0 or row == rows - 1:
                # A stray particle adds light. What takes light away may be a narrow peak's apex.
                earlier, later = (
                    frames[abs(row - 2), j],
                    frames[min(row + 2, 2 * rows - row - 4), j],
                )
                alone &= abs(before[j] - earlier) + abs(after[j] - later) < 0.3 * abs(excess)
            if alone and abs(excess) > 3 * max(abs(low), abs(high)):
                here[j] = expected + 0.5 * (low + high)
                found += 1
    return found


def highest(frames: Singles) -> Singles:
    """Of each frame, but not below zero; NaN if it has any."""
    # As integers, numbers above zero keep their order, and the loop can be vectorised.
    return _highest(frames.view(np.int32)).view(np.float32)


@kernel
def _highest(bits: NDArray[np.int32]) -> NDArray[np.int32]:
    out = np.empty(len(bits), np.int32)
    for row in range(len(bits)):
        top = size = np.int32(0)
        for j in range(bits.shape[1]):
            top, size = max(top, bits[row, j]), max(size, np.int32(bits[row, j] & 0x7FFFFFFF))
        out[row] = size if size > _INFINITY_BITS else top
    return out


def fill_saturated(frames: Singles, sd: Floats, beyond: Bools, limit_au: float) -> None:
    """Rebuild values that are missing or above the limit from the rest of their frame.

    The frames on the flanks of the saturated ones show which spectra are eluting. A frame with
    too few good values is left with NaN in it.
    """
    edges = np.flatnonzero(np.diff(beyond, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in edges:
        near = np.arange(max(start - FLANK_FRAMES, 0), min(stop + FLANK_FRAMES, len(frames)))
        flanks = frames[near[~beyond[near]]] / sd
        if len(flanks) < 2:
            continue
        _, sizes, spectra = np.linalg.svd(flanks, full_matrices=False)
        # Stray light bends the flanks' spectra by a little; that is no second compound.
        distinct = sizes > max(0.03 * sizes[0], 3 * np.sqrt(flanks.shape[1]))
        spectra = spectra[: np.clip(distinct.sum(), 1, FILL_RANK)]
        for frame in frames[start:stop]:
            good = frame <= limit_au
            if good.sum() < 2 * len(spectra):
                continue
            trust = 10 ** -np.maximum(frame[good], 0)
            design, seen = spectra[:, good] * trust, frame[good] / sd[good] * trust
            amounts = np.linalg.lstsq(design.T, seen, rcond=None)[0]
            frame[~good] = (amounts @ spectra * sd)[~good]
