"""The kernels of variable projection: the best spectra, and the normal equations that are left.

Their first four arguments are `Profiles.arrays`.
"""

import numpy as np

from processing.arrays import Floats, Ints
from processing.deconvolution.profiles import project
from processing.deconvolution.slices import ENTRY, START, STOP
from processing.jit import kernel, subroutine
from processing.lanes import LANES, fused, load, store, zeros
from processing.linear import add_combination, dot, inverse, product


@kernel
def best_spectra(
    runs: Ints, firsts: Ints, counts: Ints, values: Floats, data: Floats, least_ridge: float
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """The Gram matrix with its ridge, its inverse, profiles × data, spectra, and the χ² gained."""
    count = len(counts)
    gram, shared = np.zeros((count, count)), np.empty((2 * len(runs), 3), np.int64)
    for a in range(count):
        for b in range(a, count):
            column, other, sums = np.uint64(counts[a]), np.uint64(counts[b]), 0.0
            for n in range(_overlaps(runs, firsts, a, b, shared)):
                # Unsigned indices need no check for wrapping.
                one, two = np.uint64(shared[n, 0]), np.uint64(shared[n, 1])
                for i in range(np.uint64(shared[n, 2])):
                    sums += values[one + i, column] * values[two + i, other]
            gram[a, b] = gram[b, a] = sums
        gram[a, a] += 1e-12 * gram[a, a] + least_ridge
    covariance = inverse(gram)
    seen = project(runs, firsts, counts, values, data, count < 0)
    spectra = product(covariance, seen)
    return gram, covariance, seen, spectra, explained(gram, seen, spectra)


@kernel
def explained(gram: Floats, seen: Floats, spectra: Floats) -> float:
    """The χ² that spectra gain. In this form an error in the best ones hardly counts."""
    again, gain = product(gram, spectra), 0.0
    for c in range(len(gram)):
        gain += 2 * dot(spectra, c, seen, c) - dot(spectra, c, again, c)
    return gain


@kernel
def normal_equations(
    runs: Ints,
    firsts: Ints,
    counts: Ints,
    values: Floats,
    data: Floats,
    spectra: Floats,
    covariance: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The Hessian and the gradient; and the derivatives × profiles × `covariance`."""
    count, owner = len(counts), _owners(counts)
    size = len(owner)
    hessian, cross = _products(runs, firsts, counts, values, size)
    alike, pulls = np.empty((count, count)), np.zeros((count, values.shape[1]))
    for a in range(count):
        for b in range(count):
            alike[a, b] = dot(spectra, a, spectra, b)
        for run in range(firsts[a], firsts[a + 1]):
            shift = runs[run, ENTRY] - runs[run, START]
            for i in range(runs[run, START], runs[run, STOP]):
                pull = dot(spectra, a, data, i)
                for lane in range(0, counts[a], LANES):
                    sums = fused(pull, load(values, i + shift, lane), load(pulls, a, lane))
                    store(pulls, a, lane, sums)
    moved, taken = product(cross, covariance), np.empty((count, size))
    gradient, lane = np.empty(size), 0
    for p in range(size):
        lane = lane + 1 if p and owner[p] == owner[p - 1] else 0
        gradient[p] = pulls[owner[p], lane] - dot(alike, owner[p], cross, p)
        for c in range(count):
            taken[c, p] = -moved[p, c]
    for p in range(size):
        add_combination(cross[p], taken, 0, hessian, p, p)
        for q in range(p, size):
            hessian[p, q] = hessian[q, p] = hessian[p, q] * alike[owner[p], owner[q]]
    return hessian, gradient, moved


@subroutine
def _owners(counts: Ints) -> Ints:
    size = 0
    for count in counts:
        size += count
    owner, size = np.zeros(size, np.int64), 0
    for c in range(len(counts)):
        for _ in range(counts[c]):
            owner[size] = c
            size += 1
    return owner


@subroutine
def _products(
    runs: Ints, firsts: Ints, counts: Ints, values: Floats, size: int
) -> tuple[Floats, Floats]:
    """The upper triangle of derivatives × derivatives, and derivatives × profiles."""
    square, cross = np.zeros((size, size)), np.zeros((size, len(counts)))
    block = np.empty((values.shape[1], values.shape[1]))
    shared, top = np.empty((2 * len(runs), 3), np.int64), 0
    for a in range(len(counts)):
        left = top
        for b in range(a, len(counts)):
            pieces = _overlaps(runs, firsts, a, b, shared)
            if pieces:
                for lane in range(0, counts[b] + 1, LANES):
                    for row in range(0, counts[a] + 1, 4):
                        _four_rows(values, shared, pieces, row, lane, block)
                for p in range(counts[a]):
                    cross[top + p, b] = block[p, counts[b]]
                    for q in range(counts[b]):
                        square[top + p, left + q] = block[p, q]
                for q in range(counts[b]):
                    cross[left + q, a] = block[counts[a], q]
            left += counts[b]
        top += counts[a]
    return square, cross


@subroutine
def _four_rows(values: Floats, shared: Ints, pieces: int, row: int, lane: int, out: Floats) -> None:
    a = b = c = d = zeros()
    for n in range(pieces):
        one, two = np.uint64(shared[n, 0]), shared[n, 1]
        for i in range(shared[n, 2]):
            lanes, at, column = load(values, two + i, lane), one + np.uint64(i), np.uint64(row)
            a = fused(values[at, column], lanes, a)
            b = fused(values[at, column + np.uint64(1)], lanes, b)
            c = fused(values[at, column + np.uint64(2)], lanes, c)
            d = fused(values[at, column + np.uint64(3)], lanes, d)
    store(out, row, lane, a)
    store(out, row + 1, lane, b)
    store(out, row + 2, lane, c)
    store(out, row + 3, lane, d)


@subroutine
def _overlaps(runs: Ints, firsts: Ints, a: int, b: int, out: Ints) -> int:
    """List where two components share bins: the first entry of each, and how many."""
    one, two, found = firsts[a], firsts[b], 0
    while one < firsts[a + 1] and two < firsts[b + 1]:
        start = max(runs[one, START], runs[two, START])
        stop = min(runs[one, STOP], runs[two, STOP])
        if start < stop:
            out[found, 0] = runs[one, ENTRY] + start - runs[one, START]
            out[found, 1] = runs[two, ENTRY] + start - runs[two, START]
            out[found, 2] = stop - start
            found += 1
        if runs[one, STOP] == stop:
            one += 1
        else:
            two += 1
    return found
