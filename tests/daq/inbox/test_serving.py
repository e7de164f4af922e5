"""An inbox within the daemon."""

import json
import urllib.request
from pathlib import Path

import pytest

from daq.jobs.doctor import Doctor
from daq.mqtt.hub import Hub
from daq.mqtt.message import Message, Topic
from daq.runtime.errors import UserError
from daq.settings.instrument import load_instrument
from daq.storage.run.journal import EVENTS
from daq.storage.run.reader import RecordedRun
from tests.daq.inbox.stand_in import trace_text
from tests.daq.processes import free_port
from tests.daq.rig import until, write_config


def get(port, route):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{port}/api/{route}", timeout=60) as answer:
        return json.load(answer)


def test_a_live_run_that_begins_amid_a_files_messages_becomes_the_present_one():
    hub, heard = Hub(), []
    file = {"run": "file", "inbox": True}
    with hub.subscribe(heard.append):
        hub.publish(Message(Topic.RUN, file))
        hub.publish(live := Message(Topic.RUN, {"run": "live"}))
        hub.publish(Message(Topic.PEAK, file | {"id": 1, "withdrawn": False}))
        hub.publish(Message(Topic.RUN, file | {"outcome": "completed"}))
    assert [each.fields.get("live_run") for each in heard] == [None, None, "live", "live"]
    assert hub.snapshot() == [live]


def test_a_config_needs_devices_or_an_inbox(gcvuv):
    Path("a.toml").write_text('name = "vga"')
    assert "name an inbox with --inbox" in gcvuv("serve --config a.toml --data data").err
    Path("a.toml").write_text('name = "vga"\n[[inbox.rules]]\npattern = "*"\nperiod_s = "4 s"')
    with pytest.raises(UserError, match=r"inbox\.rules\.1\.period_s: write seconds"):
        load_instrument(Path("a.toml"))


def test_the_doctor_tries_the_inbox_and_takes_its_methods_without_an_oven(tmp_path):
    rules = '[{pattern = "a*", method = "files"}, {pattern = "*", method = "gone"}]'
    config = write_config(tmp_path, f'[inbox]\nfolder = "share"\nrules = {rules}', files="")
    settings = load_instrument(config).model_copy(update={"detector": None})
    broker = settings.broker.overridden(listen="127.0.0.1:0")
    found = {each.subject: each.ok for each in Doctor(settings, broker, tmp_path).findings()}
    assert [subject for subject, ok in found.items() if not ok] == ["inbox", "inbox method gone"]
    assert found["inbox method files"]


@pytest.mark.slow
def test_a_daemon_with_no_devices_publishes_and_shows_a_run_once(lab, injection):
    inbox, port = lab.folder / "inbox", free_port()
    inbox.mkdir()
    injection.write_plain(inbox / "lot 7.h5", modulation_period_s=4)
    (lab.folder / "methods" / "files.toml").write_text(f"library = '{injection.library}'")
    lab.config.write_text(
        'name = "sim"\nmethods = "methods"\n[inbox]\nquiet_s = 0.2\n'
        '[[inbox.rules]]\npattern = "lot*"\nmethod = "files"\n'
    )
    broker = lab.mosquitto()
    heard = lab.subscriber(broker.port)
    flags = ("--broker", broker.url, "--inbox", inbox)
    daemon = lab.serve(*flags, "--web", f"127.0.0.1:{port}")
    end = heard.end()
    assert "m-xylene" in {peak["name"] for peak in heard.on("peak", final=True)}
    assert heard.on("slice", run=end["run"])
    shown = until(lambda: get(port, "instrument").get("run"))
    assert len(get(port, f"runs/{shown['run']}")["ids"]) == len(heard.on("peak"))
    assert "only processes its inbox" in heard.command("start", method="short")["error"]
    daemon.kill()
    daemon.wait()
    (inbox / "next.csv").write_text(trace_text())
    lab.serve(*flags)
    heard.wait("run", sample="next", outcome="completed")
    assert [each["sample"] for each in heard.on("run", outcome="completed")] == ["lot 7", "next"]


@pytest.mark.slow
def test_a_live_run_stays_the_retained_one_and_records_nothing_of_the_inbox(lab):
    inbox = lab.folder / "inbox"
    inbox.mkdir()
    write_config(lab.folder, '[inbox]\nfolder = "inbox"\nquiet_s = 0.2')
    broker = lab.mosquitto()
    heard = lab.subscriber(broker.port)
    lab.serve_until_idle(broker, heard, speed=10)
    live = heard.under_way()
    (inbox / "bad.csv").touch()
    (inbox / "file.csv").write_text(trace_text())
    heard.wait("run", outcome="completed", live_run=live)
    heard.wait("alarm", kind="inbox")
    late = lab.subscriber(broker.port)
    assert (late.wait("run")["run"], late.wait("status")["state"]) == (live, "running")
    assert late.wait("peak-table")["run"] == live
    assert {table["run"] for table in heard.on("peak-table")} == {live}
    heard.command("stop")
    with RecordedRun(Path(heard.end(live)["file"])) as run:
        assert {event.get("run") for event in run.journal(EVENTS)} == {live}
