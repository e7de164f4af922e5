"""The plane as an image: on a level baseline, and with a colour scale that starts at the noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq.runtime.errors import UserError
from daq.storage.result.archive import ARCHIVE, StoredResult
from daq.storage.result.plane import PlaneStretches
from processing.arrays import Floats, Singles
from processing.peak import Peak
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


def picture_of(
    stored: StoredResult, filter_name: str, period_s: float, most: tuple[int, int]
) -> Picture:
    """At most so many columns and rows. Merged points keep their maximum, so no peak is lost."""
    stretches = _stretches(stored, filter_name)
    stride = math.ceil(len(stretches.modulations) / most[0])
    image, noises = None, []
    for plane in stretches:
        values, noise = levelled(plane.values)
        if image is None:
            shape = math.ceil(len(stretches.modulations) / stride), min(values.shape[1], most[1])
            image = np.full(shape, np.nan, np.float32)
        rows = np.linspace(0, values.shape[1], image.shape[1], endpoint=False).astype(int)
        places = (plane.modulation - stretches.modulations.start) // stride
        columns, firsts = np.unique(places, return_index=True)
        merged = np.fmax.reduceat(values, rows, axis=1)
        merged = np.fmax.reduceat(merged, firsts) if stride > 1 else merged
        image[columns] = np.fmax(image[columns], merged)
        noises += noise[np.isfinite(noise)].tolist()
    assert image is not None, "a result that has a filter has a slice"
    left_s = stretches.first_s - period_s / 2
    t1_range_s = left_s, left_s + len(image) * stride * period_s
    return Picture(image, t1_range_s, period_s, float(np.median(noises or [0])))


def outline_of(stored: StoredResult, filter_name: str, most: int) -> tuple[Floats, Floats]:
    """The unfolded trace in about `most` points, with NaN at the gaps that are wide enough to see.

    Where it has more, the least and the greatest of each stretch are kept.
    """
    stretches = _stretches(stored, filter_name)
    parts = []
    for plane in stretches:
        count, points = plane.values.shape
        share = count / len(stretches.modulations)
        time_s = (plane.start_s[:, None] + plane.step_s[:, None] * np.arange(points)).ravel()
        values = plane.values.ravel()
        if len(values) > most * share:
            firsts = np.linspace(0, len(values), math.ceil(most * share / 2), False).astype(int)
            ends = np.column_stack([pick.reduceat(values, firsts) for pick in (np.fmin, np.fmax)])
            # Taking each pair in the order of the slope keeps the flank of a peak smooth.
            falling = values[firsts] > ends.mean(axis=1)
            ends[falling] = ends[falling, ::-1]
            lasts = np.append(firsts[1:], len(values)) - 1
            time_s, values = time_s[np.column_stack([firsts, lasts]).ravel()], ends.ravel()
        parts.append((time_s, values.astype(float)))
    time_s, signal = (np.concatenate(each) for each in zip(*parts, strict=True))
    gaps = np.flatnonzero(np.diff(time_s) > 3 * np.quantile(np.diff(time_s), 0.9)) + 1
    time_s[np.isnan(signal)] = np.nan
    return np.insert(time_s, gaps, np.nan), np.insert(signal, gaps, np.nan)


def heights_at(times_s: Sequence[float], time_s: Floats, values: Floats) -> Floats:
    """The top of an outline at each of some times."""
    known = np.isfinite(values)
    after = np.searchsorted(time_s[known], times_s)
    around = np.clip(after[:, None] + np.arange(-1, 1), 0, known.sum() - 1)
    return np.asarray(values[known][around].max(axis=1))


def _stretches(stored: StoredResult, filter_name: str) -> PlaneStretches:
    if filter_name not in stored.filters:
        known = ", ".join(stored.filters) or "none"
        raise UserError(f"{stored.folder}: no filter {filter_name!r}; it has {known}")
    return PlaneStretches(stored.folder / ARCHIVE, stored.filters.index(filter_name))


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
