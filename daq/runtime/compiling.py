"""Tells the user why the first analysis after an installation is slow."""

import sys
from functools import cache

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


@cache
def _announce() -> None:
    print(NOTICE, file=sys.stderr, flush=True)
