"""Sums that NumPy would need copies or zeros for."""

import numpy as np

from processing.arrays import Floats, Ints, Singles
from processing.jit import kernel
from processing.lanes import LANES, fused, load, store


@kernel
def add_rows(values: Singles, rows: Ints, targets: Ints, out: Floats) -> None:
    """Add row `rows[i]` of the values to row `targets[i]` of `out`."""
    for i in range(len(rows)):
        source, target = values[rows[i]], out[targets[i]]
        for j in range(len(target)):
            target[j] += source[j]


@kernel
def take_away(profiles: Floats, spectra: Floats, out: Floats) -> None:
    """`out -= profiles.T @ spectra`, for profiles that are mostly zero."""
    for first in range(0, len(out), 64):  # so many rows stay in the cache
        for c in range(len(profiles)):
            for i in range(first, min(first + 64, len(out))):
                if profiles[c, i] != 0:
                    factor = -profiles[c, i]
                    for j in range(0, out.shape[1], LANES):
                        store(out, i, j, fused(factor, load(spectra, c, j), load(out, i, j)))


@kernel
def rising_spans(
    sums: Floats, ends: Ints, reaches: Ints, limit: float, upward: Floats
) -> tuple[Floats, Ints]:
    """The mean of each cell, and from and to which cells there is signal.

    A cell has signal if, within one of the reaches, the values rise by more than `limit` in χ² for
    each frame. `sums` and `ends` are running totals over the cells, of the values and the frames.
    """
    cells, basis = len(ends) - 1, len(upward)
    means, spans, count = np.empty((cells, basis)), np.zeros((cells, 2), np.int64), 0
    for cell in range(cells):
        share = 1 / max(ends[cell + 1] - ends[cell], 1)
        for j in range(basis):
            means[cell, j] = (sums[cell + 1, j] - sums[cell, j]) * share
        for reach in reaches:
            low, high = max(cell - reach, 0), min(cell + reach + 1, cells)
            energy = rise = 0.0
            for j in range(basis):
                total = sums[high, j] - sums[low, j]
                energy += total * total
                rise += total * upward[j]
            frames = ends[high] - ends[low]
            # The baseline's own noise counts for more in a longer box.
            if rise > 0 and energy > limit * frames * (1 + 2 * frames / ends[cells]):
                if not count or spans[count - 1, 1] < cell:
                    spans[count, 0], count = cell, count + 1
                spans[count - 1, 1] = cell + 1
                break
    return means, spans[:count]
