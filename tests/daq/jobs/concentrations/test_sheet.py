"""`gcvuv concentrations` on made-up results, whose true values are known."""

import shutil
from pathlib import Path

import pytest

from processing.peak import Peak

EXAMPLE = Path(__file__).parents[4] / "docs/examples/sample-sheet.csv"
STANDARDS = "s1,standard,1|s5,standard,5|s20,standard,20"
HEAD = f"run,type,level (mg/L)|{STANDARDS}"


def with_columns(columns, rows):
    return f"run,type,level (mg/L),{columns}|{STANDARDS}|{rows}"


def test_the_manuals_sheet(empty):
    empty.run("run-1", decane=7)
    for number, level in enumerate((1, 5, 20, 4, 4.2, 8, 9.5), 2):
        empty.run(
            f"run-{number}", benzene=2 * level + 0.1, toluene=3 * level, decane=7 + number / 99
        )
    shutil.copy(EXAMPLE, "sheet.csv")
    done = empty.call("concentrations study --samples sheet.csv")
    assert done.table() == {
        "name": "benzene", "soil A (mg/kg)": "16.4", "well 3 (mg/L)": "3.2", "flags": "",
    }  # fmt: skip
    assert float(done.result("soil A")["concentration_sd"]) == pytest.approx(0.566)
    controls = [
        (c["name"], c["recovery_pct"], c["passed"]) for c in done.rows("study/controls.csv")
    ]
    assert controls == [("benzene", "95", "yes"), ("toluene", "95", "yes")]
    (warning,) = done.err.splitlines()
    assert "no curve for decane: the area does not follow the level" in warning
    report = Path("study/concentrations.html").read_text("utf-8")
    assert report.count("<svg") == 2
    assert "16.4 ± 0.57 (n = 2)" in report


def test_levels_from_a_stock_and_from_a_column(empty):
    for name, share in (("a", 0.01), ("b", 0.1), ("x", 0.05)):
        empty.run(name, benzene=100 * share, toluene=500 * share, styrene=70 * share, decane=3)
    done = empty.sheet(
        "run,type,level,styrene (µg/L)|a,std,0.01,700|b,Cal,0.1,7000|x,Unknown,,",
        "--stock stock.csv --unit µg/L",
        stock="name,concentration (mg/L)|Benzene,100|toluene,250",
    )
    found = {row["name"]: row["x (µg/L)"] for row in done.rows("study/concentrations.csv")}
    assert (found, done.err) == ({"Benzene": "5000", "toluene": "12500", "styrene": "3500"}, "")


@pytest.mark.parametrize(
    "heading", ["conc_mg_kg", "benzene mg/kg", "CONC (MG/KG)", "conc （mg/kg）"]
)
def test_a_level_that_only_numbers_the_standards(bench, heading):
    bench.run("x", benzene=16)
    done = bench.sheet(f"run,type,level,{heading}|s1,std,1,1|s5,std,2,5|s20,std,3,20|x,sample")
    assert done.table()["x (mg/kg)"] == "8"
    assert "were not used: 'level' (column 3)" in done.err


def test_an_internal_standard_cancels_the_injection(empty):
    for name, level, size in (("s1", 1, 1), ("s5", 5, 1.2), ("s20", 20, 0.9), ("x", 8, 0.7)):
        empty.run(name, benzene=2 * level * size, d8=4 * size)
    empty.run("faint", benzene=1.6, d8=0.4)
    empty.run("lost", benzene=16)
    done = empty.sheet(f"{HEAD}|x,sample|faint,sample|lost,sample", "--internal-standard D8")
    assert (done.value("x"), done.flags("x")) == (pytest.approx(8), set())
    assert done.flags("faint") == {"internal_standard_area"}
    assert done.table()["lost (mg/L)"] == ""
    assert "no_internal_standard: benzene in lost" in done.err
    assert "is in no standard's run" in empty.sheet(HEAD, "--internal-standard d6").err


