"""The daemon on the real drivers, against the emulators."""

import csv
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from daq.formats.library import read_library
from daq.instrument.control.daemon import Daemon
from daq.instrument.simulation import simulate
from daq.jobs.emulation import config_text
from daq.runtime.paths import shipped_config
from daq.settings.instrument import load_instrument
from daq.settings.method import load_method
from drivers.clock import Clock
from drivers.eurotherm import Register
from drivers.ocean.fx import MOST_PER_TRIGGER
from drivers.timebase import MAX_SLEW
from simulator.emulators.bench import Bench
from tests.daq.processes import ending, gcvuv, launch
from tests.daq.rig import RATE_HZ, Rig, Tally, method_text, stored, until, write_config
from tests.drivers.rigs import eventually, old_pyserial

pytestmark = [pytest.mark.slow, old_pyserial]
SPEED = 20
RAMP = method_text(hold_s=1, oven="ramps = [{ rate_c_min = 6, to_c = 110, hold_s = 20000 }]")


@contextmanager
def bench_in(folder, extra=""):
    """The emulators, and a config for them with the methods `short` and `ramp`."""
    config = write_config(folder, ramp=RAMP)
    method = load_method(folder / "methods" / "ramp.toml")
    with Bench(Clock(SPEED), simulate(method)) as bench:
        text = config_text(bench.tables(timeout_s=1.0), method)
        config.write_text(text.replace("oven_max_c = 350", "oven_max_c = 120") + extra, "utf-8")
        yield bench, config


@contextmanager
def wired(folder, extra=""):
    with bench_in(folder, extra) as (bench, config):
        daemon = Daemon(
            load_instrument(config), folder / "data", SPEED, Tally, warm_up=lambda: None
        )
        rig = Rig(daemon)
        with daemon.hub.subscribe(rig.hear), daemon:
            daemon.start_up()
            yield bench, rig


def unsafe(bench):
    """The devices that still heat, pulse or invite an injection."""
    hot = {
        name
        for name, zone in bench.zones.items()
        if zone.values[Register.REMOTE_SELECTED] or zone.working_c() > 30
    }
    others = {"modulator": bench.dg645.triggered_s is not None, "start_line": bench.apg.dsr}
    return hot | {name for name, active in others.items() if active}


@pytest.mark.timeout(900)
def test_serve_beside_emulate_runs_the_demo(lab):
    lab.config = lab.folder / "emulated.toml"
    command = ("emulate", "--config-out", lab.config, "--speed", 10)
    emulator = lab.enter_context(ending(launch(*command, real=True)))
    until(lambda: lab.config.exists() or emulator.poll() is not None, "the config")
    broker = lab.mosquitto()
    heard = lab.subscriber(broker.port)
    lab.serve("--broker", broker.url, speed=10, real=True)
    eventually(lambda: heard.on("status", state="idle"), patience_s=300)
    heard.start("demo")
    (end,) = eventually(lambda: [m for m in heard.on("run") if "outcome" in m], patience_s=600)

    assert end["outcome"] == "completed", heard.on("alarm")
    # The FX pauses after every 50,000 spectra. What that costs at this speed must be counted.
    steps = np.diff(stored(end["file"], "frame"))
    assert np.all(np.diff(np.flatnonzero(steps != 1)) % MOST_PER_TRIGGER == 0)
    assert (steps - 1).sum() == end["missing_spectra"]
    method = load_method(shipped_config() / "methods" / "demo.toml")
    # The detector runs free, so each end of the run falls anywhere within a frame.
    first_s, last_s = stored(end["file"])[[0, -1]]
    frame_s = (1 + MAX_SLEW) / method.detector.rate_hz + 1e-6
    assert 0 <= first_s <= frame_s
    assert 0 < method.duration_s - last_s <= frame_s
    with (Path(end["results"]) / "peaks.csv").open(encoding="utf-8-sig") as file:
        found = {row["name"]: row for row in csv.DictReader(file)}
    truth = {
        peak.name: peak for peak in simulate(method, read_library(method.library_path)).truth()
    }
    for name in ("m-xylene", "p-xylene"):
        assert float(found[name]["amount_ng"]) == pytest.approx(truth[name].amount_ng, rel=0.1)
    gcvuv("replay", end["file"], "--verify", real=True)


FAULTS = {
    "over-temperature": ("oven", "runaway", "over_temperature", "above its limit of 120"),
    "broken sensor": ("second_oven", "sensor_break", "device", "sensor is broken"),
    "zone that does not follow": ("oven", "stuck", "not_following", "not coming closer"),
    "failed lamp": ("detector", "lamp", "lamp", "No light"),
    "silent zone": ("hot_jet", "silent", "device", "address 3: no reply"),
    "silent detector": ("detector", "silent", "device", "Ocean FX"),
    "silent modulator": ("modulator", "silent", "device", "DG645"),
}


@pytest.mark.parametrize(("place", "fault", "kind", "words"), FAULTS.values(), ids=FAULTS)
def test_a_fault_on_the_wire_ends_safely_and_holds(tmp_path, place, fault, kind, words):
    def switch(on):
        if place == "modulator":
            bench.servers[place].line.silent = on
        else:
            getattr(bench.instrument, place).fault = fault if on else None

    follow_s = 20 if fault == "stuck" else 1e6
    safety = f"[safety]\nfollow_band_c = 3\nfollow_s = {follow_s}\nlamp_s = 5\n"
    with wired(tmp_path, safety) as (bench, rig):
        run = rig.under_way("ramp", seconds=2)
        assert unsafe(bench) == {"oven", "second_oven", "hot_jet", "modulator"}
        switch(True)
        end = rig.end(run)
        rig.state("fault")
        alarm = rig.on("alarm")[0]
        assert (alarm["kind"], words in alarm["message"]) == (kind, True), alarm
        assert unsafe(bench) == ({place} - {"detector"} if fault == "silent" else set())
        assert end["outcome"] == stored(end["file"], "outcome") == "fault"
        assert len(stored(end["file"])) >= 2 * RATE_HZ
        assert not rig.command("start", method="short")["ok"]

        switch(False)
        until(lambda: bench.instrument.oven.true_c() < 100)
        assert rig.states()[-1] == "fault"
        assert rig.command("reset")["ok"]
        assert rig.states()[-1] == "idle"
        assert not unsafe(bench)


def test_the_autosampler_starts_a_run_and_the_gc_stops_it(tmp_path, monkeypatch):
    monkeypatch.setattr("simulator.emulators.apg_remote._RELAY_S", 5)
    with wired(tmp_path, 'start = "autosampler"\n') as (bench, rig):
        assert not bench.apg.inject()
        run = rig.start("ramp")
        until(bench.apg.inject, "READY")
        rig.wait("slice", run=run)
        bench.apg.pull_stop(True)
        assert rig.end(run)["outcome"] == "stopped"
        assert (bench.apg.starts, unsafe(bench)) == (1, set())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_the_wire_safe(lab, number):
    with bench_in(lab.folder) as (bench, _):
        broker = lab.mosquitto()
        heard = lab.subscriber(broker.port)
        daemon = lab.serve("--broker", broker.url, speed=SPEED)
        heard.state("idle")
        heard.under_way("ramp", seconds=2)
        daemon.send_signal(number)
        assert daemon.wait(60) == 0
        assert not unsafe(bench)


def test_emulate_spares_a_config_that_it_did_not_write(tmp_path):
    config = tmp_path / "instrument.toml"
    config.write_text('name = "mine"')
    assert "did not write it" in gcvuv("emulate", "--config-out", config, status=1)
    assert config.read_text() == 'name = "mine"'
