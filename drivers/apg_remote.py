"""A GC's APG Remote lines, through an isolating interface on a serial port's handshake lines."""

import contextlib
import logging
import math
import threading
import time
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from drivers.catalogue import Driver, DriverSettings
from drivers.clock import Clock
from drivers.interfaces import DeviceError
from drivers.wire.links import checked_port, unopened_port

log = logging.getLogger(__name__)
Input = Literal["cts", "dsr", "cd", "ri", "none"]
Output = Literal["rts", "dtr", "none"]
_PORT_ERRORS = (OSError, ValueError)
_POLL_S, _POLL_IN_A_RUN_S = 0.005, 0.01
"""The first is how well the start signal is timed. After that, only STOP is awaited."""
_SETTLE_S = 1.0
_PULSE_S = 0.02
"""START must stay low for 500 µs; this also passes a filter against the port's own glitches."""


class ApgSettings(DriverSettings):
    """A line is true when the start relay is closed, all are ready, or it is pulled low."""

    port: Annotated[str, AfterValidator(checked_port)]
    start_in: Input = "cts"
    ready_in: Input = "dsr"
    stop_in: Input = "cd"
    start_out: Output = "rts"
    wait_out: Output = "dtr"
    """Holds READY low until we are ready."""
    stop_out: Output = "none"
    inverted: list[Literal["cts", "dsr", "cd", "ri", "rts", "dtr"]] = Field(default=[])

    @model_validator(mode="after")
    def _one_job_each(self) -> Self:
        jobs: dict[str, str] = {}
        for job, line in self.model_dump(exclude={"port", "inverted"}).items():
            if line != "none" and jobs.setdefault(line, job) != job:
                raise ValueError(f'{job}: {line} is taken by {jobs[line]}; set one to "none"')
        return self


class ApgRemote:
    """A thread polls the inputs, since the start relay closes for only 120 ms."""

    def __init__(self, settings: ApgSettings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._lock = threading.Lock()
        self._ready = self._stopped = False
        self._started_s: float | None = None
        self._fault: DeviceError | None = None
        self._low_by_s = math.inf
        """When READY must be low, if we hold it so."""
        self._port = unopened_port(settings.port)
        # pyserial asserts both outputs on opening, which here would start or stop a run.
        self._port.rts, self._port.dtr = "rts" in settings.inverted, "dtr" in settings.inverted
        self._drive(settings.wait_out, True)
        try:
            self._port.open()
        except _PORT_ERRORS as error:
            raise self._failure(error) from error
        try:
            # A relay that is closed from the first is no start.
            self._was_closed = self._sense(settings.start_in)
        except DeviceError:
            self._port.close()
            raise
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="APG Remote", daemon=True)
        self._watcher.start()

    def set_ready(self, ready: bool) -> None:
        with self._lock:
            if ready:
                self._started_s, self._stopped = None, False
            self._ready = ready
            self._low_by_s = math.inf if ready else time.monotonic() + _SETTLE_S
        self._drive(self._settings.wait_out, not ready)

    def others_ready(self) -> bool:
        return self._settings.ready_in == "none" or self._sense(self._settings.ready_in)

    def fire(self) -> None:
        with self._lock:
            if self._started_s is not None:
                return
            self._started_s = self._clock.now_s()
        self._pulse(self._settings.start_out)

    def started(self) -> float | None:
        if self._fault:
            raise self._fault
        return self._started_s

    def stop_requested(self) -> bool:
        return self._stopped

    def send_stop(self) -> None:
        self._pulse(self._settings.stop_out)

    def close(self) -> None:
        self._closed.set()
        self._watcher.join()
        with contextlib.suppress(OSError):
            self._port.close()

    def _watch(self) -> None:
        before_s = self._clock.now_s()
        try:
            while not self._closed.is_set():
                closed, stop = map(self._sense, (self._settings.start_in, self._settings.stop_in))
                closing, now_s = closed and not self._was_closed, self._clock.now_s()
                with self._lock:
                    if closing and self._ready and self._started_s is None:
                        self._started_s = (before_s + now_s) / 2
                    self._stopped |= stop and self._started_s is not None
                self._was_closed, before_s = closed, now_s
                self._confirm_held()
                time.sleep(_POLL_S if self._started_s is None else _POLL_IN_A_RUN_S)
        except DeviceError as error:
            self._fault = error

    def _confirm_held(self) -> None:
        """Only a warning, since no heater depends on it and a run may be under way."""
        with self._lock:
            if time.monotonic() < self._low_by_s:
                return
            self._low_by_s = math.inf
            ignored = self._settings.wait_out != "none" and self._sense(self._settings.ready_in)
        if ignored:
            log.warning(
                "APG Remote at %s: READY stays high though it is pulled low, so the autosampler "
                'may inject too early. Check the wiring, or set wait_out = "none".',
                self._settings.port,
            )

    def _sense(self, line: Input) -> bool:
        try:
            return line != "none" and getattr(self._port, line) != (line in self._settings.inverted)
        except _PORT_ERRORS as error:
            raise self._failure(error) from error

    def _drive(self, line: Output, pull: bool) -> None:
        if line != "none":
            try:
                setattr(self._port, line, pull != (line in self._settings.inverted))
            except _PORT_ERRORS as error:
                raise self._failure(error) from error

    def _pulse(self, line: Output) -> None:
        if line != "none":
            self._drive(line, True)
            time.sleep(_PULSE_S)
            self._drive(line, False)

    def _failure(self, error: Exception) -> DeviceError:
        return DeviceError(
            f"APG Remote at {self._settings.port}: {error}; check the port and its adapter"
        )


DRIVER = Driver(ApgSettings, ApgRemote)
