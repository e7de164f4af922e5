"""A stand-in for kernel32 and user32, after Microsoft's documentation of the calls that we use."""

import ctypes
import gc
import queue
import weakref
from ctypes import wintypes
from types import SimpleNamespace

CTRL_C, CTRL_BREAK, CTRL_CLOSE, CTRL_LOGOFF, CTRL_SHUTDOWN = 0, 1, 2, 5, 6
WM_CLOSE, WM_QUERYENDSESSION, WM_ENDSESSION = 0x10, 0x11, 0x16
ENDSESSION_LOGOFF = 0x80000000
_WINDOW = 77
_PROCEDURE = ctypes.CFUNCTYPE(
    ctypes.c_ssize_t, wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM
)


class Windows:
    """Like Windows, it does not keep a console's handler alive."""

    def __init__(self, session=1, failing=()):
        self.handlers = []
        self.has_window = False
        self.shutdown_level = 0x280
        self._session = session
        self._failing = failing
        self._procedure = None
        self._posted = queue.SimpleQueue()

    def library(self, name):
        def set_handler(handler, add):
            (self.handlers.append if add else self.handlers.remove)(weakref.ref(handler))
            return 1

        def session_of(process, session):
            session._obj.value = self._session
            return 1

        def set_level(level, flags):
            self.shutdown_level = level
            return 1

        def register(window_class):
            self._procedure = ctypes.cast(window_class._obj.lpfnWndProc, ctypes.c_void_p).value
            return 1

        def create(*arguments):
            assert len(arguments) == 12
            assert not arguments[8], "only a top-level window hears of the session's end"
            self.has_window = True
            return _WINDOW

        def destroy(window):
            self.has_window = False
            return 1

        def get_message(message, *_):
            message._obj.message = self._posted.get()
            return 1

        calls = {
            "kernel32": {
                "SetConsoleCtrlHandler": set_handler,
                "ProcessIdToSessionId": session_of,
                "SetProcessShutdownParameters": set_level,
                "GetModuleHandleW": lambda name: 1,
            },
            "user32": {
                "RegisterClassW": register,
                "UnregisterClassW": lambda *_: 1,
                "CreateWindowExW": create,
                "DestroyWindow": destroy,
                "GetMessageW": get_message,
                "DispatchMessageW": lambda message: 0,
                "PostMessageW": lambda window, message, *_: self._posted.put(message) or 1,
                "DefWindowProcW": lambda window, message, *_: int(message == WM_QUERYENDSESSION),
            },
        }[name]
        failures = {call: lambda *_: 0 for call in calls if call in self._failing}
        return SimpleNamespace(**calls | failures)

    def console_event(self, event):
        """Tells whether it was handled. If not, the C runtime makes a SIGINT or SIGBREAK of it."""
        gc.collect()
        return any(handler()(event) for handler in reversed(self.handlers))

    def send(self, message, wparam=0, lparam=0):
        gc.collect()
        assert self.has_window
        return _PROCEDURE(self._procedure)(_WINDOW, message, wparam, lparam)

    def end_session(self, flags=0, cancelled=False):
        assert self.send(WM_QUERYENDSESSION, 0, flags)
        self.send(WM_ENDSESSION, not cancelled, flags)
