"""How many compounds there are, beyond one for each maximum.

A compound is added for a spectrum that those around it cannot give, whatever their profiles. A
misfit of shape therefore never adds one.
"""

import numpy as np

from processing.arrays import Bools, Floats, Ints, Singles
from processing.deconvolution.counting.neighbours import largest, leftover
from processing.deconvolution.detection.maxima import find_maxima, links
from processing.deconvolution.detection.smoothing import lengths, noise_gain, smooth
from processing.deconvolution.fitting.peaks import Peaks
from processing.deconvolution.fitting.shapes import (
    TILT,
    WIDTH,
    Outline,
    reaches,
)
from processing.deconvolution.signal import Signal
from processing.statistics import chi2_quantile

FALSE_ALARM_SDS = 5.0
"""Noise must not add a compound in a million cells."""
COORDINATES = 20
"""Of the whitened basis. Spectra hardly differ in the later ones, which would only add noise."""
NONLINEARITY, NONLINEARITY_PER_AU = 0.003, 0.015
"""The share of a spectrum by which a detector may bend it; stray light adds more as it darkens."""
LOOSE, SATELLITE = 0.07, 0.015
"""The share of its height by which a profile is let loose near its apex; and the share that it
may have in a maximum of its own, such as a stray slice."""
UNRESOLVED = 0.05
"""In a crowd, this share of the signal may be of compounds too small to count."""
STRAY, STRAY_SDS = 0.25, 3.5
"""The share of its height by which a peak may stray, and the least that is then worth taking."""
NEIGHBOURS = 6
"""Only so many, those that reach a place best, may explain it."""
APART_WIDTHS, APART_ROWS = 5.0, 3.5
"""Of two unexplained places nearer than this, only the clearer is taken in one round."""
TWINS, PART = 3, 0.05
"""So many neighbours may give a peak's spectrum between them, each with at least this share."""
SMALLEST_TWIN = 0.03
"""Of a peak's height. Neighbours that add less at its apex cannot stand in for it, however unsure
their spectra are."""
REAL_VALLEY = 0.3
"""Of the lesser height: a valley that only the fitted shapes show must be this deep."""
DISTINCT_SDS = 3.5
"""A fitted peak stays if this much of its spectrum is beyond its neighbours."""


def _neighbours(near: Floats, peaks: Peaks, most: Floats) -> tuple[Ints, Floats]:
    """For each cell, the peaks that reach it best, and the height that each may have there.

    `near` is peaks × cells. No height makes a spectrum larger than `most`.
    """
    sizes = peaks.sizes
    nearest = largest(near * sizes[:, None], min(NEIGHBOURS, len(peaks)))
    heights = near[nearest, np.arange(len(nearest))[:, None]]
    return nearest, np.minimum(heights, most[:, None] / (sizes[nearest] + 1e-9))


def unexplained(residual: Singles, signal: Signal, peaks: Peaks, part: slice, width: float) -> Ints:
    """The cells of a part at which the peaks leave a spectrum over, however loose their profiles.

    `residual` is what their shapes leave of the signal.
    """
    gain, smoothed = noise_gain(width), smooth(residual[part, :COORDINATES], width)
    least = chi2_quantile(smoothed.shape[1], FALSE_ALARM_SDS)
    cells = np.arange(0, len(smoothed), max(int(width / 1.5), 1))
    cells = cells[lengths(smoothed[cells]) ** 2 * signal.weight[part][cells] > least]
    vectors, cells = smoothed[cells], cells + part.start
    # No profile can be larger than the signal.
    sizes = lengths(signal.net[cells] + signal.settled[cells]) + np.sqrt(vectors.shape[1])
    near = reaches(cells.astype(float), peaks.shapes, signal.per_row)
    nearest, heights = _neighbours(LOOSE * near, peaks, sizes.astype(float))
    chi2 = leftover(vectors, peaks.spectra, nearest, gain * heights, gain * signal.doubt[cells])[0]
    bent = peaks.sizes * _nonlinearity(signal, peaks)
    bending = gain * (near * near * bent[:, None]).max(axis=0, initial=0)
    bending += gain * sizes * UNRESOLVED * signal.crowded[cells]
    excess = chi2 / (least / signal.weight[cells] + bending**2)
    chosen: list[int] = []
    for cell in cells[np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 1)]].tolist():
        if not any(_is_near(cell - other, signal.per_row, width) for other in chosen):
            chosen.append(cell)
    return np.array(chosen, np.int64)


