"""Lines of text to and from an instrument, through pyvisa."""

import contextlib
import threading
from collections.abc import Callable
from typing import TypeVar, cast

import pyvisa
from pyvisa.constants import ControlFlow
from pyvisa.resources import MessageBasedResource, SerialInstrument

from drivers.interfaces import DeviceError
from drivers.wire.links import ATTEMPTS

T = TypeVar("T")
_MOST_STALE_LINES = 20


class Scpi:
    """Asks questions, and never takes a late answer for the answer to the next one."""

    def __init__(
        self, resource: str, model: str, library: str, baud: int, timeout_s: float
    ) -> None:
        """`model` is a part of the instrument's identity that occurs in no other reply."""
        self.name = f"{model} at {resource}"
        self.identity = ""
        self._address = resource
        self._model = model
        self._library = library
        self._baud = baud
        self._timeout_ms = round(timeout_s * 1000)
        self._lock = threading.Lock()
        self._resource: MessageBasedResource | None = None
        self._in_step = False
        self._silent = False

    def ask(self, line: str, parse: Callable[[str], T]) -> T:
        """Send commands that end in one query. They must bear repeating."""
        problem: Exception | None = None
        # Making a silent device safe takes several requests, and the other devices wait for them.
        for _ in range(1 if self._silent else ATTEMPTS):
            with self._lock:
                try:
                    resource = self._resource_in_step()
                    self._silent = False
                    resource.write(line)
                    return parse(self._answer(resource))
                except (OSError, ValueError, pyvisa.Error) as error:
                    problem = error
                    # A peer that has gone looks like a timeout, so the second failure reconnects.
                    if not self._in_step:
                        self._disconnect()
                    self._in_step = False
        self._silent = not isinstance(problem, ValueError)
        cause = "no reply" if isinstance(problem, pyvisa.VisaIOError) else problem
        raise DeviceError(f"{self.name}: {cause}; check its cable and address") from problem

    def close(self) -> None:
        with self._lock:
            self._disconnect()

    def _resource_in_step(self) -> MessageBasedResource:
        """Whatever is still owed arrives before the instrument's identity."""
        resource = self._resource = self._resource or self._connect()
        if not self._in_step:
            resource.write("*IDN?")
            self.identity = self._await_identity(resource)
            self._in_step = True
        return resource

    def _await_identity(self, resource: MessageBasedResource) -> str:
        line = ""
        try:
            for _ in range(_MOST_STALE_LINES):
                if self._model in (line := _line(resource)):
                    return line.strip()
        except pyvisa.VisaIOError:
            if not line:
                raise
        raise ValueError(f"it identifies itself as {line.strip()[:80]!r}, not as a {self._model}")

    def _answer(self, resource: MessageBasedResource) -> str:
        for _ in range(_MOST_STALE_LINES):
            if self._model not in (line := _line(resource)):
                break
        if not line.endswith("\n"):
            raise ValueError("incomplete reply")
        return line.strip()

    def _connect(self) -> MessageBasedResource:
        try:
            manager = pyvisa.ResourceManager(self._library)
            opened = manager.open_resource(self._address, open_timeout=self._timeout_ms)
        except Exception as error:  # pyvisa-py raises a bare Exception if it cannot connect.
            raise OSError(" ".join(str(error).split())) from error
        resource = cast(MessageBasedResource, opened)
        resource.timeout = self._timeout_ms
        resource.read_termination = resource.write_termination = "\n"
        if isinstance(resource, SerialInstrument):
            resource.baud_rate, resource.flow_control = self._baud, ControlFlow.rts_cts
        return resource

    def _disconnect(self) -> None:
        if self._resource:
            with contextlib.suppress(OSError, pyvisa.Error):
                self._resource.close()
        self._resource, self._in_step = None, False


def _line(resource: MessageBasedResource) -> str:
    return resource.read_raw().decode("ascii", "replace")
