"""A list of samples that runs unattended, and remembers on disk which have been injected."""

import json
import logging
import threading
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from daq.mqtt.hub import Hub
from daq.mqtt.message import Message, Topic
from daq.runtime.errors import Fault, UserError
from daq.storage.data_folder import write_durably

log = logging.getLogger(__name__)
FORMAT_VERSION = 2
_UNDER_WAY = ("preparing", "armed", "running")
_AFTER_A_RESTART = {"preparing": "waiting", "armed": "uncertain", "running": "interrupted"}
_TROUBLE = {
    "uncertain": "may or may not have been injected",
    "interrupted": "was interrupted, and some of the sample may still be on the column",
    "fault": "ended in a fault",
    "aborted": "was aborted",
    "stopped": "was stopped",
}


@dataclass(frozen=True)
class Row:
    sample: str
    method: str
    status: str = "waiting"
    run: str | None = None
    operator: str | None = None
    """Who began the sequence. Version 1 of the file has none."""
    blank: bool = False
    """It is taken off the later rows that have its method, up to the next blank."""


class Sequence:
    """A row is saved as `armed` before its injection is allowed, and is never armed again."""

    def __init__(self, path: Path, hub: Hub) -> None:
        self.rows: list[Row] = []
        self.paused: str | None = None
        """Why no further row starts."""
        self._path = path
        self._hub = hub
        self._lock = threading.RLock()

    @property
    def unfinished(self) -> bool:
        return any(row.status in ("waiting", *_UNDER_WAY) for row in self.rows)

    def restore(self) -> None:
        """Take up the saved sequence. It goes on by itself unless a sample was under way."""
        if not self._path.exists():
            self._hub.publish(self._message())
            return
        try:
            saved = json.loads(self._path.read_text("utf-8"))
            if saved["format_version"] > FORMAT_VERSION:
                raise ValueError(f"format_version {saved['format_version']} is a newer release's")
            self.rows, self.paused = [Row(**row) for row in saved["rows"]], saved["paused"]
        except (ValueError, KeyError, TypeError) as error:
            raise UserError(
                f"{self._path}: cannot be read ({error}). See in the audit log which samples "
                "have run, then delete it."
            ) from None
        for index, row in enumerate(self.rows):
            if row.status in _AFTER_A_RESTART:
                self.mark(index, _AFTER_A_RESTART[row.status], row.run)
        self._hub.publish(self._message())

    def begin(self, rows: Iterable[Row]) -> None:
        with self._lock:
            if self.unfinished:
                raise UserError("a sequence is under way. Let it end, or cancel it.")
            self.rows, self.paused = list(rows), None
            self._changed()

    def next(self) -> tuple[int, Row] | None:
        with self._lock:
            waiting = ((i, row) for i, row in enumerate(self.rows) if row.status == "waiting")
            return None if self.paused else next(waiting, None)

    def blank_before(self, index: int) -> str | None:
        """The run of the latest blank that serves a row."""
        with self._lock:
            method = self.rows[index].method
            blanks = (row for row in reversed(self.rows[:index]) if row.blank)
            runs = (row.run for row in blanks if (row.method, row.status) == (method, "completed"))
            return next(runs, None)

    def mark(self, index: int, status: str, run: str | None) -> None:
        """Note how far a row has come. Whatever is not a completed run needs a person to look."""
        with self._lock:
            if index >= len(self.rows) or self.rows[index].run not in (None, run):
                return
            if status == "waiting" and self.paused == "cancelled":
                status = "cancelled"
            kept = None if status in ("waiting", "cancelled") else run
            row = self.rows[index] = replace(self.rows[index], status=str(status), run=kept)
            if status in _TROUBLE:
                self.hold(f"Row {index + 1} ({row.sample}) {_TROUBLE[status]}.")
            if not self._changed() and status == "armed":
                raise Fault("disk", f"{self._path} cannot be written.")

    def hold(self, why: str) -> None:
        """Pause of the daemon's own accord, with an alarm."""
        if self.pause(why):
            self._hub.alarm("sequence", why, "The sequence is paused until it is resumed.")

    def pause(self, why: str) -> bool:
        with self._lock:
            if self.paused or not self.unfinished:
                return False
            self.paused = why
            self._changed()
            return True

    def resume(self, retry: bool) -> None:
        """With `retry`, the operator says that the `uncertain` sample was not injected."""
        with self._lock:
            if retry:
                self._rename("uncertain", "waiting")
            if not self.unfinished or self.paused == "cancelled":
                raise UserError("no sample is waiting.")
            self._rename("uncertain", "skipped")
            self.paused = None
            self._changed()

    def cancel(self) -> None:
        with self._lock:
            self._rename("waiting", "cancelled")
            self.paused = "cancelled"
            self._changed()

    def _rename(self, old: str, new: str) -> None:
        self.rows = [
            replace(row, status=new, run=None) if row.status == old else row for row in self.rows
        ]

    def _message(self) -> Message:
        state = ("paused" if self.paused else "active") if self.unfinished else "finished"
        fields = {
            "state": state if self.rows else "none",
            "reason": self.paused if state == "paused" else None,
            "rows": [asdict(row) for row in self.rows],
        }
        return Message(Topic.SEQUENCE, fields)

    def _changed(self) -> bool:
        """Publish and save; tells whether it was saved."""
        message = self._message()
        saved = {"format_version": FORMAT_VERSION, "paused": self.paused}
        try:
            write_durably(self._path, json.dumps(saved | {"rows": message.fields["rows"]}))
        except OSError as error:
            log.error("%s cannot be written: %s", self._path, error.strerror)
            return False
        finally:
            self._hub.publish(message)
        return True
