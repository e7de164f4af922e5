"""How kernels are compiled."""

import hashlib
import importlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

TRIED_RELEASES = ("0.68.",)
"""Of numba, with which `jit_shortcuts` has been tried. Any other gets its public interface only."""
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def subroutine(function: Function) -> Function:
    """What only kernels call. It is compiled into them."""
    return cast(Function, _shortcut("subroutine", function) or numba.njit(**_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    # A kernel's code holds that of the kernels that it calls, but numba watches only its own file.
    # It names the cached code after the function, so the name is made to change with those too.
    function.__qualname__ += f"_{_stamp(function.__globals__['__file__'])[:12]}"
    compiled = _shortcut("kernel", function) or numba.njit(cache=True, **_OPTIONS)(function)
    return cast(Function, compiled)


def _shortcut(name: str, function: Callable[..., Any]) -> Any:
    if numba.__version__.startswith(TRIED_RELEASES):
        with suppress(Exception):  # whatever has changed in numba, its public interface serves
            shortcuts = importlib.import_module("processing.jit_shortcuts")
            return getattr(shortcuts, name)(function, _OPTIONS)
    return None


@cache
def _stamp(path: str) -> str:
    """Changes with a module's source, and with that of all of this package that it imports."""
    source = Path(path).read_bytes()
    package = Path(__file__).parent
    digest = hashlib.sha256(source)
    for name in re.findall(rb"^from processing\.([\w.]+) import", source, re.MULTILINE):
        if (module := package.joinpath(*name.decode().split(".")).with_suffix(".py")).is_file():
            digest.update(_stamp(str(module)).encode())
    return digest.hexdigest()
