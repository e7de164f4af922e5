"""Where peaks are: the maxima of the signal that stand clear of their saddles.

A maximum's prominence is its height above the highest saddle that leads to a taller one. It does
not depend on a peak's shape, and changes only as much as the signal does.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints, Singles
from processing.deconvolution.detection.smoothing import lengths
from processing.jit import kernel

LEAST_PROMINENCE = 4.5
"""Standard deviations of the smoothed noise. Noise alone seldom digs so deep a valley."""
LEAST_VALLEY = 0.08
"""Of the lesser maximum's height. A detector's ripple on an overloaded peak stays below this."""
EARLIER_WIDTHS, LATER_WIDTHS = 1.6, 0.7
"""Slices of successive modulations are one peak's if the second is no more than this earlier or
later; or, where the run's peaks are steeper, as much earlier as they are."""
HALF_WIDTH_SDS = 1.1774
"""A Gaussian's half width at half height."""


@dataclass(frozen=True, eq=False)
class Maxima:
    """In order of falling height."""

    cell: Ints
    height: Floats
    prominence: Floats
    front: Floats
    """Cells from the apex back to half the height, or to the valley if that comes first."""
    back: Floats

    def __len__(self) -> int:
        return len(self.cell)

    def __getitem__(self, chosen: Bools | Ints) -> "Maxima":
        return Maxima(*(values[chosen] for values in vars(self).values()))

    @property
    def width(self) -> Floats:
        """The standard deviation of a Gaussian as wide, in cells."""
        return (self.front + self.back) / (2 * HALF_WIDTH_SDS)


def heights(smoothed: Singles, upward: Singles) -> Singles:
    """The length of each whitened spectrum less what noise adds to it; 0 where it points down."""
    excess = lengths(smoothed) ** 2 - np.float32(smoothed.shape[1] - 1)
    return np.asarray(np.sqrt(np.maximum(excess, 0)) * (smoothed @ upward > 0))


def links(per_row: int, width: float, tilt: float) -> Ints:
    """From a cell to those of the next modulation that may hold the same peak."""
    earliest = min(tilt - LATER_WIDTHS * width, -EARLIER_WIDTHS * width)
    offsets = np.arange(round(earliest), round(LATER_WIDTHS * width) + 1)
    return per_row + offsets if per_row else offsets[:0]


def find_maxima(height: Singles, floor: float, steps: Ints | None = None) -> Maxima:
    """The prominent maxima above a floor, which is not below 0.

    Cells touch if they are 1, or one of `steps`, apart.
    """
    (above,) = (height > floor).nonzero()
    # The bits of numbers above 0 keep their order, and whole numbers are much quicker to sort.
    order = np.sort(above - (height[above].view(np.int32).astype(np.int64) << 32)) & 0xFFFFFFFF
    apart = [1] if steps is None else [1, *steps.tolist()]
    saddles = flood(height, order, np.array([*apart, *(-step for step in apart)], np.int64))
    (tops,) = (saddles < np.inf).nonzero()
    cell = order[tops]
    top = height[cell].astype(float)
    prominence = top - saddles[tops]
    keep = prominence > np.maximum(LEAST_PROMINENCE, LEAST_VALLEY * top)
    front, back = half_widths(height, cell[keep])
    return Maxima(cell[keep], top[keep], prominence[keep], front, back)


@kernel
def flood(height: Singles, order: Ints, steps: Ints) -> Floats:
    """For cells in order of falling height: the saddle of a maximum, 0 if it has none, else ∞."""
    rank, summit = np.empty(len(height), np.int64), np.empty(len(order), np.int64)
    saddles = np.empty(len(order))
    for cell in range(len(rank)):
        rank[cell] = -1
    for i in range(len(order)):
        cell = order[i]
        rank[cell] = summit[i] = own = i
        for step in steps:
            if not 0 <= cell + step < len(height) or rank[cell + step] < 0:
                continue
            other = rank[cell + step]
            while summit[other] != other:
                summit[other] = summit[summit[other]]
                other = summit[other]
            if other != own:
                lesser, own = max(own, other), min(own, other)
                summit[lesser] = own
                if lesser != i:
                    saddles[lesser] = height[cell]
        saddles[i] = 0.0 if own == i else np.inf
    return saddles


@kernel
def half_widths(height: Singles, cells: Ints) -> Floats:
    """2 × maxima: how far before and after each the signal has fallen to half, or to a valley."""
    out = np.empty((2, len(cells)))
    for i in range(len(cells)):
        top = height[cells[i]]
        rise = max(LEAST_PROMINENCE, LEAST_VALLEY * top)
        for side in range(2):
            way = 2 * side - 1
            at = lowest = cells[i]
            while 0 <= at + way < len(height) and top / 2 < height[at] < height[lowest] + rise:
                at += way
                lowest = at if height[at] < height[lowest] else lowest
            out[side, i] = max(abs(lowest - cells[i]), 0.5)
            if height[at] <= top / 2 < height[at - way]:
                out[side, i] -= (top / 2 - height[at]) / (height[at - way] - height[at])
    return out
