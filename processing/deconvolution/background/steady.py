"""What the instrument gives with no sample: a drifting baseline, and what every modulation repeats.

Both are fitted to the quiet cells. Which cells are quiet is found by turns with the fit.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from processing.arrays import Floats, Singles
from processing.deconvolution.detection.smoothing import (
    LEADING,
    bell,
    convolve,
    leading,
    lengths,
    noise_gain,
    smooth,
)
from processing.jit import kernel

EMPTIEST = (0.06, 0.22)
"""The ranks, as shares of a modulation, between which its cells are taken to be empty. The very
lowest may be a valve's undershoot."""
STIFFNESSES = 10.0 ** np.arange(-1, 10)
"""Penalties on the baseline's third differences, of which each spectral direction takes one."""
LONGEST_PEAK = 13
"""Modulations. What stays at one place for longer may be background."""
QUIET_SDS = 2.5
"""A cell loses half its weight this far beyond the noise."""
STEADY = 0.08
"""The share by which bleed or a streak may change from one modulation to the next."""
LEAST_QUIET, ENOUGH_QUIET = 0.2, 0.45
"""The share of the modulations that must agree before any, and all, of a background counts."""
SHRINKAGE = (1e-3, 0.03, 0.1)
"""In quiet cells: what holds the level, slope and bend of a steady background at nothing."""
SIGNIFICANT_SDS = 4.0
"""A steady background that noise could give is left out, since it would only add noise."""


@dataclass(frozen=True, eq=False)
class Background:
    """Each is cells × coordinates, in standard deviations of a cell."""

    baseline: Singles
    steady: Singles
    """What comes back at the same place in each modulation."""


def find_background(
    white: Singles, level: Singles, weight: Singles, upward: Singles, per_row: int, width: float
) -> Background:
    """Of whole modulations, whose slices are `width` cells wide. `level` is a first baseline."""
    few = leading(white)
    above = few - leading(level)
    height = lengths(smooth(above, width))
    floor = opening(height.reshape(-1, per_row), LONGEST_PEAK).ravel()
    quiet = weight * _quiet(height - floor - 1.5, floor, width)
    steady = repeating(above, quiet, per_row, width, upward[:LEADING])
    rough = Background(baseline(few - steady, quiet, per_row), steady)
    quiet = weight * (quietness(few, rough, width) + 1e-3 * quiet)
    return refitted(white, level, quiet, upward, per_row, width)


def refitted(
    white: Singles, level: Singles, quiet: Singles, upward: Singles, per_row: int, width: float
) -> Background:
    """The background that the cells show, each with the weight `quiet`."""
    steady = repeating(white - level, quiet, per_row, width, upward)
    return Background(baseline(white - steady, quiet, per_row), steady)


def quietness(white: Singles, background: Background, width: float) -> Singles:
    """1 for a cell that holds only the background, and towards 0 the more there is besides."""
    steady = leading(background.steady)
    left = lengths(smooth(leading(white) - leading(background.baseline) - steady, width))
    return _quiet(left - steady.shape[1] ** 0.5, lengths(steady) * noise_gain(width), width)


def emptiest(trace: Singles, per_row: int, width: float) -> Singles:
    """1 in the emptiest cells of each modulation."""
    weights = bell(2 * width)
    rows = (convolve(trace, weights) / convolve(np.ones_like(trace), weights)).reshape(-1, per_row)
    low, high = np.sort(rows)[:, [int(share * per_row) for share in EMPTIEST]].T
    return np.asarray((rows >= low[:, None]) & (rows <= high[:, None]), np.float32).ravel()


def baseline(white: Singles, weight: Singles, per_row: int) -> Singles:
    """A smooth line through weighted cells, with a knot at the start of each modulation.

    Drift lives in few spectral directions, so each direction gets the stiffness under which it is
    most likely. Under a crowd of peaks the stiff ones are then bridged from far away.
    """
    rows = len(white) // per_row
    late = ((np.arange(per_row) + 0.5) / per_row).astype(np.float32)
    hats = np.array([1 - late, late])
    weighted = weight.reshape(rows, 1, per_row) * hats
    sums, squares = weighted @ white.reshape(rows, per_row, -1), weighted @ hats.T
    pull, normal = np.zeros((rows + 1, white.shape[1])), np.zeros((rows + 1, rows + 1))
    for a in range(2):
        pull[a : rows + a] += sums[:, a]
        for b in range(2):  # the diagonal that begins at [a, b]
            normal.ravel()[a * (rows + 1) + b :: rows + 2][:rows] += squares[:, a, b]
    bends = _bends(rows + 1)
    root = np.linalg.inv(
        np.linalg.cholesky(normal + STIFFNESSES[0] * bends + 1e-9 * np.eye(rows + 1))
    )
    roughness, modes = np.linalg.eigh(root @ bends @ root.T)
    modes, roughness = modes.T @ root, np.maximum(roughness, 0) * (np.arange(rows + 1) > 2)
    seen = modes @ pull
    axes = np.linalg.eigh(seen[3:].T @ seen[3:])[1]
    seen = seen @ axes
    kept = 1 / (1 + np.outer(STIFFNESSES - STIFFNESSES[0], roughness))
    deviance = (1 - kept) @ seen**2 - (
        np.log(kept).sum(axis=1) + max(rows - 2, 0) * np.log(STIFFNESSES)
    )[:, None]
    odds = np.exp((deviance.min(axis=0) - deviance) / 2)
    levels = (modes.T @ (seen * (kept.T @ (odds / odds.sum(axis=0)))) @ axes.T).astype(np.float32)
    ends = np.stack([levels[:-1], levels[1:]], axis=1)
    return np.asarray((hats.T @ ends).reshape(white.shape))


