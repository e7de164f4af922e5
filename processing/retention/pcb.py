"""The GC×GC plane of the PCBs, predicted from two one-dimensional runs (Phillips and Xu)."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats

_LAST_CONGENERS = (3, 15, 39, 81, 127, 169, 193, 205, 208, 209)
"""The highest IUPAC number with 1 to 10 chlorines."""
_DECISIVE = 2.0
"""The second nearest line must be this many times as far as the nearest."""
_LEAST_SPAN = 50.0
"""Index units that a group must cover to set a slope of its own."""


def chlorines(congener: int) -> int:
    """Of the congener with this IUPAC number."""
    return bisect_left(_LAST_CONGENERS, congener) + 1


@dataclass(frozen=True)
class Position:
    """A place on the predicted plane."""

    x: float
    """The PCB index on the non-polar phase."""
    y: float
    """The PCB index on the selective phase, less `x`."""
    chlorines: int | None = None

    @classmethod
    def of(cls, nonpolar: float, selective: float, chlorines: int | None = None) -> "Position":
        return cls(nonpolar, selective - nonpolar, chlorines)


@dataclass(frozen=True)
class HomologueLine:
    """The line on which the congeners with one number of chlorines fall."""

    chlorines: int
    slope: float
    intercept: float
    congeners: int
    rms: float

    def __call__(self, x: float) -> float:
        return self.intercept + self.slope * x


@dataclass(frozen=True)
class Homologue:
    """The group of an unknown."""

    chlorines: int
    distance: float
    """Above its line, in units of y."""
    ambiguous: bool
    """Another line is nearly as close."""


def homologue_lines(positions: Sequence[Position]) -> tuple[HomologueLine, ...]:
    """One line for each chlorine number. A small group is drawn parallel to the others."""
    groups = {
        n: np.array([(p.x, p.y) for p in positions if p.chlorines == n]).T
        for n in sorted({p.chlorines for p in positions if p.chlorines})
    }
    if not any(np.ptp(x) > 1 for x, _ in groups.values()):
        return ()
    common = _slope(list(groups.values()))
    lines = []
    for n, group in groups.items():
        x, y = group
        slope = _slope([group]) if len(x) >= 3 and np.ptp(x) >= _LEAST_SPAN else common
        offsets = y - slope * x
        lines.append(HomologueLine(n, slope, float(offsets.mean()), len(x), float(offsets.std())))
    return tuple(lines)


def _slope(groups: Sequence[Floats]) -> float:
    x, y = np.hstack([group - group.mean(axis=1, keepdims=True) for group in groups])
    return float(x @ y / (x @ x))


def homologue_of(position: Position, lines: Sequence[HomologueLine]) -> Homologue | None:
    """The group whose line is nearest; None with no lines."""
    ranked = sorted(lines, key=lambda line: abs(position.y - line(position.x)))
    distances = [position.y - line(position.x) for line in ranked[:2]]
    if not ranked:
        return None
    ambiguous = len(ranked) > 1 and abs(distances[1]) < _DECISIVE * abs(distances[0])
    return Homologue(ranked[0].chlorines, distances[0], ambiguous)
