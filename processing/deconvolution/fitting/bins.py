"""Cells gathered into bins: narrow near an apex, and wider along a tail.

A fit then costs the same for a wide peak as for a narrow one, and a tail that is lost in the noise
of single cells still shows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Floats, Ints, Singles
from processing.deconvolution.detection.smoothing import bin_means
from processing.deconvolution.fitting.shapes import Outline
from processing.jit import kernel

FINEST, GROWTH = 0.45, 0.25
"""A bin is this many widths wide, or this share of its distance from the nearest flank."""


@dataclass(frozen=True, eq=False)
class Bins:
    """Bin i is the mean of `length[i]` cells from `start[i]` on."""

    per_row: int
    """Cells in a modulation; 0 with no modulator."""
    start: Ints
    length: Ints
    white: Singles
    doubt: Singles
    """One standard deviation of what has been taken off: background and other peaks."""
    weight: Floats
    """The inverse of the noise's variance."""

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def middle(self) -> Floats:
        return self.start + (self.length - 1) / 2

    @cached_property
    def cells(self) -> Ints:
        before = self.length.cumsum() - self.length
        return np.asarray(
            np.repeat(self.start - before, self.length) + np.arange(self.length.sum())
        )


def gather(
    outlines: Sequence[Outline],
    widths: Floats,
    white: Singles,
    doubt: Singles,
    weight: Singles,
    per_row: int,
) -> Bins:
    """Bins that cover the outlines of some peaks, whose slices have these widths in cells."""
    widest = np.full(len(white), np.inf)
    for outline, width in zip(outlines, widths, strict=True):
        allowed = width * np.maximum(FINEST, GROWTH * (outline.distance - 1))
        widest[outline.cells] = np.minimum(widest[outline.cells], allowed)
    start, length = map(np.copy, edges(widest))
    means = (bin_means(values, start, length) for values in (white, doubt, weight[:, None]))
    white_means, doubt_means, weights = means
    return Bins(
        per_row, start, length, white_means, doubt_means, weights[:, 0].astype(float) * length
    )


@kernel
def edges(widest: Floats) -> tuple[Ints, Ints]:
    """The first cell of each bin, and its length. Cells that allow ∞ are left out."""
    cells = len(widest)
    out, count, cell = np.empty((2, cells), np.int64), 0, 0
    while cell < cells:
        length, limit = 1, widest[cell]
        if limit < np.inf:
            while cell + length < cells and widest[cell + length] < np.inf:
                limit = min(limit, widest[cell + length])
                if length + 0.5 > limit:
                    break
                length += 1
            out[0, count], out[1, count], count = cell, length, count + 1
        cell += length
    return out[0, :count], out[1, :count]
