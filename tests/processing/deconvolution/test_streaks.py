"""Telling a streak from a row of peaks, on planes that are made up."""

from functools import cache

import numpy as np
import pytest

from processing import Acquisition, Pipeline

pytestmark = pytest.mark.slow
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


@cache
def ladder_on_bleed():
    """The streak's area and the others', largest first; and the true ones of bleed and alkanes."""
    rows, time_s = np.arange(120), np.arange(48_000) / 100

    def slices(heights, at_s):
        away_s = time_s % PERIOD_S - np.repeat(at_s, 400)
        return np.repeat(heights, 400) * np.exp(-0.5 * (away_s / 0.05) ** 2)

    apexes, track_s = np.arange(14, 112, 8), 2.2 - 0.003 * rows
    ladder = 1500 * np.exp(-0.5 * ((rows - apexes[:, None]) / 0.8) ** 2).sum(axis=0)
    edges = (1 / (1 + np.exp((NM - nm) / 6)) for nm in (148, 156))
    parts = slices(ladder, track_s), slices(15 * np.exp(rows / 80), track_s - 0.05)
    alkanes, bleed = (np.outer(part, edge) for part, edge in zip(parts, edges, strict=True))
    noise = np.random.default_rng(0).normal(size=bleed.shape)
    pipeline = Pipeline(Acquisition(NM, PERIOD_S), live=False)
    pipeline.feed(time_s, 1e-5 * (alkanes + bleed + noise))
    pipeline.finish()
    peaks = sorted(pipeline.result().peaks, key=lambda peak: -peak.area)
    (streak,) = (peak for peak in peaks if "background" in peak.flags)
    each, whole = (1e-7 * part.mean(axis=1).sum() for part in (alkanes / len(apexes), bleed))
    areas = [peak.area for peak in peaks if peak is not streak]
    return streak.area, areas, whole, [each] * len(apexes)


def test_bleed_that_a_ladder_hides_for_most_of_its_length_is_one_row():
    streak, areas, bleed, alkanes = ladder_on_bleed()
    assert streak == pytest.approx(bleed, rel=0.1)
    assert sum(areas[: len(alkanes)]) == pytest.approx(sum(alkanes), rel=0.02)
    assert sum(areas[len(alkanes) :]) < 0.05 * bleed


def test_each_alkane_on_such_bleed_keeps_its_area():
    _, areas, _, alkanes = ladder_on_bleed()
    assert areas[: len(alkanes)] == pytest.approx(alkanes, rel=0.06)
