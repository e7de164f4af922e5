"""What goes wrong beside the instrument: the analysis, the frames, the clock and the disk."""

import errno
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from daq.analysis.replay import Replay
from daq.instrument.control import heartbeat
from daq.jobs.validation import judge
from daq.mqtt.hub import Hub
from daq.storage.run.reader import RecordedRun
from daq.storage.run.stored_results import Tolerance
from daq.storage.run.writer import RunWriter
from tests.daq.rig import RATE_HZ, Tally, method_text, rig_in, stored, until

pytestmark = pytest.mark.slow
SMALL_RING = "[storage]\nbuffer_spectra = 1000\n"
MEDIUM = method_text(hold_s=100)


def assert_verifies(end):
    with RecordedRun(Path(end["file"])) as run:
        result = Replay(run, Hub(), factory=Tally).play()
        assert judge(run, result, Tolerance()).failures == []


def troubled(trouble, attempts=1):
    """An analyser that calls `trouble` at 5 s of the run, in its first attempts."""
    made = []

    class Troubled(Tally):
        def __init__(self, header):
            super().__init__()
            made.append(self)
            self.due = len(made) <= attempts

        def feed(self, time_s, absorbance):
            if self.due and self.times and time_s[-1] > 5:
                self.due = False
                trouble()
            return super().feed(time_s, absorbance)

    return Troubled


def assert_whole(rig, end):
    assert (end["outcome"], end["spectra"], end["missing_spectra"]) == ("completed", 2000, 0)
    assert [body["modulation"] for body in rig.on("slice")] == list(range(50))
    assert [(body["id"], body["revision"]) for body in rig.on("peak")] == [
        (number, revision) for revision in (1, 2) for number in range(1, 51)
    ]
    assert_verifies(end)


def test_an_analysis_that_raises_starts_again_and_repeats_no_message(tmp_path):
    with rig_in(tmp_path, SMALL_RING, analyser=troubled(lambda: 1 / 0), medium=MEDIUM) as rig:
        end = rig.end(rig.start("medium"))
    (alarm,) = rig.on("alarm")
    assert "ZeroDivisionError" in alarm["message"]
    assert_whole(rig, end)


def test_an_analysis_that_hangs_is_replaced(tmp_path):
    release = threading.Event()
    config = SMALL_RING + "[run]\nanalysis_timeout_s = 3\n"
    with rig_in(tmp_path, config, analyser=troubled(release.wait), medium=MEDIUM) as rig:
        end = rig.end(rig.start("medium"))
        release.set()
    assert "hung" in rig.on("alarm", kind="analysis")[0]["message"]
    assert_whole(rig, end)


def test_an_analysis_that_lags_beyond_the_ring_catches_up_from_the_file(tmp_path):
    release = threading.Event()
    config = SMALL_RING + "[run]\nlag_alarm_s = 0.5\n"
    with rig_in(tmp_path, config, analyser=troubled(release.wait), medium=MEDIUM) as rig:
        run = rig.start("medium")
        rig.state("cooling")
        release.set()
        end = rig.end(run)
    assert {alarm["kind"] for alarm in rig.on("alarm")} == {"lag"}
    assert_whole(rig, end)


def test_an_analysis_that_always_fails_costs_no_spectrum(tmp_path):
    with rig_in(tmp_path, analyser=troubled(lambda: 1 / 0, 99), medium=MEDIUM) as rig:
        end = rig.end(rig.start("medium"))
        rig.state("idle")
    assert (end["outcome"], end["results"]) == ("completed", None)
    assert len(stored(end["file"])) == 2000
    assert "no results" in rig.on("alarm")[-1]["action"]


def test_dropped_and_repeated_frames_and_a_wrap_move_no_later_spectrum(tmp_path):
    wear = "dropped_share = 0.05, repeated_share = 0.02, first_counter = 4294966000"
    worn = method_text(100, rest=f"[simulation]\nwear = {{ {wear} }}")
    with rig_in(tmp_path, worn=worn) as rig:
        end = rig.end(rig.start("worn"))
    time_s, frame = stored(end["file"]), stored(end["file"], "frame")
    assert end["missing_spectra"] > 0
    assert end["repeated_spectra"] > 0
    assert end["spectra"] + end["missing_spectra"] == 2000
    assert np.all(np.diff(frame) > 0)
    np.testing.assert_allclose(time_s - time_s[0], (frame - frame[0]) / RATE_HZ, atol=1e-5)
    assert f"dropped {end['missing_spectra']} " in rig.on("alarm", kind="frames")[-1]["message"]
    assert_verifies(end)


