"""Sums that NumPy would need copies or zeros for."""

import numpy as np

from processing.arrays import Bools, Floats, Ints, Singles
from processing.jit import kernel, summing_kernel


@kernel
def add_rows(values: Singles, rows: Ints, targets: Ints, weights: Floats, out: Floats) -> None:
    """Add row `rows[i]` of the values, times `weights[i]`, to row `targets[i]` of `out`."""
    for i in range(len(rows)):
        source, target, weight = values[rows[i]], out[targets[i]], weights[i]
        for j in range(len(target)):
            target[j] += weight * source[j]


@kernel
def mark_boxes(
    sums: Floats, ends: Ints, reach: int, limit: float, upward: Floats, out: Bools
) -> None:
    """Mark each cell around which the values rise by more than `limit` in χ² for each frame.

    `sums` and `ends` are running totals over the cells, of the values and of the frames.
    """
    cells = len(out)
    for cell in range(cells):
        low, high = max(cell - reach, 0), min(cell + reach + 1, cells)
        energy = rise = 0.0
        for j in range(len(upward)):
            total = sums[high, j] - sums[low, j]
            energy += total * total
            rise += total * upward[j]
        frames = ends[high] - ends[low]
        # The baseline's own noise counts for more in a longer box.
        if rise > 0 and energy > limit * frames * (1 + 2 * frames / ends[cells]):
            out[cell] = True


@summing_kernel
def products(
    jacobian: Floats,
    firsts: Ints,
    profiles: Floats,
    pulls: Floats,
    square: Floats,
    cross: Floats,
    gradient: Floats,
) -> None:
    """Add J Jᵀ to `square`, J profilesᵀ to `cross`, and each row · its `pulls` to `gradient`.

    Rows `firsts[c]` to `firsts[c + 1]` of J are component c's, and are zero where its profile is.
    """
    count, bins = profiles.shape
    for a in range(count):
        stop = 0
        while stop < bins:
            start = stop
            while start < bins and profiles[a, start] == 0:
                start += 1
            stop = start
            while stop < bins and profiles[a, stop] != 0:
                stop += 1
            for b in range(count):
                low, high = start, stop
                while low < high and profiles[b, low] == 0:
                    low += 1
                while low < high and profiles[b, high - 1] == 0:
                    high -= 1
                if low == high:
                    continue
                for p in range(firsts[a], firsts[a + 1]):
                    cross[p, b] += _dot(jacobian, p, profiles, b, low, high)
                    if a == b:
                        gradient[p] += _dot(jacobian, p, pulls, a, low, high)
                    for q in range(max(firsts[b], p), firsts[b + 1]):
                        square[p, q] += _dot(jacobian, p, jacobian, q, low, high)
    for p in range(len(square)):
        for q in range(p):
            square[p, q] = square[q, p]


@summing_kernel
def _dot(left: Floats, row: int, right: Floats, other: int, low: int, high: int) -> float:
    total = 0.0
    # Unsigned indices need no check for wrapping, so the loop can be vectorised.
    for i in range(np.uint64(low), np.uint64(high)):
        total += left[row, i] * right[other, i]
    return total
