"""Undo wrap-around in a table whose second-dimension times all lie within one period."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.retention.calibration import IndexCalibration
from processing.retention.markers import Marker

LOWEST_PEG2I = -20.0
"""Siloxanes lie a little below the alkane band. A peak much lower has wrapped around."""
_LOWEST_SHARE_OF_BAND = 0.5
_MOST_WRAPS = 4
_NEAR = 0.15
"""As a share of the period."""
_COST_OF_A_WRAP = 0.05
"""Beside a cost of 1 for a marker that fits the line at no number of wraps."""


def unwrapped(marker: Marker, wraps: int, period_s: float) -> Marker:
    """A peak that was released `wraps` modulations before the one in which it appeared."""
    if marker.t2_s is None or not wraps:
        return marker
    return replace(marker, t1_s=marker.t1_s - wraps * period_s, t2_s=marker.t2_s + wraps * period_s)


def ladder_wraps(ladder: Sequence[Marker], period_s: float) -> dict[Marker, int]:
    """The wraps that make the band continuous where it crosses the end of the period."""
    wraps: dict[Marker, int] = {}
    last_s, turn = None, 0
    for rung in ladder:
        if rung.t2_s is None:
            continue
        turns = (rung.t2_s if last_s is None else last_s) / period_s - rung.t2_s / period_s
        if abs(turns - round(turns)) < 2 * _NEAR:
            turn = round(turns)
        wraps[rung], last_s = turn, rung.t2_s + turn * period_s
    lowest = min(wraps.values(), default=0)
    return {rung: turn - lowest for rung, turn in wraps.items()}


def polar_wraps(
    markers: Sequence[Marker], ladder: IndexCalibration, period_s: float
) -> dict[Marker, int]:
    """The fewest wraps that bring the polar markers onto one line through zero."""
    excess = {m: e for m in markers if (e := ladder.excess_s(m.t1_s, m.t2_s)) is not None}
    if not excess:
        return {}
    turns = np.array(list(excess.values())) / period_s
    assigned = np.array([marker.peg2i for marker in excess], float)
    # Each marker at each number of wraps proposes a line, in periods per unit of index.
    lines = ((turns + np.arange(_MOST_WRAPS + 1)[:, None]) / assigned).ravel()
    wanted = lines[lines > 0, None] * assigned - turns
    if not len(wanted):
        return {}
    wraps = np.clip(np.round(wanted), 0, _MOST_WRAPS)
    misfit = np.minimum(((wanted - wraps) / _NEAR) ** 2, 1)
    best = np.argmin((misfit + _COST_OF_A_WRAP * wraps).sum(axis=1))
    return dict(zip(excess, map(int, wraps[best]), strict=True))


def peak_wraps(
    calibration: IndexCalibration,
    t1_s: float,
    t2_s: float,
    period_s: float,
    lowest_peg2i: float = LOWEST_PEG2I,
) -> int:
    """The fewest wraps that give a peak a possible place. More cannot be told from its times."""
    band_s = calibration.band_s(t1_s)
    if band_s is None:
        return 0
    if calibration.slope:
        earliest_s = band_s + (lowest_peg2i - calibration.band_peg2i) / calibration.slope
    else:
        earliest_s = _LOWEST_SHARE_OF_BAND * band_s
    return max(math.ceil((earliest_s - t2_s) / period_s), 0)
