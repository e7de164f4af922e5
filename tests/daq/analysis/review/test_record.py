"""The record of a review, and what becomes of a result folder that is written again."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import pytest

import daq
from daq.storage.result.review_record import FORMAT_VERSION

VERSION_1 = Path(__file__).parents[2] / "storage/result/version-1"


@pytest.fixture
def reprocess(result, xylenes):
    def reprocess(flags="", run=xylenes.run):
        done = result.gcvuv(f"process --out out {flags} --library", xylenes.library, run)
        assert done.status == 0, done.err
        return done.err

    return reprocess


def test_each_step_is_listed_and_the_automatic_result_stays(result):
    archive, peaks = (Path("out", name).read_bytes() for name in ("result.hdf", "peaks.csv"))
    result.review(f"delete {result.id('p-xylene')} --by 'Ana Ñ' --reason 'carry-over, lot 6'")
    assert Path("out/peaks-automatic.csv").read_bytes() == peaks
    result.review("undo --by Bo")
    first, second = result.rows("review.csv")
    assert (first["by"], first["reason"], first["after"]) == ("Ana Ñ", "carry-over, lot 6", "")
    assert first["before"].startswith("p-xylene at ")
    assert (first["status"], second["by"], second["after"]) == ("undone", "Bo", first["before"])
    assert "carry-over, lot 6" in Path("out/report.html").read_text("utf-8")
    assert "Ana Ñ: Delete p-xylene [undone]" in result.review("")
    assert Path("out/peaks.csv").read_bytes() == peaks
    assert Path("out/result.hdf").read_bytes() == archive


def test_a_step_that_rests_on_an_undone_one_is_reported(result):
    peak = result.peak("n-C9")
    result.review(f"split {peak['id']} --t2 {peak['t2_s'] + 0.04}")
    result.review(f"delete {max(int(row['id']) for row in result.rows())}")
    result.review("undo 1", warns="step 2 of the review (Delete peak")
    assert result.peak("n-C9") == peak


def test_any_change_after_the_approval_shows(result, reprocess):
    def state():
        assert result.summary["review"]["state_text"] in Path("out/report.html").read_text("utf-8")
        return result.summary["review"]["state"]

    result.review(f"clear {result.id('p-xylene')}")
    assert state() == "corrected"
    result.review("approve --by Bo")
    assert state() == "reviewed"
    reprocess()
    assert state() == "reviewed"
    reprocess("--phase 0.5")
    assert state() == "changed"
    result.review("approve")
    result.review(f"delete {result.id('m-xylene')}")
    assert result.review("").splitlines()[-1].startswith("Changed since the review by ")


@pytest.mark.parametrize("flags", ["", "--phase 1.3", "--phase 3", "--period 4.0005"])
def test_corrections_outlive_reprocessing(result, reprocess, flags):
    c9, c8 = result.peak("n-C9"), result.peak("n-C8")
    result.review(f"rename {result.id('p-xylene')} mine", warns="no entry")
    result.review(f"split {c9['id']} --t2 {c9['t2_s'] + 0.03}")
    corners = [(-14, -0.3), (14, -0.3), (14, 0.02), (-14, 0.02)]
    result.review(
        "integrate" + "".join(f" --corner {c8['t1_s'] + a},{c8['t2_s'] + b}" for a, b in corners)
    )
    areas = {name: result.peak(name)["area"] for name in ("mine", "m-xylene", "n-C9", "n-C8")}
    assert "does not fit" not in reprocess(flags)
    assert {name: result.peak(name)["area"] for name in areas} == pytest.approx(areas, rel=0.06)
    assert [row["status"] for row in result.rows("review.csv")] == ["applied"] * 3
    assert not Path("out/earlier").exists()


def test_a_correction_that_no_longer_fits_is_reported_and_kept(result, reprocess):
    result.review(f"rename {result.id('p-xylene')} mine", warns="no entry")
    assert "Rename p-xylene to mine" in reprocess("--period none")
    assert result.rows("review.csv")[0]["status"] == "does not fit"
    assert "does not fit" in result.summary["warnings"][0]
    assert "mine" not in [row["name"] for row in result.rows()]
    reprocess()
    assert result.peak("mine")["amount_ng"] == pytest.approx(5, rel=0.05)


def test_the_results_of_another_run_are_set_aside_whole(result, reprocess, xylenes):
    result.review(f"delete {result.id('p-xylene')}")
    Path("out/notes.txt").write_text("mine")
    names = [path.name for path in Path("out").glob("[!.n]*.*")]
    shutil.copy(xylenes.run, "moved.h5")
    assert reprocess(run="moved.h5") == ""
    assert len(result.rows("review.csv")) == 1
    before = {name: Path("out", name).read_bytes() for name in names}

    with h5py.File("moved.h5", "r+") as file:
        file["absorbance"][...] *= 1.5
    assert "held the results of moved.h5; they were moved to" in reprocess(run="moved.h5")
    (aside,) = Path("out/earlier").iterdir()
    assert {p.name: p.read_bytes() for p in aside.glob("*.*")} == before
    assert "p-xylene" not in list(daq.open_result(aside).peaks.name)
    assert result.peak("p-xylene")["flags"] == ""
    assert not Path("out/review.csv").exists()
    assert Path("out/notes.txt").read_text() == "mine"


def test_a_peak_table_that_was_edited_by_hand_is_neither_ignored_nor_lost(result, reprocess):
    edited = Path("out/peaks.csv").read_bytes().replace(b"p-xylene", b"my own name")
    Path("out/peaks.csv").write_bytes(edited)
    assert "gcvuv review" in result.gcvuv("export out --out all.xlsx").err
    assert "had been changed by another program" in reprocess()
    assert [path.read_bytes() for path in Path("out/earlier").rglob("*.*")] == [edited]


def test_two_reviewers_cannot_overwrite_each_other(result):
    reviewers = [daq.open_result("out") for _ in range(2)]

    def rename(number):
        try:
            reviewers[number].review("rename", "p-xylene", name=f"name {number}")
        except daq.UserError as error:
            return str(error)

    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(rename, range(2)))
    assert outcomes.count(None) == 1
    assert "someone else has changed" in "".join(filter(None, outcomes))
    assert len(result.rows("review.csv")) == 1
    assert result.peak(f"name {outcomes.index(None)}")


def test_a_damaged_record_stops_all_that_would_lose_it(result, xylenes):
    result.review("approve")
    Path("out/review.json").write_text('{"format_version": 1, "steps": [{"action"')
    for words in ("review out approve", f"process '{xylenes.run}' --out out"):
        assert "record of the review is damaged" in result.gcvuv(words).err
    assert len(result.rows("review.csv")) == 1


def test_a_result_folder_of_version_1_can_be_reviewed(empty):
    shutil.copytree(VERSION_1, "out")
    old = daq.open_result("out")
    first = old.peaks.iloc[0]
    old.review("rename", first.id, name="mine", by="A")
    assert empty.peak("mine")["area"] == first.area
    assert "mine" in old.report.read_text("utf-8")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_record_of_each_version_still_applies(result, reprocess, version):
    shutil.copy(Path(__file__).with_name(f"version-{version}") / "review.json", "out")
    reprocess()
    steps = result.rows("review.csv")
    assert [step["status"] for step in steps] == [*["applied"] * 5, "undone", "applied", "applied"]
    assert result.peak("p-xylene")["amount_ng"] == pytest.approx(13, rel=0.15)
