"""A window that is never shown, through which Windows tells of a logoff or a shutdown.

A process that has loaded user32.dll is not told of them through its console, and importing
ctypes is enough to load it.
"""

import ctypes
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from ctypes import POINTER, byref, c_int
from ctypes.wintypes import (
    ATOM,
    BOOL,
    DWORD,
    HANDLE,
    HWND,
    LPARAM,
    LPCWSTR,
    LPVOID,
    MSG,
    UINT,
    WPARAM,
)
from typing import Any

from daq.runtime.threads import Worker
from daq.runtime.win32 import callback_type, declared, kept, require

_NAME = "gcvuv"
_WM_CLOSE, _WM_ENDSESSION, _WM_APP = 0x10, 0x16, 0x8000
_ENDSESSION_LOGOFF = 0x80000000
_PATIENCE_S = 5.0
_MESSAGE = (HWND, UINT, WPARAM, LPARAM)
_Procedure = callback_type(ctypes.c_ssize_t, *_MESSAGE)


class _WindowClass(ctypes.Structure):
    """WNDCLASSW."""

    _fields_ = (
        ("style", UINT),
        ("lpfnWndProc", _Procedure),
        ("cbClsExtra", c_int),
        ("cbWndExtra", c_int),
        ("hInstance", HANDLE),
        ("hIcon", HANDLE),
        ("hCursor", HANDLE),
        ("hbrBackground", HANDLE),
        ("lpszMenuName", LPCWSTR),
        ("lpszClassName", LPCWSTR),
    )


@contextmanager
def hidden_window(kernel32: Any, user32: Any, end: Callable[[bool], None]) -> Iterator[None]:
    """`end` is told whether it is a logoff. It runs in the window's own thread."""
    opened: Future[int] = Future()

    def work() -> None:
        with ExitStack() as stack:
            try:
                opened.set_result(_open(kernel32, user32, end, stack))
            except Exception as error:  # noqa: BLE001 - handed to the thread that waits
                opened.set_exception(error)
            else:
                _dispatch(user32)

    worker = Worker("window", work)
    worker.start()
    window = opened.result(_PATIENCE_S)
    try:
        yield
    finally:
        declared(user32.PostMessageW, BOOL, *_MESSAGE)(window, _WM_APP, 0, 0)
        worker.join(_PATIENCE_S)


def _open(kernel32: Any, user32: Any, end: Callable[[bool], None], stack: ExitStack) -> int:
    by_default = declared(user32.DefWindowProcW, ctypes.c_ssize_t, *_MESSAGE)

    def procedure(window: int, message: int, wparam: int, lparam: int) -> int:
        # WM_QUERYENDSESSION comes earlier, but another program may still call the end off.
        if message == _WM_ENDSESSION and wparam:
            end(bool(lparam & _ENDSESSION_LOGOFF))
        elif message == _WM_CLOSE:  # from taskkill
            end(False)
        else:
            return int(by_default(window, message, wparam, lparam))
        return 0

    module = declared(kernel32.GetModuleHandleW, HANDLE, LPCWSTR)(None)
    window_class = _WindowClass(
        lpfnWndProc=kept(_Procedure(procedure)), hInstance=module, lpszClassName=_NAME
    )
    register = declared(user32.RegisterClassW, ATOM, POINTER(_WindowClass))
    require(register(byref(window_class)), "RegisterClassW")
    stack.callback(declared(user32.UnregisterClassW, BOOL, LPCWSTR, HANDLE), _NAME, module)
    look, owners = (DWORD, c_int, c_int, c_int, c_int), (HWND, HANDLE, HANDLE)
    create = declared(user32.CreateWindowExW, HWND, DWORD, LPCWSTR, LPCWSTR, *look, *owners, LPVOID)
    window = create(0, _NAME, _NAME, 0, 0, 0, 0, 0, None, None, module, None)
    require(window, "CreateWindowExW")
    stack.callback(declared(user32.DestroyWindow, BOOL, HWND), window)
    return int(window)


def _dispatch(user32: Any) -> None:
    get = declared(user32.GetMessageW, BOOL, POINTER(MSG), HWND, UINT, UINT)
    dispatch = declared(user32.DispatchMessageW, ctypes.c_ssize_t, POINTER(MSG))
    message = MSG()
    while get(byref(message), None, 0, 0) > 0 and message.message != _WM_APP:
        dispatch(byref(message))
