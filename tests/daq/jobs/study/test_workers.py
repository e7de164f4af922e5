import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from daq.jobs.study.cluster import run_on_cluster
from daq.jobs.study.local import LOST, run_locally
from daq.runtime.errors import UserError
from tests.daq.jobs.study.chores import chore
from tests.daq.processes import ROOT, ending, free_port
from tests.daq.rig import until

pytestmark = pytest.mark.slow


def started(role, address, folder):
    command = [sys.executable, "-m", "tests.daq.jobs.study.chores", role, address, folder]
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return ending(subprocess.Popen(command, cwd=ROOT, env=env))


@pytest.fixture
def address(tmp_path):
    """Of a scheduler with two workers."""
    address = f"tcp://127.0.0.1:{free_port()}"
    with ExitStack() as stack:
        for role in ("scheduler", "worker", "worker"):
            stack.enter_context(started(role, address, tmp_path))
        until(lambda: len(list(tmp_path.glob("*.ready"))) == 3, "the cluster")
        yield address


def test_a_lost_local_worker_costs_at_most_its_own_run(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    items = [tmp_path / name for name in ("fatal", "a", "once", "b")]
    outcomes = {path.name: said for path, said in run_locally(chore, items, workers=2)}
    assert outcomes == {"fatal": LOST, "a": "1", "once": "1", "b": "1"}


def test_a_cluster_gives_the_results_of_process_and_outlives_a_worker(
    gcvuv, drifting, address, tmp_path
):
    library = ("--library", drifting.library)
    gcvuv("batch", *drifting.files, *library, "--out", "out", "--scheduler", address)
    for day, file in enumerate(drifting.files):
        gcvuv("process", file, *library, "--out", "alone")
        peaks = Path("alone/peaks.csv").read_bytes()
        assert b"xylene" in peaks
        assert Path(f"out/runs/day {day}_run/peaks.csv").read_bytes() == peaks

    items = [tmp_path / name for name in ("once", "a", "b")]
    assert dict(run_on_cluster(chore, items, address, print)) == dict.fromkeys(items, "1")


def test_a_lost_scheduler_ends_the_batch_with_advice(tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"
    with started("scheduler", address, tmp_path) as scheduler:
        until(lambda: list(tmp_path.glob("*.ready")), "the scheduler")
        with pytest.raises(UserError, match="again to resume"):
            list(run_on_cluster(chore, [tmp_path], address, warn=lambda _: scheduler.kill()))
