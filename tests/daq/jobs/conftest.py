import pytest

from daq.jobs.study import job


@pytest.fixture
def performed(monkeypatch):
    """Does a batch's work in this process and lists the samples that needed it."""
    samples = []

    def in_turn(work, tasks, workers):
        for task in tasks:
            samples.append(task.sample)
            yield task, work(task)

    monkeypatch.setattr(job, "run_locally", in_turn)
    monkeypatch.setattr("daq.jobs.study.task.threadpool_limits", lambda _: None)
    return samples
