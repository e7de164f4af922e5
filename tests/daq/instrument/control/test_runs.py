"""A run from start to end, and `stop` and `abort` at every point."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from daq.runtime.errors import UserError
from daq.storage.run.reader import RecordedRun
from tests.daq.rig import RATE_HZ, SHORT_S, method_text, rig_in, stored, until

pytestmark = pytest.mark.slow
AUTOSAMPLER = '[run]\nstart = "autosampler"\n'


def test_a_run_passes_through_every_state_and_stores_every_spectrum(tmp_path):
    with rig_in(tmp_path) as rig:
        run = rig.start(sample="lot 7")
        end = rig.end(run)
        rig.state("idle")
        assert rig.is_safe()
    assert rig.states() == ["idle", "preparing", "ready", "running", "cooling", "idle"]
    assert (end["outcome"], end["sample"], end["missing_spectra"]) == ("completed", "lot 7", 0)
    path = Path(end["file"])
    assert path.is_absolute()
    assert list(rig.data.rglob(f"{run}*.h5")) == [path]
    assert stored(path, "outcome") == "completed"
    expected_s = (np.arange(SHORT_S * RATE_HZ) + 0.5) / RATE_HZ
    np.testing.assert_allclose(stored(path), expected_s, atol=1e-6)
    assert set(np.diff(stored(path, "frame"))) == {1}
    assert stored(path, "counts").shape == (400, len(stored(path, "wavelength_nm")))
    assert not rig.on("alarm")


def test_the_end_comes_after_the_final_peaks_and_the_result_folder(tmp_path):
    with rig_in(tmp_path) as rig:
        end = rig.end(rig.start())
        with (Path(end["results"]) / "peaks.csv").open(encoding="utf-8-sig") as file:
            areas = [float(row["area"]) for row in csv.DictReader(file)]
    assert Path(end["results"]).parent == Path(end["file"]).parent
    assert areas == [peak["area"] for peak in rig.on("peak", final=True)]
    assert len(areas) == 10
    assert not rig.on("peak", since=rig.messages.index(("run", end)))
    assert [body["modulation"] for body in rig.on("slice")] == list(range(10))
    for topic, body in rig.messages:
        assert body["schema"] == 1
        assert body["time"].endswith("+00:00")
        if topic in ("run", "slice", "peak"):
            assert body["run"] == end["run"]
            assert 0 <= body["run_time_s"] < SHORT_S


def test_the_stored_run_is_the_same_at_any_speed(tmp_path):
    files = []
    for speed in (15, 300):
        with rig_in(tmp_path / str(speed), speed=speed) as rig:
            files.append(rig.end(rig.start())["file"])
    for name in ("time_s", "counts", "dark", "reference"):
        np.testing.assert_array_equal(stored(files[0], name), stored(files[1], name))


def test_the_zones_follow_the_programme_and_telemetry_is_stored(tmp_path):
    ramp = method_text(hold_s=1, oven="ramps = [{ rate_c_min = 60, to_c = 60, hold_s = 9000 }]")
    held_c = {"oven": 60, "second_oven": 65, "hot_jet": 75}
    with rig_in(tmp_path, ramp=ramp) as rig:
        run = rig.start("ramp")
        beat = rig.wait("telemetry", run=run, temperatures_c=held_c, setpoints_c=held_c)
        rig.command("stop")
        end = rig.end(run)
    assert beat["lamp_pct"] > 20
    with RecordedRun(Path(end["file"])) as recorded:
        assert {"topic": "telemetry", **beat} in recorded.journal("telemetry")
        assert [line["state"] for line in recorded.journal("events")[1:]] == ["running", "cooling"]


@pytest.mark.parametrize(("command", "outcome"), [("stop", "stopped"), ("abort", "aborted")])
def test_ending_a_run_keeps_its_data_and_results(tmp_path, command, outcome):
    with rig_in(tmp_path) as rig:
        run = rig.under_way()
        assert rig.command(command)["ok"]
        end = rig.end(run)
        rig.state("idle")
        assert rig.is_safe()
        assert rig.end(rig.start())["outcome"] == "completed"
    assert end["outcome"] == stored(end["file"], "outcome") == outcome
    assert end["spectra"] == len(stored(end["file"])) > 4 * RATE_HZ
    summary = json.loads((Path(end["results"]) / "summary.json").read_text("utf-8"))
    assert (summary["outcome"], summary["spectra"]) == (outcome, end["spectra"])


def test_stop_waits_for_the_end_of_the_modulation(tmp_path):
    with rig_in(tmp_path, speed=4) as rig:
        run = rig.under_way(seconds=1)
        rig.command("stop")
        assert rig.end(run)["spectra"] % (2 * RATE_HZ) == 0


@pytest.mark.parametrize("command", ["stop", "abort"])
@pytest.mark.parametrize("state", ["idle", "preparing", "ready"])
def test_ending_before_the_injection_leaves_no_run(tmp_path, command, state):
    slow = method_text().replace("equilibrate_s = 0", "equilibrate_s = 1e6")
    with rig_in(tmp_path, AUTOSAMPLER, slow=slow) as rig:
        if state != "idle":
            rig.start("slow" if state == "preparing" else "short")
        rig.state(state)
        assert rig.command(command)["ok"]
        rig.state("idle")
        assert rig.is_safe()
    assert not rig.on("run")
    assert not list((rig.data / "runs").iterdir())


def test_the_stop_line_of_the_gc_stops_the_run(tmp_path):
    with rig_in(tmp_path) as rig:
        run = rig.under_way()
        rig.sim.start_line.stop_pulled = True
        assert rig.end(run)["outcome"] == "stopped"


def test_a_run_waits_for_the_autosampler(tmp_path):
    with rig_in(tmp_path, AUTOSAMPLER) as rig:
        assert not rig.sim.start_line.inject()
        run = rig.start()
        rig.state("ready")
        rig.wait("telemetry", state="ready")
        assert rig.sim.start_line.inject()
        end = rig.end(run)
    assert (end["spectra"], end["missing_spectra"]) == (400, 0)


def test_the_daemon_gives_no_start_until_the_gc_is_ready(tmp_path):
    with rig_in(tmp_path) as rig:
        rig.sim.start_line.others_are_ready = False
        run = rig.start()
        rig.wait("telemetry", state="ready")
        assert rig.sim.start_line.started() is None
        rig.sim.start_line.others_are_ready = True
        assert rig.end(run)["outcome"] == "completed"


def test_shutting_down_aborts_the_run_and_leaves_all_safe(tmp_path):
    with rig_in(tmp_path) as rig:
        run = rig.under_way()
        until(lambda: not rig.sim.oven.safe)
    assert rig.is_safe()
    assert stored(rig.end(run)["file"], "outcome") == "aborted"
    assert rig.end(run)["results"]


def test_a_newcomer_gets_the_run_so_far_and_then_the_rest(tmp_path):
    with rig_in(tmp_path) as rig:
        run, later = rig.under_way(), []
        with rig.daemon.hub.subscribe(later.append) as so_far:
            until(lambda: any(message.topic == "slice" for message in later))
            rig.command("stop")
            rig.end(run)
    assert (so_far[0].topic, so_far[0].fields["run"]) == ("run", run)
    slices = [message.event.modulation for message in so_far + later if message.topic == "slice"]
    assert slices == [body["modulation"] for body in rig.on("slice")]


def test_a_second_daemon_on_the_folder_is_refused(tmp_path):
    with rig_in(tmp_path) as rig:
        with pytest.raises(UserError, match="another daemon is using"), rig_in(tmp_path):
            pass
        assert rig.end(rig.start())["outcome"] == "completed"
