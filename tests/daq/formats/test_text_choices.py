"""Where a text holds more than one trace, or less, the reader says what it did."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daq.runtime.errors import UserError
from tests.outside import shared
from tests.vendor_files import PEAK, TIME_S, table

FID = "Time (s)\tFID (pA)\n" + table(TIME_S, PEAK)
LONG = np.arange(900) / 2
PLANE = (
    np.random.default_rng(3).integers(100, 120, (12, 20))
    + np.outer(np.arange(12) % 5, 300 * np.hanning(20)).round()
)
"""Twelve modulations of 4 s at 5 Hz."""
T1_S, T2_S = 120 + 4.0 * np.arange(12), np.arange(20) / 5


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?", "#ЗНАЧ!", "#¡DIV/0!", "Err:502"])
@pytest.mark.parametrize("row", [0, 20, 39])
@pytest.mark.parametrize("timed", [True, False])
def test_spreadsheet_error_is_named_and_the_units_stay(trace, error, row, timed):
    rows = table(TIME_S / 60, PEAK, gap=",").splitlines()
    rows[row] = f"{TIME_S[row] / 60 if timed else error},{error}"
    run = trace("\n".join(["Time (min),UV (mAU)", *rows]))
    known = ~np.isnan(run.values[:, 0])
    assert_allclose(run.time_s[known], np.delete(TIME_S, row), atol=1e-5)
    assert_allclose(run.values[known, 0], np.delete(PEAK, row) / 1000, rtol=1e-6)
    assert f"line {row + 2} has the spreadsheet error {error}" in run.warnings


@pytest.mark.parametrize("first", ["#DIV/0!\t", "#DIV/0!", "0\t", "#####\t5"])
def test_incomplete_first_row_leaves_the_header_its_units(trace, first):
    run = trace(f"Time (min)\tUV (mAU)\n{first}\n" + table(TIME_S[1:] / 60, PEAK[1:]))
    assert_allclose(run.time_s[-39:], TIME_S[1:], rtol=1e-6)
    assert_allclose(run.values[-39:, 0], PEAK[1:] / 1000, rtol=1e-6)
    assert ("line 2 has" in run.warnings) == ("#" in first)


def test_column_of_errors_is_left_out_aloud(trace):
    run = trace("Time (s)\tFID (pA)\tshare\n" + table(TIME_S, PEAK).replace("\n", "\t#REF!\n"))
    assert_allclose(run.values[:, 0], PEAK)
    assert "left out share" in run.warnings


def test_error_among_values_with_no_times_keeps_its_place(trace):
    run = trace("#DIV/0!\n" + table(PEAK[1:]), rate_hz=2)
    assert_allclose(run.values[:, 0], [np.nan, *PEAK[1:]])
    assert "line 1 has" in run.warnings


@pytest.mark.parametrize(
    ("header", "columns", "signal", "said"),
    [
        ("Time (s),Pump (bar),FID (pA)", (TIME_S, LONG[:40], PEAK), None, "left out Pump (bar)"),
        (
            "Dwell time (ms),Time (s),FID (pA)",
            (TIME_S * 0 + 5, TIME_S, PEAK),
            None,
            "from Time (s)",
        ),
        ("Time,Time (s),FID (pA)", (TIME_S / 60, TIME_S, PEAK), None, "from Time (s)"),
        ("t (s),TCD,t (s),FID", (2 * TIME_S, -PEAK, TIME_S, PEAK), "FID", "t (s) in column 3"),
        ("Time (s),Batch3_SEC", (TIME_S, PEAK), None, ""),
        ("Time (s),Pump oil (pA)", (TIME_S, PEAK), None, ""),
        ("Time (s),FID high flow (pA)", (TIME_S, PEAK), None, ""),
        ("Time (s),Pressure (bar)", (TIME_S, PEAK), "2", "'bar' is not known"),
        ("Time (s),Value (psi),Value (pA)", (TIME_S, -PEAK, PEAK), None, "left out Value (psi)"),
        ("Time (0.1 s),FID (pA)", (10 * TIME_S, PEAK), None, ""),
        ("a,b,c", (TIME_S, -PEAK, PEAK), "c", "took the times from a"),
        ("Time (s),Vial 101,Vial 102", (TIME_S, PEAK / 1000, PEAK / 1000), None, "for wavelengths"),
    ],
    ids=range(12),
)
def test_column_is_chosen_by_its_heading_and_named(trace, header, columns, signal, said):
    run = trace(f"{header}\n" + table(*columns, gap=","), signal=signal)
    assert_allclose(run.time_s, TIME_S)
    assert_allclose(run.values[:, 0], columns[-1], rtol=1e-6)
    assert said in run.warnings if said else not run.warnings


@pytest.mark.parametrize("rows", [30, 900])
def test_status_table_before_the_chromatogram_is_passed_over(trace, rows):
    run = trace("Time (s)\tPressure (bar)\n" + table(LONG[:rows], LONG[:rows]) + "\n" + FID)
    assert_allclose(run.values[:, 0], PEAK)
    assert "read table 2 [FID (pA)], and left out table 1" in run.warnings


def test_second_detector_below_the_first_is_named_and_can_be_chosen(trace):
    text = FID + "\nTime (s)\tTCD (mV)\n" + table(LONG[:90], LONG[:90] % 7)
    assert_allclose((run := trace(text)).values[:, 0], PEAK)
    assert "left out table 2 [TCD (mV)]" in run.warnings
    for signal in ("TCD", "table 2"):
        assert (len((run := trace(text, signal=signal)).time_s), run.unit) == (90, "mV")


def test_table_far_below_the_first_is_left_out_aloud(trace):
    run = trace("Time (s)\tTCD (mV)\n" + table(LONG, LONG % 7) + FID)
    assert len(run.time_s) == 900
    assert "only the first table" in run.warnings


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("0\tover\n" + table(TIME_S[1:], PEAK[1:]), {}, "line 1: 'over' is not a number"),
        ("t (s)\tFID\tFID\n" + table(TIME_S, PEAK, PEAK), {"signal": "FID"}, "columns 2, 3 are"),
        ("t (s)\t200 nm (AU)\t210 nm (mAU)\n" + table(TIME_S, PEAK, PEAK), {}, "differ in their"),
        (FID.replace("(s)", "(s of 2 clocks)"), {}, "not understood"),
        ("FID\n" + table(PEAK) + "FID\n" + table(PEAK[:9]), {"rate_hz": 2}, "line 42: 'FID'"),
        ("a title\n" * 800 + FID, {}, "801 rows stand above.*limit is 500"),
        ("Setting\t1\n" * 800 + FID, {}, "801 rows stand above.*limit is 500"),
        ("t (s)\tpA\n0\t1\n2592001\t2\n", {}, "2,592,001 s.*limit is 2,592,000 s"),
    ],
    ids=range(8),
)
def test_what_cannot_be_settled_is_refused(trace, text, options, cause):
    with pytest.raises(UserError, match=rf"trace\.csv.*{cause}"):
        trace(text, **options)


def matrix(values, across=None, down=None, corner=""):
    rows = [",".join(f"{value:g}" for value in row) for row in values]
    if down is not None:
        rows = [f"{label},{row}" for label, row in zip(down, rows, strict=True)]
    if across is not None:
        rows.insert(0, ",".join([corner] * (down is not None) + list(map(str, across))))
    return "\n".join(rows) + "\n"


NAMES = [f"Mod {number}" for number in range(1, 13)]
SPARE = np.column_stack([PLANE, np.roll(PLANE[:, 0], -1)])
FOLDED = {
    "row": (matrix(PLANE), 0),
    "column": (matrix(PLANE.T), 0),
    "row, spare": (matrix(SPARE), 0),
    "column, spare": (matrix(SPARE.T), 0),
    "row, labels": (matrix(PLANE, T2_S, T1_S), 120),
    "row, minutes": (matrix(PLANE, T2_S, T1_S / 60, "Time (min)"), 120),
    "row, number in the corner": (matrix(PLANE, T2_S, T1_S, "0"), 120),
    "row, labels in front": (matrix(PLANE, None, T1_S), 120),
    "row, labels above": (matrix(PLANE, T2_S), 0),
    "row, counted": (matrix(PLANE, range(20), range(12)), 0),
    "row, names": (matrix(PLANE, None, NAMES), 0),
    "column, labels like wavelengths": (matrix(PLANE.T, T1_S, T2_S), 120),
    "column, upside down": (matrix(PLANE.T[::-1], T1_S, T2_S[::-1], "t2"), 120),
    "column, names": (matrix(PLANE.T, NAMES), 0),
    "column, labels with units": (matrix(PLANE.T, [f"{t} s" for t in T1_S], T2_S, "t2"), 120),
}


@pytest.mark.parametrize("way", FOLDED)
def test_folded_matrix_is_unfolded_and_says_which_way(trace, way):
    text, first_s = FOLDED[way]
    run = trace(text, period_s=4, rate_hz=5)
    assert_allclose(run.values[:, 0], PLANE.ravel())
    assert_allclose(run.time_s, first_s + np.arange(240) / 5)
    assert (run.period_s, run.phase_s) == (4, 0)
    assert f"a {way.split(',')[0]} for each modulation: 12 of 20 points" in run.warnings


@pytest.mark.parametrize("way", FOLDED)
def test_folded_matrix_without_its_flags_names_them(trace, way):
    try:
        said = trace(FOLDED[way][0]).warnings
    except UserError as error:
        said = str(error)
    assert "--period and --rate" in said


def test_square_matrix_is_read_along_its_smoother_way(trace):
    square = np.vstack([PLANE, PLANE[:8]])
    for text in (matrix(square), matrix(square.T)):
        assert_allclose(trace(text, period_s=4, rate_hz=5).values[:, 0], square.ravel())
    with pytest.raises(UserError, match="either could be the modulations"):
        trace(matrix(square + square.T), period_s=4, rate_hz=5)


def test_flags_that_do_not_fit_the_matrix_are_refused(trace):
    with pytest.raises(UserError, match="40 points, but it has 12 rows of 20"):
        trace(matrix(PLANE), period_s=4, rate_hz=10)
    with pytest.raises(UserError, match=r"labels are 4 and 0\.2 apart"):
        trace(matrix(PLANE, T2_S, T1_S), period_s=2, rate_hz=10)


def test_spectra_stay_spectra_with_a_period_and_a_rate(trace):
    run = trace(matrix(PLANE / 1000, range(200, 220)), period_s=4, rate_hz=5)
    assert run.values.shape == (12, 20)


def test_real_folded_oil(load):
    path = shared("data", "gcxgc", "MF_AE3.txt")
    run = load(path, period_s=6, rate_hz=100)
    assert_allclose(run.values[:, 0], np.loadtxt(path, delimiter=",", usecols=range(600)).ravel())
    assert "750 of 600 points" in run.warnings
    assert "repeats the first of the next" in run.warnings
