"""Which peaks are nearest to a place, and what they leave unexplained of its spectrum."""

import numpy as np

from processing.arrays import Floats, Ints, Singles
from processing.jit import kernel
from processing.simd import (
    LANES,
    in_any,
    load,
    load_within,
    padded,
    repeated,
    store,
    total,
    where,
)


@kernel
def largest(values: Floats, count: int) -> Ints:
    """Columns × count: the rows of the largest values, none of which is below 0, in falling order.

    Of equal values the earlier row comes first.
    """
    out, best = np.empty((values.shape[1], count), np.int64), np.empty((2, count, LANES))
    for n in range(0, values.shape[1] if count else 0, LANES):
        for k in range(count):
            store(best, (0, k, 0), -1)
            store(best, (1, k, 0), 0)
        for i in range(len(values)):
            value, row, moves = load_within(values, (i, n)), repeated(i), repeated(0.0)
            if not in_any(value > load(best, (0, count - 1, 0))):
                continue
            for k in range(count):
                held, its_row = load(best, (0, k, 0)), load(best, (1, k, 0))
                moves += value > held
                store(best, (0, k, 0), where(moves, value, held))
                store(best, (1, k, 0), where(moves, row, its_row))
                value, row = where(moves, held, value), where(moves, its_row, row)
        for column in range(n, min(n + LANES, len(out))):
            for k in range(count):
                out[column, k] = best[1, k, column - n]
    return out


def leftover(
    vectors: Floats | Singles,
    spectra: Floats,
    nearest: Ints,
    heights: Floats,
    doubts: Floats | Singles,
) -> tuple[Floats, Floats]:
    """The χ² of each vector, where some rows add to the noise along themselves.

    Those are its `nearest` spectra times their `heights`, and its doubt, in as many coordinates as
    the vectors have. Also the multiple of each of those spectra, at that height, that fits best.
    """
    basis = vectors.shape[1]
    own, rows = np.zeros((2, len(vectors), padded(basis))), np.zeros((len(spectra), padded(basis)))
    own[0, :, :basis], own[1, :, :basis] = doubts[:, :basis], vectors
    rows[:, :basis] = spectra[:, :basis]
    out = _eliminated(own, rows, np.ascontiguousarray(nearest), np.ascontiguousarray(heights))
    return out[:, -1], out[:, :-2]


@kernel
def _eliminated(own: Floats, spectra: Floats, nearest: Ints, heights: Floats) -> Floats:
    """For each vector: the multiples of the spectra and of the doubt, and the χ²."""
    count, width = nearest.shape[1], own.shape[2]
    size = count + 2
    out, rows, gram = (
        np.empty((len(nearest), size)),
        np.empty((size, width)),
        np.empty((size, size)),
    )
    for n in range(len(out)):
        for c in range(0, width - LANES, LANES):
            for k in range(count):
                store(rows, (k, c), heights[n, k] * load(spectra, (nearest[n, k], c)))
            store(rows, (count, c), load(own, (0, n, c)))
            store(rows, (count + 1, c), load(own, (1, n, c)))
        for a in range(size):
            for b in range(a, size):
                product = repeated(0.0)
                for c in range(0, width - LANES, LANES):
                    product += load(rows, (a, c)) * load(rows, (b, c))
                gram[a, b] = total(product)
        for a in range(size - 1):
            gram[a, a] = 1 / (gram[a, a] + 1)
            for b in range(a + 1, size):
                factor = gram[a, b] * gram[a, a]
                for c in range(b, size):
                    gram[b, c] -= factor * gram[a, c]
        out[n, size - 1] = gram[size - 1, size - 1]
        for a in range(size - 2, -1, -1):
            rest = gram[a, size - 1]
            for b in range(a + 1, size - 1):
                rest -= gram[a, b] * out[n, b]
            out[n, a] = rest * gram[a, a]
    return out
