"""Compiles the analysis with the help of another process, which fills numba's cache."""

import logging
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress

from daq.runtime.compiling import announce_compiling, without_compiling
from daq.runtime.threads import Worker

log = logging.getLogger(__name__)
# -P keeps a script in the user's folder from being taken for one of Python's modules.
_PYTHON = (sys.executable, "-P", "-c")
# Looking for garbage among numba's objects would take a tenth of the time.
_CALL = "import gc; gc.disable(); from {0} import {1}; {1}(); gc.freeze()"
_COMMAND = (*_PYTHON, _CALL.format("processing.pipeline", "warm_up"))
_FIT = (*_PYTHON, _CALL.format("processing.deconvolution.fitting.fit", "warm_up_the_fit"))

if sys.platform == "win32":
    _FLAGS, _GROUP = subprocess.CREATE_NO_WINDOW, None
else:
    _FLAGS, _GROUP = 0, 0  # in a group of its own, Ctrl-C does not reach it


def compile_the_fit(command: Sequence[str] = _FIT) -> None:
    """If the fit's kernels are not in the cache, have them compiled while this process does others.

    Whatever is still missing afterwards is compiled when it is first called, with a notice.
    """
    from processing.deconvolution.fitting.descent import descend
    from processing.deconvolution.fitting.fit import warm_up_the_fit

    is_cached = without_compiling(warm_up_the_fit)
    announce_compiling()
    if is_cached:
        return
    with suppress(OSError), _started(command) as process:
        try:
            without_compiling(_load_kernels, only=descend.__name__)
            process.wait()
        finally:
            process.kill()


def compile_kernels() -> None:
    """Return once every kernel is loaded."""
    log.info("Loading the analysis.")
    compile_the_fit()
    _load_kernels()


def _load_kernels() -> None:
    from processing.pipeline import warm_up

    warm_up()


def _started(command: Sequence[str]) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=_FLAGS,
        process_group=_GROUP,
    )


class Compiler:
    """For a run that does not wait. Compiling here would take Python's lock from the detector."""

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
            self._process = _started(self._command)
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
