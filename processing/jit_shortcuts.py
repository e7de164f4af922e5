"""Quicker compiling and loading, through private names of numba. `jit` can do without them."""

import io
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime.nrt import rtsys


def subroutine(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Without the wrappers that only a caller in Python or C needs."""
    options = options | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(**options)(function)
    template = dispatcher.get_call_template
    # numba would compile it once more for each constant that it is called with.
    dispatcher.get_call_template = lambda kinds, named: template(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return dispatcher


def kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    options = options | {"no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(**options)(function)
    if not isinstance(dispatcher._cache, caching.NullCache):
        raise TypeError("numba keeps its cache elsewhere")
    dispatcher._cache = _QuickCache(function)
    return dispatcher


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