def test_what_cannot_be_quantified_is_no_number(empty):
    for name, area in (("s1", 2.1), ("s5", 9.9), ("s20", 40.02), ("low", 0.4), ("high", 90)):
        empty.run(name, benzene=area)
    empty.run("clean", decane=1)
    empty.run("unsure", Peak(0, area=9, flags=("ambiguous",), candidates=("benzene", "other")))
    rows = "low,sample|high,sample,,10|clean,sample|unsure,sample|lost,sample"
    done = empty.sheet(with_columns("dilution", rows))
    loq = done.rows("study/injections.csv")[3]["loq"]
    assert list(done.table().values())[1:-1] == [f"<{loq}", ">200", "n.d.", "", ""]
    assert {row["concentration"] for row in done.rows("study/sample-results.csv")} == {""}
    assert done.table()["flags"].endswith("not_found: clean; ambiguous: unsure; no_run: lost")
    assert "line 9: lost: this sample has no results" in done.err


def test_replicates_and_a_rerun_at_another_dilution(bench):
    for name, area in (("neat", 100), ("tenth", 11), ("r1", 10), ("r2", 14), ("r3", 10)):
        bench.run(name, benzene=area)
    bench.run("missed", decane=1)
    rows = "neat,sample,,a|tenth,sample,,a,10x|r1,sample,,b|r2,sample,,b"
    done = bench.sheet(with_columns("sample,dilution", f"{rows}|r3,sample,,c|missed,sample,,c"))
    assert (done.value("a"), done.flags("a")) == (pytest.approx(55), {"replicate_left_out"})
    assert (done.value("b"), done.flags("b")) == (pytest.approx(6), {"replicates_differ"})
    assert done.flags("c") == {"replicate_left_out", "replicates_differ"}


def test_a_standard_without_the_peak_is_left_out_and_not_taken_as_zero(bench):
    bench.run("s10", decane=1)
    bench.run("x", benzene=16)
    done = bench.sheet(with_columns("benzine (mg/L)", "s10,standard,10,3|x,sample"))
    assert done.value("x") == pytest.approx(8)
    assert "the curve of benzene lacks the standard s10" in done.err
    assert done.flags("x", "benzine") == {"no_curve"}


def test_a_blank_flags_the_samples_after_it_that_are_near_it(bench):
    for name, area in (("dirty", 1), ("near", 8), ("far", 30), ("later", 8)):
        bench.run(name, benzene=area)
    bench.run("clean")
    done = bench.sheet(f"{HEAD}|dirty,blank|near,sample|far,sample|clean,blank|later,sample")
    assert done.table()["flags"] == "in_blank: near"
    assert "the blank dirty contains benzene (0.500 mg/L)" in done.err


def test_a_failed_control_flags_the_samples_on_either_side(bench):
    areas = {"a": 9, "q1": 20, "b": 9, "q2": 15, "c": 9, "q3": 20, "d": 9}
    for name, area in areas.items():
        bench.run(name, benzene=area)
    sheet = "|".join([HEAD, *(f"{n},QC,10" if n[0] == "q" else f"{n},sample" for n in areas)])
    done = bench.sheet(sheet)
    assert done.table()["flags"] == "control_failed: b, c"
    assert "q2 is outside 80 to 120 % (benzene 75.0 %)" in done.err
    Path("m.toml").write_text("[quantitation]\nmin_recovery_pct = 70\nunit = 'µg/L'", "utf-8")
    table = bench.sheet(sheet, "--method m.toml").table()
    assert (table["flags"], table["b (µg/L)"]) == ("", "4500")


def test_a_weighed_control_and_one_without_the_peak(bench):
    bench.run("crm", benzene=18)
    bench.run("void", decane=1)
    rows = "crm,control,,50,2,10|void,control,10"
    done = bench.sheet(with_columns("expected (mg/kg),mass (g),final volume (mL)", rows))
    found = [(c["found"], c["unit"], c["passed"]) for c in done.rows("study/controls.csv")]
    assert found == [("45", "mg/kg", "yes"), ("", "mg/L", "no")]


def test_a_standard_off_its_line_flags_the_results(bench):
    bench.run("s10", benzene=10)
    bench.run("x", benzene=30)
    done = bench.sheet(f"{HEAD}|s10,standard,10|x,sample")
    assert "standard_failed" in done.flags("x")
    assert "the standard s10 is outside" in done.err


