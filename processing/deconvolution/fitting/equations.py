"""The normal equations of the fit."""

from typing import NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.deconvolution.fitting.linear import SPARE, products
from processing.deconvolution.fitting.shapes import (
    APEX,
    CENTRE,
    CURVE,
    PARAMETERS,
    SLOPES,
)
from processing.jit import subroutine
from processing.simd import (
    LANES,
    Vector,
    aligned_zeros,
    in_any,
    load,
    log,
    padded,
    repeated,
    sqrt,
    store,
    total,
    where,
)

OUTLIER_CHI2 = 6.0
"""Beyond this, plus 2 for each spectral direction, a bin pulls no harder (Huber's weights)."""
UNDER = 0.001
"""The share of a peak's height by which the background under it is unsure, whatever its misfit."""
NEGATIVE_SDS, NEGATIVE_SHARE = 2.0, 0.002
"""Nothing absorbs less than nothing, beyond this noise and this share of a spectrum's size."""


class Data(NamedTuple):
    """Bins in the few spectral directions that the peaks span, and what is expected of those.

    Bins are the last axis of an array, and are `padded` with some that have no weight.
    """

    per_row: int
    middle: Floats
    white: Floats
    doubt: Floats
    weight: Floats
    reaches: Floats
    prior_mean: Floats
    prior_sd: Floats
    ties: Floats
    """Peaks × peaks: the precision of the difference between two shapes, in that of the prior."""
    known: Floats
    """Peaks × directions × directions: the precision that a library lends each spectrum."""
    bands: Floats
    misfit: float


