"""Notices when numba compiles, which makes the first analysis after an installation slow."""

import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

NOTICE = "gcvuv: compiling the analysis for this computer, once; this can take a minute"


@cache
def announce_compiling() -> None:
    """From now on, print one line if a kernel is not in numba's cache."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _: object) -> None:
            _announce()

        def on_end(self, _: object) -> None:
            """The command's own output shows that it has gone on."""

    event.register("numba:compile", Announcer())


class _NotInCache(Exception):
    pass


def without_compiling(work: Callable[[], None], only: str | None = None) -> bool:
    """Do `work` up to the first kernel that is not in numba's cache; tell whether it got through.

    With the name of a kernel in `only`, the others are compiled.
    """
    from numba.core import event

    thread = threading.get_ident()

    class Refuser(event.Listener):
        def on_start(self, begun: Any) -> None:
            if threading.get_ident() == thread and (
                only is None or only == begun.data["dispatcher"].__name__
            ):
                raise _NotInCache

        def on_end(self, _: object) -> None:
            """Nothing was begun."""

    try:
        with event.install_listener("numba:compile", Refuser()):
            work()
    except _NotInCache:
        return False
    return True


@cache
def _announce() -> None:
    print(NOTICE, file=sys.stderr, flush=True)
