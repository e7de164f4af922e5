"""First guesses at peaks, from the signal around their maxima."""

from collections.abc import Sequence

import numpy as np

from processing.arrays import Bools, Floats, Ints, Singles
from processing.deconvolution.detection.maxima import HALF_WIDTH_SDS, Maxima, find_maxima, heights
from processing.deconvolution.detection.smoothing import (
    LEADING,
    leading,
    lengths_beyond,
    noise_gain,
    smooth,
)
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.fitting.shapes import (
    CENTRE,
    LENGTH,
    PARAMETERS,
    SKEW,
    STEEPEST,
    TILT,
    WIDTH,
    reaches,
)
from processing.deconvolution.fitting.usual import Usual
from processing.deconvolution.signal import Signal
from processing.statistics import chi2_quantile

FLOOR_SDS = 3.0
"""Below this, the smoothed signal is not looked at."""
FALSE_ALARM_SDS = 4.6
"""Noise seldom gives a maximum as clear as this, and the fit drops those that it does."""
WAVE = 0.05
"""The share of a peak's height that a maximum beside it must stand out by; less, further off."""
OWN_SHAPE_SNR = 25.0
"""At this height over the noise, what a peak looks like counts as much as what is usual."""
FIRST_MISFIT = 0.15
"""A first guess is trusted no further than this."""
LEAST_WIDTH = 0.5
"""Cells."""


def seeded(cells: Floats, spectra: Floats, widths: Floats, usual: Usual) -> Peaks:
    """Peaks of the usual shape, with these spectra at their apexes."""
    priors = [
        usual.prior(*place) for place in zip(cells, np.maximum(widths, LEAST_WIDTH), strict=True)
    ]
    mean, sd = np.reshape(priors, (-1, 2, PARAMETERS)).swapaxes(0, 1)
    misfits = np.full(len(cells), max(usual.misfit, FIRST_MISFIT))
    return Peaks(
        mean.copy(),
        np.asarray(spectra, float),
        misfits,
        mean.copy(),
        sd.copy(),
        np.zeros(len(cells), bool),
    )


def find_peaks(
    signal: Signal,
    scales: Sequence[tuple[float, float]],
    usual: Usual,
    usual_width: float | None,
    least_snr: float,
    places: Sequence[Bools] | None = None,
) -> Peaks:
    """A peak for each maximum that has not been settled.

    `scales` are filters in cells and in modulations, the finest first. A wider one counts only
    where the finer ones saw nothing. Without a usual width, each peak has its own. `places` are
    the cells in which each filter may find a maximum.
    """
    per_row, upward = signal.per_row, signal.detector.upward[:LEADING]
    whole = leading(signal.net) + leading(signal.settled)
    steps = signal.links
    found, taken = (
        seeded(np.zeros(0), np.zeros((0, signal.net.shape[1])), np.zeros(0), usual),
        np.zeros(0, np.int64),
    )
    prominences = np.zeros(0)
    for scale, (sd, rows) in enumerate(scales):
        smoothed, gain = smooth(whole, sd, rows, per_row), noise_gain(sd, rows)
        height = heights(smoothed, upward)
        maxima = find_maxima(height, FLOOR_SDS, steps)
        cells = maxima.cell
        own = smoothed[cells] - gain * signal.settled[cells, :LEADING]
        clear = lengths_beyond(own, gain * signal.doubt[cells, :LEADING]) * (own @ upward > 0)
        clear *= np.sqrt(signal.weight[cells])
        keep = clear**2 > max(
            least_snr**2 + len(upward) - 1, chi2_quantile(len(upward), FALSE_ALARM_SDS)
        )
        keep &= maxima.prominence * clear > FLOOR_SDS * maxima.height
        keep &= places[scale][cells] if places else True
        along = np.rint((cells[:, None] - taken) / (per_row or np.inf))
        across = np.abs(cells[:, None] - taken - along * per_row)
        keep &= ~(
            (np.abs(along) <= 2) & (across < (2 if per_row else 1) * maxima.width[:, None])
        ).any(axis=1)
        maxima, taken = maxima[keep], np.append(taken, cells[keep])
        peaks = _as_seen(signal, maxima, clear[keep], sd, usual, usual_width)
        if per_row and not rows:
            _follow_envelopes(peaks, maxima.cell, height, per_row)
        found += peaks
        prominences = np.append(prominences, maxima.prominence / gain)
    if per_row and len(upward) == 1:
        # With one channel, nothing else tells a wave on a tail from a compound.
        near = reaches(found.cells(per_row), found.shapes, per_row).T * (1 - np.eye(len(found)))
        found = found[prominences > WAVE * (near * found.sizes).max(axis=1, initial=0)]
    return found


def spectra_at(signal: Signal, cells: Ints, reach: float) -> Floats:
    """The mean signal within so many cells of each."""
    around = cells[:, None] + np.arange(-int(reach), int(reach) + 1)
    return np.asarray(signal.net[around.clip(0, len(signal.net) - 1)].mean(axis=1), float)


def _as_seen(
    signal: Signal,
    maxima: Maxima,
    snrs: Singles,
    sd: float,
    usual: Usual,
    usual_width: float | None,
) -> Peaks:
    """As wide and skewed as they are at half height, so far as the noise allows."""
    own = snrs**2 / (snrs**2 + OWN_SHAPE_SNR**2)
    seen = np.sqrt(maxima.front * maxima.back) / HALF_WIDTH_SDS
    widths = seen * np.sqrt(np.maximum(1 - (sd / seen) ** 2, 0.3))
    own *= ~signal.crowded[maxima.cell]
    if usual_width:
        widths = widths**own * usual_width ** (1 - own)
    peaks = seeded(maxima.cell.astype(float), spectra_at(signal, maxima.cell, sd), widths, usual)
    skews = ((maxima.back - maxima.front) / np.log(2) / seen).clip(-6, 6)
    peaks.shapes[:, SKEW] += own * (skews - peaks.shapes[:, SKEW])
    peaks.has_maximum[:] = True
    return peaks


def _follow_envelopes(peaks: Peaks, cells: Ints, height: Singles, per_row: int) -> None:
    """Set each peak's centre and tilt from the slices before and after its tallest."""
    for shape, cell in zip(peaks.shapes, cells.tolist(), strict=True):
        reach = int(1.5 * np.exp(shape[WIDTH]) + 1)
        sides = []
        for way in (-1, 1):
            expected = cell + way * (per_row + round(shape[TILT]))
            near = height[max(expected - reach, 0) : max(expected + reach + 1, 0)]
            top = int(near.argmax()) if len(near) == 2 * reach + 1 else 0
            is_slice = 0 < top < 2 * reach
            level = near[top if is_slice else len(near) // 2] if len(near) else 0.0
            share = min(max(level / height[cell], 0.03), 0.95)
            sides.append((share, way * (top - reach) * is_slice))
        (before, early), (after, late) = sides
        bend = -np.log(before * after)
        shape[CENTRE] = np.log(after / before) / (2 * bend)
        shape[LENGTH] = (shape[LENGTH] + 0.5 * np.log(max(1 / bend - 1 / 12, 0.07))) / 2
        tilt = shape[TILT] + (before**2 * early + after**2 * late) / (before**2 + after**2 + 0.05)
        shape[TILT] = np.clip(tilt, -STEEPEST * per_row, STEEPEST * per_row)
