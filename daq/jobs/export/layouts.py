"""The plane on either pair of axes: the two times, or the two indices."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from daq.runtime.errors import UserError
from daq.storage.result.archive import StoredResult
from daq.views import wording
from daq.views.labels import peak_boxes
from daq.views.plane_image import Picture, alkane_band, place_of
from processing.arrays import Floats, Singles
from processing.peak import Peak

_INDEX_PIXELS = (2400, 900)
_MARGIN = 0.1
"""Of a period, below the lowest peak and above the highest."""


@dataclass(frozen=True, eq=False)
class Layout:
    values: Singles
    """Across × up, in equal steps over `extent`: left, right, bottom, top."""
    extent: tuple[float, float, float, float]
    labels: tuple[str, str]
    band: tuple[Floats, Floats]
    place: Callable[[Peak], tuple[float, float]]
    peaks: Floats
    """The boxes that names keep clear of."""


def in_times(stored: StoredResult, picture: Picture, unit: str) -> Layout:
    """The first dimension is in `unit`, and the second in seconds."""
    period_s, unit_s = picture.period_s, wording.SECONDS_IN[unit]
    peaks = [p for p in stored.result.peaks if "background" not in p.flags]
    band_t1_s, band_t2_s = alkane_band(stored.result.index_calibration, period_s)

    def place(peak: Peak) -> tuple[float, float]:
        t1_s, t2_s = place_of(peak, period_s)
        return t1_s / unit_s, t2_s

    return Layout(
        picture.values,
        (picture.t1_range_s[0] / unit_s, picture.t1_range_s[1] / unit_s, 0, period_s),
        (f"First dimension ({unit})", wording.SECOND_AXIS),
        (band_t1_s / unit_s, band_t2_s),
        place,
        peak_boxes(peaks, list(map(place, peaks))) / [1, 1, unit_s, 1],
    )


def in_indices(stored: StoredResult, picture: Picture) -> Layout:
    """Unwrapped. Beyond one period the plane repeats, so it is shown only around its peaks."""
    scales, period_s = stored.result.index_calibration, picture.period_s
    peaks = [p for p in stored.result.peaks if "background" not in p.flags]
    places = np.array([(p.lri, p.peg2i) for p in peaks], float).reshape(-1, 2)
    places = places[np.isfinite(places).all(axis=1)]
    if not (scales and scales.has_lri and scales.slope and len(places)):
        raise UserError(f"{stored.folder}: the run has too few markers for retention-index axes")
    margins = np.array([50, _MARGIN * period_s * scales.slope])
    low, high = places.min(axis=0) - margins, places.max(axis=0) + margins
    lri, peg2i = (np.linspace(low[i], high[i], _INDEX_PIXELS[i]) for i in (0, 1))
    t1_s, band_s = np.array([scales.times(each, scales.band_peg2i) for each in lri], float).T
    t2_s = band_s[:, None] + (peg2i - scales.band_peg2i) / scales.slope
    values = _sampled(picture, t1_s[:, None], t2_s)
    repeats_at = low[1] + period_s * scales.slope
    hidden = np.tile(peg2i > repeats_at, (len(lri), 1))
    for x, y in places[places[:, 1] + margins[1] > repeats_at]:
        hidden[np.ix_(abs(lri - x) < margins[0] / 2, abs(peg2i - y) < margins[1])] = False
    values[hidden] = np.nan
    rungs = np.array([marker.lri for marker in scales.ladder], float)
    lri_per_s = (lri[-1] - lri[0]) / (t1_s[-1] - t1_s[0])

    def place(peak: Peak) -> tuple[float, float]:
        return peak.lri or 0.0, peak.peg2i or 0.0

    return Layout(
        values,
        (low[0], high[0], low[1], high[1]),
        (wording.INDEX_NAMES[scales.scale], "PEG-²I"),
        (rungs, np.full(len(rungs), scales.band_peg2i)),
        place,
        peak_boxes(peaks, list(map(place, peaks))) * [1, 1, lri_per_s, scales.slope],
    )


def _sampled(picture: Picture, t1_s: Floats, t2_s: Floats) -> Singles:
    """Linear between modulations. A time beyond the period is read from a later one."""
    (left_s, right_s), (columns, rows) = picture.t1_range_s, picture.values.shape
    turns, within = np.divmod(t2_s / picture.period_s, 1)
    across = (t1_s + turns * picture.period_s - left_s) / (right_s - left_s) * columns - 0.5
    row = np.minimum((within * rows).astype(int), rows - 1)
    before = np.clip(np.floor(across).astype(int), 0, columns - 1)
    first, second = (
        picture.values[before, row],
        picture.values[np.minimum(before + 1, columns - 1), row],
    )
    values = first + (second - first) * np.clip(across - before, 0, 1)
    return np.where((across < -0.5) | (across > columns - 0.5), np.nan, values).astype(np.float32)
