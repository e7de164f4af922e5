"""Telling a streak from a row of peaks, on planes that are made up."""

import numpy as np
import pytest

from processing import Acquisition, Pipeline

PERIOD_S = 4.0
NM = np.linspace(125, 240, 60)


def peaks_of(heights, seed):
    """One slice in each modulation, of these heights over the noise, all with one spectrum."""
    time_s = np.arange(400 * len(heights)) / 100
    slices = np.repeat(heights, 400) * np.exp(-0.5 * ((time_s % PERIOD_S - 2) / 0.08) ** 2)
    noise = np.random.default_rng(seed).normal(size=(len(time_s), len(NM)))
    pipeline = Pipeline(Acquisition(NM, PERIOD_S))
    pipeline.feed(time_s, 1e-4 * (np.outer(slices, np.exp(-(((NM - 180) / 25) ** 2))) + noise))
    pipeline.finish()
    return pipeline.result().peaks


@pytest.mark.parametrize(
    ("seed", "without_a_dip"), [(0, []), (1, []), (11, []), (19, []), (20, [6]), (21, [])]
)
def test_a_row_of_like_peaks_with_dips_between_them_is_no_streak(seed, without_a_dip):
    """One whose dip is lost in the noise, and whose spectrum is its neighbour's, counts with it."""
    rng = np.random.default_rng(seed)
    centres = 10 + np.cumsum(rng.uniform(3, 6, 11))
    envelopes = np.exp(-0.5 * ((np.arange(80) - centres[:, None]) / 0.75) ** 2)
    peaks = peaks_of(rng.uniform(1, 4, 11) @ envelopes, seed)
    assert not any("background" in peak.flags for peak in peaks)
    apart = np.delete(centres, without_a_dip)
    assert [peak.t1_s for peak in peaks] == pytest.approx(PERIOD_S * apart, abs=2)


@pytest.mark.parametrize("height", [0.5, 2, 20])
def test_a_steady_row_of_slices_is_background(height):
    assert {peak.flags for peak in peaks_of(np.full(70, height), 0)} == {("background",)}
