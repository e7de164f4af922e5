"""A GC's APG Remote connector and its interface, as the modem lines of an RFC 2217 port."""

import contextlib
import threading
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from serial.rfc2217 import PortManager

from simulator.emulators.line import Send

_RELAY_S = 0.12
"""Real seconds at any clock speed, since the host polls in real time."""


class ApgEmulator:
    """Wired as the driver's defaults expect. It also stands in for the serial port."""

    ri = False
    baudrate, bytesize, parity, stopbits = 9600, 8, "N", 1
    xonxoff = rtscts = break_condition = False

    def __init__(self, on_start: Callable[[], None]) -> None:
        self.starts = 0
        self.cts = False
        """The start relay."""
        self.cd = False
        """STOP."""
        self._on_start = on_start
        self._gc_ready = True
        self._rts = self._dtr = False
        self._lock = threading.RLock()
        self._manager: PortManager | None = None

    @property
    def dsr(self) -> bool:
        """READY, which anyone may pull low."""
        return self._gc_ready and not self._dtr

    @property
    def dtr(self) -> bool:
        return self._dtr

    @dtr.setter
    def dtr(self, pulled: bool) -> None:
        self._dtr = pulled
        self._notify()

    @property
    def rts(self) -> bool:
        return self._rts

    @rts.setter
    def rts(self, pulled: bool) -> None:
        falling, self._rts = pulled and not self._rts, pulled
        if falling:
            self._start()

    def set_gc_ready(self, ready: bool) -> None:
        self._gc_ready = ready
        self._notify()

    def pull_stop(self, pulled: bool) -> None:
        self.cd = pulled
        self._notify()

    def inject(self) -> bool:
        """The autosampler's start, which it gives only if a host is there and READY is high."""
        with self._lock:
            ready = self._manager is not None and self.dsr and not self.cts
            if ready:
                self._start()
            return ready

    def reset_input_buffer(self) -> None:
        """No data passes."""

    reset_output_buffer = reset_input_buffer

    def connect(self, send: Send) -> Send:
        port: Any = self
        connection: Any = SimpleNamespace(write=send)
        manager = self._manager = PortManager(port, connection)

        def receive(data: bytes) -> None:
            with self._lock:
                list(manager.filter(data))

        return receive

    def _start(self) -> None:
        self.starts += 1
        self._on_start()
        self._set_relay(True)
        release = threading.Timer(_RELAY_S, self._set_relay, [False])
        release.daemon = True
        release.start()

    def _set_relay(self, closed: bool) -> None:
        self.cts = closed
        self._notify()

    def _notify(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            if self._manager:
                self._manager.check_modem_lines(force_notification=True)