@cache
def _bends(knots: int) -> Floats:
    differences = np.diff(np.eye(knots), 3, axis=0)
    return np.asarray(differences.T @ differences)


@cache
def _parabolas(rows: int) -> Singles:
    """Rows × Legendre's first three polynomials."""
    terms = np.polynomial.legendre.legvander(np.linspace(-1, 1, rows), 2)
    return np.ascontiguousarray(terms, np.float32)


def repeating(
    white: Singles, quiet: Singles, per_row: int, width: float, upward: Singles
) -> Singles:
    """What each place in the modulation holds throughout, changing no faster than a parabola.

    It fades where few modulations agree, as under a band of peaks, and where noise could give it.
    """
    rows, basis = len(white) // per_row, white.shape[1]
    weights = quiet.reshape(rows, per_row)
    terms = _parabolas(rows)
    normal = (weights.T @ (terms[:, :, None] * terms[:, None]).reshape(rows, 9)).reshape(-1, 3, 3)
    pull = (weights.T[:, None] * terms.T) @ white.reshape(rows, per_row, basis).swapaxes(0, 1)
    fitted = np.linalg.inv(normal + np.diag(np.array(SHRINKAGE, np.float32))) @ pull
    agreeing = convolve(weights.mean(axis=0), bell(width)) / convolve(
        np.ones(per_row, np.float32), bell(width)
    )
    trust = ((agreeing - LEAST_QUIET) / (ENOUGH_QUIET - LEAST_QUIET)).clip(0, 1) * (
        rows >= LONGEST_PEAK
    )
    size = fitted[:, 0] @ upward
    empty = emptiest(size + 1e3 * (1 - trust), per_row, width) * trust + 1e-9
    off = (
        convolve(size - empty @ size / empty.sum(), bell(width))
        * np.sqrt(normal[:, 0, 0])
        * noise_gain(width)
    )
    empty = trust / (1 + (off / 3.5) ** 6) + 1e-9
    fitted -= np.einsum("c,ctk->tk", empty / empty.sum(), fitted)
    mean = fitted[:, 0, :LEADING] * np.sqrt(normal[:, :1, 0])
    around = smooth(np.tile(mean, (3, 1)), width)[per_row:-per_row]
    chance = mean.shape[1] + SIGNIFICANT_SDS * (2 * mean.shape[1]) ** 0.5
    trust *= (1 - (chance / (lengths(around) ** 2 + 1e-9)) ** 2).clip(0)
    return np.asarray(
        (terms @ (fitted * trust[:, None, None]).swapaxes(0, 1).reshape(3, -1)).reshape(white.shape)
    )


def _quiet(excess: Singles, background: Singles, width: float) -> Singles:
    """From how far smoothed cells lie beyond the noise and the background. Flanks count as busy."""
    busy = (np.maximum(excess, 0) / (QUIET_SDS + STEADY * background)) ** 2
    return np.asarray(np.exp(-0.7 * convolve(np.minimum(busy * busy, 60), bell(width))))


@kernel
def opening(rows: Singles, length: int) -> Singles:
    """The highest level in each column that lasts for `length` rows on end."""
    length = min(length, len(rows))
    out, lowest = np.empty(rows.shape, np.float32), np.empty(rows.shape[1], np.float32)
    for row in range(len(out)):
        for column in range(len(lowest)):
            out[row, column] = 0
    for first in range(len(rows) - length + 1):
        for column in range(len(lowest)):
            lowest[column] = np.inf
        for row in range(first, first + length):
            for column in range(len(lowest)):
                lowest[column] = min(lowest[column], rows[row, column])
        for row in range(first, first + length):
            for column in range(len(lowest)):
                out[row, column] = max(out[row, column], lowest[column])
    return out
