"""A thread whose failure its owner hears of."""

import logging
import threading
from collections.abc import Callable

log = logging.getLogger(__name__)


class Worker:
    """Runs `work` in a thread. One that hangs in a device never keeps the process alive."""

    def __init__(self, name: str, work: Callable[[], None]) -> None:
        self.stopping = threading.Event()
        self.error: Exception | None = None
        self._work = work
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def join(self, timeout_s: float | None = None) -> bool:
        """Wait, and tell whether it has ended."""
        if self.alive:
            self._thread.join(timeout_s)
        return not self.alive

    def stop(self, timeout_s: float | None = None) -> bool:
        self.stopping.set()
        return self.join(timeout_s)

    def check(self) -> None:
        """Raise, in the caller's thread, what ended the work."""
        if self.error:
            raise self.error

    def _run(self) -> None:
        try:
            self._work()
        except Exception as error:
            log.debug("%s ended with an error", self._thread.name, exc_info=True)
            self.error = error


def repeating(name: str, interval_s: float, step: Callable[[], None]) -> Worker:
    """A worker that calls `step` after every interval, until it is stopped."""

    def work() -> None:
        while not worker.stopping.wait(interval_s):
            step()

    worker = Worker(name, work)
    return worker
