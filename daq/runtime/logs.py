"""The daemon's log."""

import logging
import os
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

LOG_BYTES = 5_000_000
OLD_LOGS = 5
RETRY_S = 5.0
_MOST_WAITING = 10_000


class _Brief(logging.Formatter):
    """Tracebacks go to the file alone."""

    def format(self, record: logging.LogRecord) -> str:
        return f"{self.formatTime(record, '%H:%M:%S')} {record.getMessage()}"


class _LogFile(logging.Handler):
    """Rolls over in steps that can each fail and be taken up later, and loses nothing by it.

    On Windows a log cannot be moved while another program has it open. The standard handler then
    drops the line, and one more old log at each try.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: BinaryIO | None = self._open()
        self._waiting: deque[bytes] = deque(maxlen=_MOST_WAITING)
        self._next_try_s = 0.0
        super().__init__()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            line = f"{self.format(record)}\n".replace("\n", os.linesep)
        except Exception:  # noqa: BLE001 - a mistake in a message must not fail its caller
            self.handleError(record)
            return
        self._waiting.append(line.encode(errors="backslashreplace"))
        if time.monotonic() >= self._next_try_s:
            try:
                self._roll_over_if_due()
            except OSError:
                self._next_try_s = time.monotonic() + RETRY_S
        self._write()

    def close(self) -> None:
        assert self.lock
        with self.lock:
            self._write()
            self._close_file()
        super().close()

    def _write(self) -> None:
        # A full disk has an alarm of its own, and the line has gone to the terminal.
        with suppress(OSError):
            while self._waiting:
                self._file = self._file or self._open()
                self._file.write(self._waiting[0])
                self._waiting.popleft()

    def _roll_over_if_due(self) -> None:
        """The full log becomes number 0 before any old one is touched, since it may not move."""
        self._shift_old_logs()
        if self._file and self._file.tell() + len(self._waiting[-1]) > LOG_BYTES:
            self._close_file()
            self._path.replace(self._old(0))
            self._shift_old_logs()

    def _shift_old_logs(self) -> None:
        """Only as far as the first gap, which is where an earlier try had to stop."""
        gap = next((n for n in range(OLD_LOGS) if not self._old(n).exists()), OLD_LOGS)
        for number in range(gap, 0, -1):
            self._old(number - 1).replace(self._old(number))

    def _old(self, number: int) -> Path:
        return self._path.with_name(f"{self._path.name}.{number}")

    def _open(self) -> BinaryIO:
        return self._path.open("ab", buffering=0)

    def _close_file(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()


@contextmanager
def logging_to(path: Path, *, quiet: bool = False) -> Iterator[None]:
    """Log to a rotating file and, unless `quiet`, to standard error."""
    file = _LogFile(path)
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    terminal = logging.StreamHandler(sys.stderr)
    terminal.setFormatter(_Brief())
    handlers: list[logging.Handler] = [file] if quiet else [file, terminal]
    root = logging.getLogger()
    logging.getLogger("daq").setLevel(logging.INFO)
    for handler in handlers:
        root.addHandler(handler)
    try:
        yield
    finally:
        for handler in handlers:
            root.removeHandler(handler)
        file.close()
