"""The linear algebra of the fit, for kernels. numba's own needs SciPy, which is slow to import."""

import math

import numpy as np

from processing.arrays import Floats, Ints
from processing.jit import kernel, subroutine
from processing.simd import LANES, load, repeated, store, total

SPARE = 2
"""Rows and columns that `products` may write beyond those that are asked for."""
IN_THE_SPAN = 1e-7
"""The share of a row's length below which what it adds to the rows before it is only rounding."""


@kernel
def spanning(rows: Floats) -> Floats:
    """Orthonormal rows with the same span, and at least one (Gram and Schmidt).

    A row that adds nothing gives none. A QR factorisation would make one up from rounding errors.
    """
    basis, found = rows.shape[1], 0
    out = np.empty((len(rows), basis))
    for i in range(len(rows)):
        whole = left = 0.0
        for j in range(basis):
            out[found, j], whole = rows[i, j], whole + rows[i, j] * rows[i, j]
        for k in range(2 * found):  # twice, which keeps them orthogonal however alike the rows are
            along = 0.0
            for j in range(basis):
                along += out[found, j] * out[k % found, j]
            for j in range(basis):
                out[found, j] -= along * out[k % found, j]
        for j in range(basis):
            left += out[found, j] * out[found, j]
        if left > IN_THE_SPAN**2 * whole:
            for j in range(basis):
                out[found, j] /= math.sqrt(left)
            found += 1
    for j in range(0 if found else basis):
        out[0, j] = j == 0
    return out[: max(found, 1)]


@subroutine
def products(
    left: Floats, right: Floats, weight: Floats, starts: Ints, out: Floats, only_upper: bool
) -> None:
    """`out` gets left × diag(weight) × rightᵀ, over the vectors of columns from `starts` on.

    With `only_upper`, what lies below the diagonal may be left out.
    """
    # Three rows by three are summed at once, so that the sums stay in registers.
    for r in range(0, len(left), 3):
        r1, r2 = min(r + 1, len(left) - 1), min(r + 2, len(left) - 1)
        for c in range(r if only_upper else 0, len(right), 3):
            c1, c2 = min(c + 1, len(right) - 1), min(c + 2, len(right) - 1)
            s00 = s01 = s02 = s10 = s11 = s12 = s20 = s21 = s22 = repeated(0.0)
            for k in range(len(starts)):
                n = starts[k]
                w = load(weight, n)
                a0, a1, a2 = load(left, (r, n)), load(left, (r1, n)), load(left, (r2, n))
                b0, b1 = w * load(right, (c, n)), w * load(right, (c1, n))
                b2 = w * load(right, (c2, n))
                s00, s01, s02 = s00 + a0 * b0, s01 + a0 * b1, s02 + a0 * b2
                s10, s11, s12 = s10 + a1 * b0, s11 + a1 * b1, s12 + a1 * b2
                s20, s21, s22 = s20 + a2 * b0, s21 + a2 * b1, s22 + a2 * b2
            sums = (
                total(s00), total(s01), total(s02), total(s10), total(s11), total(s12),
                total(s20), total(s21), total(s22),
            )  # fmt: skip
            for k in range(9):
                out[r + k // 3, c + k % 3] = sums[k]


@subroutine
def solve(matrix: Floats, side: Floats, scratch: Floats) -> None:
    """In place, from the upper triangle of a positive definite matrix.

    Its rows end in two spare vectors. `scratch` is two rows as long as `side`.
    """
    size = len(side)
    for j in range(size):
        rest = side[j]
        for i in range(j):
            scratch[0, i] = factor = matrix[i, j] * scratch[1, i]
            rest -= factor * side[i]
        side[j] = rest
        for c in range(j - j % LANES, size, 3 * LANES):
            c1, c2 = c + LANES, c + 2 * LANES
            v0, v1, v2 = load(matrix, (j, c)), load(matrix, (j, c1)), load(matrix, (j, c2))
            for i in range(j):
                factor = scratch[0, i]
                v0 -= factor * load(matrix, (i, c))
                v1 -= factor * load(matrix, (i, c1))
                v2 -= factor * load(matrix, (i, c2))
            store(matrix, (j, c), v0)
            store(matrix, (j, c1), v1)
            store(matrix, (j, c2), v2)
        scratch[1, j] = 1 / matrix[j, j]
    for j in range(size - 1, -1, -1):
        side[j] = found = side[j] * scratch[1, j]
        for i in range(j):
            side[i] -= matrix[i, j] * found
