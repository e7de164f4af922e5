"""Compiles the analysis beside a run that does not wait for it."""

import logging
import subprocess
import sys
from collections.abc import Callable, Sequence

from daq.runtime.compiling import without_compiling
from daq.runtime.threads import Worker

log = logging.getLogger(__name__)
# -P keeps a script in the user's folder from being taken for one of Python's modules.
_COMMAND = (sys.executable, "-P", "-c", "from processing.pipeline import warm_up; warm_up()")

if sys.platform == "win32":
    _FLAGS, _GROUP = subprocess.CREATE_NO_WINDOW, None
else:
    _FLAGS, _GROUP = 0, 0  # in a group of its own, Ctrl-C does not reach it


def _load_kernels() -> None:
    from processing.pipeline import warm_up

    warm_up()


class Compiler:
    """Another process fills numba's cache: here it would take Python's lock from the detector."""

    def __init__(
        self, load: Callable[[], None] = _load_kernels, command: Sequence[str] = _COMMAND
    ) -> None:
        self._load = load
        self._command = command
        self._process: subprocess.Popen[bytes] | None = None
        self._worker = Worker("compiler", self._work)

    def start(self) -> None:
        """Load the kernels if all are in the cache. If not, return at once and be `busy`."""
        if not without_compiling(self._load):
            log.info("Compiling the analysis.")
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                creationflags=_FLAGS,
                process_group=_GROUP,
            )
            self._worker.start()

    def busy(self) -> bool:
        return self._worker.alive

    def close(self) -> None:
        """What has been compiled so far stays in the cache."""
        self._worker.stopping.set()
        if self._process:
            self._process.kill()
            self._process.wait()
        self._worker.join()

    def _work(self) -> None:
        assert self._process
        status = self._process.wait()
        if self._worker.stopping.is_set():
            return
        if status:
            log.warning("The compiler ended with status %s, so the daemon does the rest.", status)
        self._load()
