"""What each correction does to the peaks, and to all that follows from them."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import daq
from daq.formats.library import read_library
from daq.storage.result.archive import read_result
from tests.daq.showpieces import ODD_SHAPES, made_up


def total_signal(result):
    return result.summary["signal_balance"]["total"]


def test_a_name_from_the_library_brings_its_class_amount_and_spectrum(result, xylenes):
    id_, before = result.id("n-C9"), result.peak("n-C9")
    result.review(f"rename {id_} M-XYLENE", warns="is also named m-xylene")
    entries = {entry.name: entry for entry in read_library(xylenes.library).entries}
    nm = read_result(Path("out")).acquisition.wavelength_nm
    per_ng = {
        name: np.interp(nm, entry.wavelength_nm, entry.values).mean() / entry.molar_mass
        for name, entry in entries.items()
    }
    after = result.peak(id_)
    assert (after["name"], after["class"], after["flags"]) == ("m-xylene", "monoaromatic", "manual")
    expected_ng = before["amount_ng"] * per_ng["n-C9"] / per_ng["m-xylene"]
    assert after["amount_ng"] == pytest.approx(expected_ng, rel=0.01)
    assert after["amount_sd_ng"] > 0.3 * after["amount_ng"], "its spectrum does not match"
    assert result.class_ng("monoaromatic") == pytest.approx(13 + expected_ng, rel=0.02)

    result.review(f"rename {id_} n-C9")
    assert result.peak(id_)["amount_ng"] == pytest.approx(before["amount_ng"], rel=0.005)
    assert float(result.peak(id_)["match"]) > 0.999


def test_the_best_match_of_a_peak_is_its_own_entry(result):
    for name in ("m-xylene", "p-xylene", "n-C9"):
        assert result.review(f"matches {result.id(name)}").splitlines()[2].endswith(f"  {name}")


def test_without_an_entry_an_amount_is_an_estimate_of_its_class_or_unknown(result):
    id_, amount_ng = result.id("p-xylene"), result.peak("p-xylene")["amount_ng"]
    result.review(f"clear {id_}")
    cleared = result.peak(id_)
    assert (cleared["name"], cleared["match"], cleared["amount_ng"]) == ("", "", amount_ng)
    assert set(cleared["flags"].split()) == {"estimated", "manual"}
    assert Path(f"out/unnamed-spectra/peak-{id_}.csv").is_file()
    result.review(f"rename {id_} styrene --class alkene", warns="no entry 'styrene'")
    assert (result.peak(id_)["class"], result.peak(id_)["amount_ng"]) == ("alkene", None)


def test_the_indices_follow_the_markers(result):
    id_, lri = result.id("n-C9"), result.peak("m-xylene")["lri"]
    t1_s = {name: result.peak(name)["t1_s"] for name in ("n-C8", "m-xylene", "n-C10")}
    result.review(f"clear {id_}")
    share = (t1_s["m-xylene"] - t1_s["n-C8"]) / (t1_s["n-C10"] - t1_s["n-C8"])
    assert result.peak("m-xylene")["lri"] == pytest.approx(800 + 200 * share, abs=0.05)
    assert "n-C9" not in Path("out/index-calibration.json").read_text()
    result.review(f"rename {id_} n-C9")
    assert result.peak("m-xylene")["lri"] == pytest.approx(lri, abs=0.05)


def test_a_merged_peak_has_the_area_of_both_and_the_name_of_the_larger(result):
    m, p, total = result.peak("m-xylene"), result.peak("p-xylene"), total_signal(result)
    result.review(f"merge {p['id']} {m['id']}")
    merged = result.peak("m-xylene")
    assert merged["area"] == pytest.approx(m["area"] + p["area"], rel=1e-5)
    assert merged["amount_ng"] == pytest.approx(m["amount_ng"] * merged["area"] / m["area"], 1e-4)
    assert merged["t1_s"] == pytest.approx((m["t1_s"] + p["t1_s"]) / 2, abs=0.3)
    assert merged["t2_s"] == pytest.approx(m["t2_s"], abs=0.02)
    assert merged["height"] == pytest.approx(m["height"] + p["height"], rel=0.05)
    assert "p-xylene" not in [row["name"] for row in result.rows()]
    assert total_signal(result) == pytest.approx(total)


@pytest.mark.parametrize(("flag", "key", "step"), [("--t1", "t1_s", 2.5), ("--t2", "t2_s", 0.02)])
def test_a_split_keeps_the_area_and_a_merge_makes_it_whole_again(result, flag, key, step):
    whole, count = result.peak("n-C9"), len(result.rows())
    result.review(f"split {whole['id']} {flag} {whole[key] + step}")
    larger = result.peak("n-C9")
    smaller = result.peak(max(int(row["id"]) for row in result.rows()))
    assert (len(result.rows()), smaller["name"], smaller["class"]) == (count + 1, "", "n-alkane")
    assert larger["area"] + smaller["area"] == pytest.approx(whole["area"], rel=1e-5)
    assert larger["area"] > smaller["area"] > 0.01 * whole["area"]
    assert larger[key] < whole[key] + step < smaller[key]
    result.review(f"merge {larger['id']} {smaller['id']}")
    for name in ("t1_s", "t2_s", "area", "amount_ng"):
        assert result.peak("n-C9")[name] == pytest.approx(whole[name], rel=0.005)


@pytest.mark.parametrize(
    ("action", "part"), [("delete", "unresolved"), ("background", "background")]
)
def test_a_peak_that_is_taken_out_leaves_the_totals_but_not_the_balance(result, action, part):
    peak, before = result.peak("p-xylene"), result.summary
    result.review(f"{action} {peak['id']}")
    after = result.summary
    assert result.class_ng("monoaromatic") == pytest.approx(8, rel=0.03)
    assert after["peaks"] == before["peaks"] - 1
    gained = after["signal_balance"][part] - before["signal_balance"][part]
    assert gained == pytest.approx(peak["area"], rel=1e-4)
    result.review("undo" if action == "delete" else f"analyte {peak['id']}")
    assert result.class_ng("monoaromatic") == pytest.approx(13, rel=0.03)


def around(peak, turns=0):
    t1_s, t2_s = peak["t1_s"] - 4 * turns, peak["t2_s"] + 4 * turns
    corners = [(-14, -0.3), (14, -0.3), (14, 0.5), (-14, 0.5)]
    return "integrate " + " ".join(f"--corner {t1_s + a},{t2_s + b}" for a, b in corners)


@pytest.mark.parametrize("turns", [0, 1, -1])
def test_an_outline_gives_the_area_and_spectrum_of_a_peak_that_was_missed(result, turns):
    peak, total = result.peak("n-C9"), total_signal(result)
    result.review(f"delete {peak['id']}")
    result.review(around(peak, turns))
    id_ = max(int(row["id"]) for row in result.rows())
    drawn = result.peak(id_)
    assert drawn["area"] == pytest.approx(peak["area"], rel=0.02)
    assert drawn["t1_s"] + drawn["t2_s"] == pytest.approx(peak["t1_s"] + peak["t2_s"], abs=0.2)
    assert (drawn["name"], drawn["amount_ng"]) == ("", None)
    assert total_signal(result) == pytest.approx(total, rel=0.005)
    result.review(f"rename {id_} n-C9")
    assert float(result.peak(id_)["match"]) > 0.995
    assert result.peak(id_)["amount_ng"] == pytest.approx(peak["amount_ng"], rel=0.02)


def test_an_outline_takes_the_place_of_the_peaks_inside_it(result):
    m, p = result.peak("m-xylene"), result.peak("p-xylene")
    result.review(around(m))
    assert result.peak("m-xylene")["area"] == pytest.approx(m["area"] + p["area"], rel=0.02)
    assert "p-xylene" not in [row["name"] for row in result.rows()]
    assert "p-xylene at" in result.rows("review.csv")[0]["before"]


@pytest.fixture
def trace(empty):
    """Areas of 100, 200 and 300 on a sloping baseline, with no library."""
    time_s = np.arange(3000) / 10
    peaks = [n * 40 * np.exp(-0.5 * (time_s - 70 * n) ** 2) for n in (1, 2, 3)]
    signal = sum(peaks) + time_s / 50 + np.random.default_rng(0).normal(0, 0.02, len(time_s))
    np.savetxt("fid.csv", np.c_[time_s, signal], "%.4f", ",", header="t (s),FID (pA)", comments="")
    assert empty.gcvuv("process fid.csv --out out").status == 0
    return empty


def test_a_stretch_of_a_trace_is_integrated_above_a_straight_line(trace):
    trace.review("integrate --from 130 --to 220")
    first, drawn = trace.rows()
    assert (first["flags"], drawn["flags"]) == ("", "manual")
    assert float(drawn["area"]) == pytest.approx(501.3, rel=0.01)
    trace.review(f"split {drawn['id']} --t1 175")
    found = [(float(row["t1_s"]), float(row["area"])) for row in trace.rows()]
    assert np.array(found) == pytest.approx(np.array([(70, 100), (140, 200), (210, 301)]), 0.015)
    assert float(trace.rows()[1]["width1_s"]) == pytest.approx(2.355, rel=0.02)


def test_naming_two_alkanes_gives_a_run_with_no_library_its_indices(trace):
    first, middle, last = (row["id"] for row in trace.rows())
    trace.review(f"rename {first} decane")
    trace.review(f"rename {last} n-C11")
    assert trace.peak(int(middle))["lri"] == pytest.approx(1050, abs=0.1)


def test_a_calibration_curve_follows_the_name(empty, xylenes):
    Path("standards.csv").write_text("name,amount_ng,area\nmine,1,0.001\nmine,10,0.01\n")
    assert empty.gcvuv("calibrate standards.csv --out curves.json").status == 0
    Path("m.toml").write_text(
        "[oven]\nstart_c = 40\nhold_s = 9\n[analysis]\namount_calibration = 'curves.json'"
    )
    done = empty.gcvuv("process --out out --method m.toml --library", xylenes.library, xylenes.run)
    assert done.status == 0, done.err
    id_ = empty.id("m-xylene")
    empty.review(f"rename {id_} mine", warns="no entry")
    peak = empty.peak(id_)
    assert peak["amount_ng"] == pytest.approx(1000 * peak["area"], rel=1e-4)
    assert "calibrated" in peak["flags"]
    assert "estimated" not in peak["flags"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("delete 999", "no peak has the id 999"),
        ("merge 1", "at least 2"),
        ("merge 1 1", "given twice"),
        ("split 1 --t1 9999", "on one side of that time"),
        ("split 1", "needs one time"),
        ("integrate --from 200 --to 210", "give an outline"),
        ("integrate --corner 9000,1 --corner 9010,1 --corner 9005,2", "too few points"),
        ("integrate --corner 300,1 --corner 310,1", "three corners"),
        ("integrate --corner 300,1 --corner 310,1e6 --corner 305,2", "far outside the period"),
        ("integrate --from nan --to 3", "finite"),
        ("undo", "nothing to undo"),
        ("rename 1 x --by ' '", "by: "),
        ("rename 1 x --library absent", "no such library"),
    ],
)
def test_a_step_that_cannot_be_taken_changes_nothing(result, words, cause):
    before = {path: path.read_bytes() for path in Path("out").rglob("[!.]*.*")}
    done = result.gcvuv(f"review out {words}")
    assert (done.status, cause in done.err) == (1, True), done.err
    assert {path: path.read_bytes() for path in Path("out").rglob("[!.]*.*")} == before


@pytest.mark.parametrize("shape", ["no modulation", "one channel", "wrapped", "a long gap"])
def test_every_export_follows_a_drawn_peak_whose_run_is_gone(empty, shape):
    result = daq.open_result(made_up(Path("out"), **ODD_SHAPES[shape]))
    area = result.peaks.area[0]
    result.review("delete", 1, by="A")
    where = {"outline": [(0.5, 0.5), (3.5, 0.5), (3.5, 1.5), (0.5, 1.5)]}
    warnings = result.review(
        "integrate", **{"from_s": 2.4, "to_s": 3.6} if "no m" in shape else where
    )
    assert len(warnings) == (shape != "one channel")
    drawn = result.peaks[result.peaks["flags"] == "manual"].iloc[0]
    assert drawn.area == pytest.approx(2 * area, rel=0.02)
    result.review("rename", drawn.id, name="=1+1 <b>")
    for ending in ("xlsx", "cdf", "svg"):
        result.export(f"all.{ending}")
    result.export("peak.png", peak=int(drawn.id))
    assert list(result.table("review").action) == ["delete", "integrate", "rename"]
    report = result.report.read_text("utf-8")
    assert "<b>" not in report
    assert "could not be made" not in report
    assert "'=1+1 <b>" in Path("out/peaks.csv").read_text("utf-8")
    with h5py.File("out/result.hdf") as file:
        assert b"manual" not in file["result"][()]
