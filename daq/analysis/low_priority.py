"""What makes a process give way to a live run."""

import os
import subprocess
import sys
from contextlib import suppress

_NICER_BY = 10
if sys.platform == "win32":
    CREATION_FLAGS = subprocess.BELOW_NORMAL_PRIORITY_CLASS | subprocess.CREATE_NO_WINDOW
else:
    CREATION_FLAGS = 0


def lower_priority(pid: int) -> None:
    """Of a process that was started with `CREATION_FLAGS`, which see to it on Windows."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0) + _NICER_BY)
