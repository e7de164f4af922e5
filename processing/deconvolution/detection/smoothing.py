"""Smoothing on the run's own time axis, and the noise at the scale of a peak.

A modulated run is never cut into rows: the same place in the next modulation is simply one period
further on, so the seam of the fold is no special case.
"""

import math
from functools import lru_cache

import numpy as np

from processing.arrays import Floats, Ints, Singles
from processing.jit import kernel
from processing.simd import LANES, load_within, repeated, store_within, total

LOWER_QUANTILE, ITS_SDS = 0.3, 0.3853
"""Peaks spoil the larger differences, so noise is read off here; and a normal's value there."""
LEADING = 10
"""Coordinates in which signal is looked for. Smooth spectra have most of their size there."""
ROUNDING = 1e-6
"""The share of a value below which a difference may be the rounding of single precision."""
MOST_SAMPLES = 16_000
IN_CACHE = 2048
"""Values that are filtered at a time, so that every tap finds them in the nearest cache."""


@lru_cache(64)
def bell(sd: float) -> Floats:
    """Gaussian weights that add up to 1."""
    reach = int(2.5 * sd + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sd, 1e-3)) ** 2)
    return np.asarray(weights / weights.sum())


def smooth(values: Singles, sd_cells: float, sd_rows: float = 0.0, per_row: int = 0) -> Singles:
    """Cells × coordinates under a Gaussian filter, in units of the noise that it leaves."""
    for sd, stride in ((sd_cells, 1), (sd_rows, per_row)):
        weights = bell(sd)
        if len(weights) > 1:
            values = convolve(values, weights / np.sqrt(weights @ weights), stride)
    return values


@lru_cache(64)
def noise_gain(sd_cells: float, sd_rows: float = 0.0) -> float:
    """The factor by which `smooth` raises a constant."""
    return float(np.prod([1 / np.linalg.norm(bell(sd)) for sd in (sd_cells, sd_rows)]))


def convolve(values: Singles, weights: Floats, stride: int = 1) -> Singles:
    """Along the first axis, with taps `stride` apart. Beyond the ends is nothing."""
    flat = np.ascontiguousarray(values, np.float32).ravel()
    step = stride * (values.size // max(len(values), 1))
    return _convolve(flat, weights.astype(np.float32), step).reshape(values.shape)


@kernel
def _convolve(values: Singles, weights: Singles, step: int) -> Singles:
    out = np.empty(len(values), np.float32)
    for start in range(0, len(values), IN_CACHE):
        stop = min(start + IN_CACHE, len(values))
        for i in range(np.uint64(start), np.uint64(stop)):
            out[i] = 0
        for tap in range(len(weights)):
            shift, weight = (tap - len(weights) // 2) * step, weights[tap]
            first = max(start, -shift)
            source, target = values[first + shift :], out[first:]
            for i in range(min(stop, len(values) - shift) - first):
                target[i] += weight * source[i]
    return out


@kernel
def bin_means(values: Singles, start: Ints, length: Ints) -> Singles:
    """Row i is the mean of `length[i]` rows from `start[i]` on."""
    out = np.empty((len(start), values.shape[1]), np.float32)
    for i in range(len(start)):
        for j in range(0, values.shape[1], LANES):
            summed = repeated(0.0)
            for cell in range(start[i], start[i] + length[i]):
                summed += load_within(values, (cell, j))
            store_within(out, (i, j), summed * (1 / length[i]))
    return out


def block_means(values: Singles, size: int) -> Singles:
    whole = len(values) // size
    blocks = values[: whole * size].reshape(whole, size, *values.shape[1:])
    return np.asarray(np.einsum("ij...->i...", blocks) / np.float32(size))


def noise_sd(values: Singles, block: int, apart: int = 0) -> Floats:
    """Of one cell in each coordinate, judged from means of `block` cells; NaN if none varies.

    The means that are compared are `apart`, or else side by side. A modulation apart, noise that
    is correlated in time counts as much as it does in a peak's area, and streaks not at all. A
    detector that repeats a value, or gives zeros below a threshold, shows its noise elsewhere.
    """
    apart = apart if 0 < apart < len(values) / 3 else block
    starts = np.arange(
        0,
        len(values) - 2 * apart - block + 1,
        max(len(values) * values.shape[1] // MOST_SAMPLES, 1),
    )
    firsts = (starts + apart * np.arange(3)[:, None]).ravel()
    means = bin_means(np.ascontiguousarray(values), firsts, np.full(len(firsts), block))
    means = means.reshape(3, len(starts), values.shape[1])
    bends = np.abs(means[0] - 2 * means[1] + means[2]).T.copy()
    if not bends.size:
        return np.full(values.shape[1], np.nan)
    bends.sort()
    still = np.count_nonzero(bends <= ROUNDING * np.abs(means[1]).min(axis=0)[:, None], axis=1)
    at = (still + LOWER_QUANTILE * (bends.shape[1] - still)).astype(int)
    sd = bends[np.arange(len(bends)), np.minimum(at, bends.shape[1] - 1)] / ITS_SDS
    return np.where(still < bends.shape[1], sd * np.sqrt(block / 6), np.nan).astype(float)


def lengths(vectors: Singles) -> Singles:
    """Along the last axis."""
    rows = np.ascontiguousarray(vectors, np.float32).reshape(-1, vectors.shape[-1])
    return _lengths(rows).reshape(vectors.shape[:-1])


@kernel
def _lengths(rows: Singles) -> Singles:
    out = np.empty(len(rows), np.float32)
    for i in range(len(rows)):
        squares = repeated(0.0)
        for j in range(0, rows.shape[1], LANES):
            squares += load_within(rows, (i, j)) * load_within(rows, (i, j))
        out[i] = math.sqrt(total(squares))
    return out


def leading(values: Singles) -> Singles:
    """The coordinates in which signal is looked for, in an array of their own for speed."""
    return np.ascontiguousarray(values[:, :LEADING])


def lengths_beyond(vectors: Singles, doubt: Singles) -> Singles:
    """Lengths in standard deviations, where each row of `doubt` adds to the noise along itself."""
    along = np.einsum("...i,...i->...", vectors, doubt)
    beyond = lengths(vectors) ** 2 - along**2 / (1 + lengths(doubt) ** 2)
    return np.asarray(np.sqrt(np.maximum(beyond, 0)))
