"""What a peak's fit shows: its slices, its neighbours, and its own chromatogram."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processing.arrays import Floats, Singles
from processing.results import PeakDetail
from processing.settings import Acquisition

_LEAST_OVERLAP = 0.1
"""Of a peak's area, that another must cover to co-elute, unless its apex is in the upper half."""
_SPACING = 0.15
"""Between slices that are drawn side by side, relative to the longest."""


@dataclass(frozen=True, eq=False)
class Strip:
    """A peak's slices side by side, without the long waits between them."""

    x_s: Floats
    """For each frame. It is the run's own time if there is no modulator."""
    pieces: tuple[slice, ...]
    releases_s: tuple[float, ...]
    """The modulation of each piece; empty if there is no modulator."""

    def apart(self, values: Floats | Singles) -> Floats:
        """Values of the frames with NaN between the pieces, so that a line is broken there."""
        return np.insert(values.astype(float), [p.start for p in self.pieces[1:]], np.nan)

    def centres_s(self) -> list[float]:
        return [float(self.x_s[piece].mean()) for piece in self.pieces]


def pieces_of(detail: PeakDetail) -> tuple[slice, ...]:
    """The stretches of frames that follow each other without a gap."""
    steps_s = np.diff(detail.time_s)
    gaps = np.flatnonzero(steps_s > 2.5 * np.median(steps_s)) + 1 if len(steps_s) else ()
    edges = [0, *map(int, gaps), len(detail.time_s)]
    return tuple(slice(start, stop) for start, stop in pairwise(edges) if stop > start)


def strip_of(detail: PeakDetail, acquisition: Acquisition) -> Strip:
    pieces, time_s = pieces_of(detail), detail.time_s
    period_s, phase_s = acquisition.period_s, acquisition.phase_s
    if not period_s:
        return Strip(time_s, pieces, ())
    spacing_s = _SPACING * max((float(np.ptp(time_s[piece])) for piece in pieces), default=0)
    x_s, left_s = np.empty_like(time_s), 0.0
    for piece in pieces:
        x_s[piece] = time_s[piece] - time_s[piece.start] + left_s
        left_s = x_s[piece.stop - 1] + (spacing_s or period_s)
    # Counted from the first, so that slices on either side of the seam follow each other too.
    centres_s = np.array([time_s[piece].mean() - phase_s for piece in pieces])
    numbers = centres_s[:1] // period_s + np.rint((centres_s - centres_s[:1]) / period_s)
    return Strip(x_s, pieces, tuple((phase_s + numbers * period_s).tolist()))


def residual(detail: PeakDetail) -> Singles:
    return detail.observed - sum(detail.fitted.values(), np.zeros_like(detail.observed))


def overlaps(detail: PeakDetail, peak_id: int) -> dict[int, float]:
    """The peaks that co-elute with this one, each with the share of this one that it covers."""
    own = detail.fitted.get(peak_id)
    if own is None or len(detail.fitted) < 2 or (area := float(own.sum())) <= 0:
        return {}
    others = np.array(list(detail.fitted.values()))
    covered = np.minimum(others, own).sum(axis=1) / area
    close = (covered >= _LEAST_OVERLAP) | (own[others.argmax(axis=1)] >= own.max() / 2)
    shares = zip(detail.fitted, covered.tolist(), close.tolist(), strict=True)
    return {id_: share for id_, share, is_close in shares if is_close and id_ != peak_id}


def own_trace(detail: PeakDetail, peak_id: int, time_s: Floats) -> Floats:
    """A compound's fitted signal at the given times, and zero away from its slices."""
    trace = np.zeros(len(time_s))
    for piece in pieces_of(detail) if peak_id in detail.fitted else ():
        frames_s = detail.time_s[piece]
        inside = slice(time_s.searchsorted(frames_s[0]), time_s.searchsorted(frames_s[-1], "right"))
        trace[inside] = np.interp(time_s[inside], frames_s, detail.fitted[peak_id][piece])
    return trace
