"""Some modulations side by side: their noise and their background."""

from statistics import NormalDist

import numpy as np

from processing.arrays import Bools, Singles
from processing.conditioning.detector import Detector
from processing.deconvolution.background.steady import (
    STEADY,
    baseline,
    emptiest,
    find_background,
    quietness,
    refitted,
)
from processing.deconvolution.background.streaks import Streak, fullest, take_streaks
from processing.deconvolution.detection.maxima import find_maxima, links
from processing.deconvolution.detection.smoothing import (
    LEADING,
    ROUNDING,
    bell,
    convolve,
    lengths,
    noise_gain,
    noise_sd,
    smooth,
)
from processing.deconvolution.fitting.shapes import STEEPEST
from processing.deconvolution.integration.geometry import Axis
from processing.deconvolution.signal import SETTLED_DOUBT, Signal
from processing.deconvolution.window import Cells
from processing.statistics import median

NOISE_WIDTHS = 2.0
"""Noise is judged on means over this many widths."""
TAIL_WIDTHS = 3.0
"""The error in a fitted tail is much the same over this many widths."""
PROMINENT_SDS = 12.0
"""Slices from this height on show how wide slices are."""
CROWD_SHARE = 0.1
"""A band is crowded if its floor is above this share of its peaks. Mere tails are lower."""
CROWD_QUANTILE, CROWD_SDS = 0.35, 10.0
"""That floor is this quantile over the modulations, and also this far above the noise."""
LONG_GAP = 1.5
"""Widths from the nearest spectrum, beyond which an interpolated signal means nothing."""
WANDER = 2.5
"""The variance, against that of the noise, beyond which the smoothed signal is taken to wander."""
QUANTILES = {share: NormalDist().inv_cdf(share) for share in (0.05, 0.3, 0.5, 0.7)}
"""From which that is judged, each with its value for noise of size 1."""
DIP_SDS = 3.0
"""What lies further below the background than this is a dip, and says less about the noise."""
BASELINE_ROWS = 3
"""The baseline under a peak is about as sure as the mean of this many modulations."""
BASELINE_BENDS = 0.3
"""Between its knots a baseline is unsure by this share of its second difference."""


class Plane:
    """All arrays are cells × coordinates, in standard deviations of a cell's noise."""

    def __init__(
        self, cells: Cells, axis: Axis, per_row: int, detector: Detector, width: float
    ) -> None:
        self.cells, self.axis, self.per_row = cells, axis, per_row
        self._detector, upward = detector, detector.upward
        self.width = width = slice_width(cells.white, per_row, upward) or width
        sds = noise_sd(cells.white, max(round(NOISE_WIDTHS * width), 1), per_row)
        self.noise = median(sds[np.isfinite(sds)]) if np.isfinite(sds).any() else 1.0
        self.noise = max(self.noise, ROUNDING * float(np.abs(cells.white[0]).max()))
        self._settled = cells.settled * np.float32(1 / self.noise)
        self._white = white = cells.white - cells.white[0]
        white *= np.float32(1 / self.noise)
        self.streaks, self.streaked = list[Streak](), np.zeros_like(white)
        self._reported = np.flatnonzero(lengths(cells.streaks))
        self._streaked_cells = self._reported[:0]
        level = baseline(white, cells.weight * emptiest(white @ upward, per_row, width), per_row)
        self._take_streaks(level, np.zeros_like(cells.weight))
        self.background = find_background(white, level, self._weight, upward, per_row, width)

    def signal(self) -> Signal:
        cells, per_row, width = self.cells, self.per_row, self.width
        whole = self._white - self.background.baseline
        whole -= self.background.steady
        whole[convolve(cells.weight, np.ones(2 * round(LONG_GAP * width) + 1)) == 0] = 0
        taken = self.background.steady + self.streaked
        doubt = self._settled * np.float32(SETTLED_DOUBT / STEADY)
        doubt += taken
        doubt *= np.float32(STEADY)
        smoothed = smooth(whole[:, :LEADING], width)
        if (wander := _wander(smoothed, self._detector.upward[:LEADING])).any():
            doubt[:, :LEADING] += wander / noise_gain(width)
        whole -= self._settled
        height = lengths(smoothed).reshape(-1, per_row)
        time = np.linspace(-1, 1, len(cells), dtype=np.float32)
        return Signal(
            self._detector,
            cells,
            self.axis,
            per_row,
            links(per_row, width, _tilt(height, width)),
            self.noise,
            net=whole,
            settled=self._settled,
            doubt=doubt,
            weight=cells.weight * _sureness(self.background.baseline, per_row),
            crowded=_crowded(height, lengths(doubt) * noise_gain(width), width),
            baseline_sd=(BASELINE_ROWS * per_row) ** -0.5,
            courses=np.column_stack([time**0, time, time**2, lengths(taken)]),
        )

    def refit_background(self, peaks: Singles, doubt: Singles, spots: Singles | None) -> Bools:
        """Beside fitted peaks, which count the less the more they are in doubt.

        A streak that runs under many peaks shows only once their `spots` have been taken away.
        Until then other peaks stand in for it, so the streaks are taken off as they were before.
        Returns which cells lie on a streak only now.
        """
        white, width = self._white - self._settled, self.width
        white -= peaks
        before = self._streaked_cells
        if spots is not None:
            spots = spots + self._settled
            self._take_streaks(self.background.baseline + spots, SETTLED_DOUBT * lengths(spots))
        doubt = doubt + SETTLED_DOUBT * self._settled
        weight = self._weight / (1 + (noise_gain(TAIL_WIDTHS * width) * lengths(doubt)) ** 2)
        weight *= quietness(white, self.background, width) + 1e-4
        level, upward = self.background.baseline, self._detector.upward
        self.background = refitted(white, level, weight, upward, self.per_row, width)
        is_new = np.zeros(len(white), bool)
        is_new[self._streaked_cells], is_new[before] = True, False
        return is_new

    def _take_streaks(self, known: Singles, doubt: Singles) -> None:
        """From all that is not `known`. Of a streak that was found before, the fuller stays."""
        cells, streaked = self._streaked_cells, self.streaked
        self._white[cells] += streaked[cells]
        streaked[cells] = 0
        upward = self._detector.upward
        found = take_streaks(self._white - known, doubt, upward, self.per_row, self.width)
        self.streaks, is_streaked = fullest(self.streaks, found), np.zeros(len(known), bool)
        for streak in self.streaks:
            streaked[streak.cells] += streak.white
            is_streaked[streak.cells] = True
        streaked[self._reported] = self.cells.streaks[self._reported] / self.noise
        is_streaked[self._reported] = True
        self._streaked_cells = cells = np.flatnonzero(is_streaked)
        self._white[cells] -= streaked[cells]
        self._weight = self.cells.weight.copy()
        self._weight[cells] /= 1 + (STEADY * lengths(streaked[cells])) ** 2