def strays(residual: Singles, signal: Signal, peaks: Peaks, width: float) -> Singles:
    """Peaks × cells: signal that lies beyond all shapes, but is clearly one peak's or another's."""
    seen = residual[:, :COORDINATES].copy()
    seen[signal.cells.weight == 0] = 0
    gain, smoothed = noise_gain(width), smooth(seen, width)
    stands_out = lengths(smoothed) ** 2 * signal.weight > STRAY_SDS**2 + smoothed.shape[1]
    cells = np.flatnonzero(stands_out & ~signal.crowded)
    near = STRAY * reaches(cells.astype(float), peaks.shapes, signal.per_row)
    nearest, heights = _neighbours(near, peaks, np.full(len(cells), np.inf))
    multiples = leftover(
        smoothed[cells], peaks.spectra, nearest, gain * heights, gain * signal.doubt[cells]
    )[1]
    taken = gain * multiples * heights * peaks.sizes[nearest]
    fourth = (taken**2) ** 2
    clear = fourth / (fourth + STRAY_SDS**4)
    out = np.zeros((len(peaks), len(residual)), np.float32)
    out[nearest, cells[:, None]] = heights * multiples / np.hypot(1, multiples**2) ** 0.5 * clear
    return out


def _nonlinearity(signal: Signal, peaks: Peaks) -> Floats:
    top_au = signal.at(signal.cells.top_au, peaks)
    return np.asarray(NONLINEARITY + NONLINEARITY_PER_AU * top_au, float)


def _is_near(apart: int, per_row: int, width: float) -> bool:
    rows = round(apart / per_row) if per_row else 0
    return abs(rows) < APART_ROWS and abs(apart - rows * per_row) < APART_WIDTHS * width


def redundant(signal: Signal, peaks: Peaks, noise: Floats, strengths: Floats, gone: Bools) -> Bools:
    """The peaks whose spectra their neighbours could as well give. `noise` is that of each.

    A peak that a valley parts from them is redundant only as a far taller one's satellite. One
    whose noise is 0 has not been fitted, and stays. Those that are `gone` already are among them,
    and stand in for no other.
    """
    per_row, cells = signal.per_row, len(signal.net)
    fitted, noise = noise > 0, np.maximum(noise, 1e-6 * peaks.sizes + 1e-9)
    sizes, spectra = peaks.sizes + 1e-9, peaks.spectra[:, :COORDINATES]
    near = reaches(peaks.cells(per_row), peaks.shapes, per_row).T * (1 - np.eye(len(peaks))) * sizes
    nearest = np.argsort(-np.minimum(near, sizes[:, None]) - near * 1e-3, axis=1, kind="stable")[
        :, :TWINS
    ]
    near = np.take_along_axis(near, nearest, axis=1)
    least = chi2_quantile(spectra.shape[1], DISTINCT_SDS)
    around = strengths + (near / sizes[nearest] * strengths[nearest]).max(axis=1)
    bending = noise * around * _nonlinearity(signal, peaks)

    def explained(heights: Floats) -> tuple[Bools, Floats]:
        shares = heights / sizes[nearest]
        chi2, multiples = leftover(
            spectra / noise[:, None], spectra, nearest, shares / noise[:, None], 0 * spectra
        )
        borrowed = (np.abs(multiples * shares) * noise[nearest]).sum(axis=1)
        return fitted & (
            chi2 * noise**2 < least * (noise + borrowed) ** 2 + bending**2
        ), multiples * heights

    is_satellite = explained(SATELLITE * near / least**0.5)[0]
    is_alike, parts = explained(np.minimum(near, sizes[:, None] / 2))
    is_alike &= near.max(axis=1) > SMALLEST_TWIN * sizes
    gone, is_doubted = gone.copy(), (is_satellite | is_alike) & ~gone
    for i in np.argsort(strengths, kind="stable"):
        if is_doubted[i] and not gone[nearest[i, np.abs(parts[i]) > PART * sizes[i]]].any():
            pair = peaks[np.array([i, nearest[i, parts[i].argmax()]])]
            gone[i] = is_satellite[i] or not _has_valley(pair, per_row, cells)
    return gone


def _has_valley(pair: Peaks, per_row: int, cells: int) -> bool:
    total = np.zeros(cells, np.float32)
    for shape, size in zip(pair.shapes, pair.sizes, strict=True):
        outline = Outline.of(shape, per_row, cells, 0.01)
        total[outline.cells] += size * outline.height
    steps = links(per_row, float(np.exp(pair.shapes[:, WIDTH].max())), pair.shapes[:, TILT].min())
    maxima = find_maxima(total * (1000 / (total.max() + 1e-9)), 1.0, steps)
    depth = 0 if pair.has_maximum.all() else REAL_VALLEY
    return bool(np.count_nonzero(maxima.prominence > depth * maxima.height) > 1)
