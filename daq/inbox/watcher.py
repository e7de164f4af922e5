"""Looks into the inbox again and again, and decides when a run in it is complete.

It polls, since a network share does not reliably report changes.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from daq.formats.imported_runs import is_run_folder
from daq.inbox.intake import Intake, Postponed
from daq.inbox.listing import Arrival, list_runs
from daq.mqtt.hub import Hub
from daq.runtime.errors import UserError
from daq.runtime.open_files import being_written
from daq.runtime.threads import Worker
from daq.settings.instrument import Instrument
from daq.storage.data_folder import DataFolder

log = logging.getLogger(__name__)
RETRY_S = 30.0
STUCK_S = 600.0
_LOOK_S = 1.0
_REST_PER_LOOK = 4
"""A large or slow inbox is left alone for so many times as long as a look at it takes."""
_SHUTDOWN_S = 10.0


@dataclass
class _Waiting:
    stamp: str
    since_s: float
    due_s: float
    told: str = ""
    """The last alarm, which is not repeated."""


class Watcher:
    def __init__(
        self,
        inbox: Path,
        settings: Instrument,
        folder: DataFolder,
        hub: Hub,
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.inbox = inbox.absolute()
        self.worker = Worker("inbox", self._work)
        self.intake = Intake(settings, folder, hub, self.worker.stopping)
        self._settings = settings.inbox
        self._own = {folder.root.resolve()}
        self._clock_s = clock_s
        self._waiting: dict[str, _Waiting] = {}
        self._unread: set[Path] = set()
        self._look_s = 0.0
        _check_place(self.inbox, folder)

    def start(self) -> None:
        log.info("Watching the inbox %s", self.inbox)
        self.worker.start()

    def close(self) -> None:
        """A run that is being analysed is left for the next start."""
        if self.worker.stop(_SHUTDOWN_S):
            self.intake.close()

    def step(self) -> None:
        """Look once, and take each run that is complete, the oldest first."""
        began_s = self._clock_s()
        runs, unread = list_runs(self.inbox, self._settings.ignores, self._own)
        self._report(unread)
        runs = {name: run for name, run in runs.items() if not self.intake.is_settled(name, run)}
        now_s, before = self._clock_s(), self._waiting
        self._look_s = now_s - began_s
        self._waiting = {
            name: before[name]
            if name in before and before[name].stamp == run.stamp
            else _Waiting(run.stamp, now_s, now_s + self._settings.quiet_s)
            for name, run in runs.items()
        }
        for name in sorted(runs, key=lambda name: (runs[name].modified_ns, name)):
            # Only a look that began after the quiet time shows that nothing changed in it.
            if self._waiting[name].due_s <= began_s and not self.worker.stopping.is_set():
                self._offer(name, runs[name], self._waiting[name])
        self.intake.rest()

    def _offer(self, name: str, run: Arrival, waiting: _Waiting) -> None:
        try:
            if not (reason := _unfinished(run)):
                self.intake.take(name, run)
            elif self._clock_s() - waiting.since_s >= STUCK_S:
                self._tell(run, waiting, reason, "It is processed as soon as it is complete.")
        except Exception as error:  # the next run must have its turn
            expected = isinstance(error, Postponed | UserError | OSError)
            log.debug("%s was postponed", run.path, exc_info=True)
            waiting.due_s = self._clock_s() + RETRY_S
            what = f"{run.path} cannot be processed yet: {error if expected else repr(error)}"
            self._tell(run, waiting, what, f"It is tried again every {RETRY_S:g} s.")

    def _tell(self, run: Arrival, waiting: _Waiting, what: str, action: str) -> None:
        if waiting.told != what:
            waiting.told = what
            self.intake.alarm(run.path, what, action)

    def _report(self, unread: dict[Path, OSError]) -> None:
        for path in sorted(unread.keys() - self._unread):
            self.intake.alarm(
                path,
                f"it cannot be read ({unread[path].strerror}); check the path, the share and "
                "the daemon's rights",
                "The daemon keeps trying, and then processes whatever has arrived.",
            )
        if self.inbox in self._unread - unread.keys():
            log.info("The inbox %s can be read again.", self.inbox)
        self._unread = set(unread)

    def _work(self) -> None:
        told = ""
        try:
            while not self.worker.stopping.is_set():
                try:
                    self.step()
                except Exception as error:  # an inbox must not fall silent
                    if told != (told := repr(error)):
                        log.exception("The inbox failed")
                        self.intake.alarm(self.inbox, f"watching failed with {told}", "It goes on.")
                pause_s = min(_LOOK_S, self._settings.quiet_s / 2)
                self.worker.stopping.wait(max(pause_s, _REST_PER_LOOK * self._look_s))
        finally:
            self.intake.close()


def _unfinished(run: Arrival) -> str | None:
    if run.path.is_dir() and not is_run_folder(run.path):
        return "it holds no .ch, .uv or .ms file"
    return "another program keeps it open for writing" if being_written(run.files) else None


def _check_place(inbox: Path, folder: DataFolder) -> None:
    """An inbox that is missing is waited for, since a share may come up after the daemon."""
    try:
        place, is_file = inbox.resolve(), inbox.is_file()
    except OSError:
        return
    if is_file or place.suffix.lower() == ".d":
        raise UserError(
            f"{inbox}: this is one file or run. Name the folder that runs are saved in."
        )
    written = (folder.inbox_results.parent, folder.inbox_records.parent, folder.log.parent)
    if place == folder.root.resolve() or any(place.is_relative_to(p.resolve()) for p in written):
        raise UserError(f"{inbox}: the daemon keeps its own files here. Choose another inbox.")
