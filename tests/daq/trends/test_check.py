"""One run against the earlier ones in a data folder."""

import json
from pathlib import Path

import pytest

from daq.analysis import trend_check
from daq.analysis.trend_check import trend_alarms
from daq.runtime.errors import UserError
from daq.settings.method import parse_method
from daq.storage.history import folders
from daq.storage.history.series import all_series
from daq.storage.run.reader import RecordedRun
from tests.daq.rig import method_text, rig_in
from tests.daq.trends.made_up import MARKERS, METHOD, with_trends, write_run, write_runs

LATE = {"n-C10": {"t1_s": 20}, "n-C12": {"t1_s": 30}}


@pytest.fixture
def check(tmp_path):
    """Gives the alarms of a ninth run after eight steady ones."""
    write_runs(tmp_path / "runs")
    return lambda day=8, **run: trend_alarms(write_run(tmp_path / "runs", day, **run), tmp_path)


def test_each_figure_gets_one_alarm_that_names_the_worst_marker(check):
    assert check() == []
    time, lamp = check(change=LATE, lamp_pct=50.0)
    assert time.startswith("The first-dimension retention time of n-C12 is 6")
    assert "above its limits of" in time
    assert "also out of limits for n-C10." in time
    assert lamp.startswith("The lamp level is 50.0 % of full scale, below its limits")


def test_a_marker_that_vanishes_is_named(check):
    fewer = {name: MARKERS[name] for name in ("n-C10", "PEG-2")}
    (text,) = check(markers=fewer)
    assert text.startswith("n-C12 was found in the earlier runs, but not in this one.")
    assert check(markers={})[0].startswith("PEG-2, n-C10 and n-C12 were found")
    assert check(markers=fewer, method_text=with_trends('skip_markers = "n-c12"')) == []


@pytest.mark.parametrize(
    "other",
    [
        {"method": "another"},
        {"method_text": METHOD.replace("40", "45")},
        {"instrument": "second"},
        {"acquired_from": "stated"},
        {"reading": {"signal": "FID2B"}},
        {"outcome": "aborted"},
        {"outcome": "stopped"},
        {"sample": "Solvent BLANK 2"},
        {"is_blank": True},
        {"method_text": with_trends('samples = ["QC*"]')},
        {"method_text": with_trends("alarm = false")},
        {"method_text": with_trends("restart = 2026-03-06")},
        {"method_text": with_trends("limit_t1_s = 40")},
        {"day": 3, "name": "late arrival", "fingerprint": "x", "input": "x"},
    ],
    ids=str,
)
def test_a_run_is_not_held_to_runs_or_limits_that_are_not_its_own(check, other):
    assert check(change=LATE, **other) == []


def test_a_comment_or_a_limit_does_not_make_it_another_method(check):
    edited = f"# new\n{METHOD.replace('40', '40.0')}[suitability]\nmin_slices = 2\n"
    assert len(check(change=LATE, method_text=edited)) == 1


def test_the_areas_of_alkanes_count_only_for_chosen_samples(check):
    native = {"n-C10": {"area": 5}}
    assert check(change=native) == []
    assert "area of PEG-2" in check(change={"PEG-2": {"area": -1}})[0]
    for table in ('samples = "lot *"', "alkane_areas = true"):
        assert "area of n-C10" in check(change=native, method_text=with_trends(table))[0]


def test_a_blank_that_holds_the_markers_does_not_change_their_areas(check):
    assert check(change={"PEG-2": {"area": -1.9, "blank_area": 1.9}}) == []


def test_one_run_processed_many_times_counts_once(tmp_path):
    for copy in range(8):
        write_run(tmp_path, 0, name=f"copy {copy}")
    assert trend_alarms(write_run(tmp_path, 1, change=LATE), tmp_path) == []


def test_damaged_results_of_other_runs_are_passed_over(check, tmp_path):
    (tmp_path / "runs/run0001/summary.json").write_text('{"format_version": 1, "prov')
    assert "retention time" in check(change=LATE)[0]
    (text,) = trend_alarms(tmp_path / "runs/run0001", tmp_path)
    assert text.startswith("The trends could not be checked")
    assert "damaged" in text


def test_a_summary_is_read_again_only_once_it_has_changed(tmp_path, monkeypatch):
    read, real = [], folders.read_entry
    monkeypatch.setattr(folders, "read_entry", lambda folder: read.append(folder) or real(folder))
    history, first = folders.History(), write_runs(tmp_path)[0]
    history.read([tmp_path])
    write_run(tmp_path, 0, sample="another name")
    entries, _ = history.read([tmp_path])
    assert (read[8:], entries[0].sample) == ([first], "another name")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('restart = "last week"', "write a date such as"),
        ("restart = 12:00:00", "write a date such as"),
        ("centre_runs = 1", "greater than or equal to 3"),
        ("center_runs = 10", "Did you mean centre_runs"),
        ("limit_sd = 3\nfalse_alarm_pct = 1", "Remove one"),
        ("limit_area_pct = 0", "greater than 0"),
        ("samples = 3", "valid string"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(table, cause):
    with pytest.raises(UserError, match=f"m.toml: trends.*{cause}"):
        parse_method(with_trends(table), Path("m.toml"))


def test_brackets_in_a_name_are_text():
    table = parse_method(with_trends('samples = "QC [a]*"'), Path("m.toml")).trends
    assert [bool(table.refusal(name)) for name in ("qc [a] 2", "QC a")] == [False, True]


@pytest.mark.slow
def test_the_daemon_raises_an_alarm_for_a_dimmer_lamp_before_the_end_of_the_run(tmp_path):
    steady = method_text(hold_s=4, rest="[trends]\ncentre_runs = 3")
    with rig_in(tmp_path, daily=steady) as rig:
        for _ in range(4):
            rig.end(rig.start("daily"))
            rig.state("idle")
        assert not rig.on("alarm")
        (tmp_path / "methods/daily.toml").write_text(f"{steady}[simulation]\nwear = {{lamp = 0.7}}")
        end = rig.end(rig.start("daily"))
    (alarm,) = rig.on("alarm")
    assert (alarm["kind"], alarm["run"], end["outcome"]) == ("trend", end["run"], "completed")
    assert alarm["message"].startswith("The lamp level is")
    assert alarm["message"][:30] in Path(end["results"], "report.html").read_text("utf-8")
    assert rig.messages.index(("alarm", alarm)) < rig.messages.index(("run", end))


@pytest.mark.slow
def test_the_blank_of_a_sequence_is_left_out_whatever_its_name(tmp_path):
    rows = [{"sample": "hexane", "method": "daily", "blank": True}]
    with rig_in(tmp_path, daily=method_text(hold_s=4)) as rig:
        assert rig.command("sequence", rows=rows)["ok"]
        end = rig.end()
    (series,) = all_series(folders.History().read([rig.data])[0])
    assert [reason for _, reason in series.left_out] == ["it is a blank"]
    with RecordedRun(Path(end["file"])) as run:
        assert run.header.is_blank


@pytest.mark.slow
def test_a_check_that_fails_does_not_harm_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(trend_check, "series_of", lambda *_: 1 / 0)
    with rig_in(tmp_path, daily=method_text(hold_s=4)) as rig:
        end = rig.end(rig.start("daily"))
        rig.state("idle")
        assert not rig.daemon.folder.open_runs()
    assert "could not be checked" in rig.on("alarm", kind="trend")[0]["message"]
    assert json.loads(Path(end["results"], "summary.json").read_bytes())["outcome"] == "completed"
