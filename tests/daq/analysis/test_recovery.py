"""A run that was left open. A copy of the folder in mid-run is what a kill would leave."""

import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from daq.analysis import recovery
from daq.storage.run.reader import RecordedRun
from tests.daq.rig import rig_in, stored
from tests.daq.storage.run.runs import spoil

pytestmark = pytest.mark.slow
NOT_THE_LOCK = shutil.ignore_patterns("*.lock", "ballast")


@pytest.fixture(scope="module")
def crashed(tmp_path_factory):
    """The data folder of a daemon that died in a run, and that run as it would have gone on."""
    folder = tmp_path_factory.mktemp("crash")
    with rig_in(folder) as rig:
        run = rig.under_way(seconds=10)
        with h5py._objects.phil:  # h5py's lock: no write is half done
            shutil.copytree(rig.data, folder / "crashed", ignore=NOT_THE_LOCK)
        rig.command("abort")
        return folder / "crashed", Path(rig.end(run)["file"])


@pytest.fixture
def left_open(crashed, tmp_path):
    shutil.copytree(crashed[0], tmp_path / "data")
    return tmp_path / "data/runs" / crashed[1].name


def assert_recovered(rig, path, whole):
    end = rig.end(path.stem)
    assert rig.messages.index(("run", end)) < rig.messages.index(("status", rig.wait("status")))
    assert (end["outcome"], stored(path, "outcome")) == ("interrupted", "interrupted")
    assert sorted(path.parent.iterdir()) == [path.with_suffix(""), path]
    counts = stored(path, "counts")
    assert len(counts) == end["spectra"] >= 200
    np.testing.assert_array_equal(counts, stored(whole, "counts")[: len(counts)])
    assert not list(Path(end["results"]).glob(".partial*"))
    assert (Path(end["results"]) / "peaks.csv").exists()
    with RecordedRun(path) as run:
        assert len(run.results()["peaks"]) == len(rig.on("peak", final=True)) == len(counts) // 40
        assert run.journal("events")[0]["topic"] == "run"


def test_it_is_recovered_before_idle_and_only_once(crashed, left_open, tmp_path):
    with pytest.raises(OSError, match="already open for write"):
        h5py.File(left_open)
    with RecordedRun(left_open) as run:
        assert next(run.blocks(), None) is not None
    with rig_in(tmp_path) as rig:
        assert_recovered(rig, left_open, crashed[1])
    with rig_in(tmp_path) as rig:
        assert not rig.on("run")


@pytest.mark.parametrize("step", ["_copy", "RunResults.store", "RunResults.write_folder"])
def test_a_death_at_each_step_of_recovery_loses_nothing_more(
    crashed, left_open, tmp_path, monkeypatch, step
):
    with RecordedRun(left_open) as run:
        spectra = run.spectra

    def die(*_):
        if not (tmp_path / "again").exists():
            shutil.copytree(tmp_path / "data", tmp_path / "again/data", ignore=NOT_THE_LOCK)
        raise OSError("killed")

    with monkeypatch.context() as patch:
        patch.setattr(f"{recovery.__name__}.{step}", die)
        with rig_in(tmp_path) as rig:
            assert "could not be recovered" in rig.wait("alarm")["message"]
    again = tmp_path / "again/data/runs" / left_open.name
    with rig_in(tmp_path / "again") as rig:
        assert_recovered(rig, again, crashed[1])
    assert len(stored(again)) == spectra


def test_damage_is_named_and_the_original_is_kept(left_open, tmp_path):
    spoil(left_open, "counts", chunk=4)
    before = left_open.read_bytes()
    with rig_in(tmp_path) as rig:
        assert "spectra 40 to 49" in rig.wait("alarm", kind="recovery")["message"]
        assert rig.end()["missing_spectra"] == 10
    assert left_open.with_suffix(".damaged").read_bytes() == before


def test_a_file_beyond_recovery_is_left_alone_and_the_daemon_still_serves(left_open, tmp_path):
    left_open.write_bytes(b"\0" * 5000)
    with rig_in(tmp_path) as rig:
        assert "spectra are kept" in rig.wait("alarm", kind="recovery")["action"]
        assert rig.end(rig.start())["outcome"] == "completed"
    assert left_open.read_bytes() == b"\0" * 5000


def test_a_run_that_was_ready_but_never_started_leaves_no_file(tmp_path):
    with rig_in(tmp_path, '[run]\nstart = "autosampler"\n') as rig:
        rig.start()
        rig.state("ready")
        shutil.copytree(rig.data, tmp_path / "after/data", ignore=NOT_THE_LOCK)
    with rig_in(tmp_path / "after") as rig:
        assert not list((rig.data / "runs").iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_disk_that_really_refuses_leaves_an_alarm_and_a_readable_file(lab):
    broker = lab.mosquitto()
    heard = lab.subscriber(broker.port)
    daemon = lab.serve_until_idle(broker, heard, env={"LARGEST_FILE_BYTES": 1_000_000})
    end = heard.end(heard.start("long"))
    assert "File too large" in heard.wait("alarm", kind="disk")["message"]
    assert heard.states()[-1] == "fault"
    assert end["outcome"] == stored(end["file"], "outcome") == "fault"
    assert len(stored(end["file"], "counts")) == len(stored(end["file"])) == end["spectra"] > 400
    assert heard.command("reset")["ok"]
    assert heard.end(heard.start("short"))["outcome"] == "completed"
    daemon.terminate()
    assert daemon.wait() == 0
