"""The one run that is being reprocessed, and how far it has come."""

import logging
import threading
from collections.abc import Mapping
from typing import Any

from starlette.exceptions import HTTPException

from daq.runtime.errors import UserError
from daq.web.job_process import run_job

log = logging.getLogger(__name__)
_PARTING_S = 10


class Reprocessing:
    def __init__(self) -> None:
        self.status: dict[str, Any] = {"state": "none", "job": 0}
        """It is replaced and never changed, so any thread may read it."""
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def begin(self, run_id: str, job: Mapping[str, Any]) -> int:
        """Gives the job's number, by which a page tells its outcome from a later one's."""
        with self._lock:
            if self.status["state"] == "running":
                raise HTTPException(
                    409, f"{self.status['run']} is being reprocessed. Wait until it is done."
                )
            about = {"job": (number := int(self.status["job"]) + 1), "run": run_id}
            self.status = about | {"state": "running", "stage": "Starting", "done": 0, "total": 0}
            self._thread = threading.Thread(
                target=self._perform, args=(about, job), name="reprocessing", daemon=True
            )
            self._thread.start()
            return number

    def close(self) -> None:
        """The job is not killed, since it may be in the middle of replacing the result."""
        self._closing.set()
        if self._thread:
            self._thread.join(_PARTING_S)

    def _perform(self, about: dict[str, Any], job: Mapping[str, Any]) -> None:
        def progress(step: dict[str, Any]) -> None:
            if self._closing.is_set():
                raise UserError("the program was ended.")
            self.status = about | {"state": "running"} | step

        try:
            self.status = about | {"state": "done", "warnings": run_job(job, progress)}
        except Exception as error:  # whatever it was, the next job must be able to start
            log.debug("Reprocessing %s failed", about["run"], exc_info=True)
            self.status = about | {"state": "failed", "error": str(error)}
