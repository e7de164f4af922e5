"""What arrives in an inbox, and what becomes of it."""

import csv
import json
import os
import shutil
import sys
from pathlib import Path
from unittest.mock import Mock

import h5py
import pytest

from daq.inbox import child
from daq.inbox.records import Records
from daq.runtime.errors import UserError
from daq.runtime.open_files import opens_without_writers
from daq.storage.data_folder import DataFolder
from tests.daq.inbox.stand_in import trace_text
from tests.daq.rig import until
from tests.vendor_files import ch

TRACE = trace_text()


def save(desk, name, text=TRACE):
    path = desk.inbox / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path


def rows(folder):
    with Path(folder, "peaks.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_run_is_published_with_the_peaks_that_process_gives(desk, gcvuv):
    path = save(desk, "lot 7 #+α.csv")
    before = path.stat().st_mtime_ns
    (end,) = desk.settle()
    assert (end["outcome"], end["file"], end["method"]) == ("completed", str(path), None)
    assert (end["sample"], end["spectra"], end["replaces"]) == ("lot 7 #+α", 1000, None)
    assert Path(end["results"]).is_relative_to(desk.data)
    assert desk.messages[0][0] == desk.messages[-1][0] == "run"
    assert gcvuv("process --out out", path).peaks == rows(end["results"])
    peaks = desk.on("peak", run=end["run"], final=True)
    assert [round(peak["t1_s"]) for peak in peaks] == [20, 50, 80]
    assert [peak["area"] for peak in peaks] == [float(r["area"]) for r in rows(end["results"])]
    points = [v for each in desk.on("slice") for v in each["traces"]["mean"] if v is not None]
    assert max(points) == pytest.approx(50, abs=0.5)
    assert (list(desk.inbox.iterdir()), path.stat().st_mtime_ns) == ([path], before)


@pytest.mark.parametrize("share_time_s", [1e9, 4e9])
def test_a_growing_file_is_waited_for_whatever_the_share_takes_the_time_to_be(desk, share_time_s):
    for until_s in (30, 60, 100):
        os.utime(save(desk, "a.csv", trace_text(until_s=until_s)), (share_time_s, share_time_s))
        desk.look(9)
        desk.look(9)
    assert desk.messages == []
    assert [end["spectra"] for end in desk.settle()] == [1000]


@pytest.mark.skipif(sys.platform == "darwin", reason="it does not tell which files are open")
def test_a_file_that_is_still_open_is_waited_for(desk):
    with save(desk, "a.csv").open("a"):
        assert desk.settle() == desk.messages == []
        desk.look(600)
        desk.look(600)
        assert ["open for writing" in alarm["message"] for alarm in desk.on("alarm")] == [True]
    with (desk.inbox / "a.csv").open():
        assert desk.names() == ["a.csv"]


def test_on_windows_a_file_is_opened_without_sharing_it_with_writers():
    kernel32 = Mock()
    kernel32.CreateFileW.return_value = 7
    assert opens_without_writers(kernel32, Path("a.csv"))
    assert not kernel32.CreateFileW.call_args.args[2] & 0x2  # FILE_SHARE_WRITE
    kernel32.CreateFileW.return_value = 2 * sys.maxsize + 1
    assert not opens_without_writers(kernel32, Path("a.csv"))
    kernel32.CloseHandle.assert_called_once_with(7)


def test_a_run_is_processed_once_and_again_only_for_other_content(desk):
    save(desk, "a.csv", trace_text(until_s=60))
    (first,) = desk.settle()
    desk.restart()
    assert desk.settle() == []
    os.utime(save(desk, "a.csv", trace_text(until_s=60)), (1e9, 1e9))
    assert desk.settle() == []
    save(desk, "a.csv")
    (second,) = desk.settle()
    assert (second["replaces"], second["results"]) == (first["run"], first["results"])
    assert second["run"] != first["run"]
    assert len(rows(second["results"])) == 3
    assert [len(rows(each)) for each in Path(second["results"]).glob("earlier/*")] == [2]


def test_the_review_of_an_earlier_content_is_kept_and_pointed_out(desk, gcvuv):
    save(desk, "a.csv", trace_text(until_s=60))
    folder = Path(desk.settle()[0]["results"])
    peak = rows(folder)[0]["id"]
    assert gcvuv("review", folder, "rename", peak, "benzene", "--by", "Ada").status == 0
    save(desk, "a.csv")
    desk.settle()
    (kept,) = folder.glob("earlier/*")
    assert (rows(kept)[0]["name"], rows(folder)[0]["name"]) == ("benzene", "")
    assert [str(kept) in alarm["action"] for alarm in desk.on("alarm")] == [True]


@pytest.mark.slow
def test_a_marker_that_has_moved_raises_a_trend_alarm_and_is_in_the_report(desk, injection):
    method = f"library = '{injection.library}'\n[trends]\ncentre_runs = 3\nlimit_t1_s = 2"
    (desk.folder / "methods/fuel.toml").write_text(method, "utf-8")
    desk.restart('[[inbox.rules]]\npattern = "*"\nmethod = "fuel"')
    for day, later_s in enumerate((0, 0, 0, 8), 1):
        path = desk.inbox / f"{day}.h5"
        injection.write_plain(path, modulation_period_s=4, acquired=f"2026-03-0{day}T12:00:00Z")
        with h5py.File(path, "r+") as file:
            file["time_s"][:] += later_s
    *_, end = desk.settle()
    (alarm,) = desk.on("alarm")
    assert (alarm["kind"], alarm["run"], alarm["inbox"]) == ("trend", end["run"], True)
    assert alarm["message"].startswith(f"{path}: The first-dimension retention time of n-C")
    assert desk.messages.index(("alarm", alarm)) < desk.messages.index(("run", end))
    assert "This run is out of limits" in Path(end["results"], "report.html").read_text("utf-8")


def test_a_file_that_grows_while_it_is_read_gives_no_result(desk, monkeypatch):
    real = child.process_file

    def growing(path, *arguments):
        monkeypatch.setattr(child, "process_file", real)
        save(desk, "a.csv")
        return real(path, *arguments)

    monkeypatch.setattr(child, "process_file", growing)
    save(desk, "a.csv", trace_text(until_s=60))
    assert desk.settle() == desk.messages == list(desk.data.rglob("peaks.csv")) == []
    assert [end["spectra"] for end in desk.settle()] == [1000]


def test_only_runs_are_taken_and_each_has_a_folder_of_its_own(desk):
    desk.data = desk.inbox / "data"
    desk.restart('[inbox]\nignore = ["*_PEAKS.csv", "old"]')
    others = [".a.csv", "~$a.xlsx", "a.csv.part", "a.pdf", "Thumbs.db", "a_peaks.csv", "old/a.csv"]
    runs = ["a.csv", "a.txt", "monday/a.csv"]
    for name in (*others, *runs, "lib/library.csv", "lib/x.csv", "data/a.csv", "b.D/RUN.TXT"):
        save(desk, name)
    assert sorted(desk.names()) == runs
    assert len({end["results"] for end in desk.on("run", outcome="completed")}) == 3
    assert desk.settle() == desk.on("alarm") == []
    (desk.inbox / "a.csv.part").rename(desk.inbox / "c.csv")
    assert desk.names() == ["c.csv"]


def test_a_d_folder_is_one_run_which_a_later_report_does_not_change(desk):
    signal = save(desk, "a.D/RUN.LOG", "started").with_name("FID1A.ch")
    assert desk.settle() == []
    counts = [round(100 * float(line.split(",")[1])) for line in TRACE.splitlines()[1:]]
    signal.write_bytes(ch(counts))
    desk.look()
    save(desk, "a.D/ACQ.M/method.txt", "the folder is still being written")
    desk.look(10)
    assert desk.messages == []
    assert desk.names() == ["a.D"]
    save(desk, "a.D/Report.TXT", "areas")
    assert desk.settle() == []
    signal.write_bytes(ch(counts[::-1]))
    assert desk.names() == ["a.D"]


def test_a_bad_file_raises_one_alarm_and_holds_up_nothing(desk):
    bad = save(desk, "a.h5", "\0\1\2")
    save(desk, "b.csv")
    assert desk.names() == ["b.csv"]
    desk.restart()
    assert desk.settle() == []
    (alarm,) = desk.on("alarm", kind="inbox", file=str(bad))
    assert str(bad) in alarm["message"]
    save(desk, "a.h5")
    assert desk.names() == ["a.h5"]
    save(desk, "a.h5", "")
    assert desk.settle() == []
    assert "earlier content" in desk.on("alarm")[-1]["action"]


def test_the_first_rule_counts_and_a_faulty_method_is_waited_for(desk):
    rules = '[{pattern = "fuels/*", method = "fuel"}, {pattern = "*.CSV", unit = "mV"}]'
    desk.restart(f"[inbox]\nrules = {rules}")
    for name in ("fuels/a.csv", "b.csv"):
        save(desk, name, TRACE.replace(" (pA)", ""))
    (end,) = desk.settle()
    assert json.loads(Path(end["results"], "summary.json").read_bytes())["unit"] == "mV"
    method = desk.folder / "methods" / "fuel.toml"
    method.write_text('library = "gone"')
    for _ in range(2):
        desk.look(30)
    missing, faulty = desk.on("alarm")
    assert "no method 'fuel'" in missing["message"]
    assert "gone" in faulty["message"]
    method.write_text("[analysis]\ndetection_snr = 20")
    desk.look(30)
    assert desk.on("run", outcome="completed")[-1]["method"] == "fuel"


def test_a_refused_file_is_tried_again_under_another_rule(desk):
    save(desk, "a.csv", "".join(line.split(",")[1] for line in TRACE.splitlines(True)[1:]))
    assert (desk.settle(), len(desk.on("alarm"))) == ([], 1)
    desk.restart('[[inbox.rules]]\npattern = "*"\nrate_hz = 10')
    assert desk.names() == ["a.csv"]


def test_a_share_may_go_and_come_back_under_another_path(desk):
    save(desk, "a.csv")
    assert desk.names() == ["a.csv"]
    away = desk.inbox.rename(desk.folder / "away")
    assert desk.settle() == []
    assert [alarm["file"] for alarm in desk.on("alarm")] == [str(desk.inbox)]
    desk.inbox.mkdir()
    assert desk.settle() == []
    (away / "b.csv").write_text(TRACE)
    shutil.copytree(away, desk.inbox, dirs_exist_ok=True)
    assert desk.names() == ["b.csv"]
    desk.inbox = away
    desk.restart()
    assert desk.settle() == []


def test_the_disks_reserve_is_left_to_live_runs(desk, monkeypatch):
    save(desk, "a.csv")
    with monkeypatch.context() as patch:
        patch.setattr(DataFolder, "free_bytes", lambda _: 150e6)
        assert desk.settle() == []
    assert "less than 200 MB free" in desk.on("alarm")[0]["message"]
    desk.look(30)
    assert desk.on("run", outcome="completed")


@pytest.mark.parametrize("place", ["data", "data/runs", "inbox.toml", "a.D"])
def test_a_place_that_cannot_be_an_inbox_is_refused(desk, place):
    desk.inbox = desk.folder / place
    with pytest.raises(UserError, match=r"Choose another inbox|Name the folder"):
        desk.restart()


def test_records_of_version_1_are_read_and_later_ones_refused(tmp_path):
    text = (Path(__file__).parent / "version-1" / "record.json").read_text()
    (tmp_path / "a.json").write_text(text)
    (tmp_path / "torn.json").write_text(text[:40])
    assert Records(tmp_path).get("monday/lot 7.csv").run == "20260105-091500-a1b2c3"
    (tmp_path / "a.json").write_text(text.replace('version": 1', 'version": 2'))
    with pytest.raises(UserError, match="newer"):
        Records(tmp_path)


@pytest.mark.slow
def test_a_file_that_crashes_or_hangs_the_analysis_is_left_out(fragile_desk):
    desk = fragile_desk
    for name in ("crash.csv", "sound.csv"):
        save(desk, name)
    assert desk.names() == ["sound.csv"]
    desk.restart("[inbox]\ntimeout_s = 0.5")
    (desk.inbox / "crash.csv").rename(desk.inbox / "hang.csv")
    assert desk.settle() == desk.settle() == []
    crash, hang = desk.on("alarm")
    assert "crash.csv: the analysis crashed with status 9" in crash["message"]
    assert "hang.csv: the analysis made no progress for 0.5 s" in hang["message"]
    assert len(list((desk.data / "runs" / "inbox").iterdir())) == 1


@pytest.mark.slow
def test_a_shutdown_in_mid_file_leaves_it_for_the_next_start(fragile_desk, request):
    desk = fragile_desk
    save(desk, "hang.csv")
    desk.look()
    desk.now_s += 10
    desk.watcher.start()
    until(lambda: list(desk.data.rglob("hanging")))
    desk.restart()
    assert desk.messages == list((desk.data / "runs" / "inbox").iterdir()) == []
    request.getfixturevalue("desk")
    assert desk.names() == ["hang.csv"]
