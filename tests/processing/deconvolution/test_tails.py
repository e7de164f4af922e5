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
