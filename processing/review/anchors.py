"""Recognises a peak again after reprocessing, when its id and even its times may have changed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from processing.peak import Peak
from processing.results import PeakDetail
from processing.review.traces import own_share
from processing.settings import Acquisition

WIDTHS = 0.75
"""At half height, by which a peak may have moved."""
AREA_FACTOR = 2.0
MISMATCH, NOISE_MISMATCH = 0.004, 100.0
"""1 − cosine by which its spectrum may have changed; and over SNR², what noise adds to that."""
CLEARLY_NEARER = 4.0
BANDS = 24
_STRONG_SNR = 1e6


@dataclass(frozen=True)
class Anchor:
    """A peak by its place on the run's own time axis, which no period or phase changes."""

    time_s: float
    """The sum of both retention times."""
    apex_s: float | None
    """Of its tallest slice; None in a run with no modulation."""
    width1_s: float
    width2_s: float
    area: float
    snr: float
    spectrum: tuple[float, ...]
    """In a few bands, to tell it from a compound that co-elutes. Empty if it is unknown."""


def anchor_of(peak: Peak, detail: PeakDetail | None, acquisition: Acquisition) -> Anchor:
    period_s, apex_s, bands = acquisition.period_s, None, np.empty(0)
    if period_s and peak.t2_s is not None:
        release_s = peak.t1_s - math.remainder(peak.t1_s - acquisition.phase_s, period_s)
        apex_s = release_s + peak.t2_s
    span_s = float(np.ptp(detail.time_s)) if detail and len(detail.time_s) else 0.0
    if detail and np.isfinite(detail.spectrum).all() and own_share(detail, peak.id).any():
        parts = np.array_split(detail.spectrum, min(BANDS, len(detail.spectrum)))
        bands = np.array([part.mean(dtype=np.float64) for part in parts])
    return Anchor(
        time_s=peak.t1_s + (peak.t2_s or 0.0),
        apex_s=apex_s,
        width1_s=max(peak.width1_s or span_s / 4, period_s or 1e-3),
        width2_s=peak.width2_s or (period_s or 1.0) / 20,
        area=peak.area,
        snr=peak.snr or _STRONG_SNR,
        spectrum=tuple(bands.round(5).tolist()),
    )


def find(wanted: Anchor, anchors: Mapping[int, Anchor], period_s: float | None) -> int | None:
    """The id of the one peak that can be the wanted one."""
    ranked = sorted((_distance(wanted, each, period_s), id_) for id_, each in anchors.items())
    if not ranked or ranked[0][0] > 1:
        return None
    is_clear = len(ranked) == 1 or ranked[1][0] > min(CLEARLY_NEARER * ranked[0][0], 1)
    return ranked[0][1] if is_clear else None


def _distance(one: Anchor, other: Anchor, period_s: float | None) -> float:
    """Squared; up to 1 for two measurements of one peak."""
    if (one.apex_s is None) != (other.apex_s is None) or one.area * other.area < 0:
        return math.inf
    total = ((one.time_s - other.time_s) / (WIDTHS * one.width1_s)) ** 2
    if total > 1:
        return total
    if one.apex_s is not None and other.apex_s is not None and period_s:
        apart_s = math.remainder(one.apex_s - other.apex_s, period_s)
        total += (apart_s / (WIDTHS * one.width2_s)) ** 2
    if one.area != other.area:
        ratio = one.area / other.area if one.area and other.area else math.inf
        total += math.log(ratio, AREA_FACTOR) ** 2
    if one.spectrum != other.spectrum and len(one.spectrum) == len(other.spectrum):
        lengths = float(np.linalg.norm(one.spectrum) * np.linalg.norm(other.spectrum))
        mismatch = 1 - float(np.dot(one.spectrum, other.spectrum)) / (lengths or 1.0)
        total += max(mismatch, 0.0) / (MISMATCH + NOISE_MISMATCH / min(one.snr, other.snr) ** 2)
    return total
