"""Runs with no modulator on awkward baselines, and when their peaks are published."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr

from processing.deconvolution.unmodulated import MOST_CELLS
from tests.processing.deconvolution.test_properties import (
    UNIT,
    both_detectors,
    eluting,
    gaussian,
    hard,
    hard_run,
    made_up,
    through,
)

pytestmark = pytest.mark.slow
TIME_S = np.arange(0, 600, 0.1)


def areas(outcome):
    return [peak.area / UNIT for peak in outcome.peaks]


@both_detectors
@pytest.mark.parametrize("apart_s", [3, 10, 40])
def test_two_dips_make_no_peak(apart_s, spectral):
    trace = -600 * (gaussian(TIME_S, 300, 0.8) + gaussian(TIME_S, 300 + apart_s, 0.8))
    assert through(TIME_S, made_up(trace, spectral), None).peaks == []


@both_detectors
@pytest.mark.parametrize("after_s", [10, 40])
def test_a_dip_after_a_step_makes_no_peak(after_s, spectral):
    trace = 300 * ndtr((TIME_S - 300) / 0.5) - 750 * gaussian(TIME_S, 300 + after_s, 1)
    assert through(TIME_S, made_up(trace, spectral), None).peaks == []


@pytest.mark.parametrize("dip_s", [288, 312])
def test_a_dip_beside_a_peak_adds_nothing_to_it(dip_s):
    trace = 2000 * gaussian(TIME_S, 300, 2) - 600 * gaussian(TIME_S, dip_s, 1)
    outcome = through(TIME_S, made_up(trace, False), None)
    assert areas(outcome) == pytest.approx([2000], rel=0.02)


def test_the_baseline_follows_a_hollow_under_a_long_cluster():
    trace = sum(2000 * gaussian(TIME_S, at_s, 2) for at_s in range(220, 400, 18))
    outcome = through(TIME_S, made_up(trace + (TIME_S - 300) ** 2 / 300, False), None)
    assert areas(outcome) == pytest.approx([2000] * 10, rel=0.03)


@both_detectors
def test_a_quarter_of_the_area_in_a_slow_tail_is_kept(spectral):
    body, kept = 20_000 * gaussian(TIME_S, 200, 1.5), np.exp(-0.1 / 18)
    trace = 0.75 * body + 0.25 * lfilter([1 - kept], [1, -kept], body)
    outcome = through(TIME_S, made_up(trace, spectral), None)
    assert areas(outcome) == pytest.approx([20_000], rel=0.03)


def test_faint_peaks_with_curved_tails_keep_their_area_together():
    true_area = sum(peak.area for peak in hard_run(None)[0].truth())
    assert hard(None, True).result.balance.unnamed == pytest.approx(true_area, rel=0.05)


@both_detectors
def test_a_later_start_keeps_every_peak_and_their_total(spectral):
    whole, part = (areas(hard(None, spectral, start_s=start_s)) for start_s in (0.0, 189.3))
    assert len(part) == len(whole) == 10
    assert sum(part) == pytest.approx(sum(whole), rel=0.01)


def test_a_noisy_part_of_a_run_gives_no_peaks():
    time_s = np.arange(0, 600, 0.02)
    values = made_up(0 * time_s, False) * (1 + 5 * ndtr((time_s - 480) / 20))[:, None]
    assert through(time_s, values, None).peaks == []


@both_detectors
@pytest.mark.parametrize("hz", [10, 25, 100])
def test_a_peak_is_published_within_half_a_minute(hz, spectral):
    time_s, apexes_s = np.arange(0, 400, 1 / hz), [100, 163, 175, 187, 306]
    trace = sum(1000 * gaussian(time_s, at_s, 2) for at_s in apexes_s)
    outcome = through(time_s, made_up(trace, spectral), None, live=True)
    assert [peak.t1_s for peak in outcome.peaks] == pytest.approx(apexes_s, abs=0.3)
    assert not any(update.withdrawn for update in outcome.updates if update.final)
    for peak in outcome.peaks:
        early = [u for u in outcome.updates if u.peak.id == peak.id and not u.final]
        assert early[0].run_time_s - peak.t1_s <= 30
        assert early[-1].peak.area == pytest.approx(peak.area, rel=0.03)


def test_a_run_longer_than_the_window_keeps_every_peak_live_or_not():
    time_s = np.arange(2.2 * MOST_CELLS) / 100
    apexes_s = np.arange(40, time_s[-1] - 30, 27.0)
    values = made_up(sum(1000 * gaussian(time_s, at_s, 1.5) for at_s in apexes_s), False)
    live, quiet = (through(time_s, values, None, live=each) for each in (True, False))
    assert areas(quiet) == pytest.approx([1000] * len(apexes_s), rel=0.02)
    assert [replace(p, id=0) for p in live.peaks] == [replace(p, id=0) for p in quiet.peaks]
    assert live.result.balance == quiet.result.balance


@both_detectors
@pytest.mark.parametrize(
    "valve",
    [
        -500 * ndtr((TIME_S - 316) / 0.2),
        -20_000 * ndtr((TIME_S - 316) / 0.2),
        3000 * ndtr((TIME_S - 284) / 0.5),
        5000 * ((TIME_S > 270) & (TIME_S < 340)),
    ],
    ids=["down after it", "far down after it", "up before it", "up and down around it"],
)
def test_a_step_beside_a_peak_neither_adds_to_it_nor_hides_it(valve, spectral):
    outcome = through(TIME_S, made_up(5000 * gaussian(TIME_S, 300, 2) + valve, spectral), None)
    assert areas(outcome) == pytest.approx([5000], rel=0.02)


@pytest.mark.parametrize("area", [3000, 3e6])
def test_a_sharp_front_with_a_slow_tail_is_no_step(area):
    kept = np.exp(-0.1 / 8)
    trace = lfilter([1 - kept], [1, -kept], area * gaussian(TIME_S, 200, 0.15))
    assert sum(areas(through(TIME_S, made_up(trace, False), None))) == pytest.approx(area, rel=0.05)


@pytest.mark.parametrize("period_s", [None, 4.0])
@pytest.mark.parametrize("level", [0.95, 0.6, 0.3])
def test_a_peak_that_is_clipped_flat_is_flagged_saturated(level, period_s):
    time_s = np.arange(0, 400, 0.01 if period_s else 0.1)
    trace = 2e4 * eluting(time_s, 120, period_s) + 1e5 * eluting(time_s, 280, period_s)
    values = made_up(trace, False)
    outcome = through(time_s, np.minimum(values, level * values.max()), period_s)
    assert [peak.flags for peak in outcome.peaks] == [(), ("saturated",)]
