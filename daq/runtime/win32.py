"""Calls into Windows' own libraries."""

import ctypes
import sys
from typing import Any

if sys.platform == "win32":
    callback_type = ctypes.WINFUNCTYPE
else:
    callback_type = ctypes.CFUNCTYPE

_callbacks: list[object] = []


def library(name: str) -> Any:
    """None on another system. Each is a new object, so its argument types are ours alone."""
    found = None
    if sys.platform == "win32":
        found = ctypes.WinDLL(name)
    return found


def declared(function: Any, result: Any, *arguments: Any) -> Any:
    """Without its types, ctypes would cut each handle to 32 bits."""
    function.restype, function.argtypes = result, arguments
    return function


def kept(callback: Any) -> Any:
    """Windows holds only a callback's address, and may still be in it when it is withdrawn."""
    _callbacks.append(callback)
    return callback


def require(result: Any, call: str) -> Any:
    if not result:
        raise OSError(f"{call} failed")
    return result
