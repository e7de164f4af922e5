"""Rows of an unmodulated run that are no peaks: plateaus, and slow swells of the baseline."""

from bisect import bisect
from dataclasses import replace

from processing.deconvolution.component import Component

BOXY = 1.25
"""A peak is 1.8 times as wide at a tenth of its height as at half. What is boxier than this is two
steps in the baseline, unless the detector has clipped it."""
SWELL, SWELL_SNR, NEAREST = 3.5, 50, 3
"""A peak this much wider than so many of the nearest strong ones is drift, if it is this faint."""


def with_plateau_flagged(row: Component) -> Component:
    is_plateau = _is_boxy(row) and "saturated" not in row.flags
    return replace(row, flags=("background",)) if is_plateau else row


def _is_boxy(row: Component) -> bool:
    return bool(row.first and row.first.tenth_width_s < BOXY * row.first.half_width_s)


class Swells:
    """A swell is known only by the peaks around it, so the faint rows are judged at the end."""

    def __init__(self) -> None:
        self._widths_s: dict[float, float] = {}
        """Of the strong peaks, by their time."""
        self._faint: list[Component] = []

    def add(self, rows: list[Component]) -> None:
        for row in rows:
            if row.snr <= SWELL_SNR:
                self._faint.append(row)
            elif row.first and not _is_boxy(row):
                self._widths_s[row.t1_s] = row.first.half_width_s

    def found(self) -> list[Component]:
        times_s = sorted(self._widths_s)
        swells = (row for row in self._faint if self._is_swell(row, times_s))
        return [replace(row, flags=("background",)) for row in swells]

    def _is_swell(self, row: Component, times_s: list[float]) -> bool:
        at = bisect(times_s, row.t1_s)
        around = times_s[max(at - NEAREST, 0) : at + NEAREST]
        nearest = sorted(around, key=lambda t1_s: abs(t1_s - row.t1_s))[:NEAREST]
        if not row.first or len(nearest) < NEAREST:
            return False
        return row.first.half_width_s > SWELL * max(self._widths_s[t1_s] for t1_s in nearest)
