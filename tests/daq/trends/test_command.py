"""`gcvuv trends`, and the trends of a study."""

import csv
import json
import os
import shutil
from datetime import UTC, datetime
from pathlib import Path

import h5py
import pytest

from daq.formats.imported_runs import ImportOptions, import_run
from daq.formats.imported_runs.dates import stated_time
from daq.storage.history.entry import read_entry
from tests.daq.trends.made_up import with_trends, write_run, write_runs
from tests.vendor_files import PEAK, ch

DATA = Path("data")
LATE = {"n-C12": {"t1_s": 30}}


def table(path="trends.csv", **wanted):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def test_runs_are_charted_in_the_order_of_acquisition_and_the_bad_one_is_named(gcvuv):
    for day in reversed(range(9)):
        write_run(DATA, day, name=f"z{9 - day}", change=LATE if day == 7 else None)
    write_run(DATA, 9, outcome="aborted")
    done = gcvuv("trends data --check")
    assert (done.status, done.err) == (0, "")
    assert "Method fuel on sim: 9 charted, 1 left out" in done.out
    assert "is within limits" in done.out
    assert "Earlier, lot 7" in done.out
    rows = table(marker="n-C12", figure="t1_s")
    assert [row["sample"] for row in rows] == [f"lot {day}" for day in range(9)]
    assert [row["status"] for row in rows[4:]] == ["no limits", *["within"] * 2, "above", "within"]
    assert [float(rows[7][key]) for key in ("value", "centre")] == pytest.approx(
        [630, 600], abs=0.5
    )
    assert table(sample="lot 9")[0]["status"] == "left out: it did not complete (aborted)"


def test_check_fails_for_a_latest_run_out_of_limits_until_a_restart(gcvuv):
    write_runs(DATA)
    write_runs(DATA, [8, 9], change=LATE)
    assert gcvuv("trends data").status == 0
    failed = gcvuv("trends data --check")
    assert (failed.status, "retention time of n-C12" in failed.out) == (1, True)
    Path("fuel.toml").write_text(with_trends("restart = [2026-03-09T00:00:00Z]"))
    restarted = gcvuv("trends data --check --method fuel.toml --out again")
    assert (restarted.status, "Too few runs since the restart" in restarted.out) == (0, True)
    assert 'class="restart"' in Path("again/trends.html").read_text("utf-8")


def test_methods_and_changed_conditions_get_charts_of_their_own(gcvuv):
    write_runs(DATA, range(2))
    write_run(DATA, 2, method="gases")
    write_run(DATA, 3, method_text="[oven]\nstart_c = 60\nhold_s = 900")
    done = gcvuv("trends data data/run0000")
    assert done.out.count("Too few runs for limits: a run is judged once 5 earlier ones count") == 3
    assert [row["chart"] for row in table(figure="lamp_pct")] == [
        "Method fuel on sim, conditions 2 of 2",
        "Method gases on sim",
        *["Method fuel on sim, conditions 1 of 2"] * 2,
    ]


def test_names_stay_text(gcvuv):
    names = {"sample": "=<script>1</script>", "method": "<img src=x>"}
    write_runs(DATA, markers={"@<b>PEG": 100.0}, **names)
    write_run(DATA, 8, markers={"@<b>PEG": 200.0}, **names)
    assert gcvuv("trends data").status == 0
    page = Path("trends.html").read_text("utf-8")
    assert "&lt;script&gt;" in page
    assert not any(each in page for each in ("<script", "<img", "<b>"))
    row = table(status="above")[0]
    assert (row["sample"], row["marker"]) == ("'=<script>1</script>", "'@<b>PEG")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: "[]", "damaged"),
        (lambda text: text.replace('"area": ', '"area": "x", "was": '), "damaged"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "newer"),
    ],
)
def test_a_damaged_folder_is_named_and_left_out(gcvuv, damage, cause):
    summary = write_runs(DATA, range(3))[1] / "summary.json"
    summary.write_text(damage(summary.read_text("utf-8")), "utf-8")
    done = gcvuv("trends data")
    assert (done.status, "2 charted" in done.out) == (0, True)
    assert all(word in done.err for word in ("run0001", cause))
    assert "run0001" in Path("trends.html").read_text("utf-8")


