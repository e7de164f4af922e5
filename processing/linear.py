"""Linear algebra that kernels can call.

numba's own needs SciPy, which is slow to import, and NumPy's costs more to call than a small
matrix costs to solve.
"""

import numpy as np

from processing.arrays import Floats
from processing.jit import kernel, subroutine
from processing.lanes import LANES, fused, load, store, total, zeros


@subroutine
def add_combination(
    factors: Floats, rows: Floats, first: int, out: Floats, row: int, column: int
) -> None:
    """`out[row] += factors @ rows[first : first + len(factors)]`, from `column` on."""
    for j in range(column, out.shape[1], 4 * LANES):
        a, b = load(out, row, j), load(out, row, j + LANES)
        c, d = load(out, row, j + 2 * LANES), load(out, row, j + 3 * LANES)
        for m in range(len(factors)):
            factor = factors[m]
            if factor != 0:
                a = fused(factor, load(rows, first + m, j), a)
                b = fused(factor, load(rows, first + m, j + LANES), b)
                c = fused(factor, load(rows, first + m, j + 2 * LANES), c)
                d = fused(factor, load(rows, first + m, j + 3 * LANES), d)
        store(out, row, j, a)
        store(out, row, j + LANES, b)
        store(out, row, j + 2 * LANES, c)
        store(out, row, j + 3 * LANES, d)


@subroutine
def dot(left: Floats, row: int, right: Floats, other: int) -> float:
    """`left[row] @ right[other]`."""
    sums = zeros()
    for j in range(0, left.shape[1], LANES):
        sums = fused(load(left, row, j), load(right, other, j), sums)
    return total(sums)


@subroutine
def product(left: Floats, right: Floats) -> Floats:
    """`left @ right`."""
    out = np.zeros((len(left), right.shape[1]))
    for i in range(len(left)):
        add_combination(left[i], right, 0, out, i, 0)
    return out


@subroutine
def eliminate(system: Floats) -> None:
    """Solve in place. On the left is a positive definite matrix; the other columns are the sides.

    Only the upper triangle is read. No root is taken, so a pivot that rounding has made negative
    does no harm.
    """
    size, width = system.shape
    factors, reciprocals, solution = np.empty(size), np.empty(size), np.empty((1, size))
    for i in range(size):
        for m in range(i):
            factors[m] = -system[m, i] * reciprocals[m]
        add_combination(factors[:i], system, 0, system, i, i)
        reciprocals[i] = 1 / system[i, i]
    for i in range(size - 1, -1, -1):
        later = size - 1 - i
        if width == size + 1:
            sums = zeros()
            for j in range(i + 1, size, LANES):
                sums = fused(load(system, i, j), load(solution, 0, j), sums)
            system[i, size] -= total(sums)
        else:
            for m in range(later):
                factors[m] = -system[i, i + 1 + m]
            add_combination(factors[:later], system, i + 1, system, i, size)
        for j in range(size, width):
            system[i, j] *= reciprocals[i]
        solution[0, i] = system[i, size]


@kernel
def inverse(matrix: Floats) -> Floats:
    """Of a positive definite matrix."""
    size = len(matrix)
    system, out = np.zeros((size, 2 * size)), np.empty((size, size))
    for i in range(size):
        for j in range(i, size):
            system[i, j] = matrix[i, j]
        system[i, size + i] = 1
    eliminate(system)
    for i in range(size):
        for j in range(size):
            out[i, j] = system[i, size + j]
    return out
