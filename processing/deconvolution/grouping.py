"""Which fitted components are one compound whose shape needed more than one profile."""

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.deconvolution.expectation import CROWD, FAINT_SNR
from processing.deconvolution.fit import Fit
from processing.deconvolution.parameters import ENVELOPE, T1, T2, TILT
from processing.deconvolution.region import Region
from processing.deconvolution.scan import SPECTRUM_TOLERANCE, STRAY_TOLERANCE
from processing.jit import kernel, subroutine

SAME_SPECTRUM = 0.02
"""The angle within which two spectra of one run count as the same, noise aside."""
VALLEY = 0.12
"""The share of its height by which a maximum must stand out to be a peak of its own."""
STEEPEST = 1.3
"""Slice widths by which a peak may move from one modulation to the next, beside its fitted tilt."""
FAR_TAIL = 0.03
"""The share of a peak's height below which its far tail lies."""
BLIND_AU = 2.0
NOBODY = -1


def owners(region: Region, fit: Fit) -> Ints:
    """For each component, the one whose compound it is part of: itself, if it is a compound.

    It is part of a taller one with the same spectrum if no valley lies between them. It is
    `NOBODY`'s if it is just the end of a tail that an earlier fit has settled.
    """
    count, channels = fit.spectra.shape
    owner = np.arange(count)
    if count < 1 + (channels > 1):
        return owner
    if channels == 1 and not region.period_s:
        return owner  # Each has shown a curvature of its own.
    sizes = fit.sizes
    signal = fit.profiles * sizes[:, None] * ~fit.streak[:, None]
    apexes, heights = signal.argmax(axis=1), signal.max(axis=1)
    settled = region.settled_signal
    total = signal.sum(axis=0) + settled
    if channels == 1:
        # A long tail is fitted as a chain of bumps; the data show that they are none.
        total = np.maximum(total, total + fit.residual[:, 0] * region.upward)

    noise = np.sqrt(np.diag(fit.covariance) * (channels + 25)) / sizes
    bending = SPECTRUM_TOLERANCE + STRAY_TOLERANCE * region.top_au[apexes] ** 2
    errors = SAME_SPECTRUM + 2 * bending * total[apexes] / np.maximum(
        heights, 1e-6 * total.max() + 1e-300
    )
    allowed = np.sqrt((errors**2 + noise**2)[:, None] + noise**2)
    cosines = fit.spectra @ fit.spectra.T / np.outer(sizes, sizes)
    joins = cosines > np.cos(np.minimum(allowed, 0.5))
    may_join = (heights > heights[:, None]) & ~fit.streak[:, None]
    if region.period_s and channels > 1 and count <= CROWD:
        # One profile is enough for any faint peak.
        may_join &= signal**2 @ (1 / region.variance) > FAINT_SNR**2
    basin = apexes
    if channels == 1 or (joins & may_join).any():
        basin = _basins(region, total, fit.parameters[signal.argmax(axis=0), TILT])[apexes]
    joins &= basin[:, None] == basin
    # Where most of a band had to be rebuilt, a second component fits only the rebuilding.
    joins |= (region.top_au[apexes] >= BLIND_AU)[:, None] & (fit.links > 0.2)
    if region.period_s and channels > 1:
        # A long tail that one profile cannot follow has dips in the fit that the data lack.
        joins |= _on_far_tails(fit, signal) & (cosines > np.cos(np.minimum(1.5 * allowed, 0.5)))
    joins &= may_join
    for i in np.argsort(-heights, kind="stable"):
        if joins[i].any():
            owner[i] = owner[np.argmax(heights * joins[i])]
        elif channels == 1 and not fit.streak[i] and settled[basin[i]] > 0.7 * total[basin[i]]:
            owner[i] = NOBODY
    return owner


def _on_far_tails(fit: Fit, signal: Floats) -> Bools:
    """[i, j]: i is tiny, lies on j's far tail, and rises and falls with j's envelope."""
    apexes, heights = signal.argmax(axis=1), signal.max(axis=1)
    under, period_s = signal[:, apexes].T, fit.region.period_s
    t1_s, t2_s, envelopes_s = (
        fit.parameters[:, T1],
        fit.parameters[:, T2],
        np.exp(fit.parameters[:, ENVELOPE]),
    )
    apart_s = t1_s[:, None] - t1_s + period_s * np.rint((t2_s[:, None] - t2_s) / period_s)
    is_far = np.maximum(under, heights[:, None]) < FAR_TAIL * heights
    return np.asarray(
        is_far & (under > 0.5 * heights[:, None]) & (np.abs(apart_s) < 0.5 * envelopes_s)
    )


def _basins(region: Region, total: Floats, tilts_s: Floats) -> Ints:
    """For each bin, the bin of the peak that is reached by going uphill."""
    offsets = np.tile([-1, 1], (len(total), 1))
    if region.period_s:
        stride = round(region.period_s / region.bin_s)
        reach = int(STEEPEST * region.width_s / region.bin_s)
        # Slices come earlier as the oven warms, seldom later.
        level = np.tile(stride + np.arange(-reach, reach // 2 + 1), (len(total), 1))
        fitted = stride + np.rint(tilts_s / region.bin_s).astype(np.int64)[:, None] + [-1, 0, 1]
        offsets = np.hstack([offsets, level, -level, fitted, -fitted])
    beside = region.beside(np.arange(len(total)), offsets)
    # Lost frames make no valley.
    bridged = np.flatnonzero(np.diff(region.time_s) < 2 * region.width_s)
    beside[bridged + 1, 0], beside[bridged, 1] = bridged, bridged + 1
    return watershed(total, np.argsort(-total, kind="stable"), beside)


@kernel
def watershed(heights: Floats, order: Ints, beside: Ints) -> Ints:
    """Flood from the top down, and join maxima that are not parted by a `VALLEY`.

    `order` sorts the heights downward; `beside` has each point's neighbours, or −1.
    """
    peak = np.full(len(heights), -1)
    for i in order:
        uphill = i
        for j in beside[i]:
            if j >= 0 and peak[j] >= 0 and (uphill == i or heights[j] > heights[uphill]):
                uphill = j
        peak[i] = uphill
        for j in beside[i]:
            if j >= 0 and peak[j] >= 0:
                one, other = _summit(peak, i), _summit(peak, j)
                low, high = (one, other) if heights[one] < heights[other] else (other, one)
                if heights[i] > (1 - VALLEY) * heights[low]:
                    peak[low] = high
    for i in order:
        peak[i] = _summit(peak, i)
    return peak


@subroutine
def _summit(peak: Ints, i: int) -> int:
    while peak[i] != i:
        peak[i] = peak[peak[i]]
        i = peak[i]
    return i
