"""Peaks as the arrays that are compared between runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints
from processing.peak import Peak
from processing.results import RunResult
from processing.settings import Acquisition

BANDS = 32
T1, T2, LRI, PEG2I = range(4)
"""The columns of `Spots.places`."""
_SPECTRUM_SD = 0.05
"""The angle, in radians, between two noiseless spectra of one compound from different runs."""
_FEWEST_BANDS = 4


@dataclass(frozen=True, eq=False)
class RunPeaks:
    """The little of a run that alignment needs, so that a whole study fits in memory."""

    peaks: tuple[Peak, ...]
    band_nm: Floats
    spectra: Floats
    """Peaks × bands; NaN where unknown."""
    period_s: float | None = None


def run_peaks(acquisition: Acquisition, result: RunResult) -> RunPeaks:
    """A run's analytes, with their spectra averaged into a few bands."""
    peaks = tuple(peak for peak in result.peaks if "background" not in peak.flags)
    nm = acquisition.wavelength_nm
    edges = np.linspace(0, len(nm), min(BANDS, len(nm)) + 1).astype(int)
    starts, widths = edges[:-1], np.diff(edges)
    spectra = np.full((len(peaks), len(starts)), np.nan)
    for row, peak in enumerate(peaks):
        if detail := result.details.get(peak.id):
            spectra[row] = np.add.reduceat(detail.spectrum, starts) / widths
    return RunPeaks(peaks, np.add.reduceat(nm, starts) / widths, spectra, acquisition.period_s)


def common_bands(runs: Sequence[RunPeaks]) -> Floats:
    """The bands of the run whose range is the most usual."""
    grids = [run.band_nm for run in runs if len(run.band_nm) >= _FEWEST_BANDS]
    grids.sort(key=lambda grid: (grid[-1] - grid[0], grid[0]))
    return grids[len(grids) // 2] if grids else np.empty(0)


@dataclass(frozen=True, eq=False)
class Spots:
    """The peaks of one run, or the compounds of the runs so far."""

    names: Sequence[str]
    places: Floats
    """NaN for a value that is unknown, or an index that lies beyond the markers."""
    spectra: Floats
    noise: Floats
    """The square of the angle by which noise turns each spectrum."""
    strength: Floats

    @classmethod
    def of(cls, run: RunPeaks, band_nm: Floats) -> "Spots":
        places = np.array([_place(peak) for peak in run.peaks], np.float64).reshape(-1, 4)
        spectra = np.full((len(run.peaks), len(band_nm)), np.nan)
        if len(run.band_nm) >= _FEWEST_BANDS:
            for row, own in enumerate(run.spectra):
                spectra[row] = np.interp(band_nm, run.band_nm, own, np.nan, np.nan)
        snr = np.array([max(peak.snr or np.inf, 1.0) for peak in run.peaks], np.float64)
        areas = np.array([peak.area for peak in run.peaks], np.float64)
        # Twice what even noise would give, since the bands at the lamp's edge are noisier.
        return cls([peak.name for peak in run.peaks], places, spectra, 2 * BANDS / snr**2, areas)


def _place(peak: Peak) -> tuple[float | None, ...]:
    indices = (None, None) if "extrapolated" in peak.flags else (peak.lri, peak.peg2i)
    return (peak.t1_s, peak.t2_s, *indices)


def spectral_cost(these: Spots, rows: Ints, those: Spots, columns: Ints) -> Floats:
    """The squared angle between pairs of spectra, in variances; 0 if they cannot be compared."""
    first, second = these.spectra[rows], those.spectra[columns]
    shared = np.isfinite(first + second)
    first, second = np.where(shared, first, 0), np.where(shared, second, 0)
    norms = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    comparable = (shared.sum(axis=1) >= _FEWEST_BANDS) & (norms > 0)
    cosine = np.divide((first * second).sum(axis=1), norms, np.ones(len(rows)), where=comparable)
    variance = _SPECTRUM_SD**2 + these.noise[rows] + those.noise[columns]
    return np.asarray(2 * np.maximum(1 - cosine, 0) / variance)


def pairs_within(these: Floats, those: Floats, reach: float) -> tuple[Ints, Ints]:
    """The positions of all pairs of values that differ by at most `reach`. NaN pairs with none."""
    order = np.argsort(those)[: np.isfinite(those).sum()]
    low = np.searchsorted(those[order], these - reach, "left")
    counts = np.searchsorted(those[order], these + reach, "right") - low
    rows = np.repeat(np.arange(len(these)), counts)
    return rows, order[np.arange(len(rows)) + (low - np.cumsum(counts) + counts)[rows]]


def separation(these: Floats, those: Floats, period_s: float | None) -> Floats:
    """`these` places less `those`, allowing for a peak that wrapped round in one run only."""
    apart = these - those
    if period_s:
        wraps_s = period_s * np.nan_to_num(np.round(apart[:, T2] / period_s))
        apart[:, T1] += wraps_s
        apart[:, T2] -= wraps_s
    return apart