def test_a_jump_of_the_wall_clock_is_reported_and_moves_nothing(tmp_path, monkeypatch):
    with rig_in(tmp_path) as rig:
        run = rig.under_way()
        earlier = SimpleNamespace(time=lambda: time.time() - 3600, monotonic=time.monotonic)
        monkeypatch.setattr(heartbeat, "time", earlier)
        assert "-3600 s" in rig.wait("alarm", kind="clock", run=run)["message"]
        rig.command("stop")
        end = rig.end(run)
    np.testing.assert_allclose(np.diff(stored(end["file"])), 1 / RATE_HZ, atol=2e-6)


def test_a_disk_that_is_slower_than_a_burst_from_the_detector_loses_nothing(tmp_path, monkeypatch):
    append = RunWriter.append
    monkeypatch.setattr(RunWriter, "append", lambda *args: time.sleep(0.4) or append(*args))
    with rig_in(tmp_path, SMALL_RING, speed=2000, medium=MEDIUM) as rig:
        end = rig.end(rig.start("medium"))
    assert_whole(rig, end)


def test_a_stalled_disk_never_holds_up_the_detector_and_the_loss_is_counted(tmp_path, monkeypatch):
    monkeypatch.setattr("daq.instrument.acquisition.reader._DISK_PATIENCE_S", 0.1)
    release, append = threading.Event(), RunWriter.append
    monkeypatch.setattr(RunWriter, "append", lambda *args: release.wait() and append(*args))
    with rig_in(tmp_path, SMALL_RING, medium=MEDIUM) as rig:
        run = rig.start("medium")
        rig.state("running")
        reader = rig.daemon.controller.procedure.recording.reader
        until(lambda: not reader.worker.alive)
        release.set()
        end = rig.end(run)
    assert (end["spectra"], end["missing_spectra"]) == (1000, 1000)
    assert "1000 could not be stored" in rig.on("alarm", kind="frames")[-1]["message"]
    assert_verifies(end)


def test_a_run_that_would_not_fit_is_refused(tmp_path):
    with rig_in(tmp_path) as rig:
        rig.daemon.folder.free_bytes = lambda: 500_000_000
        assert "500 MB free, and long needs 9" in rig.command("start", method="long")["error"]
        assert rig.end(rig.start("short"))["outcome"] == "completed"


def test_a_disk_that_runs_low_stops_the_run_safely(tmp_path):
    with rig_in(tmp_path, "[storage]\nsync_s = 0.1\n") as rig:
        run = rig.under_way()
        rig.daemon.folder.free_bytes = lambda: 99_000_000
        end = rig.end(run)
        assert rig.is_safe()
    assert "Only 99 MB" in rig.wait("alarm", kind="disk")["message"]
    assert stored(end["file"], "outcome") == "fault"
    assert_verifies(end)


def test_a_disk_that_is_suddenly_full_gets_the_ballast_back(tmp_path, monkeypatch):
    ballast, append = tmp_path / "data/state/ballast", RunWriter.append

    def append_if_room(writer, spectra):
        if writer.rows >= 100 and ballast.exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        append(writer, spectra)

    monkeypatch.setattr(RunWriter, "append", append_if_room)
    with rig_in(tmp_path) as rig:
        end = rig.end(rig.start("long"))
    assert "No space left" in rig.wait("alarm", kind="disk")["message"]
    assert (end["outcome"], end["missing_spectra"]) == ("fault", 0)
    assert_verifies(end)


@pytest.mark.parametrize("restart", [False, True])
def test_results_that_the_disk_refused_are_written_later(tmp_path, restart):
    with rig_in(tmp_path, '[run]\nstart = "autosampler"\n') as rig:
        run = rig.start()
        obstacle = rig.daemon.folder.result_folder(run)
        obstacle.touch()
        until(rig.sim.start_line.inject)
        assert rig.end(run)["results"] is None
        assert rig.on("alarm", kind="results")
        obstacle.unlink()
        if not restart:
            rig.state("idle")
            assert rig.command("reset")["ok"]
            end = rig.wait("run", recovered=True, outcome="completed")
    if restart:
        with rig_in(tmp_path) as rig:
            end = rig.end(run)
    assert end["outcome"] == "completed"
    assert (Path(end["results"]) / "peaks.csv").exists()


def test_spectra_are_synced_at_the_stated_interval(tmp_path, monkeypatch):
    synced_rows, sync = [], RunWriter.sync
    monkeypatch.setattr(RunWriter, "sync", lambda self: synced_rows.append(self.rows) or sync(self))
    with rig_in(tmp_path, "[storage]\nsync_s = 0.05\n") as rig:
        run = rig.under_way()
        until(lambda: len(set(synced_rows)) > 3)
        rig.command("abort")
        assert rig.end(run)["spectra"] == synced_rows[-1]
