"""Watches a DG645's burst for faults, and times its cycles against the host's clock."""

import math
import threading
import time

from drivers.clock import Clock
from drivers.interfaces import DeviceError
from drivers.tracking import BurstTracker
from drivers.wire.scpi import Scpi

_TRIGGERED, _CYCLE_ENDED, _BURST_ENDED = 1, 4, 8
_FAULTS = {
    16: "its inhibit input blocked the pulses",
    32: "a pulse was cut short because a setting changed",
    64: "its clock has lost lock",
}
_BURST_RUNNING = 4
# These are real seconds at any clock speed, since they depend on the link and the host.
_NEAR_END_S = 0.02
_FAST_POLL_S, _ARMED_POLL_S, _SLOW_POLL_S = 0.001, 0.02, 0.1
_TRIGGER_GRACE_S = 2.0


class BurstWatch:
    """A thread that polls the latched flags: no command gives the cycle's number or time."""

    def __init__(self, scpi: Scpi, clock: Clock, burst: BurstTracker) -> None:
        self.burst = burst
        self._scpi = scpi
        self._clock = clock
        self._lock = threading.Lock()
        self._fault: DeviceError | None = None
        self._trigger_due_s = math.inf
        self._seen_running = self._finished = False
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="DG645", daemon=True)
        self._thread.start()

    def expect_trigger(self) -> None:
        """The run has begun, so the burst must too."""
        self._trigger_due_s = time.monotonic() + _TRIGGER_GRACE_S

    def check(self) -> None:
        if self._fault:
            raise self._fault
        running = self._running()
        # One table of the manual calls this bit reserved, so it counts only once it has been seen.
        if self._seen_running and not running:
            self._poll()
            if not self._finished:
                raise self._error("the pulses stopped before the end of the run")
        self._seen_running |= running

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()

    def _running(self) -> bool:
        return bool(self._scpi.ask("*STB?", int) & _BURST_RUNNING)

    def _watch(self) -> None:
        try:
            while not self._finished and not self._stopped.is_set():
                self._poll()
                time.sleep(self._pause_s())  # On Windows, an event's timeout is good to 16 ms only.
        except DeviceError as error:
            self._fault = error

    def _poll(self) -> None:
        with self._lock:
            overdue = time.monotonic() > self._trigger_due_s
            asked_s = self._clock.now_s()
            flags = self._scpi.ask("INSR?", int)
            # Reading clears the flags, so a lost reply may have taken the trigger's with it.
            triggered = self.burst.triggered or bool(flags & _TRIGGERED) or self._running()
            self.burst.observe(asked_s, self._clock.now_s(), triggered, bool(flags & _CYCLE_ENDED))
            self._finished |= bool(flags & _BURST_ENDED)
        if faults := [text for bit, text in _FAULTS.items() if flags & bit]:
            raise self._error("; ".join(faults))
        if overdue and not self.burst.triggered:
            raise self._error("the start signal did not reach its trigger input; check the wiring")

    def _pause_s(self) -> float:
        """Poll quickly around the expected end of a cycle, and seldom in between."""
        until_s = self.burst.until_end_s(self._clock.now_s())
        if until_s is None:
            return _ARMED_POLL_S
        real_s = until_s / self._clock.speed
        if real_s < -_NEAR_END_S:
            return _SLOW_POLL_S
        return min(max(real_s - _NEAR_END_S, _FAST_POLL_S), _SLOW_POLL_S)

    def _error(self, cause: str) -> DeviceError:
        return DeviceError(f"{self._scpi.name}: {cause}")
