"""The daemon on the Andor driver, with a stand-in for the library and the rest simulated."""

import csv
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from daq.analysis.compiler import compile_kernels
from daq.analysis.supervisor import pipeline_for
from daq.formats.library import read_library
from daq.instrument.control.daemon import Daemon
from daq.instrument.simulation import simulate
from daq.runtime.paths import shipped_config
from daq.settings.instrument import load_instrument
from daq.settings.method import load_method
from tests.daq.jobs.test_wavelengths import axis_of
from tests.daq.processes import gcvuv
from tests.daq.rig import Rig, Tally, method_text, stored, until, write_config
from tests.drivers.rigs import andor_table

pytestmark = pytest.mark.slow
DEMO = shipped_config() / "methods" / "demo.toml"


@contextmanager
def with_camera(config, monkeypatch, analyser=Tally, warm_up=lambda: None, speed=50, **changes):
    settings = load_instrument(config)
    settings = settings.model_copy(update={"detector": {"driver": "andor-sdk2"}})
    daemon = Daemon(settings, Path("data"), speed, analyser, warm_up)
    camera, table = andor_table(daemon.connections.simulator.detector, monkeypatch)
    settings.detector.update(table | changes)
    rig = Rig(daemon)
    with daemon.hub.subscribe(rig.hear), daemon:
        daemon.start_up()
        yield camera, rig


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.timeout(900)
def test_the_demo_runs_on_the_camera_and_its_xylene_gives_the_axis(monkeypatch):
    method = load_method(DEMO)
    injection = simulate(method, read_library(method.library_path))
    real = (pipeline_for, compile_kernels)
    with with_camera(None, monkeypatch, *real, speed=40, low_nm=125) as (camera, rig):
        camera.capacity = 10**6  # A busy computer falls behind a clock this fast.
        rig.sim.load(injection)
        end = rig.end(rig.start("demo"))
    assert (end["outcome"], end["missing_spectra"]) == ("completed", 0), rig.on("alarm")
    assert camera.shut_down_at_c >= -20
    assert np.all(np.diff(stored(end["file"], "frame")) == 1)
    assert np.median(np.diff(stored(end["file"]))) == pytest.approx(0.010016, abs=2e-6)
    with (Path(end["results"]) / "peaks.csv").open(encoding="utf-8-sig") as file:
        found = {row["name"]: row for row in csv.DictReader(file)}
    truth = {peak.name: peak for peak in injection.truth()}
    assert set(truth) <= set(found)
    for name in ("m-xylene", "p-xylene", "n-C12"):
        assert float(found[name]["amount_ng"]) == pytest.approx(truth[name].amount_ng, rel=0.05)
        assert float(found[name]["t2_s"]) == pytest.approx(truth[name].t2_s, abs=0.03)

    at_s = truth["toluene"].t1_s
    out = gcvuv("wavelengths", end["file"], "--entry", "toluene", "--at", at_s, "--order", 0)
    assert axis_of(out)(np.arange(1000)) == pytest.approx(injection.wavelength_nm, abs=0.05)


def test_overwritten_frames_are_counted_as_missing(tmp_path, monkeypatch):
    with with_camera(write_config(tmp_path), monkeypatch) as (camera, rig):
        camera.capacity = 30
        run = rig.under_way()
        with camera._lock:  # The driver is held up for longer than the buffer lasts.
            rig.daemon.connections.clock.sleep(10)
        rig.wait("alarm", kind="frames")
        rig.command("stop")
        end = rig.end(run)
    frame = stored(end["file"], "frame")
    assert np.diff(frame).max() > 150
    assert end["missing_spectra"] >= frame[-1] - frame[0] + 1 - len(frame)
    assert end["spectra"] + end["missing_spectra"] == pytest.approx(
        stored(end["file"])[-1] * 20, abs=45
    )


def test_a_run_waits_for_the_cooler_and_tells_if_it_fails(tmp_path, monkeypatch):
    config = write_config(tmp_path, medium=method_text(hold_s=100))
    with with_camera(config, monkeypatch) as (camera, rig):
        camera.cooler.lowest_c = 0
        run = rig.start("medium")
        rig.wait("telemetry", state="preparing", detector_c=0)
        camera.cooler.lowest_c = -100
        rig.wait("slice", run=run)
        assert camera.cooler.stable()
        camera.cooler.lowest_c = 0
        assert rig.end(run)["outcome"] == "completed"
        assert "did not stay stable" in rig.wait("alarm", kind="cooler", run=run)["message"]


def test_a_cooler_that_never_settles_is_a_fault_and_reset_keeps_it_cold(tmp_path, monkeypatch):
    config = write_config(tmp_path, "[run]\nprepare_timeout_s = 70\n")
    with with_camera(config, monkeypatch) as (camera, rig):
        camera.cooler.lowest_c = -30
        rig.start()
        assert "at -30.0 °C and should be at -50" in rig.wait("alarm", kind="cooler")["message"]
        assert "ready" not in rig.states()
        until(lambda: rig.command("reset")["ok"])
        assert (camera.calls.count("Initialize"), camera.shut_down_at_c) == (1, None)


def test_reset_opens_anew_a_camera_that_was_unplugged(tmp_path, monkeypatch):
    with with_camera(write_config(tmp_path), monkeypatch) as (camera, rig):
        run = rig.under_way()
        camera.unplugged = True
        assert rig.end(run)["outcome"] == "fault"
        assert "no answer" in rig.command("reset")["error"]
        camera.unplugged = False
        until(lambda: rig.command("reset")["ok"])
        assert rig.end(rig.start())["outcome"] == "completed"