class State(NamedTuple):
    """Changed in place. Each peak has its shape's parameters, then its spectrum, in `matrix`."""

    shapes: Floats
    spectra: Floats
    misfits: Floats
    curves: Floats
    """Peaks × the rows of `evaluate` × bins."""
    seen: Floats
    """Peaks × directions × bins: each spectrum times the precision of the bin."""
    variances: Floats
    """Peaks × bins, of the departures. One is its variance times `seen` times the residual."""
    departures: Floats
    matrix: Floats
    """Its rows end in spare columns."""
    pull: Floats
    precisions: Floats
    """The upper triangle of each bin's, row after row; and last how far the bin is trusted."""

    @classmethod
    def of(cls, data: Data, shapes: Floats, spectra: Floats, misfits: Floats) -> "State":
        (count, rank), bins = spectra.shape, len(data.weight)
        free = PARAMETERS if data.per_row else CURVE
        unknowns = count * (free + rank)
        return cls(
            shapes.copy(), spectra.copy(), misfits.copy(),
            aligned_zeros(count, SLOPES + free, bins), aligned_zeros(count, rank, bins),
            np.zeros((count, bins)), np.zeros((count, bins)),
            aligned_zeros(unknowns, padded(unknowns) + LANES), np.zeros(unknowns),
            aligned_zeros(rank * (rank + 1) // 2 + 1, bins),
        )  # fmt: skip


@subroutine
def weigh_bins(data: Data, state: State, robust: bool, evidence: Floats) -> float:
    """Fill in what the state holds for each bin, and its pull. Returns the deviance.

    `evidence` gets, for each peak, the sum of squares of its departures for a misfit of 1, the
    number of them that the data determine, and the inverse variance of its spectrum.
    """
    spectra, curves, seen = state.spectra, state.curves, state.seen
    count, rank = spectra.shape
    free, deviance = curves.shape[1] - SLOPES, repeated(0.0)
    size, present = free + rank, np.empty(count, np.int64)
    sums = np.empty((count, size + 3, LANES))
    for i in range(count):
        for q in range(size + 3):
            store(sums, (i, q, 0), 0)
    # The precision is the bin's weight less one term of rank 1 for its doubt, and one for each
    # peak's departure. A row of `terms` has a direction, its factor, and room for one more.
    terms = np.empty((count + 2, rank + 2, LANES))
    residual = count + 1
    for n in range(0, len(data.weight) - LANES, LANES):
        weight, used = load(data.weight, n), 0
        for a in range(rank):
            store(terms, (0, a, 0), load(data.doubt, (a, n)))
            store(terms, (residual, a, 0), load(data.white, (a, n)))
        volume = _add_term(terms, 0, weight, repeated(1.0))
        for i in range(count):
            height, departure = load(curves, (i, 0, n)), load(curves, (i, 1, n))
            by_misfit = state.misfits[i] * departure
            variance = where(departure, by_misfit * by_misfit + UNDER**2, 0)
            store(state.variances, (i, n), variance)
            store(state.departures, (i, n), 0)
            if in_any(departure):
                present[used], used = i, used + 1
                for a in range(rank):
                    store(terms, (used, a, 0), spectra[i, a])
                    left = load(terms, (residual, a, 0)) - height * spectra[i, a]
                    store(terms, (residual, a, 0), left)
                volume *= _add_term(terms, used, weight, variance)
        row = 0
        for a in range(rank):
            for b in range(a, rank):
                precision = weight * (1.0 if a == b else 0.0)
                for k in range(used + 1):
                    scaled = load(terms, (k, rank, 0)) * load(terms, (k, a, 0))
                    precision -= scaled * load(terms, (k, b, 0))
                store(state.precisions, (row, n), precision)
                row += 1
        chi2, most = _weigh(terms, residual, used + 1, weight), OUTLIER_CHI2 + 2 * rank
        trust = where(chi2 > most, sqrt(most / chi2), 1) if robust else repeated(1.0)
        store(state.precisions, (row, n), trust)
        if not robust:
            deviance += chi2 + log(volume)
        for m in range(used):
            i = present[m]
            height, departure = load(curves, (i, 0, n)), load(curves, (i, 1, n))
            own = along = repeated(0.0)
            for a in range(rank):
                store(seen, (i, a, n), weight * spectra[i, a])
                along += load(terms, (residual, a, 0)) * spectra[i, a]
            for k in range(used + 1):
                share = repeated(0.0)
                for a in range(rank):
                    share += load(terms, (k, a, 0)) * spectra[i, a]
                share *= load(terms, (k, rank, 0))
                for a in range(rank):
                    store(seen, (i, a, n), load(seen, (i, a, n)) - share * load(terms, (k, a, 0)))
            along = where(departure, along, 0)
            for a in range(rank):
                store(seen, (i, a, n), where(departure, load(seen, (i, a, n)), 0))
                own += load(seen, (i, a, n)) * spectra[i, a]
                _add(sums, i, free + a, trust * height * load(terms, (residual, a, 0)))
            for q in range(free):
                _add(sums, i, q, trust * along * load(curves, (i, SLOPES + q, n)))
            store(state.departures, (i, n), load(state.variances, (i, n)) * along)
            by_misfit = state.misfits[i] ** 2 * departure
            for_one = trust * by_misfit * along
            _add(sums, i, size, for_one * for_one)
            _add(sums, i, size + 1, by_misfit * departure * own)
            _add(sums, i, size + 2, weight * height * height)
    for i in range(count):
        for q in range(size):
            state.pull[i * size + q] = total(load(sums, (i, q, 0)))
        for q in range(3):
            evidence[q, i] = total(load(sums, (i, size + q, 0)))
    return float(total(deviance))


@subroutine
def _add(sums: Floats, i: int, q: int, vector: Vector) -> None:
    store(sums, (i, q, 0), load(sums, (i, q, 0)) + vector)


@subroutine
def _weigh(terms: Floats, row: int, known: int, weight: Vector) -> Vector:
    """Multiply a row by the precision that the first `known` terms give, and return its χ²."""
    rank, chi2 = terms.shape[1] - 2, repeated(0.0)
    for k in range(known):
        along = repeated(0.0)
        for a in range(rank):
            along += load(terms, (k, a, 0)) * load(terms, (row, a, 0))
        store(terms, (k, rank + 1, 0), along * load(terms, (k, rank, 0)))
    for a in range(rank):
        value = load(terms, (row, a, 0))
        weighed = weight * value
        for k in range(known):
            weighed -= load(terms, (k, rank + 1, 0)) * load(terms, (k, a, 0))
        store(terms, (row, a, 0), weighed)
        chi2 += weighed * value
    return chi2


@subroutine
def _add_term(terms: Floats, row: int, weight: Vector, variance: Vector) -> Vector:
    """Add a variance along a row to the noise; return the factor by which its determinant grows."""
    growth = 1 + variance * _weigh(terms, row, row, weight)
    store(terms, (row, terms.shape[1] - 2, 0), variance / growth)
    return growth


@subroutine
def fill_matrix(state: State) -> None:
    """What the bins give to its upper triangle: a block for each two peaks that share any."""
    spectra, curves, seen, matrix = state.spectra, state.curves, state.seen, state.matrix
    (count, rank), bins, free = spectra.shape, curves.shape[2], curves.shape[1] - SLOPES
    size, triangle = free + rank, len(state.precisions) - 1
    weights, shared = np.empty((3, bins)), np.empty(bins // LANES, np.int64)
    block = np.empty((max(free, triangle) + SPARE, max(free, rank) + SPARE))
    for r in range(len(matrix)):
        for c in range(0, matrix.shape[1], LANES):
            store(matrix, (r, c), 0)
    for i in range(count):
        for j in range(i, count):
            found = 0
            for n in range(0, bins - LANES, LANES):
                if in_any(load(curves, (i, 1, n)) * load(curves, (j, 1, n))):
                    shared[found], found = n, found + 1
                    trust, both = load(state.precisions, (triangle, n)), repeated(0.0)
                    for a in range(rank):
                        both += load(seen, (i, a, n)) * spectra[j, a]
                    store(weights, (0, n), where(load(curves, (j, 1, n)), trust * both, 0))
                    store(weights, (1, n), trust * load(curves, (j, 0, n)))
                    store(weights, (2, n), trust * load(curves, (i, 0, n)))
            if not found:
                continue
            starts, top, left = shared[:found], i * size, j * size
            products(curves[i, SLOPES:], curves[j, SLOPES:], weights[0], starts, block, i == j)
            for q in range(free):
                for p in range(q if i == j else 0, free):
                    matrix[top + q, left + p] = block[q, p]
            products(curves[i, SLOPES:], seen[i], weights[1], starts, block, False)
            for q in range(free):
                for a in range(rank):
                    matrix[top + q, left + free + a] = block[q, a]
            if i != j:
                products(curves[j, SLOPES:], seen[j], weights[2], starts, block, False)
                for q in range(free):
                    for a in range(rank):
                        matrix[top + free + a, left + q] = block[q, a]
            products(state.precisions[:triangle], curves[j, :1], weights[2], starts, block, False)
            row = 0
            for a in range(rank):
                for b in range(a, rank):
                    matrix[top + free + a, left + free + b] = block[row, 0]
                    matrix[top + free + b, left + free + a] = block[row, 0]
                    row += 1


@subroutine
def add_priors(data: Data, state: State) -> None:
    """The usual shape, and any library spectra."""
    count, rank = state.spectra.shape
    free, matrix, pull = state.curves.shape[1] - SLOPES, state.matrix, state.pull
    size = free + rank
    for i in range(count):
        for q in range(free):
            firmness = data.prior_sd[i, q] ** -2
            matrix[i * size + q, i * size + q] += firmness
            pull[i * size + q] -= firmness * (state.shapes[i, q] - data.prior_mean[i, q])
            for j in range(0 if q in (APEX, CENTRE) else count):
                tie = data.ties[i, j] / (data.prior_sd[i, q] * data.prior_sd[j, q])
                matrix[i * size + q, i * size + q] += tie
                matrix[i * size + q, j * size + q] -= tie
                pull[i * size + q] -= tie * (state.shapes[i, q] - state.shapes[j, q])
        first = i * size + free
        for a in range(rank):
            for b in range(rank):
                matrix[first + a, first + b] += data.known[i, a, b]
                pull[first + a] -= data.known[i, a, b] * state.spectra[i, b]


@subroutine
def keep_positive(data: Data, state: State, information: Floats) -> None:
    """No band absorbs less than nothing. `information` is the inverse variance of each spectrum."""
    count, rank = state.spectra.shape
    free, matrix, pull = state.curves.shape[1] - SLOPES, state.matrix, state.pull
    turn = np.empty(rank)
    for i in range(count):
        noise, length, first = (information[i] + 1e-9) ** -0.5, 0.0, i * (free + rank) + free
        for a in range(rank):
            length += state.spectra[i, a] ** 2
        firmness = (noise + NEGATIVE_SHARE * length**0.5) ** -2
        for band in range(len(data.bands)):
            value = 0.0
            for a in range(rank):
                value += data.bands[band, a] * state.spectra[i, a]
            below = value + NEGATIVE_SDS * noise
            if below >= 0:
                continue
            # A spectrum may turn to meet the bound, but not shrink to nothing.
            for a in range(rank):
                turn[a] = data.bands[band, a] - value * state.spectra[i, a] / length
            for a in range(rank):
                pull[first + a] -= firmness * below * turn[a]
                for b in range(rank):
                    matrix[first + a, first + b] += firmness * turn[a] * turn[b]
