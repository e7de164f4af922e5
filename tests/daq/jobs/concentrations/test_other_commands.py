"""Concentrations in `quantify`, in a method, and in a run's own result."""

from dataclasses import replace
from pathlib import Path

import pytest

from daq.analysis.request import ProcessOptions
from daq.analysis.review.applying import digest_of
from daq.jobs.concentrations.in_batch import blanks_by_sample
from daq.jobs.concentrations.job import Request, read_plan
from daq.jobs.study.task import Task
from daq.runtime.errors import UserError
from daq.settings.method import load_method
from processing.peak import Peak
from processing.results import RunResult

STANDARDS = "name,amount (mg/L),area (AU*s)|benzene,1,2|benzene,5,10|benzene,20,40"


def test_quantify_takes_a_study(bench):
    bench.run("clean", decane=1)
    bench.call("calibrate a.csv --out curves.json", a=STANDARDS)
    rows = bench.call("quantify study --calibration curves.json --out out.csv").rows("out.csv")
    found = {row["sample"]: row["amount (mg/L)"] or row["flags"] for row in rows}
    assert found == {"clean": "not_found", "s1": "1", "s5": "5", "s20": "20"}


def test_quantify_applies_a_dilution_and_names_a_mass(empty):
    empty.call("calibrate a.csv --out curves.json", a=STANDARDS)
    done = empty.call(
        "quantify b.csv --calibration curves.json --out out.csv",
        b="name,area (AU*s),Dilution,mass (g)|benzene,16,10,2|benzene,16,,2",
    )
    found = [(row["amount (mg/L)"], row["flags"]) for row in done.rows("out.csv")]
    assert found == [("80", ""), ("8", "")]
    assert "Multiplied by each row's dilution" in done.out
    assert "'mass (g)' (column 4) was not used" in done.err


def test_calibrate_names_a_dilution_that_it_does_not_use(empty):
    table = "name,amount (mg/L),area,dilution|benzene,1,2,1:10|benzene,10,20,1"
    done = empty.call("calibrate a.csv --out curves.json", a=table)
    assert (done.status, "the dilutions were not used" in done.err) == (0, True)


def test_a_methods_curve_gives_a_concentration_that_never_stands_as_nanograms(empty):
    empty.call("calibrate a.csv --out curves.json", a=STANDARDS)
    Path("m.toml").write_text("[analysis]\namount_calibration = 'curves.json'")
    settings = load_method(Path("m.toml")).analysis_settings()
    empty.run("x", Peak(0, "benzene", area=60, amount_ng=3), settings=settings)
    columns = ("amount_ng", "concentration", "concentration_unit", "flags")

    def after(step):
        (peak,) = empty.call(f"review study/runs/x {step}").rows("study/runs/x/peaks.csv")
        return [peak[column] for column in columns]

    assert after("rename 1 toluene --by Ann")[1:] == ["", "", "estimated manual"]
    assert after("undo --by Ann") == ["3", "30", "mg/L", "above_range"]
    assert "Concentration injected (mg/L)" in Path("study/runs/x/report.html").read_text("utf-8")


def test_an_internal_standard_keeps_the_blanks_from_being_taken_off(empty):
    Path("a.csv").write_text("run,type,level (mg/L)\nb,blank\ns,standard,1\nx,sample\n")
    Path("b.h5").touch()
    tasks = [Task(name, Path(f"{name}.h5"), Path(name), ProcessOptions(), "") for name in "bsx"]

    def blanks(**flags):
        plan = read_plan(Request(Path("a.csv"), flags=flags), Path("out"))
        return blanks_by_sample(plan, tasks), " ".join(plan.sheet.table.warnings)

    assert blanks() == ({"b": None, "s": Path("b.h5"), "x": Path("b.h5")}, "")
    assert blanks(subtract_blanks=False) == ({}, "")
    found, warning = blanks(internal_standard="d8")
    assert (found, "its blanks were not taken off" in warning) == ({}, True)


def test_a_method_refuses_a_unit_that_is_neither_mass_nor_concentration(empty):
    empty.call("calibrate a.csv --out curves.json --unit drops", a=STANDARDS)
    Path("m.toml").write_text("[analysis]\namount_calibration = 'curves.json'")
    with pytest.raises(UserError, match="its amounts are in drops"):
        load_method(Path("m.toml"))


def test_an_approval_covers_concentrations_and_earlier_ones_still_hold():
    peak = Peak(1, "benzene", area=2.0)
    before_the_columns = "2fb6e9a7661ffe7614ebfc64ce6e4aa89ce6dd387be9d007c46cd3f4d6026013"
    assert digest_of(RunResult((peak,), 1, 0)) == before_the_columns
    one, two = (replace(peak, concentration=x, concentration_unit="mg/L") for x in (1, 2))
    assert digest_of(RunResult((one,), 1, 0)) != digest_of(RunResult((two,), 1, 0))