def test_a_reviewers_corrections_count(bench):
    bench.run("x", toluene=16)
    assert bench.sheet(f"{HEAD}|x,sample").table()["x (mg/L)"] == "n.d."
    assert bench.call("review study/runs/x rename 1 benzene --by Ann").status == 0
    done = bench.sheet(f"{HEAD}|x,sample")
    assert (done.value("x"), done.flags("x")) == (pytest.approx(8), {"manual"})


def test_rows_find_their_runs_by_file_or_by_the_name_in_it(bench):
    bench.run("0801", benzene=8, title="Lot 7")
    bench.run("0802", benzene=8.4, title="Lot 7")
    bench.run("inbox/0803", benzene=12000, unit="mAU")
    bench.run("spare")
    bench.run("rinse")
    rows = r"lot 7,sample|lot 7,sample|inbox\0803.H5,sample,,x,4|rinse,wash"
    done = bench.sheet(with_columns("Moisture,vial", rows))
    assert (done.value("lot 7"), done.value(r"inbox\0803.H5")) == pytest.approx((4.1, 6))
    assert "were not used: 'Moisture' (column 4)\n" in done.err
    assert "have no row, and were left out: spare\n" in done.err


def test_saved_curves_serve_a_sheet_without_standards(bench):
    bench.run("x", benzene=16)
    bench.sheet(HEAD, "--out first")
    sheet = "run,type,dilution|x,sample,3"
    assert bench.sheet(sheet, "--calibration first/curves.json").value("x") == pytest.approx(24)
    Path("m.toml").write_text("[analysis]\namount_calibration = 'first/curves.json'")
    assert bench.sheet(sheet, "--method m.toml").value("x") == pytest.approx(24)


def test_names_stay_text(bench):
    bench.run("x", benzene=16)
    done = bench.sheet(with_columns("sample", "x,sample,,=<script>1</script>"))
    assert "'=<script>1</script> (mg/L)" in done.table()
    assert "<script>" not in Path("study/concentrations.html").read_text("utf-8")


@pytest.mark.slow
def test_a_faulty_sheet_is_refused_with_its_cause(bench):
    bench.run("x", benzene=16)
    bench.run("fid", benzene=16, unit="pA")
    faults = {
        f"{HEAD}|x,spike": "line 5: the type is 'spike'",
        f"{HEAD}|x,": "line 5: the type is empty",
        f"{HEAD}|x,control": "a control needs a level",
        f"{HEAD}|x,sample|x,sample": "stands in 2 of the rows and fits 1",
        f"{HEAD}|x,sample|x.h5,sample": "is also that of x",
        f"{HEAD}|fid,sample": "cannot be converted; use runs from one detector",
        f"run,type,level|{STANDARDS}": "'level' needs a unit",
        "run,type|x,sample": "no row is a standard",
        "run,type,level (mg/L)|s1,standard,1": "one level only",
        "run,type,level (mg/L)|nothing,standard,1": "no row names a run",
        with_columns("dilution", "x,sample,,1:10"): "write it as a factor",
        with_columns("dilution", "x,sample,,0"): "the dilution is 0",
        with_columns("dilution", "x,standard,9,10"): "level is that of the solution injected",
        with_columns("mass", "x,sample,,2"): "'mass' has no unit",
        with_columns("mass (mL)", "x,sample,,2"): "must be mg, g or kg",
        with_columns("mass (g)", "x,sample,,2"): "needs a 'final volume (mL)'",
        with_columns("mass (g),final volume (mL)", "x,sample,,,10"): "no mass or volume of sample",
        with_columns("benzene", "x,control,3,4"): "'benzene' names a compound",
        with_columns("a (mg/L),A (µg/L)", "x,sample"): "A has two columns",
        with_columns("unit", "x,control,9,µg/L"): "gives another",
        with_columns("unit", "x,sample,,mg/kg"): "cannot be converted to mg/kg",
        with_columns("inj vol (µL)", "x,sample,,1|fid,sample,,2"): "injection volume is not",
    }
    for sheet, cause in faults.items():
        done = bench.sheet(sheet)
        assert (done.status, cause in done.err) == (1, True), (sheet, done.err)
    assert not Path("study/concentrations.csv").exists()
