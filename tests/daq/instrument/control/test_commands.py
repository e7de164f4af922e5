"""Commands are validated, carried out once, and all written down."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.instrument.control.commands import MOST_BYTES, command_id, parse_command
from daq.runtime.errors import UserError
from daq.storage.run.reader import RecordedRun
from tests.daq.rig import method_text, rig_in

pytestmark = pytest.mark.slow
START = b'{"id": "a1", "command": "start", "method": "short"}'
JUNK_WITH_ID = {
    b'{"id": "j1", "command": "explode"}': "command must be one of",
    b'{"id": "j2", "command": ["stop"]}': "command must be one of",
    b'{"id": "j3", "command": "start", "method": 7}': "method: Input should be a valid string",
    b'{"id": "j4", "command": "abort", "force": true}': "force: abort takes no such field",
    b'{"id": "j5", "command": "abort"': "must be JSON",
    b'{"id": "j6", "command": "abort", "time": [[[[[1]]]]]}': "nested at most",
    b'{"id": "j7", "command": "abort", "x": ' + b"[" * 99_999 + b"]" * 99_999 + b"}": "nested",
    b'{"command": "abort", "x": "' + b"x" * 3 * MOST_BYTES + b'", "id": "j8"}': "at most",
    b'{"id": "j9", "command": "abort", "schema": 2}': "schema 1",
    b'{"id": 10, "command": "start", "sample": "\\ud800"}': "sample: ",
    b'{"id": "j11", "command": "sequence", "rows": []}': "rows: ",
}
JUNK = [
    b"",
    b"\xff\x00",
    b"null",
    b"[1]",
    b'{"command": "abort"}',
    b'{"id": {}, "command": "stop"}',
]


def audit(rig):
    return [json.loads(line) for line in (rig.data / "audit.jsonl").read_text().splitlines()]


def test_junk_is_answered_where_it_has_an_id_and_never_disturbs_a_run(tmp_path):
    with rig_in(tmp_path) as rig:
        run = rig.under_way()
        replies = len(rig.on("reply"))
        for payload in JUNK:
            assert not rig.send(payload)["ok"]
        assert len(rig.on("reply")) == replies
        for payload, words in JUNK_WITH_ID.items():
            rig.send(payload)
            reply = rig.on("reply")[-1]
            assert reply["ok"] is False
            assert words in reply["error"]
        assert "is running" in rig.command("start", method="short")["error"]
        assert "is running" in rig.command("reset")["error"]
        rig.wait("slice", since=len(rig.messages))
        assert rig.command("stop", schema=1, time="2030-01-01T00:00:00Z")["ok"]
        end = rig.end(run)
    assert (end["outcome"], end["missing_spectra"]) == ("stopped", 0)
    assert [reply["id"] for reply in rig.on("reply")[replies:]][7:10] == ["j8", "j9", 10]


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)
KEYS = st.sampled_from(["id", "method", "sample", "rows", "retry", "schema"])


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.sampled_from(["start", "stop", "sequence", "resume"]), st.dictionaries(KEYS, JSON))
def test_any_json_is_a_command_or_a_plain_refusal(name, fields):
    payload = json.dumps({"command": name, **fields}).encode()
    assert command_id(payload) in (None, fields.get("id"))
    try:
        verdict = parse_command(payload).command
    except UserError as error:
        verdict = str(error)
    assert verdict == name or verdict.endswith(".")


def test_a_repeated_id_gets_its_first_reply_even_after_a_restart(tmp_path):
    with rig_in(tmp_path) as rig:
        first = rig.send(START)
        assert rig.send(START) == first
        rig.end(first["run"])
        rig.state("idle")
        assert rig.send(START.replace(b"short", b"long")) == first
    assert rig.states().count("preparing") == 1
    with rig_in(tmp_path) as rig:
        assert rig.send(START) == first
    assert rig.states() == ["idle"]


def test_a_command_that_a_crash_left_unanswered_is_not_carried_out_again(tmp_path):
    (tmp_path / "data").mkdir()
    torn = '{"entry":"command","id":"a1"}\n{"entry":"reply","id":"a1","rep'
    (tmp_path / "data/audit.jsonl").write_text(torn)
    with rig_in(tmp_path) as rig:
        assert "died while carrying this out" in rig.send(START)["error"]
    text = (tmp_path / "data/audit.jsonl").read_text()
    assert text.startswith(torn + "\n")
    assert json.loads(text.splitlines()[2])["event"] == "started"


def test_a_retained_command_is_never_carried_out(tmp_path):
    with rig_in(tmp_path) as rig:
        assert "retained" in rig.send(START, retained=True)["error"]
    assert rig.states() == ["idle"]


def test_a_method_name_cannot_leave_the_methods_folder(tmp_path):
    (tmp_path / "outside.toml").write_text(method_text())
    outside = str(tmp_path / "outside")
    with rig_in(tmp_path) as rig:
        for name in ("../outside", "..\\outside", outside, "../methods/short", "", "a\0b", "CON"):
            assert "has: long, short." in rig.command("start", method=name)["error"]
        assert rig.states() == ["idle"]
        assert rig.command("start", method="Short.toml")["ok"]


def test_a_sample_name_is_any_text_and_never_a_path(tmp_path):
    name = '../../=1+1 <b>µg/L #+ \0\n"😀\\ ' + "x" * 300
    with rig_in(tmp_path) as rig:
        end = rig.end(rig.start(sample=name))
    with RecordedRun(Path(end["file"])) as run:
        assert run.header.sample == end["sample"] == name
    summary = json.loads(Path(end["results"], "summary.json").read_text("utf-8"))
    assert summary["provenance"]["sample"] == name
    assert {path.stem for path in (rig.data / "runs").iterdir()} == {end["run"]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('library = "nowhere"' + method_text(), "nowhere"),
        (method_text(rest='[simulation]\nsample = "absent.csv"'), "absent.csv"),
        (method_text().replace("hot_jet_s = 0.3", ""), "hot_jet_s is missing"),
        (method_text().replace("0.3", "0.3\nphase_s = 1"), "phase_s must be 0"),
        ("[analysis]\nmin_match = 0.9", "[oven] is missing"),
    ],
)
def test_a_bad_method_is_refused_before_anything_heats(tmp_path, text, words):
    with rig_in(tmp_path, bad=text) as rig:
        assert words in rig.command("start", method="bad")["error"]
    assert rig.states() == ["idle"]


def test_the_audit_log_holds_each_command_reply_and_state_and_only_grows(tmp_path):
    with rig_in(tmp_path) as rig:
        rig.send(b"hunter2")
        rig.end(rig.send(START)["run"])
        rig.state("idle")
    entries = audit(rig)
    assert [each["state"] for each in entries if each["entry"] == "status"] == rig.states()
    junk, command = (each for each in entries if each["entry"] == "command")
    assert (junk["command"], junk["bytes"]) == (None, 7)
    assert (command["id"], command["source"], command["command"]["method"]) == (
        "a1",
        "test",
        "short",
    )
    assert [each["reply"]["ok"] for each in entries if each["entry"] == "reply"] == [False, True]
    with rig_in(tmp_path) as rig:
        assert audit(rig)[: len(entries)] == entries


def test_without_an_audit_log_nothing_starts_but_a_run_can_be_ended(tmp_path):
    with rig_in(tmp_path) as rig:
        run = rig.under_way()
        (rig.data / "audit.jsonl").unlink()
        (rig.data / "audit.jsonl").mkdir()
        assert rig.command("abort")["ok"]
        rig.end(run)
        rig.state("idle")
        assert "audit log" in rig.command("start", method="short")["error"]
