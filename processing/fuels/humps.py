"""The signal under the peaks of a run with no modulator.

There the peaks' baseline follows any hump, so the hump is measured on the trace itself.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from processing.arrays import Floats
from processing.peak import Peak
from processing.results import PeakDetail, Slice
from processing.sample import Level, Rest
from processing.settings import MEAN_TRACE

PARTS_OF_A_SLICE, MOST_STRETCHES = 4, 600
LEAST_SDS = 6.0
"""A stretch that lies less far above the baseline than this is taken to be empty."""


class TraceLog:
    """Keeps a few numbers for each part of the trace."""

    def __init__(self) -> None:
        self._parts: list[tuple[float, float, float]] = []
        """Start, length and sum × step of what was measured."""

    def add(self, piece: Slice) -> None:
        values = piece.traces[MEAN_TRACE]
        firsts = np.unique(np.arange(PARTS_OF_A_SLICE) * len(values) // PARTS_OF_A_SLICE)
        starts_s = piece.start_s + piece.step_s * (firsts - 0.5)
        if len(values):
            lengths_s = np.add.reduceat(np.isfinite(values), firsts, dtype=float) * piece.step_s
            areas = np.add.reduceat(np.nan_to_num(values), firsts, dtype=float) * piece.step_s
            parts = zip(starts_s.tolist(), lengths_s.tolist(), areas.tolist(), strict=True)
            self._parts += [part for part in parts if part[1] and part[0] < piece.run_time_s]

    def levels(
        self, peaks: Iterable[Peak], details: Mapping[int, PeakDetail], from_s: float
    ) -> tuple[Level, ...]:
        parts = np.array([part for part in self._parts if part[0] >= from_s])
        if len(parts) < 2 * PARTS_OF_A_SLICE:
            return ()
        starts_s, lengths_s, areas = parts.T
        whole = areas / lengths_s
        for peak in peaks:
            if (detail := details.get(peak.id)) and (own := detail.fitted[peak.id]).sum() > 0:
                places = starts_s.searchsorted(detail.time_s, "right") - 1
                np.subtract.at(areas, places[places >= 0], peak.area * own[places >= 0] / own.sum())
        firsts = np.arange(0, len(parts), -(-len(parts) // MOST_STRETCHES))
        widths_s = np.add.reduceat(lengths_s, firsts)
        times_s = starts_s[firsts] + widths_s / 2
        means = (np.add.reduceat(each, firsts) / widths_s for each in (whole * lengths_s, areas))
        return tuple(Level(*row) for row in np.column_stack([times_s, widths_s, *means]).tolist())


def hump_in(levels: Sequence[Level]) -> list[Rest]:
    """What the peaks leave above a baseline that is drawn taut under the trace."""
    if not levels:
        return []
    times_s, widths_s, whole, left = np.array(levels).T
    # The baseline is drawn with the peaks left on, since a fitted peak may leave a dip.
    heights = left - np.minimum(_taut_under(times_s, _without_dips(whole)), whole)
    noise = 1.05 * float(np.median(np.abs(np.diff(left, 2)))) / np.sqrt(3)
    held = np.abs(heights) > LEAST_SDS * noise
    rows = np.column_stack([times_s, widths_s, heights * widths_s])[held].tolist()
    return [Rest(*row) for row in rows]


def less_levels(own: Sequence[Level], blank: Sequence[Level], factor: float) -> tuple[Level, ...]:
    """Without what a blank has beside its peaks. The baseline must be drawn only after this."""
    times_s, _, _, left = np.array(blank).T
    offs = (factor * np.interp([level.t1_s for level in own], times_s, left)).tolist()
    return tuple(
        level._replace(whole=level.whole - off, without_peaks=level.without_peaks - off)
        for level, off in zip(own, offs, strict=True)
    )


def _without_dips(levels: Floats, reach: int = 3) -> Floats:
    """A brief dip, as at the injection, must not pull the whole baseline down."""
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(levels, reach, "reflect"), 2 * reach + 1
    )
    return np.asarray(np.median(around, axis=1))


def _taut_under(x: Floats, y: Floats) -> Floats:
    """The lower convex hull, which follows rising bleed and passes straight under a hump."""
    hull: list[int] = []
    for c in range(len(x)):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (y[b] - y[a]) * (x[c] - x[a]) < (y[c] - y[a]) * (x[b] - x[a]):
                break
            hull.pop()
        hull.append(c)
    return np.asarray(np.interp(x, x[hull], y[hull]))
