"""How kernels are compiled."""

import hashlib
import io
import pickle
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.runtime.nrt import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

QUICK_CACHE_VERSIONS = {(0, 68)}
"""Releases of numba whose private names `_QuickCache` has been tried with."""
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


class _QuickCache(caching.FunctionCache):
    """Loads machine code without setting up the compiler, which costs a third of a second."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        files: Any = self._cache_file
        files._load_data = lambda name: _Loader.read(Path(files._data_path(name)))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]


class _Loader(pickle.Unpickler):
    """Code that allocates names the compiler's modules as its globals, but never reads those."""

    @classmethod
    def read(cls, path: Path) -> Any:
        return cls(io.BytesIO(path.read_bytes())).load()

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if (module, name) != ("numba.core.environment", "_rebuild_env"):
            return found
        return lambda home, *rest: found("numba" if home.startswith("numba.") else home, *rest)


def subroutine(function: Function) -> Function:
    """What only kernels call. It is compiled into them."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(**options)(function)
    template = dispatcher.get_call_template
    # numba would compile it once more for each constant that it is called with.
    dispatcher.get_call_template = lambda kinds, named: template(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    is_quick = numba.version_info.short in QUICK_CACHE_VERSIONS
    dispatcher: Any = numba.njit(cache=not is_quick, **_OPTIONS)(function)
    if is_quick and hasattr(dispatcher, "_cache"):
        dispatcher._cache = _QuickCache(function)
    # A kernel's code holds that of the kernels that it calls, but numba watches only its own file.
    if index := getattr(getattr(dispatcher, "_cache", None), "_cache_file", None):
        index._source_stamp = _stamp(function.__globals__["__file__"])
    return cast(Function, dispatcher)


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
