"""Who started a run, and who sent each command."""

import asyncio
import json
from pathlib import Path
from unittest.mock import AsyncMock

import pytest

from daq.mqtt.client import Remote
from daq.storage.run.reader import RecordedRun
from tests.daq.rig import rig_in

pytestmark = pytest.mark.slow
NAME = "Zoë <李>"


def test_the_name_goes_with_the_run_and_with_each_command(tmp_path):
    with rig_in(tmp_path, speed=100) as rig:
        assert rig.command("start", operator="x" * 201)["error"].startswith("operator: ")
        run = rig.start("long", operator=NAME)
        assert rig.wait("status", state="running")["operator"] == NAME
        rig.wait("slice")
        assert rig.command("stop", operator="Bo")["ok"]
        end = rig.end(run)
    assert [body["operator"] for body in rig.on("run")] == [NAME, NAME]
    with RecordedRun(Path(end["file"])) as recorded:
        assert recorded.header.operator == NAME
    folder = Path(end["results"])
    assert json.loads((folder / "summary.json").read_bytes())["provenance"]["operator"] == NAME
    assert "<dt>Operator</dt><dd>Zoë &lt;李&gt;</dd>" in (folder / "report.html").read_text("utf-8")
    entries = map(json.loads, (rig.data / "audit.jsonl").read_bytes().splitlines())
    assert [entry["command"]["operator"] for entry in entries if entry.get("command")] == [
        NAME,
        "Bo",
    ]


def test_a_sequence_keeps_its_operator_across_a_restart(tmp_path):
    with rig_in(tmp_path, '[run]\nstart = "autosampler"\n', speed=100) as rig:
        rig.command("sequence", rows=[{"sample": "a", "method": "short"}], operator=NAME)
        rig.state("ready")
    with rig_in(tmp_path, speed=100) as rig:
        assert rig.end()["operator"] == NAME


def test_a_sequence_saved_in_version_2_keeps_its_operator(tmp_path):
    row = {"sample": "a", "method": "short", "status": "waiting", "run": None}
    row |= {"operator": "Bo", "blank": True}
    (saved := tmp_path / "data/state/sequence.json").parent.mkdir(parents=True)
    saved.write_text(json.dumps({"format_version": 2, "paused": None, "rows": [row]}))
    with rig_in(tmp_path, speed=100) as rig:
        assert (rig.end()["outcome"], rig.end()["operator"]) == ("completed", "Bo")


def test_a_sequence_saved_in_version_1_runs_with_no_operator(tmp_path):
    row = {"sample": "a", "method": "short", "status": "waiting", "run": None}
    (saved := tmp_path / "data/state/sequence.json").parent.mkdir(parents=True)
    saved.write_text(json.dumps({"format_version": 1, "paused": None, "rows": [row]}))
    with rig_in(tmp_path, speed=100) as rig:
        assert (rig.end()["outcome"], rig.end()["operator"]) == ("completed", None)


def test_a_daemon_that_knows_no_operator_still_gets_its_abort():
    client = AsyncMock()

    class Older(Remote):
        async def messages(self):
            sent = json.loads(client.publish.call_args.args[1])
            refusal = {"ok": False, "error": "operator: abort takes no such field."}
            yield "reply", {"id": sent["id"]} | (refusal if "operator" in sent else {"ok": True})

    assert asyncio.run(Older(client, "sim", {}).command("abort", operator=NAME))["ok"]
    assert client.publish.call_count == 2
