"""On Windows: the console is closed, the user logs off, or the computer shuts down.

Windows ends the process when the handler returns, and after five seconds at the latest. Python's
own signal handler returns at once, so nothing that it asks for is done.
"""

import asyncio
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from ctypes import POINTER, byref
from ctypes.wintypes import BOOL, DWORD
from typing import Any

from daq.runtime import win32
from daq.runtime.hidden_window import hidden_window
from daq.runtime.win32 import callback_type, declared, kept, require

log = logging.getLogger(__name__)
_CTRL_CLOSE_EVENT, _CTRL_LOGOFF_EVENT, _CTRL_SHUTDOWN_EVENT = 2, 5, 6
_FIRST_TO_SHUT_DOWN = 0x3FF
_Handler = callback_type(BOOL, DWORD)


@contextmanager
def console_events(make_safe: Callable[[], None], stop: Callable[[], None]) -> Iterator[None]:
    """Call `make_safe` in Windows' thread, then `stop` in the loop, and outlast the block."""
    if (kernel32 := win32.library("kernel32")) is None:
        yield
        return
    loop, done = asyncio.get_running_loop(), threading.Event()
    service = _is_service(kernel32)

    def end(logoff: bool) -> None:
        if done.is_set() or (logoff and service):  # a service hears of every user's logoff
            return
        try:
            make_safe()
        finally:
            loop.call_soon_threadsafe(stop)
            done.wait()

    with ExitStack() as stack:
        for occasion, listening in (
            ("its console is closed", _console_handler(kernel32, end)),
            ("Windows logs off or shuts down", _end_of_session(kernel32, end)),
        ):
            try:
                stack.enter_context(listening)
            except OSError as error:
                log.warning(
                    "The instrument may not be made safe when %s (%s). End the daemon with Ctrl-C.",
                    occasion,
                    error,
                )
        stack.callback(done.set)  # first, since withdrawing a handler waits for it to return
        yield


@contextmanager
def _console_handler(kernel32: Any, end: Callable[[bool], None]) -> Iterator[None]:
    def handle(event: int) -> bool:
        """What is not handled here goes to the C runtime, which makes a signal of it."""
        ours = event in (_CTRL_CLOSE_EVENT, _CTRL_LOGOFF_EVENT, _CTRL_SHUTDOWN_EVENT)
        if ours:
            end(event == _CTRL_LOGOFF_EVENT)
        return ours

    handler = kept(_Handler(handle))
    set_handler = declared(kernel32.SetConsoleCtrlHandler, BOOL, _Handler, BOOL)
    require(set_handler(handler, True), "SetConsoleCtrlHandler")
    try:
        yield
    finally:
        set_handler(handler, False)


@contextmanager
def _end_of_session(kernel32: Any, end: Callable[[bool], None]) -> Iterator[None]:
    # gcvuv.exe and a venv's python.exe are launchers, and take us with them if they end first.
    set_level = declared(kernel32.SetProcessShutdownParameters, BOOL, DWORD, DWORD)
    require(set_level(_FIRST_TO_SHUT_DOWN, 0), "SetProcessShutdownParameters")
    with hidden_window(kernel32, win32.library("user32"), end):
        yield


def _is_service(kernel32: Any) -> bool:
    """Services run in session 0, and no user does."""
    session = DWORD()
    session_of = declared(kernel32.ProcessIdToSessionId, BOOL, DWORD, POINTER(DWORD))
    return bool(session_of(os.getpid(), byref(session))) and session.value == 0
