import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from daq.formats import limits
from daq.runtime.errors import UserError
from tests.outside import shared

VALUES = [987.5, 12345.678, -3.25, 14.0, 15.5, 16.0] * 5
TIMES_S = 0.3 * np.arange(30)


def rows(form, times=TIMES_S, values=VALUES):
    pairs = enumerate(zip(times, values, strict=False))
    return "".join(form.format(t, v, i=i) + "\n" for i, (t, v) in pairs)


def german(text):
    return text.translate(str.maketrans(".,", ",."))


PLAIN = "Time (s),Signal (pA)\n" + rows("{:.1f},{}")
GROUPED = "Time (s)\tSignal (pA)\n" + rows("{:.3f}\t{:,.3f}")
TRACES = {
    "plain": PLAIN,
    "thousands": GROUPED,
    "german thousands": german(GROUPED),
    "german in quotes": "Time (s),Signal (pA)\n" + german(rows('"{:.1f}"."{}"')),
    "minutes": "time_min;signal_pA\n" + german(rows("{:.3f};{}", TIMES_S / 60)),
    "milliseconds": "Time / ms,FID [pA]\n" + rows("{:.0f},{}", TIMES_S * 1000),
    "spaces": "# Time (s)  Signal (pA)\n" + rows("  {:6.1f}  {}"),
    "units row": "Time,Signal\ns,pA\n" + rows("{:.1f},{}"),
    "titles and totals": f"Sample,7\nPoints,30\n30\n\n{PLAIN}\nTotal,66884.6\n",
    "empty rows and cells": PLAIN.replace("\n", ",\n\n"),
    "row numbers": ",Time (s),Signal (pA)\n" + rows("{i},{:.1f},{}"),
    "remarks": "Sample,Time (s),Signal (pA),Remark\n" + rows("lot 7,{:.1f},{},fine"),
    "MassHunter": '#"FID1 - A"\n#Point,X(Minutes),Y(pA)\n' + rows("{i},{:.3f},{}", TIMES_S / 60),
    "Chromeleon": "Raw Data:\nTime (s)\tStep (s)\tValue (pA)\n"
    + rows("{:.1f}\t0.3\t{}").replace("0.3", "n.a.", 1),
    "LabSolutions": "[Peak Table]\nPeak#\tR.Time\tArea\n1\t0.1\t55\n2\t0.2\t66\n\n[Chromatogram]\n"
    "Intensity Units\tpA\nIntensity Multiplier\t0.001\nR.Time (min)\tIntensity\n"
    + rows("{:.5f}\t{:.0f}", TIMES_S / 60, np.multiply(VALUES, 1000)),
}


def assert_the_trace(run):
    assert_allclose(run.time_s, TIMES_S, atol=1e-9)
    assert_allclose(run.values[:, 0], VALUES, rtol=1e-7)
    assert (run.unit, run.warnings) == ("pA", "")
    assert np.isnan(run.wavelength_nm).tolist() == [True]


@pytest.mark.parametrize("way", TRACES)
def test_every_export_gives_the_same_trace(trace, way):
    assert_the_trace(trace(TRACES[way]))


@pytest.mark.parametrize(("encoding", "ending"), [("utf-16", "\r\n"), ("cp1252", "\r")])
def test_encodings_and_line_endings(trace, encoding, ending):
    assert_the_trace(trace(f"40 °C, 1 µL\n{PLAIN}".replace("\n", ending), encoding))


