"""Sequences run unattended, pause when a person is needed, and never inject a sample twice."""

import shutil

import pytest
from typer.testing import CliRunner

from daq.cli import build_app
from daq.runtime.errors import UserError
from daq.settings.sequence import read_sequence
from tests.daq.processes import free_port
from tests.daq.rig import rig_in, until

pytestmark = pytest.mark.slow
AUTOSAMPLER = '[run]\nstart = "autosampler"\n'


def begin(rig, *methods):
    rows = [{"sample": f"vial {i}", "method": method} for i, method in enumerate(methods, 1)]
    return rig.command("sequence", rows=rows)


def statuses(rig):
    return [row["status"] for row in rig.on("sequence")[-1]["rows"]]


def injected(rig):
    return [body["sample"] for body in rig.on("run") if "outcome" not in body]


def copy_as_if_killed(rig, folder):
    (folder / "data/state").mkdir(parents=True)
    shutil.copy(rig.daemon.folder.sequence, folder / "data/state")
    return folder


def test_each_run_waits_for_readiness_and_for_the_autosampler(tmp_path):
    with rig_in(tmp_path, AUTOSAMPLER, speed=100) as rig:
        assert begin(rig, "short", "short")["ok"]
        assert "sequence is under way" in rig.command("start", method="short")["error"]
        assert "sequence is under way" in begin(rig, "short")["error"]
        for sample in ("vial 1", "vial 2"):
            rig.wait("status", state="ready", sample=sample)
            assert sample not in injected(rig)
            assert rig.sim.start_line.inject()
        rows = rig.wait("sequence", state="finished")["rows"]
        assert [rig.end(row["run"])["sample"] for row in rows] == ["vial 1", "vial 2"]
    assert statuses(rig) == ["completed", "completed"]


def test_every_method_is_checked_before_the_first_run(tmp_path):
    with rig_in(tmp_path) as rig:
        assert "sample 2: there is no method 'shrot'" in begin(rig, "short", "shrot")["error"]
    assert rig.states() == ["idle"]


def test_a_pause_lets_the_run_end_and_outlasts_a_restart(tmp_path):
    with rig_in(tmp_path, AUTOSAMPLER, speed=100) as rig:
        begin(rig, "short", "short")
        rig.state("ready")
        assert rig.command("pause")["ok"]
        rig.sim.start_line.inject()
        rig.end()
        rig.wait("telemetry", since=len(rig.messages), state="idle")
    assert statuses(rig) == ["completed", "waiting"]
    with rig_in(tmp_path, speed=100) as rig:
        assert rig.on("sequence")[-1]["state"] == "paused"
        assert rig.command("resume")["ok"]
        rig.wait("sequence", state="finished")
    assert injected(rig) == ["vial 2"]


def test_a_restart_between_injections_goes_on_by_itself(tmp_path):
    with rig_in(tmp_path, AUTOSAMPLER, speed=100) as rig:
        begin(rig, "short", "short")
        until(rig.sim.start_line.inject)
        rig.wait("status", state="ready", sample="vial 2")
    with rig_in(tmp_path, speed=100) as rig:
        rig.wait("sequence", state="finished")
    assert injected(rig) == ["vial 2"]


def test_a_sample_that_was_running_at_a_kill_is_not_injected_again(tmp_path):
    with rig_in(tmp_path) as rig:
        begin(rig, "long", "short")
        rig.state("running")
        after = copy_as_if_killed(rig, tmp_path / "after")
    with rig_in(after, speed=100) as rig:
        assert statuses(rig) == ["interrupted", "waiting"]
        assert "vial 1" in rig.wait("alarm", kind="sequence")["message"]
        rig.command("resume", retry=True)
        rig.wait("sequence", state="finished")
    assert injected(rig) == ["vial 2"]


@pytest.mark.parametrize(("retry", "runs"), [(False, ["vial 2"]), (True, ["vial 1", "vial 2"])])
def test_after_a_kill_while_ready_a_person_decides(tmp_path, retry, runs):
    with rig_in(tmp_path, AUTOSAMPLER) as rig:
        begin(rig, "short", "short")
        rig.state("ready")
        after = copy_as_if_killed(rig, tmp_path / "after")
    with rig_in(after, speed=100) as rig:
        assert statuses(rig) == ["uncertain", "waiting"]
        assert rig.on("sequence")[-1]["state"] == "paused"
        rig.command("resume", retry=retry)
        rig.wait("sequence", state="finished")
    assert injected(rig) == runs


def test_a_fault_before_the_injection_keeps_the_sample_waiting(tmp_path):
    with rig_in(tmp_path, speed=100) as rig:
        rig.sim.detector.fault = "lamp"
        begin(rig, "short")
        rig.wait("sequence", state="paused")
        assert "fault" in rig.command("resume")["error"]
        rig.sim.detector.fault = None
        assert rig.command("reset")["ok"]
        assert statuses(rig) == ["waiting"]
        rig.command("resume")
        assert rig.end()["outcome"] == "completed"


def test_abort_pauses_and_cancel_drops_the_rest(tmp_path):
    with rig_in(tmp_path) as rig:
        begin(rig, "long", "short")
        rig.state("running")
        rig.command("abort")
        rig.state("idle")
        assert statuses(rig) == ["aborted", "waiting"]
        rig.command("cancel")
        assert statuses(rig) == ["aborted", "cancelled"]
        assert "no sample is waiting" in rig.command("resume")["error"]
        assert begin(rig, "short")["ok"]


def test_a_method_that_has_gone_pauses_the_sequence(tmp_path):
    with rig_in(tmp_path, speed=100) as rig:
        begin(rig, "short", "long")
        (tmp_path / "methods/long.toml").unlink()
        assert "Row 2 (vial 2) cannot start" in rig.wait("sequence", state="paused")["reason"]
    assert statuses(rig) == ["completed", "waiting"]


def test_a_sequence_file_as_a_spreadsheet_saves_it(tmp_path):
    path = tmp_path / "monday.csv"
    path.write_bytes(
        "Monday\r\nVial;Sample Name;Method\r\n1;007;demo\r\n2;5 µg;a\r\n".encode("cp1252")
    )
    assert read_sequence(path).rows == [
        {"sample": "007", "method": "demo"},
        {"sample": "5 µg", "method": "a"},
    ]
    path.write_text("sample,method\na,demo\nb,\nc,demo\n")
    with pytest.raises(UserError, match=r"monday.csv.*3.*method is empty"):
        read_sequence(path)


def test_a_guess_at_the_code_page_is_pointed_out_before_the_sequence_is_sent(tmp_path):
    path = tmp_path / "monday.csv"
    path.write_text("sample,method\nПроба 1,demo\n", "cp1251")
    nobody = f"127.0.0.1:{free_port()}"
    done = CliRunner().invoke(build_app(), ["sequence", "run", str(path), "--broker", nobody])
    assert "save it as UTF-8" in done.stderr