def _wander(smoothed: Singles, upward: Singles) -> Singles:
    """The spectral direction and size of any noise that is far stronger than in other directions.

    Peaks only add, so its direction is read from what lies below the background, and its size
    from quantiles that they hardly move.
    """
    below = smoothed[3 * np.flatnonzero((smoothed @ upward)[::3] < 0)]
    below = below / (1 + lengths(below)[:, None] / (DIP_SDS * len(upward) ** 0.5))
    direction = np.linalg.eigh(below.T @ below)[1][:, -1]
    direction *= np.sign(direction @ upward) or 1
    along = np.sort(smoothed @ direction)
    lowest, low, middle, high = along[(np.array(list(QUANTILES)) * len(along)).astype(int)]
    sd = np.hypot(min(middle - low, high - middle) / QUANTILES[0.7], middle)
    if len(upward) == 1:
        # With one channel, a hump looks the same as the upper half of such noise.
        sd = max(lowest / QUANTILES[0.05], 0)
    return np.asarray(direction * max(sd**2 - WANDER, 0) ** 0.5, np.float32)


def _sureness(baseline: Singles, per_row: int) -> Singles:
    """Less than 1 where the baseline turns sharply, as when a solvent breaks through."""
    inner = lengths(np.diff(baseline[per_row // 2 :: per_row], 2, axis=0))
    bends = np.zeros(len(baseline) // per_row + 2, np.float32)
    bends[2:-2] = inner
    bends = np.maximum(bends[1:-1], np.maximum(bends[:-2], bends[2:]))
    return np.repeat(1 / (1 + (BASELINE_BENDS * bends) ** 2), per_row).astype(np.float32)


def _crowded(height: Singles, doubt: Singles, width: float) -> Bools:
    """The cells of the places in the modulation that never come down to the background."""
    floor, top = np.sort(height, axis=0)[[int(CROWD_QUANTILE * len(height)), 9 * len(height) // 10]]
    floor -= CROWD_SHARE * top + doubt.reshape(height.shape).mean(axis=0)
    return np.tile(convolve(floor, bell(2 * width)) > CROWD_SDS, len(height))


def _tilt(height: Singles, width: float) -> int:
    """The shift in cells under which each modulation best resembles the one before it."""
    per_row = height.shape[1]
    tall = np.sqrt(np.maximum(height.ravel() - CROWD_SDS, 0))
    shifts = np.arange(0, -min(round(6 * width), round(STEEPEST * per_row)) - 1, -1)
    return int(
        max(shifts, key=lambda shift: tall[per_row + shift :] @ tall[: len(tall) - per_row - shift])
    )


def slice_width(white: Singles, per_row: int, upward: Singles) -> float | None:
    """The standard deviation of the prominent slices, in cells; None if there are too few."""
    trace = (white @ upward)[:, None]
    floor = np.sort(trace.reshape(-1, per_row))[:, per_row // 5]
    trace -= np.repeat(floor, per_row)[:, None]
    sd = noise_sd(trace, 2)[0]
    if not sd > 0:
        return None
    slices = find_maxima(trace[:, 0] / np.float32(sd), PROMINENT_SDS / 2)
    weights = (
        np.minimum(slices.prominence / PROMINENT_SDS - 1, 3) * slices.prominence / slices.height
    ).clip(0)
    if weights.sum() < 2:
        return None
    order = np.argsort(slices.width, kind="stable")
    middle = np.diff(np.append(0, weights[order].cumsum() / weights.sum()).clip(0.2, 0.7))
    return float(np.clip(middle @ slices.width[order] / middle.sum(), 0.8, per_row / 20 + 0.8))
