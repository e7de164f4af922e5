"""Files that another program has open, which Windows will not move, replace or remove."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import ParamSpec, TypeVar

PATIENCE_S = 2.0
_PAUSE_S = 0.02
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def patiently(
    action: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Try again for a moment, since a virus scanner opens each file that has just been written."""
    deadline_s = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline_s:
        with suppress(PermissionError):
            return action(*args, **kwargs)
        time.sleep(_PAUSE_S)
    return action(*args, **kwargs)
