"""Finishes the runs that a kill, a power cut or a full disk left open."""

import logging
import os
import shutil
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from daq.errors import UserError
from daq.messages.hub import Hub
from daq.messages.message import Topic, to_json
from daq.messages.reporter import RunReporter
from daq.runs.analysis import AnalyserFactory
from daq.runs.results import RunResults
from daq.storage.folder import DataFolder
from daq.storage.journal import EVENTS, TELEMETRY
from daq.storage.reader import RecordedRun
from daq.storage.writer import HDF5_ERRORS, Outcome, RunWriter, short_cause

log = logging.getLogger(__name__)


class Recovery:
    """A run is copied to a new file, which takes its place only when it is whole.

    The original is never written to, so a kill during recovery costs nothing but the time.
    """

    def __init__(
        self,
        folder: DataFolder,
        hub: Hub,
        factory: AnalyserFactory,
        timeout_s: float,
        cancelled: Callable[[], bool],
    ) -> None:
        self._folder = folder
        self._hub = hub
        self._factory = factory
        self._timeout_s = timeout_s
        self._cancelled = cancelled

    def recover_all(self) -> None:
        for run in self._folder.runs_marked("creating"):
            self._folder.discard(run)
        for run in self._folder.runs_marked("open"):
            if not self._cancelled():
                self.recover(run)

    def recover(self, run: str, outcome: Outcome | None = None) -> bool:
        """Tells whether the run's end was published. `outcome` is what the file failed to take."""
        path = self._folder.run_file(run)
        copy = path.with_suffix(".recovering")
        try:
            copy.unlink(missing_ok=True)
            if path.exists():
                with RecordedRun(path) as old:
                    if old.spectra or any(e["topic"] == Topic.RUN for e in old.journal(EVENTS)):
                        return self._rebuild(old, copy, outcome or old.outcome)
            self._folder.discard(run)
        except (UserError, *HDF5_ERRORS) as error:
            self._hub.alarm(
                "recovery",
                f"Run {run} could not be recovered: {short_cause(error)}",
                "Its file is left as it is. The daemon tries again when next started or reset.",
                run=run,
                run_time_s=None,
            )
        finally:
            with suppress(OSError):
                copy.unlink(missing_ok=True)
        return False

    def _rebuild(self, old: RecordedRun, copy: Path, outcome: Outcome) -> bool:
        run = old.path.stem
        log.info("Recovering run %s, which was left open.", run)
        for scratch in self._folder.result_folder(run).glob(".partial-*"):
            shutil.rmtree(scratch, ignore_errors=True)
        reporter = RunReporter(self._hub, old.header, recovered=True)
        results = RunResults(reporter, self._folder, old.blocks, self._factory, self._timeout_s)
        with closing(results):
            with closing(RunWriter(copy, old.header, old.dtype)) as new:
                counts = _copy(old, new, reporter)
                new.set_outcome(outcome)
                reporter.started()
                results.start()
                while not results.analysis.worker.join(0.1):
                    if self._cancelled():
                        return False
                results.judge_suitability()
                results.store(new)
            old.close()  # Windows will not replace a file that is open
            if old.damage:
                _keep_original(old.path)
            copy.replace(old.path)
            folder = results.write_folder({"outcome": outcome, "damage": old.damage, **counts})
        if not results.unwritten:
            self._folder.mark_closed(run)
        reporter.alarm(
            "recovery",
            " ".join([f"Run {run} had been left open.", *old.damage]),
            f"Its {new.rows} spectra, up to {reporter.run_time_s:.1f} s, were recovered.",
        )
        reporter.ended(outcome, old.path, folder, **counts)
        return True


def _copy(old: RecordedRun, new: RunWriter, reporter: RunReporter) -> dict[str, int]:
    """Copy the spectra and the stored messages, and count the spectra and their gaps."""
    first = last = 0
    for spectra in old.raw_blocks():
        first, last = first if new.rows else int(spectra.frame[0]), int(spectra.frame[-1]) + 1
        new.append(spectra)
        reporter.run_time_s = float(spectra.time_s[-1])
    for journal in (TELEMETRY, EVENTS):
        new.note(journal, map(to_json, old.journal(journal)))
    return {"spectra": new.rows, "missing_spectra": last - first - new.rows}


def _keep_original(path: Path) -> None:
    """What failed a checksum may still be worth an expert's while."""
    kept = path.with_suffix(".damaged")
    if not kept.exists():
        try:
            os.link(path, kept)
        except OSError:
            shutil.copyfile(path, kept)
