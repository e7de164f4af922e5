"""The append-only record of every command, reply, change of state and alarm."""

import json
import logging
import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from daq.messages.message import Message, Topic, now, to_json

log = logging.getLogger(__name__)
FORMAT_VERSION = 1


class AuditLog:
    """JSON lines. The file is opened for each, so it may be marked append-only or be archived."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()

    def append(self, entry: str, *, durable: bool = False, **fields: Any) -> bool:
        """Tells whether it was written. A `durable` entry also outlasts a power cut."""
        line = to_json({"format_version": FORMAT_VERSION, "time": now(), "entry": entry, **fields})
        try:
            with self._path.open("a+b") as file:
                with self._lock:
                    # A line that a full disk or a power cut left unfinished must not spoil this.
                    if file.seek(0, os.SEEK_END):
                        file.seek(-1, os.SEEK_END)
                    torn = file.read(1) not in (b"", b"\n")
                    file.write(b"\n" * torn + line.encode() + b"\n")
                    file.flush()
                if durable:
                    os.fsync(file.fileno())
        except OSError as error:
            log.error("%s cannot be written: %s", self._path, error.strerror)
            return False
        return True

    def hear(self, message: Message) -> None:
        """A listener for the hub."""
        if message.topic in (Topic.STATUS, Topic.ALARM, Topic.RUN):
            self.append(message.topic, **message.fields)

    def entries(self) -> Iterator[dict[str, Any]]:
        """From the oldest, leaving out lines that are not whole."""
        if not self._path.is_file():
            return
        with self._path.open("rb") as file:
            for line in file:
                with suppress(ValueError):
                    if isinstance(entry := json.loads(line), dict):
                        yield entry
