import math
from statistics import fmean, stdev

import numpy as np
import pytest
from scipy import stats

from processing.trends.chart import Status
from processing.trends.judging import MarkerPeak, Measured, TrendSettings, judge

STEADY = [600 + 3 * math.sin(2.4 * n) for n in range(20)]


def points_of(times_s, **settings):
    runs = [Measured([MarkerPeak("C10", False, time_s)]) for time_s in times_s]
    return [points["C10", "t1_s"] for points in judge(runs, TrendSettings(**settings))]


def statuses(times_s, **settings):
    return [point.status for point in points_of(times_s, **settings)]


def test_the_limits_are_prediction_limits_that_narrow_and_then_stay():
    points = points_of([*STEADY, 600, 601, 599])
    assert [point.limits for point in points[:5]] == [None] * 5
    assert points[5].limits.reach > points[20].limits.reach
    assert points[20].limits == points[22].limits
    expected = stats.t.isf(0.01 / 4, 19) * stdev(STEADY) * math.sqrt(1 + 1 / 20)
    assert (points[20].limits.centre, points[20].limits.reach) == pytest.approx(
        (fmean(STEADY), expected)
    )


def test_plain_standard_deviations_wait_for_all_the_runs_of_the_centre_line():
    points = points_of([*STEADY, 600], sds=3)
    assert points[19].limits is None
    assert points[20].limits.upper == pytest.approx(fmean(STEADY) + 3 * stdev(STEADY))


def test_identical_runs_do_not_make_the_limits_vanish():
    assert statuses([600.0] * 20 + [600.9, 601.1, 598.9])[20:] == ["within", "above", "below"]


@pytest.mark.parametrize("place", [1, 12])
def test_a_bad_run_among_the_first_does_not_widen_the_limits(place):
    spoilt = [*STEADY[:place], 700, *STEADY[place:], 615]
    assert statuses(spoilt)[-1] == Status.ABOVE


def test_a_small_step_is_caught_as_a_drift_which_ends_with_the_repair():
    found = statuses([*STEADY, *[605] * 6, 600])[20:]
    assert found == [*["within"] * 4, "drifted up", "drifted up", "within"]


def test_one_wild_run_raises_one_alarm():
    assert statuses([*STEADY, 900, *[604] * 3, 600, 600])[20:] == ["above", *["within"] * 5]


def test_a_fixed_limit_replaces_the_calculated_ones():
    found = statuses([600.0] * 20 + [600.3] + [600.1] * 6, fixed={"t1_s": 0.2})
    assert found[20:] == ["above", *["within"] * 6]


def test_later_runs_never_change_a_verdict():
    times_s = [*STEADY, 640, 605, 606]
    assert points_of(times_s)[:12] == points_of(times_s[:12])


def test_a_usual_marker_is_missed_for_as_long_as_it_is_gone_but_an_occasional_one_never():
    def run(*names):
        return Measured([MarkerPeak(name, False, 100.0) for name in names])

    runs = [run("a", "b", "c"), run("a", "b")] * 3 + [run("a")] * 30
    missed = [
        [name for (name, _), point in points.items() if point.status is Status.MISSING]
        for points in judge(runs, TrendSettings())
    ]
    assert missed == [[]] * 6 + [["b"]] * 30


def test_steady_runs_with_a_hundred_charts_seldom_raise_an_alarm():
    rng, alarms = np.random.default_rng(1), []
    for _ in range(25):
        draws = rng.normal([600, 2, 100, 1, 100], [2, 0.05, 8, 0.08, 5], (45, 20, 5)).tolist()
        runs = [Measured([MarkerPeak(str(n), True, *m) for n, m in enumerate(r)]) for r in draws]
        judged = judge(runs, TrendSettings())[5:]
        alarms += [any(point.status.is_out for point in each.values()) for each in judged]
    assert 0 < fmean(alarms) < 0.02
