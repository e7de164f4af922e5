import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.retention import IndexCalibration, Indices, Marker, calibrate, identify_marker


def marker(name, t1_s, t2_s=None):
    return identify_marker(name).at(name, t1_s, t2_s)


def ladder(times, first=8, t2_s=2.0):
    return [marker(f"C{first + i}", t, t2_s) for i, t in enumerate(times) if t is not None]


def pegs(units=range(2, 7), slope=30.0, band_s=2.0):
    return [marker(f"PEG-{n}", 100 * n, band_s + (30 + 10 * n) / slope) for n in units]


def left_out(calibration):
    return [item.marker.name for item in calibration.left_out]


EVEN = [100.0 * n for n in range(1, 11)]


def test_azobenzene_as_published():
    rungs = (marker("C16", 1676, 2.07), marker("C17", 1808, 2.105))
    calibration = IndexCalibration(rungs, slope=29.33)
    assert calibration.band_s(1712) == pytest.approx(2.0795, abs=5e-5)
    assert calibration.excess_s(1712, 4.53) == pytest.approx(2.4505, abs=5e-5)
    indices = calibration.indices(1712, 4.53)
    assert (indices.lri, indices.peg2i) == pytest.approx((1627.27, 71.87), abs=5e-3)


def test_slope_is_least_squares_through_zero():
    polar = [marker("EG", 150, 2.7), marker("PEG-2", 250, 3.6), marker("PEG-3", 350, 4.05)]
    calibration = calibrate(ladder(EVEN) + polar)
    slope = (20 * 0.7 + 50 * 1.6 + 60 * 2.05) / (0.7**2 + 1.6**2 + 2.05**2)
    assert calibration.slope == pytest.approx(slope)
    assert calibration.residuals[0].error == pytest.approx(0.7 * slope - 20)
    assert not calibration.warnings


def test_a_gap_is_bridged_by_carbon_number():
    assert calibrate(ladder([100, None, None, 400, 480])).indices(250).lri == pytest.approx(950)


def test_beyond_the_markers_a_value_is_given_and_flagged():
    calibration = calibrate(ladder([100, 200, 280, 350, 420, 490, 600]) + pegs())
    assert calibration.indices(50) == Indices(750, None, True)
    assert calibration.indices(655) == Indices(1450, None, True)
    assert calibration.indices(200, 6.0) == Indices(900, pytest.approx(120), True)
    assert calibration.indices(200, 1.9) == Indices(900, pytest.approx(-3), False)
    assert not any(calibration.indices(m.t1_s, m.t2_s).extrapolated for m in calibration.markers)


@pytest.mark.parametrize("trend", [False, True])
def test_too_few_markers_give_what_they_can(trend):
    assert calibrate([], trend=trend).indices(100, 2) == Indices()
    assert calibrate(pegs(), trend=trend).indices(100, 2) == Indices()
    assert calibrate(ladder([100]), trend=trend).indices(100, 2) == Indices()
    one_each = calibrate(ladder([100]) + pegs([2]), trend=trend)
    assert one_each.indices(150, 3) == Indices(None, pytest.approx(30), True)
    with pytest.raises(ValueError, match="at least two"):
        one_each.times(900, 0)
    assert calibrate(ladder([100, 200]), trend=trend).times(1000, 20) == (300, None)


def test_the_trend_predicts_the_next_rung_of_a_bending_ladder():
    times = [2000 * (1 - 0.94**n) for n in range(1, 8)]
    assert calibrate(ladder(times[:-1]), trend=True).indices(times[-1]).lri == pytest.approx(1400)
    assert calibrate(ladder(times[:-1])).indices(times[-1]).lri == pytest.approx(1394)


def test_the_band_levels_off_far_from_the_ladder():
    calibration = calibrate([marker("C8", 100, 2.0), marker("C9", 200, 1.8)], trend=True)
    assert calibration.band_s(300) == pytest.approx(1.6)
    assert calibration.band_s(5000) > 1.2


def test_kovats_interpolates_on_the_logarithm_of_adjusted_time():
    calibration = calibrate(ladder([70, 80, 100, 140]), scale="kovats", hold_up_s=60)
    assert calibration.indices(60 + 20 * math.sqrt(2)).lri == pytest.approx(950)
    assert calibration.times(1200)[0] == pytest.approx(220)
    assert calibration.indices(59) == Indices()


@pytest.mark.parametrize(
    "times",
    [
        [60 + 2.6**n for n in range(8)],
        [70, 85, 120, 190, 290, 400, 510, 615, 715],
        [100, 200, 300, 400, 430, 455, 480, 505],
        [100, 200, 300, 400, 750, 850, 950, 1050],
        [100, 200, 300, 400, 700, 780, 810, 840],
        [100, 200, 300, 400, 520, 700, 980, 1400],
        [70, None, None, None, 400, 500, 600, None, None, None, None, 2000],
        [96, 120, 150, 168, 198, 216, 246, 264, 288, 318],
    ],
    ids=["isothermal", "first hold", "faster ramp", "middle hold", "hold then faster",
         "last hold", "gaps", "rounded to the period"],
)  # fmt: skip
def test_no_good_rung_is_left_out_at_any_stage_of_the_run(times):
    for seen in range(len(times) + 1):
        assert left_out(calibrate(ladder(times[:seen]))) == []


