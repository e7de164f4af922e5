"""A daemon on the simulator, in this process, with short methods and a cheap analysis."""

import itertools
import json
import threading
import time
from contextlib import contextmanager

import h5py
import numpy as np

from daq.instrument.control.daemon import Daemon
from daq.settings.instrument import ROLES, load_instrument
from processing.peak import Peak
from processing.results import PeakUpdate, RunResult, Slice

PATIENCE_S = 200
RATE_HZ = 20
SHORT_S = 20
_IDS = itertools.count()


def method_text(hold_s=SHORT_S, oven="", rest="", rate_hz=RATE_HZ):
    return f"""
[oven]
start_c = 40
hold_s = {hold_s}
second_offset_c = 5
jet_offset_c = 10
equilibrate_s = 0
{oven}
[modulator]
period_s = 2
hot_jet_s = 0.3
[detector]
rate_hz = {rate_hz}
reference_s = 0.5
{rest}
"""


def write_config(folder, extra="", name="sim", **methods):
    """A simulated instrument with the methods `short` and `long`, and any others by name."""
    (folder / "methods").mkdir(parents=True, exist_ok=True)
    texts = {"short": method_text(), "long": method_text(hold_s=20_000)} | methods
    for method, text in texts.items():
        (folder / "methods" / f"{method}.toml").write_text(text, "utf-8")
    devices = "".join(f'[{place}]\ndriver = "simulated"\n' for place in ROLES)
    limits = "[limits]\noven_max_c = 320\nsecond_oven_max_c = 340\nhot_jet_max_c = 360\n"
    path = folder / "instrument.toml"
    path.write_text(f'name = "{name}"\nmethods = "methods"\n{devices}{limits}{extra}', "utf-8")
    return path


def until(condition, what="the condition"):
    """Wait for a true value, and give it."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


def stored(path, name="time_s"):
    """A dataset or the outcome of a run file, through plain h5py."""
    with h5py.File(path) as file:
        return file.attrs[name] if name == "outcome" else file[name][()]


class Tally:
    """Stands in for the pipeline: a slice and a peak for every 40 spectra, from their values."""

    def __init__(self, header=None):
        self.times, self.sums, self.peaks = [], [], []

    def feed(self, time_s, absorbance):
        self.times += time_s.tolist()
        self.sums += np.nan_to_num(absorbance).sum(axis=1, dtype=float).tolist()
        events = []
        while len(self.sums) >= (stop := 40 * (len(self.peaks) + 1)):
            sums, now_s = self.sums[stop - 40 : stop], self.times[stop - 1]
            self.peaks.append(Peak(len(self.peaks) + 1, t1_s=now_s, area=sum(sums)))
            traces = {"mean": np.array(sums, np.float32)}
            events.append(Slice(len(self.peaks) - 1, self.times[stop - 40], 0.05, traces, now_s))
            events.append(PeakUpdate(self.peaks[-1], 1, now_s))
        return events

    def finish(self):
        return [PeakUpdate(peak, 2, self.times[-1], final=True) for peak in self.peaks]

    def result(self):
        return RunResult(tuple(self.peaks), len(self.times), 0)


class Heard:
    """Messages as (topic, body), and ways to wait for them."""

    def __init__(self):
        self.messages = []

    def on(self, topic, since=0, **fields):
        return [
            body
            for name, body in self.messages[since:]
            if name == topic and all(body.get(key) == value for key, value in fields.items())
        ]

    def wait(self, topic, since=0, where=lambda body: True, **fields):
        def found():
            return next(filter(where, self.on(topic, since, **fields)), None)

        try:
            return until(found, f"{topic} with {fields}")
        except AssertionError as error:
            error.add_note(f"status: {self.on('status')[-1:]}\nalarms: {self.on('alarm')}")
            raise

    def state(self, state):
        """Wait until this is the present state."""
        until(lambda: self.states()[-1:] == [state], f"{state} after {self.states()}")

    def states(self):
        return [body["state"] for body in self.on("status")]

    def end(self, run=None):
        fields = {"run": run} if run else {}
        return self.wait("run", where=lambda body: "outcome" in body, **fields)

    def command(self, command, **fields):
        body = {"id": f"t{next(_IDS)}-{time.time_ns()}", "command": command} | fields
        return self.send(json.dumps(body).encode())

    def start(self, method="short", **fields):
        reply = self.command("start", method=method, **fields)
        assert reply["ok"], reply
        return reply["run"]

    def under_way(self, method="long", seconds=4):
        """Start a run, and wait until so much of it has been analysed."""
        run = self.start(method)
        self.wait("slice", run=run, where=lambda body: body["run_time_s"] >= seconds)
        return run


class Rig(Heard):
    def __init__(self, daemon):
        super().__init__()
        self.daemon = daemon
        self.sim = daemon.connections.simulator
        self.data = daemon.folder.root

    def hear(self, message):
        self.messages.append((message.topic, json.loads(message.json())))

    def send(self, payload, **options):
        return self.daemon.submit(payload, "test", **options)

    def is_safe(self):
        sim = self.sim
        zones = (sim.oven, sim.second_oven, sim.hot_jet)
        return all(zone.safe for zone in zones) and sim.modulator.safe and not sim.start_line.ready


@contextmanager
def rig_in(folder, extra="", speed=50, analyser=Tally, compiling=lambda: False, **methods):
    threads = set(threading.enumerate())
    settings = load_instrument(write_config(folder, extra, **methods))
    daemon = Daemon(settings, folder / "data", speed, analyser, lambda: None, compiling)
    rig = Rig(daemon)
    with daemon.hub.subscribe(rig.hear), daemon:
        daemon.start_up()
        yield rig
    left = {thread.name for thread in set(threading.enumerate()) - threads}
    assert left <= {"analysis"}, "only an analysis that is in mid-call may outlive the daemon"
