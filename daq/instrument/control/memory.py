"""Keeps a daemon that runs for months as small as it was after its first run."""

import ctypes
import gc
import sys


def release_memory() -> None:
    """Unless asked, glibc keeps what each run's new threads have freed, in a pool for each."""
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
