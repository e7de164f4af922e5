"""The contrast of an unmodulated run with both its sides, and its noise, at every scale."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Singles
from processing.deconvolution.detection.smoothing import ITS_SDS, LOWER_QUANTILE, ROUNDING, lengths
from processing.statistics import chi2_quantile

BOXES = [box << octave for octave in range(14) for box in (2, 3)]
"""Cells in a moving mean. It is compared with the means one and two spacings to either side."""
SPACING_BOXES = 2
"""If a box suits a peak, the next means then lie at its feet."""
PLACES_IN_A_BOX = 4
"""A mean is taken at least so often, so that it hardly matters where a run begins."""
FEWEST_BOXES = 7
"""In a run, or there is no room for a peak of that scale and both its feet."""
TWO_SIDED = 0.3
"""The share of its bend that a peak must keep against its higher side. A step keeps none."""
FALSE_ALARM_SDS = 5.0
"""Noise must not pass for a peak in a million cells."""
NOISE_GROWTH, FASTER = (1.15, 1.6), 1.05
"""From one box to the next, noise may grow within these factors, and this much faster than it did
before. What grows faster is peaks."""
QUIET_BOXES, QUIET_FACTOR = 8, 1.5
"""If so much of a run is free of peaks, the noise is at most this multiple of what shows there."""
NOISE_CELLS = 1000
"""Enough to know the noise within a tenth."""


@dataclass(frozen=True, eq=False)
class Scale:
    """Arrays have a row for each place."""

    box: int
    cells: Floats
    bends: Singles
    """Each mean less the two beside it, in each coordinate."""
    contrast: Floats
    """Over the higher side, or negative under the lower one; 0 where noise could give it."""
    noise: Floats
    """Of one cell, judged at this scale."""

    def near(self, cell: float, reach: float) -> slice:
        return slice(*self.cells.searchsorted([cell - reach, cell + reach]))


def scales_of(white: Singles, upward: Singles, least_snr: float) -> Iterator[Scale]:
    """The finest first."""
    count, basis = white.shape
    least = max(least_snr**2 + basis, chi2_quantile(basis, FALSE_ALARM_SDS))
    rounding = ROUNDING * float(np.abs(white).min(axis=0).max()) + 1e-9
    boxes = [box for box in BOXES if FEWEST_BOXES * box < count]
    pad = (2 * SPACING_BOXES + 1) * max(boxes, default=0)
    sums = np.pad(white, ((pad + 1, pad), (0, 0)), "edge").cumsum(axis=0, dtype=float)
    sd, growth, levels = np.full(basis, np.inf), NOISE_GROWTH[1], _noise_levels(white)
    for box in boxes:
        step = 1 << (max(box // PLACES_IN_A_BOX, 1).bit_length() - 1)
        spacing = SPACING_BOXES * box
        first = pad - box // 2 - 2 * spacing
        last = first + count + 4 * spacing
        moving = (sums[first + box : last + box : step] - sums[first:last:step]) / box
        cells: Floats = np.arange(0.0, count, step) - box // 2 + (box - 1) / 2
        means = [moving[n * spacing // step :][: len(cells)] for n in range(5)]
        bends = (means[2] - (means[1] + means[3]) / 2).astype(np.float32)
        # A bend has the variance of one and a half means.
        scaled = bends * ((box / 1.5) ** 0.5 / levels[::step, None])

        seen = np.minimum(_noise(scaled, rounding), sd * growth)
        quiet = scaled[~_spread(scaled**2 @ seen**-2 > least, spacing // step)]
        if len(quiet) * step > QUIET_BOXES * box:
            seen = np.minimum(seen, QUIET_FACTOR * _noise(quiet, rounding))
        else:
            seen = np.minimum(seen, sd * NOISE_GROWTH[0])
        if box > boxes[0]:
            growth = np.clip(FASTER * np.median(seen / sd), *NOISE_GROWTH)
        sd = seen

        chi2, contrast = scaled**2 @ sd**-2, np.zeros(len(cells))
        clear = np.flatnonzero(chi2 > least)
        heights = _spectral_contrast(np.array([mean[clear] for mean in means]), upward)
        contrast[clear] = heights * (chi2[clear] * (heights / lengths(bends[clear])) ** 2 > least)
        yield Scale(box, cells, bends, contrast, np.median(sd) * levels[::step])


def shared_slope(early: Floats, late: Floats) -> Floats:
    """The gentler of two slopes; 0 if they go opposite ways."""
    return np.asarray(np.clip(0, np.minimum(early, late), np.maximum(early, late)))


def _spectral_contrast(means: Floats, upward: Singles) -> Floats:
    """Of five spectra at each place, along the direction in which they bend."""
    bends = means[2] - (means[1] + means[3]) / 2
    heights = _contrast(np.vecdot(means, bends) / np.linalg.norm(bends, axis=1))
    signs = np.sign(bends @ upward)
    # A gradient may bend a spectrum both ways, but a peak also rises and falls in the mean.
    return np.asarray(signs * heights * (_contrast(signs * (means @ upward)) > 0))


def _contrast(means: Floats) -> Floats:
    """The middle of five means over the higher one beside it, less a slope that all share."""
    before, left, middle, right, after = means
    bend = middle - (left + right) / 2
    height = bend - np.abs((right - left) / 2 - shared_slope(left - before, after - right))
    return np.asarray(height * (height > TWO_SIDED * np.abs(bend)))


def _noise(values: Floats, rounding: float) -> Floats:
    """The standard deviation of each column, where most values are noise."""
    sizes = np.abs(values[:: max(len(values) // NOISE_CELLS, 1)])
    # A detector that repeats a value shows its noise in the other places.
    sizes = np.sort(sizes[(sizes > rounding).any(axis=1)], axis=0)
    if not len(sizes):
        return np.ones(sizes.shape[1])
    return np.asarray(np.maximum(sizes[int(LOWER_QUANTILE * len(sizes))] / ITS_SDS, rounding))


def _noise_levels(white: Singles) -> Floats:
    """By what factor each cell is noisier than is usual, as under bleed or an overloaded peak.

    Fourth differences of pairs of cells show this, since only the narrowest peaks touch them.
    """
    sizes = lengths(np.diff(white[:-1:2] + white[1::2], 4, axis=0))
    parts = np.array_split(sizes, max(len(white) // NOISE_CELLS, 1))
    levels = np.array([np.quantile(p[p > 0], LOWER_QUANTILE) if p.any() else 0 for p in parts])
    usual = np.median(levels[levels > 0]) if levels.any() else 1
    middles = (np.arange(len(parts)) + 0.5) * len(white) / len(parts)
    return np.asarray(np.interp(np.arange(len(white)), middles, np.maximum(levels / usual, 1)))


def _spread(marked: Bools, reach: int) -> Bools:
    """Whether each place is within reach of a marked one."""
    counts = np.pad(marked, (reach + 1, reach)).cumsum()
    return np.asarray(counts[2 * reach + 1 :] > counts[: len(marked)])
