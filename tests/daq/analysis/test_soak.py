"""A short, seeded version of `make soak`. What depends on the machine's speed is left to that."""

import pytest

from benchmarks.soak import kill_repeatedly, run_back_to_back

pytestmark = pytest.mark.slow


def test_kills_at_random_moments_lose_no_run(lab):
    kills = kill_repeatedly(lab, count=5, seed=4, real=False)
    assert len(kills) == 5
    assert "PASS: " in (lab.folder / "validation.txt").read_text("utf-8")


def test_back_to_back_runs_leave_no_thread_or_file_open(lab):
    usage = run_back_to_back(lab, "short", runs=6, speed=200, real=False)
    assert min(each.threads for each in usage[3:]) <= max(each.threads for each in usage[:2])
    assert min(each.handles for each in usage[3:]) <= max(each.handles for each in usage[:2])
