"""The verdict in a run's own report."""

import shutil
from pathlib import Path

import pytest

from daq.analysis.trend_check import trend_alarms
from daq.storage.result.trend_verdict import TREND_VERDICT
from daq.views.report.trends import trends_section
from tests.daq.inbox.stand_in import trace_text
from tests.daq.trends.made_up import with_trends, write_run, write_runs

LATE = {"n-C12": {"t1_s": 30}}
VERSION_1 = Path(__file__).with_name("version-1") / TREND_VERDICT


def report(folder):
    return Path(folder, "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("run", "told", "alarms"),
    [
        ({}, "This run is within limits.", 0),
        ({"change": LATE}, "This run is out of limits.", 1),
        ({"change": LATE, "method_text": with_trends("alarm = false")}, "time of n-C12 is 6", 0),
        ({"method": "another"}, "Too few runs for limits", 0),
        ({"is_blank": True}, None, 0),
        ({"method": "another", "markers": {}, "lamp_pct": None}, None, 0),
    ],
)
def test_the_report_gains_the_verdict_and_loses_nothing(tmp_path, run, told, alarms):
    write_runs(tmp_path)
    folder, before = write_run(tmp_path, 8, **run), f"first{trends_section(None)}last"
    (folder / "report.html").write_text(before, "utf-8")
    assert len(trend_alarms(folder, tmp_path)) == alarms
    text = report(folder)
    assert (text[:5], text[-4:]) == ("first", "last")
    assert told in text if told else text == before


def test_a_report_that_cannot_be_changed_costs_no_alarm(tmp_path, caplog):
    write_runs(tmp_path)
    folder = write_run(tmp_path, 8, change=LATE)
    (folder / "report.html").mkdir()
    assert "time of n-C12" in trend_alarms(folder, tmp_path)[0]
    assert "lacks the verdict" in caplog.text


def test_the_verdict_stays_with_its_run(gcvuv):
    Path("a.csv").write_text(trace_text(), "utf-8")
    Path("b.csv").write_text(trace_text(until_s=60), "utf-8")
    assert gcvuv("process a.csv --out out").status == 0
    assert "<h2>Trends" not in report("out")
    shutil.copy(VERSION_1, "out")
    for command in ("review out approve --by Ada", "process a.csv --out out --threshold 20"):
        assert gcvuv(command).status == 0
        assert "<li>The area of &lt;b&gt;PEG-2" in report("out")
    for text, told in (("{", "cannot be read"), ('{"format_version": 2}', "upgrade to read it")):
        Path("out", TREND_VERDICT).write_text(text, "utf-8")
        assert gcvuv("review out approve --by Ada").status == 0
        assert told in report("out")
    assert gcvuv("process b.csv --out out").status == 0
    assert "<h2>Trends" not in report("out")
    assert [path.parts[1] for path in Path("out").rglob(TREND_VERDICT)] == ["earlier"]
