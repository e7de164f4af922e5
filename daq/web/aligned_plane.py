"""The signal of run B at the points of run A, so that one can be taken from the other."""

import numpy as np

from daq.storage.result.plane import Plane
from daq.views.plane_image import levelled
from daq.web.comparison import Comparison
from processing.arrays import Floats

_SLICES_AT_ONCE = 64


def aligned_slices(comparison: Comparison, filter_name: str) -> bytes:
    """As `slices_payload` gives for A, with B's noise and points. NaN where B has none."""
    a, b = comparison.a, comparison.b
    grid, plane = a.plane_from(filter_name, 0), b.plane_from(filter_name, 0)
    own_s, period_s = a.acquisition.period_s, b.acquisition.period_s
    values, noise = levelled(plane.values) if period_s else (plane.values, np.zeros(1))
    signal = _Signal(plane, values.astype(float), period_s)
    # A modulation holds what eluted during one period, so its height grows with the period.
    gain = own_s / period_s if own_s and period_s else 1.0
    rows = np.empty((len(grid.values), 2 + grid.values.shape[1]), "<f4")
    rows[:, 0], rows[:, 1] = grid.modulation, gain * np.median(noise[np.isfinite(noise)])
    for first in range(0, len(rows), _SLICES_AT_ONCE):
        some = slice(first, first + _SLICES_AT_ONCE)
        start_s = grid.start_s[some, None]
        within_s = grid.step_s[some, None] * np.arange(grid.values.shape[1])
        if period_s:
            t1_s, t2_s = comparison.pairing.warp.forward(start_s, within_s)
            found = signal.in_plane(t1_s, t2_s)
            if comparison.periods_differ:  # beyond its period, B would only repeat itself
                found[within_s >= period_s] = np.nan
        else:
            found = signal.at(comparison.pairing.warp.forward(start_s + within_s, within_s)[0])
        rows[some, 2:] = gain * found
    return rows.tobytes()


class _Signal:
    """A run between its points. A gap stays a gap."""

    def __init__(self, plane: Plane, values: Floats, period_s: float | None) -> None:
        count, points = int(plane.modulation[-1]) + 1, values.shape[1]
        filled = np.full((count, points), np.nan)
        filled[plane.modulation] = values
        self._first_s, self._step_s = float(plane.start_s[0]), float(plane.step_s[0])
        self._length_s = period_s or self._step_s * points
        starts_s = self._first_s + self._length_s * np.arange(count)
        self._time_s = (starts_s[:, None] + self._step_s * np.arange(points)).ravel()
        self._values = filled.ravel()

    def at(self, time_s: Floats) -> Floats:
        return np.asarray(np.interp(time_s, self._time_s, self._values, np.nan, np.nan))

    def in_plane(self, t1_s: Floats, t2_s: Floats) -> Floats:
        """Cubic across modulations: a peak has only a few, and a line would cut off its top."""
        number, share = np.divmod((t1_s - self._first_s) / self._length_s, 1)
        before, left, right, after = (
            self.at(self._first_s + (number + step) * self._length_s + t2_s)
            for step in (-1, 0, 1, 2)
        )
        line = left + share * (right - left)
        bend = (1 - share) * (2 * left - before - right) + share * (2 * right - left - after)
        curve = line + np.nan_to_num(share * (1 - share) / 2 * bend)
        return np.where(np.isnan(curve), np.where(share < 0.5, left, right), curve)
