"""Has runs analysed in another process, at low priority.

There a file can neither take Python's lock from a live run, nor crash or hang the daemon.
"""

import json
import logging
import os
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict
from queue import Empty, SimpleQueue

from daq.analysis.low_priority import CREATION_FLAGS, lower_priority
from daq.inbox.orders import Answer, Order
from daq.runtime.threads import Worker

log = logging.getLogger(__name__)
# -P keeps a script in the user's folder from being taken for one of Python's modules.
COMMAND = (sys.executable, "-P", "-m", "daq.inbox.child")
# HDF5's lock on a file that is being read would make its writer fail.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "HDF5_USE_FILE_LOCKING": "FALSE"}
_STEP_S = 0.1
_DYING_S = 2.0

_GROUP = None if sys.platform == "win32" else 0  # in a group of its own, Ctrl-C does not reach it


class ChildProcess:
    """It takes one order after another, and ends with the daemon."""

    def __init__(self) -> None:
        self.used_s = time.monotonic()
        self._process = process = subprocess.Popen(
            COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | _ENVIRONMENT,
            creationflags=CREATION_FLAGS,
            process_group=_GROUP,
        )
        lower_priority(process.pid)
        self._lines: SimpleQueue[bytes] = SimpleQueue()
        self._complaints: deque[bytes] = deque(maxlen=40)
        self._readers = [
            _reading(process.stdout, self._lines.put),
            _reading(process.stderr, self._complaints.append),
        ]

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, order: Order, timeout_s: float, stopping: threading.Event) -> Answer | None:
        """None if `stopping` was set first. The process is ended unless it answers."""
        assert self._process.stdin
        with suppress(OSError):  # its death shows below
            self._process.stdin.write(json.dumps(asdict(order)).encode() + b"\n")
            self._process.stdin.flush()
        silent_s = 0.0  # counted in steps, so that a computer's sleep is not taken for a hang
        while silent_s < timeout_s and not stopping.is_set():
            ended = not self._readers[0].alive
            try:
                line, silent_s = self._lines.get(timeout=_STEP_S), 0.0
            except Empty:
                if ended:
                    return self._death()
                silent_s += _STEP_S
                continue
            if line.startswith(b"{") and line.endswith(b"\n"):
                self.used_s = time.monotonic()
                self._log_complaints()
                return Answer(**json.loads(line))
        self.close()
        if stopping.is_set():
            return None
        return Answer(
            "hung",
            f"the analysis made no progress for {timeout_s:g} s, and was ended; "
            "if the file is sound, raise inbox.timeout_s",
        )

    def close(self) -> None:
        process = self._process
        process.kill()
        with suppress(subprocess.TimeoutExpired):  # a share that is gone may hold it
            process.wait(_DYING_S)
        if process.stdin:
            with suppress(OSError):
                process.stdin.close()
        for reader, stream in zip(self._readers, (process.stdout, process.stderr), strict=True):
            if reader.join(_DYING_S) and stream:
                stream.close()

    def _death(self) -> Answer:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_DYING_S)
        self.close()
        self._log_complaints()
        return Answer(
            "died",
            f"the analysis crashed with status {self._process.returncode}, perhaps for lack of "
            "memory; gcvuv process on this file may show more",
        )

    def _log_complaints(self) -> None:
        lines = [self._complaints.popleft() for _ in range(len(self._complaints))]
        if text := b"".join(lines).decode(errors="replace").strip():
            log.info("The inbox's analysis said: %s", text)


def _reading(stream: Iterable[bytes] | None, take: Callable[[bytes], None]) -> Worker:
    def read() -> None:
        for line in stream or ():
            take(line)

    worker = Worker("inbox pipe", read)
    worker.start()
    return worker
