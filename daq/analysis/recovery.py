"""Finishes the runs that a kill, a power cut or a full disk left open."""

import logging
import shutil
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from daq.analysis.run_results import RunResults
from daq.analysis.supervisor import AnalyserFactory
from daq.mqtt.hub import Hub
from daq.mqtt.message import to_json
from daq.mqtt.reporter import RunReporter
from daq.runtime.errors import UserError
from daq.runtime.locked_files import patiently
from daq.storage.data_folder import DataFolder
from daq.storage.run.journal import EVENTS, TELEMETRY
from daq.storage.run.reader import RecordedRun
from daq.storage.run.writer import HDF5_ERRORS, Outcome, RunWriter, short_cause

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
        for run in self._folder.open_runs():
            if not self._cancelled():
                self.recover(run)

    def recover(self, run: str, outcome: Outcome | None = None) -> bool:
        """Tells whether the run's end was published. `outcome` is what the file failed to take."""
        path, stage = self._folder.run_file(run), self._folder.open_runs().get(run)
        copy = path.with_suffix(".recovering")
        try:
            patiently(copy.unlink, missing_ok=True)
            if stage != "creating" and path.exists():
                with RecordedRun(path) as old:
                    # The recorder may be a moment ahead of the mark.
                    if stage == "started" or old.spectra:
                        return self._recover(old, copy, outcome or old.outcome)
            self._folder.discard(run)
        except (UserError, *HDF5_ERRORS) as error:
            self._hub.alarm(
                "recovery",
                f"Run {run} could not be recovered: {short_cause(error).rstrip('.')}.",
                "Its spectra are kept. The daemon tries again when next started or reset.",
                run=run,
                run_time_s=None,
            )
        finally:
            with suppress(OSError):
                copy.unlink(missing_ok=True)
        return False

    def _recover(self, old: RecordedRun, copy: Path, outcome: Outcome) -> bool:
        try:
            return self._rebuild(old, copy, outcome)
        except HDF5_ERRORS:
            if old.closed:
                raise
            # With no room for the results, there may still be room for a file that opens.
            patiently(copy.unlink, missing_ok=True)
            with closing(RunWriter(copy, old.header, old.dtype)) as new:
                _copy(old, new, outcome)
            _replace(old, copy)
            raise

    def _rebuild(self, old: RecordedRun, copy: Path, outcome: Outcome) -> bool:
        run = old.path.stem
        log.info("Recovering run %s, which was left open.", run)
        for scratch in self._folder.result_folder(run).glob(".partial-*"):
            shutil.rmtree(scratch, ignore_errors=True)
        reporter = RunReporter(self._hub, old.header, recovered=True)
        results = RunResults(reporter, self._folder, old.blocks, self._factory, self._timeout_s)
        with closing(results):
            with closing(RunWriter(copy, old.header, old.dtype)) as new:
                reporter.run_time_s, counts = _copy(old, new, outcome)
                reporter.started()
                results.start()
                while not results.analysis.worker.join(0.1):
                    if self._cancelled():
                        return False
                results.take_off_blank()
                results.judge_suitability()
                results.store(new)
            _replace(old, copy)
            folder = results.write_folder({"outcome": outcome, "damage": old.damage, **counts})
        if not results.unwritten:
            self._folder.mark_closed(run)
        reporter.alarm(
            "recovery",
            " ".join([f"Run {run} had been left open.", *old.damage]),
            f"Its {new.rows} spectra, up to {reporter.run_time_s:.1f} s, were recovered.",
        )
        if folder:
            results.judge_trends()
        reporter.ended(outcome, old.path, folder, **counts)
        return True


def _copy(old: RecordedRun, new: RunWriter, outcome: Outcome) -> tuple[float, dict[str, int]]:
    """Copy all but the results. Gives the time of the last spectrum, and the counts."""
    first, last, last_s = 0, 0, 0.0
    for spectra in old.raw_blocks():
        first = first if new.rows else int(spectra.frame[0])
        last, last_s = int(spectra.frame[-1]) + 1, float(spectra.time_s[-1])
        new.append(spectra)
    for journal in (TELEMETRY, EVENTS):
        new.note(journal, map(to_json, old.journal(journal)))
    new.set_outcome(outcome)
    return last_s, {"spectra": new.rows, "missing_spectra": last - first - new.rows}


def _replace(old: RecordedRun, copy: Path) -> None:
    old.close()  # Windows will not replace a file that is open
    kept = old.path.with_suffix(".damaged")
    if old.damage and not kept.exists():  # what failed a checksum may be worth an expert's while
        shutil.copyfile(old.path, kept)
    patiently(copy.replace, old.path)
