"""Windows will not rename, replace or remove a file that another program has open."""

import errno
import json
import logging
import math
import os
from pathlib import Path

import pytest

from daq.formats.atomic import replacing
from daq.instrument.control.audit import AuditLog
from daq.runtime import locked_files, logs
from tests.daq.rig import rig_in


class Holder:
    """Refuses each move of a file whose name matches `pattern`, up to `times` in a row."""

    def __init__(self, monkeypatch):
        self.pattern, self.times, self.exclusive = None, math.inf, False
        self.refusals = self._in_a_row = 0
        for name in ("rename", "replace", "remove", "unlink"):
            monkeypatch.setattr(os, name, self._guarded(getattr(os, name)))
        plain, guarded = Path.open, self._guarded(Path.open)
        monkeypatch.setattr(
            Path, "open", lambda *a, **k: (guarded if self.exclusive else plain)(*a, **k)
        )

    def _guarded(self, action):
        def guarded(*paths, **options):
            pattern = self.pattern
            if pattern and any(Path(p).match(pattern) and Path(p).exists() for p in paths):
                if self._in_a_row < self.times:
                    self._in_a_row += 1
                    self.refusals += 1
                    raise PermissionError(errno.EACCES, "in use by another process")
                self._in_a_row = 0
            return action(*paths, **options)

        return guarded


@pytest.fixture
def holder(monkeypatch):
    return Holder(monkeypatch)


@pytest.fixture
def log_lines(tmp_path, monkeypatch):
    """Logs the numbers that it is given."""
    monkeypatch.setattr(logs, "LOG_BYTES", 1000)
    monkeypatch.setattr(logs, "RETRY_S", 0)
    with logs.logging_to(tmp_path / "gcvuv.log", quiet=True):
        yield lambda numbers: [logging.getLogger("daq.test").info("%04d", n) for n in numbers]


def logged(folder):
    """The numbers in each log, from the oldest to the live one."""
    paths = sorted(folder.iterdir(), reverse=True)
    return [[int(line[-4:]) for line in path.read_text().splitlines()] for path in paths]


def joined(files):
    return [number for numbers in files for number in numbers]


@pytest.mark.parametrize("suffix", ["", *(f".{n + 1}" for n in range(logs.OLD_LOGS))])
def test_a_log_that_is_held_costs_no_line_and_no_old_log(tmp_path, holder, log_lines, suffix):
    log_lines(range(300))
    before = logged(tmp_path)
    holder.pattern = f"gcvuv.log{suffix}"
    log_lines(range(300, 600))
    during = logged(tmp_path)
    assert holder.refusals
    # The oldest may give way to a log that has been closed, as at any rollover.
    kept = before if suffix in ("", ".4", ".5") else before[1:]
    assert joined(during) == list(range(kept[0][0], 600))
    assert len(during) >= len(before)

    holder.pattern = None
    log_lines([600])
    assert joined(logged(tmp_path))[-301:] == list(range(300, 601))
    log_lines(range(601, 900))
    sizes = {path.name: path.stat().st_size for path in tmp_path.iterdir()}
    assert set(sizes) == {"gcvuv.log", *(f"gcvuv.log.{n + 1}" for n in range(logs.OLD_LOGS))}
    assert max(sizes.values()) < 1100


def test_lines_wait_for_a_log_that_cannot_be_opened_again(tmp_path, holder, log_lines):
    holder.pattern, holder.exclusive = "gcvuv.log", True
    log_lines(range(60))
    holder.pattern = None
    log_lines([60])
    assert joined(logged(tmp_path)) == list(range(61))


def test_entries_wait_for_the_audit_log_and_keep_their_order(tmp_path, holder):
    audit = AuditLog(tmp_path / "audit.jsonl")
    assert audit.append("alarm", number=0)
    holder.pattern, holder.exclusive = "audit.jsonl", True
    assert not audit.append("alarm", number=1)
    assert holder.refusals == 1, "an abort or an alarm must not wait for the file"
    holder.times = 3
    assert audit.append("command", durable=True, number=2)
    assert [entry["number"] for entry in audit.entries()] == [0, 1, 2]


@pytest.mark.parametrize("pattern", ["state/*", "new/*"])
def test_a_sequence_outlasts_a_scanner_that_opens_each_new_file(tmp_path, holder, pattern):
    with rig_in(tmp_path) as rig:
        holder.pattern, holder.times = pattern, 1
        assert rig.command("sequence", rows=[{"sample": "a", "method": "short"}])["ok"]
        rig.wait("status", where=lambda body: body["state"] in ("cooling", "fault"))
        assert not rig.on("alarm")
        assert rig.end()["results"]
    assert holder.refusals
    assert not rig.on("alarm")
    assert not rig.daemon.folder.open_runs()
    (row,) = json.loads(rig.daemon.folder.sequence.read_text())["rows"]
    assert row["status"] == "completed"


def test_a_run_ends_well_though_its_mark_cannot_be_removed(tmp_path, holder, monkeypatch):
    monkeypatch.setattr(locked_files, "PATIENCE_S", 0)
    with rig_in(tmp_path) as rig:
        holder.pattern = "*.started"
        run = rig.start()
        rig.wait("status", len(rig.messages), lambda body: body["state"] in ("idle", "fault"))
        assert not rig.on("alarm")
        assert rig.end(run)["outcome"] == "completed"
    assert holder.refusals
    holder.pattern, holder.times = "*.h5", holder.refusals + 1
    monkeypatch.setattr(locked_files, "PATIENCE_S", 10)
    with rig_in(tmp_path) as rig:
        assert not rig.daemon.folder.open_runs()
        assert rig.end(run)["outcome"] == "completed"


def test_an_export_waits_for_a_scanner(tmp_path, holder):
    holder.pattern, holder.times = ".*.partial.csv", 2
    with replacing(tmp_path / "peaks.csv") as scratch:
        scratch.write_text("new")
    assert (tmp_path / "peaks.csv").read_text() == "new"
