"""The units and replicates of areas, from the standards to the amounts."""

import json
from pathlib import Path

import pytest

CALIBRATE = "calibrate std.csv --out c.json"
QUANTIFY = "quantify a.csv --calibration c.json"


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr("daq.jobs.plots.curves", lambda *_: [])


def standards(heading):
    return f"name,amount_ng,{heading}|a,1,10|a,2,20|a,5,50"


@pytest.mark.parametrize(
    ("fitted", "given", "area"),
    [
        ("Area (AU·s)", "Area [mAU*s]", 40_000),
        ("area_pA_s", "Area / pA·min", 40 / 60),
        ("Area (25 uV*s)", "Area (mV s)", 1),
        ("Area (LU*s)", "Area (LU·s)", 40),
    ],
)
def test_areas_are_converted(gcvuv, fitted, given, area):
    gcvuv(CALIBRATE, std=standards(fitted))
    done = gcvuv(QUANTIFY, a=f"name,{given},expected (pg)|a,{area},5000")
    assert (done.number("a", "amount_ng"), done.number("a", "recovery_pct")) == (4, 80)
    assert done.err == ""


@pytest.mark.parametrize(
    ("fitted", "given", "status", "said"),
    [
        ("Area (AU·s)", "Area (pA·s)", 1, "in pA·s and the calibration's in AU·s"),
        ("Area (AU·s)", "Area", 0, "have no unit, and were taken to be in the calibration's, AU·s"),
        ("Area", "Area (mAU·s)", 0, "in mAU·s, and the calibration states no unit"),
    ],
)
def test_areas_that_cannot_be_converted_are_named(gcvuv, fitted, given, status, said):
    gcvuv(CALIBRATE, std=standards(fitted))
    done = gcvuv(QUANTIFY, a=f"name,{given}|a,40")
    assert (done.status, said in done.err) == (status, True)


def test_result_folders_bring_their_unit(gcvuv):
    for folder, unit, area in (("one", "pA·s", 60), ("two", "pA·min", 2)):
        Path(folder).mkdir()
        Path(folder, "peaks.csv").write_text(f"name,area\na,{area}\n")
        Path(folder, "summary.json").write_text(json.dumps({"area_unit": unit}))
    summary = gcvuv(CALIBRATE, std="file,name,amount_ng|one,a,1|two,a,2").summary
    assert (summary["area_unit"], summary["curves"][0]["slope"]) == ("pA·s", pytest.approx(60))
    assert gcvuv("quantify two --calibration c.json").number("a", "amount_ng") == 2


@pytest.mark.parametrize(
    "three",
    [
        "area,area,area",
        "Area 1,Area 2,Area 3",
        "area,area.1,area.2",
        "Area (1),Area (2),Area (3)",
        "Area rep 1 (pA*s),Area rep 2 (pA*s),Area rep 3 (pA*s)",
        "area_1,area_2,area_3",
        "Area [pA*s] 1,Area [pA*s] 2,Area [pA*s].3",
    ],
)
def test_every_replicate_is_used(gcvuv, three):
    done = gcvuv(CALIBRATE, std=f"name,amount_ng,{three}|a,1,9,10,11|a,2,18,20,22|a,5,45,<LOD,55")
    curve = done.summary["curves"][0]
    assert (curve["slope"], len(curve["standards"])) == (pytest.approx(10), 8)
    assert "as replicate injections" in done.err
    assert gcvuv(QUANTIFY, a=f"name,{three}|a,30,40,50").number("a", "amount_ng") == 4


def test_replicates_are_paired_with_their_internal_standards(gcvuv):
    table = "name,amount_ng,area 1,area 2,IS area 1,IS area 2|a,1,1,2,10,20|a,2,2,8,10,40"
    curve = gcvuv(f"{CALIBRATE} --internal-standard d8", std=table).summary["curves"][0]
    assert [each["response"] for each in curve["standards"]] == [0.1, 0.1, 0.2, 0.2]


def test_words_among_areas_stay_words(gcvuv):
    gcvuv(CALIBRATE, std=standards("area"))
    done = gcvuv(QUANTIFY, a="name,area|a,<0.5|a,40|a,saturated")
    found = [(row["area"], row["amount_ng"]) for row in done.rows]
    assert found == [("<0.5", ""), ("40", "4"), ("saturated", "")]
    assert "'<0.5' in line 2, 'saturated' in line 4" in done.err


def test_each_command_warns_of_a_code_page(gcvuv):
    Path("std.csv").write_text("name,amount_ng,added_ml,area\nřepa,1,0,9\nřepa,2,1,20\n", "cp1250")
    for command in (
        CALIBRATE,
        "quantify std.csv --calibration c.json",
        "quantify std.csv --additions 1 --sample-ml 1",
    ):
        assert "code page" in gcvuv(command).err
