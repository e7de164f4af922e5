import numpy as np
import pytest

from daq.formats.imported_runs import import_run
from processing import period
from processing.period import MeanTrace, PeriodCheck, find_period, other_period
from processing.results import Slice
from processing.settings import MEAN_TRACE
from tests.outside import shared

pytestmark = pytest.mark.slow


def bell(x, sd):
    return np.exp(-0.5 * (x / sd) ** 2)


def modulated(period_s, rate_hz=100, peaks=150, tilt=0.004, streaks=(), modulations=200, seed=0):
    """Every fifth peak lies on the alkane band; the more retained a peak, the more it tilts."""
    rng = np.random.default_rng(seed)
    time_s = 300 + np.arange(int(modulations * period_s * rate_hz)) / rate_hz
    k, place = np.divmod(time_s / period_s, 1)
    trace = rng.normal(0, 1, time_s.size) + 20 * np.sin(time_s / 200)
    for number, centre in enumerate(rng.uniform(k[0], k[-1], peaks)):
        apex = 0.25 if number % 5 == 0 else rng.uniform(0.3, 0.9)
        near = np.abs(k - centre) < 4
        drift = tilt * (apex - 0.2) / 0.4 * (k[near] - centre)
        shape = bell(k[near] - centre, 0.8) * bell(place[near] - apex + drift, 0.015)
        trace[near] += 10 ** rng.uniform(1.3, 3.5) * shape
    for apex, height in streaks:
        trace += height * bell(place - apex, 0.02)
    return time_s, trace


@pytest.mark.parametrize(
    ("period_s", "how"),
    [
        (6.0, {}),
        (4.2371, {}),
        (1.5432, {"rate_hz": 200}),
        (8.07165, {"rate_hz": 19.7}),
        (17.345, {"rate_hz": 20}),
        (5.1234, {"tilt": 0.02}),
        (5.1234, {"peaks": 600}),
        (5.1234, {"peaks": 0, "streaks": [(0.2, 50)]}),
        (5.1234, {"streaks": [(0.2, 500), (0.7, 100)]}),
    ],
    ids=str,
)
def test_period_is_found_to_a_thousandth(period_s, how):
    assert find_period(*modulated(period_s, **how)) == pytest.approx(period_s, rel=0.001)


@pytest.mark.parametrize("peaks", [20, 60])
def test_few_peaks_may_line_up_by_chance_and_give_a_rougher_period(peaks):
    found = [find_period(*modulated(1.5432, 200, peaks, seed=seed)) for seed in range(10)]
    assert found == pytest.approx([1.5432] * 10, rel=0.005)


def test_round_period_is_given_round():
    assert find_period(*modulated(6.0, peaks=10)) == 6.0


def test_gaps_and_unknown_values_do_no_harm():
    time_s, trace = modulated(4.2371)
    trace[::97] = np.nan
    kept = (time_s < 500) | (time_s > 530)
    assert find_period(time_s[kept], trace[kept]) == pytest.approx(4.2371, rel=0.001)


@pytest.mark.parametrize("peaks", [0, 2, 10, 60, 400])
@pytest.mark.parametrize("sd_s", [0.2, 1.5])
def test_one_dimensional_run_has_no_period(peaks, sd_s):
    rng = np.random.default_rng(peaks)
    time_s = np.arange(0, 900, 0.05)
    trace = rng.normal(0, 1, time_s.size)
    for centre_s in rng.uniform(0, 900, peaks):
        trace += 10 ** rng.uniform(1, 3) * bell(time_s - centre_s, sd_s)
    assert find_period(time_s, trace) is None


@pytest.mark.parametrize("count", [0, 1, 80, 5000])
@pytest.mark.parametrize("value", [0.0, 7.0, np.nan])
@pytest.mark.parametrize("step_s", [0.01, 10])
def test_flat_or_short_run_has_no_period(count, value, step_s):
    assert find_period(step_s * np.arange(count), np.full(count, value)) is None
    assert other_period(step_s * np.arange(count), np.full(count, value), 4.0) is None


