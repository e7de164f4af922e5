"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.runtime.nrt import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

QUICK_CACHE_VERSIONS = {(0, 68)}
"""Releases of numba whose private names `_QuickCache` has been tried with."""


class _QuickCache(caching.FunctionCache):
    """Loads machine code without setting up the compiler, which costs a third of a second."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    return _compiled(function, set())


def summing_kernel(function: Function) -> Function:
    """A kernel that may add in any order. The order is fixed when it is compiled."""
    return _compiled(function, {"reassoc", "contract"})


def _compiled(function: Function, fastmath: set[Any]) -> Function:
    compiler = numba.njit(nogil=True, cache=True, error_model="numpy", fastmath=fastmath or False)
    dispatcher: Any = compiler(function)
    if numba.version_info.short in QUICK_CACHE_VERSIONS and hasattr(dispatcher, "_cache"):
        dispatcher._cache = _QuickCache(function)  # type: ignore[no-untyped-call]
    return cast(Function, dispatcher)
