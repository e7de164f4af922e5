"""The daemon as a process, on Mosquitto and on its own broker, and when the broker fails."""

import json
import signal
import sys
from pathlib import Path

import pytest

from daq.runtime.login import login_name
from tests.daq.processes import ending, free_port, gcvuv, launch, listens
from tests.daq.rig import PATIENCE_S, stored, until

pytestmark = pytest.mark.slow
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def command(name, number, **fields):
    return json.dumps({"id": f"c{number}", "command": name, **fields})


def logged(lab, words):
    until(lambda: words in lab.output.read_text("utf-8"), words)


def assert_delivered(heard, run):
    end = heard.end(run)
    heard.state("idle")
    assert (end["outcome"], end["spectra"], end["missing_spectra"]) == ("completed", 400, 0)
    before_the_end = heard.messages[: heard.messages.index(("run", end))]
    assert {body["id"] for _, body in before_the_end if body.get("final")} == set(range(1, 11))


@posix_only
@pytest.mark.parametrize("embedded", [False, True])
def test_the_contract_holds_on_either_broker(lab, embedded):
    if embedded:
        port = free_port()
        daemon = lab.serve("--listen", f"127.0.0.1:{port}")
        until(lambda: listens(port))
    else:
        broker = lab.mosquitto()
        daemon, port = lab.serve("--broker", broker.url), broker.port
    heard = lab.subscriber(port)
    heard.state("idle")

    assert "retained" in heard.send(command("start", 1, method="short"), retain=True)["error"]
    heard.publish(b"\xff junk")
    first = heard.send(command("start", 2, method="short", sample="a/b #+"))
    assert heard.send(command("start", 2, method="short")) == first | {
        "time": heard.on("reply")[-1]["time"]
    }
    end = heard.end(first["run"])
    heard.state("idle")
    heard.wait("telemetry")
    assert heard.states()[-5:] == ["preparing", "ready", "running", "cooling", "idle"]
    assert len(heard.on("reply", id="c1")) == 1
    assert len(heard.on("peak", final=True)) == 10
    assert [len(body["traces"]["mean"]) for body in heard.on("slice")] == [40] * 10
    if not embedded:  # amqtt delivers everything at the subscriber's QoS
        qos = {topic: delivery[0] for topic, delivery in heard.deliveries.items()}
        assert {topic for topic in qos if not qos[topic]} == {"telemetry", "slice"}

    late = lab.subscriber(port)
    assert late.end() == end
    assert late.wait("status")["state"] == "idle"
    assert late.deliveries["run"][1]
    assert not late.on("peak")

    run = heard.under_way()
    daemon.send_signal(signal.SIGINT if embedded else signal.SIGTERM)
    assert daemon.wait(PATIENCE_S) == 0
    assert stored(heard.end(run)["file"], "outcome") == "aborted"
    heard.state("offline")
    assert "Traceback" not in lab.output.read_text("utf-8")
    assert "sim is cooling" in (lab.data / "logs/gcvuv.log").read_text("utf-8")


def test_commands_that_were_retained_or_answered_stay_dead_across_a_restart(lab):
    broker = lab.mosquitto()
    heard = lab.subscriber(broker.port)
    heard.publish(command("start", 1, method="short"), retain=True)
    daemon = lab.serve_until_idle(broker, heard)
    assert not heard.wait("reply", id="c1")["ok"]
    run = heard.send(command("start", 2, method="short"))["run"]
    heard.end(run)
    daemon.kill()
    heard.state("offline")
    lab.serve_until_idle(broker, heard)
    assert heard.send(command("start", 2, method="short"))["run"] == run
    assert heard.command("stop")["ok"]
    assert heard.states().count("preparing") == 1


@posix_only
def test_a_broker_that_is_absent_and_later_restarts_costs_nothing(lab):
    broker = lab.mosquitto(start=False)
    daemon = lab.serve("--broker", broker.url, speed=10)
    logged(lab, "tries again")
    broker.start()
    heard = lab.subscriber(broker.port)
    heard.state("idle")
    run = heard.under_way("short", seconds=1)
    broker.kill()
    logged(lab, "completed, in")
    for subscriptions in (2, 3):  # the second time, all had been delivered: only retained is due
        broker.kill()
        daemon.send_signal(signal.SIGSTOP)  # so that the subscriber is back first
        heard.messages.clear()
        broker.start()
        until(lambda count=subscriptions: heard.subscriptions >= count)
        daemon.send_signal(signal.SIGCONT)
        assert heard.end(run)["outcome"] == "completed"
        heard.state("idle")
        if subscriptions == 2:
            assert_delivered(heard, run)
    assert lab.subscriber(broker.port).end()["run"] == run