@pytest.mark.parametrize(
    ("position", "t1_s", "reason"),
    [
        (3, 950, "out of order"),
        (3, 150, "out of order"),
        (3, 550, "out of order"),
        (0, 450, "out of order"),
        (9, 50, "out of order"),
        (4, 530, "far off the line"),
        (1, 260, "far off the line"),
        (9, 910, "far off the line"),
        (9, 3000, "far off the line"),
    ],
)
def test_a_misplaced_rung_is_named_and_left_out(position, t1_s, reason):
    times = [*EVEN[:position], t1_s, *EVEN[position + 1 :]]
    calibration = calibrate(ladder(times))
    (warning,) = calibration.warnings
    assert warning.startswith(f"C{8 + position} at {t1_s} s")
    assert reason in warning
    assert calibration.indices(EVEN[position]).lri == pytest.approx(800 + 100 * position)


def test_of_namesakes_the_one_that_fits_is_used():
    extra = [marker("C11", 440, 2.0), marker("C12", 501, 4.0), marker("C12", 900, 2.0)]
    assert calibrate(extra + ladder(EVEN)).ladder == tuple(ladder(EVEN))


def test_an_alkane_off_the_band_is_left_out():
    rungs = ladder(EVEN)
    rungs[4] = replace(rungs[4], t2_s=3.1)
    assert left_out(calibrate(rungs)) == ["C12"]


@pytest.mark.parametrize("change", [{"t2_s": 0.3}, {"t2_s": 2 + 80 / 30}, {"t1_s": 900}])
def test_a_bad_peg_is_left_out(change):
    polar = pegs()
    polar[2] = replace(polar[2], **change)
    calibration = calibrate(ladder(EVEN) + polar)
    assert left_out(calibration) == ["PEG-4"]
    assert calibration.slope == pytest.approx(30)


def test_two_pegs_that_disagree_are_both_kept_with_a_warning():
    calibration = calibrate([*ladder(EVEN), *pegs([2]), *pegs([3], slope=60)])
    assert len(calibration.polar) == 2
    assert "units from the PEG-²I line" in calibration.warnings[0]


def test_a_fame_band_gets_an_index_of_its_own():
    fames = [marker(f"C{n}:0", 50 * n, 2.5) for n in (4, 8, 12)]
    calibration = calibrate(fames + pegs())
    assert (calibration.slope, calibration.band_peg2i) == pytest.approx((30, 15))
    assert calibration.indices(500, 3) == Indices(1000, pytest.approx(30), False)


def test_times_that_are_not_numbers_do_no_harm():
    calibration = calibrate([*ladder([100, 200, math.nan]), Marker("C11", 400, math.nan, 1100, 0)])
    assert calibration.indices(300).lri == 1000
    assert calibration.band_s(300) == 2


steps = st.lists(st.floats(1, 500), min_size=2, max_size=12)
ladders = steps.map(lambda gaps: ladder([sum(gaps[: i + 1]) for i in range(len(gaps))]))
moments = st.floats(-100, 7000)
quick = settings(max_examples=60, deadline=None, derandomize=True)


@quick
@given(st.lists(st.tuples(st.integers(5, 20), st.floats(1, 5000)), min_size=2), st.booleans())
def test_a_marker_in_use_gets_its_own_index_whatever_the_others(entries, trend):
    rungs = [marker(f"C{n}", round(t1_s, 3)) for n, t1_s in entries]
    calibration = calibrate(rungs, trend=trend)
    assert len(calibration.ladder) + len(calibration.left_out) == len(rungs)
    for rung in calibration.ladder if calibration.has_lri else ():
        assert calibration.indices(rung.t1_s) == Indices(rung.lri, None, False)


@quick
@given(ladders, moments, st.floats(0.01, 100), st.booleans())
def test_indices_rise_with_time(rungs, t1_s, later_s, trend):
    calibration = calibrate(rungs + pegs(), trend=trend)
    first, second = calibration.indices(t1_s, 3), calibration.indices(t1_s + later_s, 3 + later_s)
    assert second.lri > first.lri
    assert second.peg2i > first.peg2i


@quick
@given(ladders, moments, st.floats(0.1, 10), st.floats(-500, 500), st.booleans())
def test_stretching_and_shifting_time_leaves_lri_unchanged(rungs, t1_s, stretch, shift_s, trend):
    moved = [replace(rung, t1_s=stretch * rung.t1_s + shift_s) for rung in rungs]
    after = calibrate(moved, trend=trend).indices(stretch * t1_s + shift_s).lri
    assert after == pytest.approx(calibrate(rungs, trend=trend).indices(t1_s).lri, abs=1e-4)


@quick
@given(ladders, moments, st.floats(0, 12), st.booleans())
def test_times_is_the_inverse_of_indices(rungs, t1_s, t2_s, trend):
    calibration = calibrate(rungs + pegs(), trend=trend)
    indices = calibration.indices(t1_s, t2_s)
    assert calibration.times(indices.lri, indices.peg2i) == pytest.approx((t1_s, t2_s), abs=1e-6)
