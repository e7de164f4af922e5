"""Runs a job of the page in a process of its own, at low priority.

In a thread of the daemon it would share Python's lock, and that of HDF5, with a live run.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from typing import Any

from daq.analysis.low_priority import CREATION_FLAGS, lower_priority
from daq.runtime.errors import UserError

log = logging.getLogger(__name__)
# -P keeps a script in the user's folder from being taken for one of Python's modules.
_COMMAND = (sys.executable, "-P", "-m", "daq.cli.page_jobs")


def run_job(
    job: Mapping[str, Any], progress: Callable[[dict[str, Any]], None] = lambda step: None
) -> list[str]:
    """Gives the job's warnings. If `progress` raises, the job ends at its next step."""
    outcome: dict[str, Any] = {}
    with tempfile.TemporaryFile() as order, tempfile.TemporaryFile() as complaints:
        order.write(json.dumps(job, default=os.fspath).encode())
        order.seek(0)
        with subprocess.Popen(
            _COMMAND,
            stdin=order,
            stdout=subprocess.PIPE,
            stderr=complaints,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            creationflags=CREATION_FLAGS,
        ) as process:
            lower_priority(process.pid)
            for line in process.stdout or ():
                said = json.loads(line) if line.startswith(b'{"') else {}
                if "stage" in said:
                    progress(said)
                else:
                    outcome |= said
        if "warnings" in outcome:
            return list(outcome["warnings"])
        complaints.seek(0)
        raise UserError(outcome.get("error") or _death(process.returncode, complaints.read()))


def _death(status: int, complaints: bytes) -> str:
    text = complaints.decode(errors="replace").strip()
    log.error("A job of the page ended with status %s. %s", status, text)
    cause = text.splitlines()[-1] if text else "the computer may have run out of memory"
    return f"the job ended early, with status {status}: {cause}"