@posix_only
def test_a_frozen_broker_costs_nothing(lab):
    broker = lab.mosquitto()
    heard = lab.subscriber(broker.port)
    lab.serve_until_idle(broker, heard, speed=10)
    run = heard.under_way("short", seconds=1)
    broker.process.send_signal(signal.SIGSTOP)
    logged(lab, "completed, in")
    logged(lab, "tries again")
    broker.process.send_signal(signal.SIGCONT)
    assert_delivered(heard, run)
    assert heard.command("stop")["ok"]
    assert "Traceback" not in lab.output.read_text("utf-8")


def test_a_will_that_comes_late_is_corrected(lab):
    broker = lab.mosquitto()
    heard = lab.subscriber(broker.port)
    lab.serve_until_idle(broker, heard)
    heard.publish('{"state": "offline"}', "status", retain=True)
    until(lambda: heard.states() == ["idle", "offline", "idle"])


def test_a_second_daemon_is_refused_and_the_first_goes_on(lab):
    broker = lab.mosquitto()
    heard = lab.subscriber(broker.port)
    lab.serve_until_idle(broker, heard)
    serve = ("serve", "--config", lab.config, "--broker", broker.url, "--web", "off", "--data")
    assert "another daemon is using this folder" in gcvuv(*serve, lab.data, status=1)
    assert "another daemon is serving 'sim'" in gcvuv(*serve, lab.folder / "other", status=1)
    listen = ("--listen", f"127.0.0.1:{broker.port}", "--data", lab.folder / "other")
    assert f"use it with --broker {broker.url}" in gcvuv("serve", "--web", "off", *listen, status=1)
    assert heard.end(heard.start())["outcome"] == "completed"
    assert "offline" not in heard.states()


@pytest.mark.parametrize("embedded", [False, True])
def test_a_viewer_who_joins_late_sees_the_earlier_peaks(lab, embedded):
    login = {"GCVUV_USERNAME": "daemon", "GCVUV_PASSWORD": "unchecked"}
    if embedded:
        port = free_port()
        lab.serve("--listen", f"127.0.0.1:{port}", speed=10)
        until(lambda: listens(port))
    else:
        acl = lab.folder / "acl"
        acl.write_text("topic read gcvuv/#\nuser daemon\ntopic readwrite gcvuv/#\n")
        broker = lab.mosquitto(f"listener 8883 127.0.0.1\nallow_anonymous true\nacl_file {acl}\n")
        port = broker.port
        lab.serve("--broker", broker.url, speed=10, env=login)
    heard = lab.subscriber(port, tuple(login.values()))
    heard.state("idle")
    heard.under_way()
    heard.wait("peak-table")
    first = heard.on("peak")[0]
    with ending(launch("watch", "--once", "--broker", f"mqtt://127.0.0.1:{port}")) as watch:
        line = until(lambda: "(unnamed)" in (text := watch.stdout.readline()) and text)
        assert line.split()[:2] == [f"{first['t1_s']:.1f}", "s"]
        heard.command("stop")
        assert "stopped" in watch.stdout.read()


def test_the_clients(lab):
    broker = lab.mosquitto()
    at = ("--broker", broker.url)
    assert "no daemon has reported" in gcvuv("status", *at, status=1)
    heard = lab.subscriber(broker.port)
    daemon = lab.serve_until_idle(broker, heard)
    assert "has: long, short" in gcvuv("start", "--method", "none", *at, status=1)

    path = gcvuv("start", "--method", "short", "--wait", "--by", "Ada", *at).split()[-1]
    assert stored(path, "outcome") == "completed"
    assert heard.end()["operator"] == "Ada"
    heard.state("idle")
    report = gcvuv("status", *at)
    assert "sim is idle" in report
    assert f"Last run: completed, in {path}" in report

    with ending(launch("watch", "--once", *at)) as watch:
        assert watch.stdout.readline() == "sim is idle\n"
        gcvuv("start", "--method", "long", "--sample", "[red]lot\x1b 7", *at)
        until(lambda: "(unnamed)" in watch.stdout.readline())
        state = json.loads(gcvuv("status", "--json", *at))
        assert (state["status"]["state"], state["telemetry"]["missing_spectra"]) == ("running", 0)
        assert state["status"]["operator"] == login_name()
        gcvuv("stop", *at)
        assert f"Run {state['run']['run']}: stopped" in watch.stdout.read()
        assert watch.wait(PATIENCE_S) == 0

    heard.state("idle")
    sequence = lab.folder / "sequence.csv"
    sequence.write_text("sample,method\nfirst,long\nsecond,short\n")
    gcvuv("sequence", "run", sequence, *at)
    heard.wait("status", state="running", sample="first")
    gcvuv("abort", *at)
    heard.state("idle")
    assert "2  waiting" in gcvuv("sequence", "show", *at)
    gcvuv("sequence", "resume", *at)
    assert Path(heard.wait("run", sample="second", outcome="completed")["file"]).exists()

    daemon.kill()
    heard.state("offline")
    assert "sim is offline" in gcvuv("reset", *at, status=1)
    broker.kill()
    assert "no answer from the broker" in gcvuv("status", *at, status=1)
