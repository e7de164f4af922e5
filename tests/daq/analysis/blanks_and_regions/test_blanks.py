"""What a blank takes off."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import daq
from daq.analysis.request import ProcessOptions, open_job
from daq.jobs.reprocess import reprocess
from daq.settings.sequence import read_sequence
from processing import Acquisition, AnalysisSettings, Peak, RunResult
from processing.blank import less_blank
from processing.quantitation import AmountCalibration, Curve, Standard
from tests.daq.analysis.blanks_and_regions.conftest import column, fid, rows, summary
from tests.daq.rig import method_text, rig_in

SAMPLE = [(40, 100), (80, 50), (120, 200), (160, 30), (200, 80), (240, 60)]


def areas_and_flags():
    return [(round(float(row["area"])), row["flags"]) for row in rows("peaks.csv")]


@pytest.mark.parametrize(
    ("blank", "left"),
    [
        ([(80, 50)], {1: 0}),
        ([(83, 20)], {1: 30}),
        ([(86, 51), (167, 30), (207, 20), (248, 70)], {1: 0, 3: 0, 4: 60, 5: 0}),
        ([(80, 50), (160, 30), (119.2, 6), (240, 60)], {1: 0, 2: 194, 3: 0, 5: 0}),
        ([], {}),
    ],
    ids=["same place", "one peak that has drifted", "drift of three widths", "hidden", "clean"],
)
def test_a_trace_keeps_what_is_not_in_the_blank(gcvuv, blank, left):
    fid("sample.csv", SAMPLE)
    fid("b.csv", blank, seed=1)
    done = gcvuv("process sample.csv --blank b.csv --out out")
    assert (done.status, done.err) == (0, "")
    flags = {n: "blank" if area else "blank background" for n, area in left.items()}
    expected = [(left.get(n, area), flags.get(n, "")) for n, (_, area) in enumerate(SAMPLE)]
    assert areas_and_flags() == expected
    assert summary()["signal_balance"]["total"] == pytest.approx(520, rel=0.01)
    assert len(rows("blank-peaks.csv")) == len(blank)


def test_a_peak_of_the_blank_alone_is_reported_and_taken_from_no_other(gcvuv):
    fid("sample.csv", SAMPLE)
    fid("b.csv", [(100, 40)], seed=1)
    assert "1 of the blank's 1 peaks" in gcvuv("process sample.csv --blank b.csv --out out").err
    assert areas_and_flags() == [(area, "") for _, area in SAMPLE]


@pytest.mark.slow
def test_amounts_error_bars_and_class_totals_follow(gcvuv, runs):
    run = daq.open_run(runs / "sample.h5")
    gross = run.process("gross", library=runs / "library")
    net = run.process("out", library=runs / "library", blank=runs / "blank.h5")
    before, after = (each.peaks.set_index("name") for each in (gross, net))
    assert after.amount_ng["cymene"] == pytest.approx(8, rel=0.04)
    assert after.amount_sd_ng["cymene"] == pytest.approx(0.42, rel=0.25), "10 % of 4 ng"
    assert after["flags"]["cymene"].split()[-1] == "blank"
    assert after["flags"]["plasticiser"].endswith("blank background")
    assert after.loc["indane"].equals(before.loc["indane"])
    classes, with_blank = (column("classes.csv", "amount_ng", each) for each in ("out", "gross"))
    assert after.amount_ng["plasticiser"] < 0.2
    off_ng = with_blank["monoaromatic"] - classes["monoaromatic"]
    assert off_ng == pytest.approx(120 + 4, rel=0.15)
    assert "blank.h5 was taken off" in net.report.read_text("utf-8")


def test_reprocessing_and_corrections_keep_the_blank_off(gcvuv):
    fid("sample.csv", SAMPLE)
    fid("b.csv", [(80, 20)], seed=1)
    assert gcvuv("process b.csv --out b").status == 0
    Path("m.toml").write_text("[analysis]\nblank = 'b'")
    assert gcvuv("process sample.csv --method m.toml --out out").status == 0
    assert gcvuv("review out integrate --from 72 --to 88").status == 0
    reprocess(Path("out"), ProcessOptions(detection_snr=9))
    assert areas_and_flags()[1] == (30, "blank manual")
    assert gcvuv("process sample.csv --method m.toml --blank none --out out").status == 0
    assert areas_and_flags()[1] == (50, "manual")
    assert not Path("out/blank-peaks.csv").exists()


def test_the_internal_standard_stays_and_scales_the_blank():
    curve = Curve("x", (Standard(1, 0.1), Standard(5, 0.5), Standard(10, 1.0)))
    settings = AnalysisSettings(
        amount_calibration=AmountCalibration((curve,), internal_standard="IS")
    )
    peaks = Peak(1, "IS", t1_s=50, area=100), Peak(2, "x", t1_s=90, area=70)
    blank = replace(peaks[0], area=50), replace(peaks[1], area=10)
    how = Acquisition(np.array([200.0]))
    standard, x = less_blank(
        RunResult(peaks, 9, 0), how, RunResult(blank, 9, 0), how, settings
    ).peaks
    assert (standard.area, standard.flags) == (100, ())
    assert (x.amount_ng, x.amount_sd_ng) == pytest.approx((5, 0.2))


@pytest.mark.parametrize(
    ("blank", "cause"),
    [
        ("absent.csv", "the blank is not there"),
        ("uv.csv", "the blank is in AU and the sample in pA"),
    ],
)
def test_a_blank_that_does_not_suit_is_refused(gcvuv, blank, cause):
    fid("sample.csv", SAMPLE)
    fid("uv.csv", SAMPLE, heading="UV (mAU)")
    done = gcvuv(f"process sample.csv --blank {blank} --out out")
    assert (done.status, cause in done.err, Path("out").exists()) == (1, True, False)


@pytest.mark.slow
def test_a_batch_is_done_again_when_its_blank_or_its_regions_change(gcvuv):
    fid("sample.csv", SAMPLE)
    for area, end_s, expected in ((20, 100, 130), (40, 100, 110), (40, 140, 310)):
        if end_s == 100:
            fid("b.csv", [(80, area)], seed=1)
        Path("r.csv").write_text(f"name,t1_s\nlight,0\nlight,{end_s}")
        done = gcvuv("batch sample.csv --blank b.csv --regions r.csv --workers 1 --out out")
        assert done.status == 0, done.err
        assert column("regions.csv", "area") == {"light": pytest.approx(expected, rel=0.01)}


def test_a_blank_row_serves_the_later_rows_that_have_its_method(tmp_path, monkeypatch):
    def the_same_again(self, sample, settings, library):
        return self._acquisition, sample, []

    monkeypatch.setattr("daq.analysis.blanks.Blank._analysed", the_same_again)
    (tmp_path / "list.csv").write_text(
        "Sample,Method,Type\nb,short,Method Blank\nx,other,Unknown\ny,short,\n"
    )
    with rig_in(tmp_path, speed=200, other=method_text()) as rig:
        assert rig.command("sequence", rows=read_sequence(tmp_path / "list.csv").rows)["ok"]
        rig.wait("run", sample="y", outcome="completed")
    b, x, y = (body for body in rig.on("run") if body.get("outcome"))
    blanks = [summary(each["results"])["provenance"]["blank"] for each in (b, x, y)]
    assert blanks == ["", "", b["file"]]
    final = {body["id"]: body["flags"] for body in rig.on("peak") if body["run"] == y["run"]}
    assert final == {int(row["id"]): row["flags"] for row in rows("peaks.csv", y["results"])}
    assert set(final.values()) == {"blank background"}

    moved = shutil.move(rig.data, tmp_path / "moved")
    with open_job(next(Path(moved).rglob(Path(y["file"]).name)), ProcessOptions()) as job:
        assert Path(job.provenance.blank).is_file()


def test_a_live_run_whose_blank_fails_keeps_its_results_and_says_so(tmp_path):
    (tmp_path / "bad.csv").write_text("no run")
    with_blank = method_text(rest="[analysis]\nblank = '../bad.csv'")
    with rig_in(tmp_path, speed=200, other=with_blank) as rig:
        end = rig.end(rig.start("other"))
    assert "bad.csv" in rig.wait("alarm", kind="blank")["message"]
    assert "the blank was not taken off" in summary(end["results"])["warnings"][0]
