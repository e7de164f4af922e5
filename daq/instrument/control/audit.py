"""The append-only record of every command, reply, change of state and alarm."""

import json
import logging
import os
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from daq.mqtt.message import Message, Topic, now, to_json
from daq.runtime.locked_files import patiently

log = logging.getLogger(__name__)
FORMAT_VERSION = 1
_MOST_WAITING = 10_000


class AuditLog:
    """JSON lines. The file is opened for each, so it may be marked append-only or be archived."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._waiting: deque[bytes] = deque(maxlen=_MOST_WAITING)

    def append(self, entry: str, *, durable: bool = False, **fields: Any) -> bool:
        """Tells whether it was written. A `durable` entry also outlasts a power cut.

        While another program holds the file, entries are kept, and go in with a later one.
        """
        line = to_json({"format_version": FORMAT_VERSION, "time": now(), "entry": entry, **fields})
        own = line.encode() + b"\n"
        try:
            with self._open(own, durable) as file:
                with self._lock:
                    # A line that a full disk or a power cut left unfinished must not spoil this.
                    if file.seek(0, os.SEEK_END):
                        file.seek(-1, os.SEEK_END)
                    torn = file.read(1) not in (b"", b"\n")
                    lines = [self._waiting.popleft() for _ in range(len(self._waiting))]
                    file.write(b"\n" * torn + b"".join(lines) + own)
                    file.flush()
                if durable:
                    os.fsync(file.fileno())
        except OSError as error:
            log.error("%s cannot be written: %s", self._path, error.strerror)
            return False
        return True

    def _open(self, line: bytes, durable: bool) -> BinaryIO:
        """Only those who wait for the disk also wait for another program to let go."""
        try:
            return patiently(self._path.open, "a+b") if durable else self._path.open("a+b")
        except PermissionError:
            self._waiting.append(line)
            raise

    def hear(self, message: Message) -> None:
        """A listener for the hub."""
        if message.topic in (Topic.STATUS, Topic.ALARM, Topic.RUN):
            self.append(message.topic, **message.fields)

    def entries(self) -> Iterator[dict[str, Any]]:
        """From the oldest, leaving out lines that are not whole."""
        if not self._path.is_file():
            return
        with patiently(self._path.open, "rb") as file:
            for line in file:
                with suppress(ValueError):
                    if isinstance(entry := json.loads(line), dict):
                        yield entry
