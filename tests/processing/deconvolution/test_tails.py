"""Slices with a second, slow tail, as glycols have on an old column."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import exponnorm, norm

from processing import Acquisition, Pipeline
from processing.deconvolution.expectation import Expectation
from processing.deconvolution.grouping import _on_far_tails
from processing.deconvolution.parameters import SHAPE
from processing.deconvolution.profiles import profiles_at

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


@pytest.mark.parametrize(
    ("t1_s", "t2_s", "share", "is_tail"),
    [
        (45.5, 2.5, 0.004, True),
        (51, 2.5, 0.004, False),
        (45, 2.5, 0.2, False),
        (45, 2.1, 0.004, False),
    ],
)
def test_what_counts_as_lying_on_a_far_tail(t1_s, t2_s, share, is_tail):
    usual = Expectation.at_first(PERIOD_S)
    parameters = np.array([usual.peak(45, 2, 0.08), usual.peak(t1_s, t2_s, 0.08)])
    parameters[0, SHAPE + 4] = 0.8
    profiles = profiles_at(np.arange(9000) / 100, parameters, np.zeros(2, bool), PERIOD_S, 0)
    fit = SimpleNamespace(parameters=parameters, region=SimpleNamespace(period_s=PERIOD_S))
    got = _on_far_tails(fit, profiles * [[1], [share]])
    assert got.tolist() == [[False, False], [is_tail, False]]
