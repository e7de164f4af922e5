"""Slices with a second, slow tail, as glycols have on an old column."""

import numpy as np
import pytest
from scipy.stats import exponnorm, norm

from processing import Acquisition, Pipeline

PERIOD_S = 6.0
NM = np.linspace(125, 240, 60)


def peaks_of(seed, hump):
    rng = np.random.default_rng(seed)
    time_s = np.arange(9000) / 100
    profile = np.zeros_like(time_s)
    for release_s in np.arange(0, 90, PERIOD_S):
        quick, slow = (exponnorm.pdf(time_s, k, release_s + 2, 0.07) for k in (0.8, 7))
        slice_ = 0.85 * quick + 0.15 * slow + hump * norm.pdf(time_s, release_s + 2.9, 0.1)
        profile += PERIOD_S * norm.pdf(release_s, 45, 3.5) * slice_
    spectrum = np.exp(-(((NM - 140) / 30) ** 2))
    signal = 0.06 * np.outer(profile, spectrum / spectrum.mean())
    pipeline = Pipeline(Acquisition(NM, PERIOD_S))
    pipeline.feed(time_s, signal + rng.normal(0, 1e-3, signal.shape))
    pipeline.finish()
    return pipeline.result().peaks


@pytest.mark.parametrize("hump", [0, 0.006])
@pytest.mark.parametrize("seed", range(4))
def test_a_slow_and_uneven_tail_is_part_of_its_peak(seed, hump):
    (peak,) = peaks_of(seed, hump)
    assert peak.area == pytest.approx(0.06 * (1 + hump), rel=0.01)


@pytest.mark.parametrize("apart_s", [12, 15.5, 19])
def test_a_peak_behind_a_giant_of_another_spectrum_is_one_whole_row(apart_s):
    time_s = np.arange(0, 300, 0.02)
    profiles = [exponnorm.pdf(time_s, 0.4, at_s, 1.5) for at_s in (150, 150 + apart_s)]
    bands = [np.exp(-(((NM - top) / 20) ** 2)) for top in (170, 130)]
    spectra = [area * band / band.mean() for area, band in zip((0.4, 0.05), bands, strict=True)]
    signal = np.transpose(profiles) @ spectra
    pipeline = Pipeline(Acquisition(NM), live=False)
    pipeline.feed(time_s, signal + np.random.default_rng(0).normal(0, 1e-3, signal.shape))
    pipeline.finish()
    assert [peak.area for peak in pipeline.result().peaks] == pytest.approx([0.4, 0.05], rel=0.01)