@pytest.mark.parametrize("stated_s", [1, 2, 3, 3.9, 4.1, 5, 8, 12, 240, 600])
@pytest.mark.parametrize("streaks", [(), [(0.2, 500), (0.7, 100)]], ids=["peaks", "streaks"])
def test_wrong_period_is_contradicted(stated_s, streaks):
    assert other_period(*modulated(4.0, streaks=streaks), stated_s) == 4.0


@pytest.mark.parametrize("peaks", [0, 1, 3, 10, 40, 300])
@pytest.mark.parametrize("tilt", [0, 0.004, 0.05])
@pytest.mark.parametrize(("period_s", "rate_hz"), [(4, 50), (4, 2.2), (0.4, 100), (45, 5)])
def test_right_period_is_not_contradicted(period_s, rate_hz, peaks, tilt):
    for seed, streaks in enumerate([(), [(0.4, 300), (0.85, 100)]]):
        run = modulated(period_s, rate_hz, peaks, tilt, streaks, seed=seed)
        assert other_period(*run, period_s) is None


def test_streak_that_slides_through_the_fold_does_not_contradict_the_period():
    time_s, trace = modulated(4.0, peaks=0)
    k, place = np.divmod(time_s / 4, 1)
    trace += 300 * bell(place - 0.2 - 0.7 * np.exp((k[0] - k) / 100), 0.02)
    assert other_period(time_s, trace, 4.0) is None


def test_right_period_needs_no_search(monkeypatch):
    monkeypatch.delattr(period, "_slice_spacing")
    assert other_period(*modulated(4.0, streaks=[(0.2, 500)]), 4.0) is None


def test_check_takes_slices_with_gaps_and_keeps_only_the_first(monkeypatch):
    monkeypatch.setattr(period, "_MOST_POINTS", 70_000)
    trace = np.concatenate([modulated(4.0)[1], modulated(5.0, modulations=800)[1]])
    trace[5000:5200] = np.nan
    check = PeriodCheck(5.0)
    assert check.other_period_s() is None
    for k, values in enumerate(trace.astype("f4").reshape(-1, 500)):
        if k != 30:
            check.add([Slice(k, 5.0 * k, 0.01, {MEAN_TRACE: values}, 5.0 * k + 5)])
    assert check.other_period_s() == 4.0


def test_mean_trace_is_bounded_and_skips_unknown_values(monkeypatch):
    monkeypatch.setattr(period, "_MOST_POINTS", 10)
    absorbance = np.repeat(np.arange(30, dtype="f4")[:, None], 2, axis=1)
    absorbance[4, 0] = np.nan
    trace = MeanTrace(30)
    for start in range(0, 30, 7):
        trace.add(np.arange(30.0)[start : start + 7], absorbance[start : start + 7])
    assert [values.tolist() for values in trace.points()] == [list(range(1, 30, 3))] * 2


@pytest.mark.parametrize(
    ("name", "period_s"),
    [
        ("gcxgc/08GB.cdf", 5),
        ("gcxgc/mylbd5.CDF", 5),
        ("gcxgc/Test_reference_chromatogram.cdf", 8.07165),
        ("andi/Thru-PutSystems_tgnthplas.cdf", None),
        ("andi/EXAMPLE.CDF", None),
    ],
)
def test_real_runs(name, period_s):
    with import_run(shared("data", name)) as run:
        trace = MeanTrace(run.spectra)
        for block in run.blocks():
            trace.add(*block)
    assert find_period(*trace.points()) == (period_s and pytest.approx(period_s, rel=0.001))
    if period_s:
        found = [other_period(*trace.points(), share * period_s) for share in (1, 0.5, 0.8, 2)]
        assert found == [None, *[pytest.approx(period_s, rel=0.001)] * 3]