def test_workbook(tmp_path, load):
    book = openpyxl.Workbook()
    for row in [["Run 7"], ["Time (s)", "Signal (pA)"], *zip(TIMES_S, VALUES, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "trace.xlsx")
    assert_the_trace(load(tmp_path / "trace.xlsx"))


@pytest.mark.parametrize("twin", [str, german])
def test_one_number_far_down_decides_the_convention(trace, twin):
    values = [987.5] * 3000 + [12345.678]
    run = trace("t (ms)\tpA\n" + twin(rows("{}\t{:,.3f}", range(3001), values)))
    assert_allclose(run.values[:, 0], values)


def test_numbers_that_nothing_settles_ask_for_the_flag(trace):
    text = "t (s)\tpA\n" + rows("{i}\t987,500")
    with pytest.raises(UserError, match=r"line 2: 987,500 may be 987\.5 or 987500.*--decimal"):
        trace(text)
    assert trace(text, decimal="comma").values[0] == 987.5


@pytest.mark.parametrize(
    "text", [rows("{1}"), "Signal\n" + german(rows("{1}"))], ids=["bare", "de"]
)
def test_values_with_no_times_need_a_rate(trace, text):
    with pytest.raises(UserError, match=r"no times.*--rate"):
        trace(text)
    assert_the_trace(trace(text, rate_hz=1 / 0.3, unit="pA"))


@pytest.mark.parametrize("header", ["", "254 nm\n"])
def test_comma_or_space_in_a_single_column_is_no_delimiter(trace, header):
    values = [987.5] * 1000 + [12345.678]
    run = trace(header + rows("{1:,.3f}", values, values), rate_hz=10)
    assert_allclose(run.values[:, 0], values)


@pytest.mark.parametrize(
    ("step", "count", "unit", "step_s"),
    [
        (0.0005, 50, "min", 0.03),
        (1 / 120, 50, "min", 0.5),
        (0.1, 50, "s", 0.1),
        (50, 500, "ms", 0.05),
    ],
)
def test_unit_of_bare_times_is_inferred_aloud(trace, step, count, unit, step_s):
    run = trace(rows("{:.6f},{}", step * np.arange(count), np.ones(count)))
    assert_allclose(np.diff(run.time_s), step_s, rtol=1e-4)
    assert f"read as {unit}; see --time-unit" in run.warnings


def test_bare_times_that_could_be_either_ask_for_the_unit(trace):
    text = rows("{:.2f},{}", TIMES_S / 30)
    with pytest.raises(UserError, match="--time-unit"):
        trace(text)
    assert trace(text, time_unit="min").time_s[1] == pytest.approx(0.6)


@pytest.mark.parametrize("decimals", [3, 4])
def test_rounded_minutes_become_even_again(trace, decimals):
    time_s = np.arange(3001) / 100
    run = trace("Time (min),pA\n" + rows(f"{{:.{decimals}f}},{{}}", time_s / 60, time_s))
    assert_allclose(run.time_s, time_s, atol=1e-9)


def test_dropped_points_stay_a_gap_and_a_repeated_one_is_left_out(trace):
    time_s = np.delete(np.arange(400) / 100, 200)
    assert_allclose(trace("t (s),pA\n" + rows("{:.2f},{}", time_s, time_s)).time_s, time_s)
    twice = np.insert(time_s, 50, time_s[50])
    run = trace("t (s),pA\n" + rows("{:.2f},{}", twice, twice))
    assert_allclose(run.values[:, 0], time_s, rtol=1e-6)
    assert "1 points repeat a time" in run.warnings


@pytest.mark.parametrize(
    ("header", "times", "scale"),
    [
        (",210,205.5,200", TIMES_S / 60, 1000),
        ("Time (s),210 nm,205.5 nm,200 nm", TIMES_S, 1),
        ("Spectra in mAU\nTime (s),A210,A205.5,A200", TIMES_S, 1000),
        ("Time (s),210 nm (mAU),205.5 nm (mAU),200 nm (mAU)", TIMES_S, 1000),
        ("0,210,205.5,200", TIMES_S, 1),
        ("Wavelength,210,205.5,200\nTime", TIMES_S, 1),
    ],
)
def test_spectra_come_in_au_with_increasing_wavelengths(trace, header, times, scale):
    spectrum = ",".join(f"{value * scale:g}" for value in (0.003, 0.002, 0.001))
    run = trace(f"{header}\n" + rows(f"{{:.4f}},{spectrum}", times))
    assert_allclose(run.time_s, TIMES_S, atol=1e-9)
    assert run.wavelength_nm.tolist() == [200, 205.5, 210]
    assert_allclose(run.values, np.tile([0.001, 0.002, 0.003], (30, 1)))
    assert run.unit == "AU"


def test_one_of_several_signals_is_chosen_by_a_flag(trace):
    text = "Time (s),TCD (mV),FID (pA)\n" + rows("{:.1f},1,{}")
    with pytest.raises(UserError, match=r"several signals \(TCD \(mV\), FID \(pA\)\).*--signal"):
        trace(text)
    assert_the_trace(trace(text, signal="fid"))
    assert_the_trace(trace(text, signal="3"))


def test_missing_value_is_unknown_and_not_zero(trace):
    assert np.isnan(trace(PLAIN.replace("0.6,-3.25", "0.6,")).values[2, 0])


def test_second_table_is_left_out_aloud(trace):
    run = trace(PLAIN + "\n[Pressure]\n" + rows("{:.1f},{}", TIMES_S[:9]))
    assert len(run.time_s) == 30
    assert "left out table 2 [Pressure] (status)" in run.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n\n", "is empty"),
        ("Dear all,\nthe run went well.\n", "no trace found"),
        (PLAIN[: PLAIN.rindex(",")], "line 31: 1 cells instead of 2; the file is cut off"),
        (PLAIN.replace("0.6,-3.25", "0.6,over"), "line 4: 'over' is not a number"),
        (PLAIN.replace("0.0,", "zero,"), "line 2: 'zero' is not a number"),
        (PLAIN.replace("0.9,", "paused\n0.9,"), "line 5: 'paused' is not a number"),
        (PLAIN.replace("6.0,", "0.1,"), "line 22: the time goes from 5.7 to 0.1 s"),
        (PLAIN.replace("8.4,15.5", "8.4,15,5"), "line 30: 3 cells instead of 2"),
        ("t (s),pA\n" + rows("{:.0f},{}", TIMES_S**3 / 50), "times repeat.*--rate"),
        ("Name,RT (s),Area\n" + rows("x,{:.1f},{}"), "table of peaks.*gcvuv index"),
        ("wavelength_nm,absorbance\n" + rows("{:.1f},{}"), "rows are wavelengths"),
        ("t (s),200,200\n" + rows("{:.1f},{},1"), "200 nm occurs twice"),
        ("1," * limits.LINE_CHARACTERS, "characters in a line"),
    ],
    ids=range(13),
)
def test_bad_trace_names_the_file_and_the_cause(trace, text, cause):
    with pytest.raises(UserError, match=rf"trace\.csv.*{cause}"):
        trace(text)


def test_real_chemstation_export(load):
    path = shared("data", "absorbance", "mix_ba_ome.CSV")
    table = np.genfromtxt(path, delimiter=",", encoding="utf-16")
    run = load(path)
    assert_allclose(run.time_s, table[1:, 0] * 60)
    assert_allclose(run.wavelength_nm, table[0, 1:])
    assert_allclose(run.values, table[1:, 1:] / 1000, rtol=1e-6)