def test_bad_input_gets_one_line(gcvuv):
    DATA.mkdir()
    assert "holds no results" in gcvuv("trends data").err
    assert "not a folder" in gcvuv("trends nowhere").err
    write_run(DATA, 0)
    Path("other.toml").touch()
    assert "theirs are fuel" in gcvuv("trends data --method other.toml").err


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("19940909181245-0600", datetime(1994, 9, 10, 0, 12, 45, tzinfo=UTC)),
        ("2026-03-01T12:00:00+00:00", datetime(2026, 3, 1, 12, tzinfo=UTC)),
        ("22 Jun 18 10:53 pm +0200", datetime(2018, 6, 22, 20, 53, tzinfo=UTC)),
        ("30-Jan-19, 14:03:46", datetime(2019, 1, 30, 14, 3, 46).astimezone()),
        ("03/04/2026 10:00:00", None),
        ("1900,01,01,00:00:00+0000", None),
        ("19700101000000+0000", None),
        ("2026-03-01", None),
    ],
)
def test_only_a_time_that_leaves_no_doubt_is_taken(text, expected):
    assert stated_time(text) == expected


def test_an_agilent_file_states_its_time(tmp_path):
    content, text = bytearray(ch(PEAK)), "01 Nov 23  07:15 pm"
    content[0x957 : 0x958 + 2 * len(text)] = bytes([len(text)]) + text.encode("utf-16-le")
    (tmp_path / "a.ch").write_bytes(content)
    with import_run(tmp_path / "a.ch", ImportOptions()) as run:
        assert run.acquired == datetime(2023, 11, 1, 19, 15).astimezone()


def as_of_an_earlier_release(folder):
    summary = json.loads((folder / "summary.json").read_bytes())
    del summary["markers"]
    for key in ("acquired", "acquired_from", "lamp_pct", "instrument", "fingerprint"):
        del summary["provenance"][key]
    (folder / "summary.json").write_text(json.dumps(summary))


@pytest.mark.slow
def test_a_run_and_a_result_of_an_earlier_release_give_the_same_figures(gcvuv):
    shutil.copy(Path(__file__).parents[1] / "storage/version-1/run.h5", "run.h5")
    peaks = {row["name"]: row for row in gcvuv("process run.h5 --out out").peaks}
    new = read_entry(Path("out"))
    assert len(new.markers) == 2
    for marker in new.markers:
        assert marker.area == pytest.approx(float(peaks[marker.name]["area"]), rel=1e-4)
    assert 50 < new.lamp_pct < 100
    assert (new.setup.instrument, new.by_file_date) == ("sim", False)
    as_of_an_earlier_release(Path("out"))
    old = read_entry(Path("out"))
    for key in ("setup", "markers", "lamp_pct", "acquired", "identities"):
        assert getattr(old, key) == getattr(new, key)


@pytest.mark.slow
def test_a_study_charts_its_runs_by_their_dates(gcvuv, injection):
    Path("in").mkdir()
    Path("m.toml").write_text("[modulator]\nperiod_s = 4\n[trends]\ncentre_runs = 3")
    for name, day in zip("bcd", (3, 2, 1), strict=True):
        injection.write_plain(f"in/{name}.h5", acquired=f"2026-03-0{day}T12:00:00Z", sample=name)
    injection.write_plain("in/a.h5")
    with h5py.File("in/a.h5", "r+") as file:
        file["time_s"][:] += 8
    os.utime("in/a.h5", (1.8e9, 1.8e9))
    done = gcvuv("batch in --out study --workers 1 --method m.toml --library", injection.library)
    assert (done.status, "control limits in 1 of the runs" in done.err) == (0, True)
    rows = table("study/trends.csv", marker="n-C9", figure="t1_s")
    assert [row["sample"] for row in rows] == list("dcba")
    assert float(rows[3]["value"]) - float(rows[3]["centre"]) == pytest.approx(8, abs=0.1)
    overview = Path("study/overview.html").read_text("utf-8")
    assert all(text in overview for text in ("trends.html", "time (n-C8, n-C9", "For 1 of the 4"))
    for name, told in (("a", "This run is out of limits."), ("d", "Too few runs for limits")):
        assert told in Path("study/runs", name, "report.html").read_text("utf-8")
    as_of_an_earlier_release(Path("study/runs/a"))
    Path("in/a.h5").unlink()
    assert "3 charted, 1 left out" in gcvuv("trends study").out
    assert "not known when it was acquired" in table(sample="a")[0]["status"]
