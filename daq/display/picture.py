"""The plane as an image: on a level baseline, and with a colour scale that starts at the noise."""

import math
from dataclasses import dataclass

import numpy as np

from daq.results.plane import Plane
from processing.arrays import Floats, Ints, Singles
from processing.results import Peak
from processing.retention import IndexCalibration, Marker

PAPER_COLOURS = ("#ffffff", "#c6e6f2", "#6bb8d6", "#3479b5", "#49399a", "#6b0f5f", "#26041f")
"""From the noise to the top. Each is darker than the last, so the order needs no colour vision."""
COMPONENT_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
"""Okabe and Ito's, which readers with any common colour blindness can tell apart."""
GAP_COLOUR = "#d9d9d9"

# Peaks only add to the signal, so its low quantiles are those of the baseline's noise.
_QUANTILES = np.array([0.05, 0.3])
_SIGMAS = (-1.645, -0.524)
_FLOOR_SIGMAS = 2.5
_MOST_DECADES = 4
_BRIGHT_SHARE = 0.001


@dataclass(frozen=True, eq=False)
class Picture:
    """`values[i, j]` is the j-th of equal steps in the second dimension; NaN marks a gap."""

    values: Singles
    t1_range_s: tuple[float, float]
    """The outer edges of the first and last modulation, each centred on its release."""
    period_s: float
    noise: float

    def colour_range(self, log: bool) -> tuple[float, float]:
        """A linear scale lets the brightest points clip, or a solvent would be all it showed."""
        known = self.values[np.isfinite(self.values)]
        top = float(known.max(initial=0)) or 1.0
        floor = max(_FLOOR_SIGMAS * self.noise, top / 10**_MOST_DECADES)
        if not log and len(known):
            top = float(np.quantile(known, 1 - _BRIGHT_SHARE))
        return floor if log else 0.0, max(top, 10 * floor)


def levelled(rows: Singles) -> tuple[Singles, Floats]:
    """Each modulation less its own baseline, and the standard deviation of its noise."""
    counts = np.isfinite(rows).sum(axis=1, keepdims=True)
    places = (_QUANTILES * counts).astype(int)
    low, high = np.take_along_axis(np.sort(rows, axis=1), places, axis=1).T.astype(float)
    noise = (high - low) / (_SIGMAS[1] - _SIGMAS[0])
    return (rows - (high - _SIGMAS[1] * noise)[:, None]).astype(np.float32), noise


def picture_of(plane: Plane, period_s: float, most: tuple[int, int]) -> Picture:
    """At most so many columns and rows. Merged points keep their maximum, so no peak is lost."""
    values, noise = levelled(plane.values)
    stride = math.ceil((plane.modulation[-1] - plane.modulation[0] + 1) / most[0])
    columns, firsts = np.unique((plane.modulation - plane.modulation[0]) // stride, True)
    rows = np.linspace(0, values.shape[1], min(values.shape[1], most[1]), False).astype(int)
    image = np.full((columns[-1] + 1, len(rows)), np.nan, np.float32)
    image[columns] = np.fmax.reduceat(np.fmax.reduceat(values, rows, axis=1), firsts)
    left_s = float(plane.start_s[0]) - period_s / 2
    known = noise[np.isfinite(noise)]
    return Picture(
        image,
        (left_s, left_s + len(image) * stride * period_s),
        period_s,
        float(np.median(known)) if len(known) else 0.0,
    )


def place_of(peak: Peak | Marker, period_s: float) -> tuple[float, float]:
    """Where a peak is seen in the plane, which for a wrapped one is not at its own times."""
    turns, t2_s = divmod(peak.t2_s or 0.0, period_s)
    return peak.t1_s + turns * period_s, t2_s


def alkane_band(scales: IndexCalibration | None, period_s: float) -> tuple[Floats, Floats]:
    """The line through the ladder, folded into the plane, with NaN where it crosses the seam."""
    rungs = [(m.t1_s, m.t2_s) for m in (scales.ladder if scales else ()) if m.t2_s is not None]
    if len(rungs) < 2:
        return np.empty(0), np.empty(0)
    rung_t1_s, rung_t2_s = np.array(rungs).T
    t1_s = np.union1d(np.linspace(rung_t1_s[0], rung_t1_s[-1], 200), rung_t1_s)
    turns, t2_s = np.divmod(np.interp(t1_s, rung_t1_s, rung_t2_s), period_s)
    t2_s[1:][np.diff(turns) != 0] = np.nan
    return t1_s + turns * period_s, t2_s


def outline(time_s: Floats, values: Singles, most: int) -> tuple[Floats, Floats]:
    """A trace thinned to the least and greatest of `most` stretches, with NaN at its gaps."""
    gaps = breaks(time_s)
    if len(time_s) <= 2 * most:
        return np.insert(time_s, gaps, np.nan), np.insert(values.astype(float), gaps, np.nan)
    firsts = np.linspace(0, len(time_s), most, False).astype(int)
    wide = gaps[time_s[gaps] - time_s[gaps - 1] > (time_s[-1] - time_s[0]) / most]
    firsts = np.union1d(firsts, wide)
    ends = np.column_stack(
        [np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)]
    )
    at = 2 * np.searchsorted(firsts, wide)
    return (
        np.insert(np.repeat(time_s[firsts], 2), at, np.nan),
        np.insert(ends.ravel().astype(float), at, np.nan),
    )


def breaks(time_s: Floats) -> Ints:
    """The index of each point that follows a gap in time."""
    steps_s = np.diff(time_s)
    usual_s = np.median(steps_s) if len(steps_s) else 0.0
    return np.flatnonzero(steps_s > 2.5 * usual_s) + 1
