"""A heated zone."""

import threading
from typing import Literal

from drivers.clock import Clock
from drivers.interfaces import DeviceError

OvenFault = Literal["sensor_break", "runaway", "stuck", "silent"]
ROOM_C = 25.0
_HEATING_C_S = 2.0
_COOLING_C_S = 4.0


class SimulatedOven:
    """Moves towards its setpoint as fast as its heater or its fan allows."""

    def __init__(self, name: str, clock: Clock, start_c: float) -> None:
        self.name = name
        self.safe = True
        """Whether `make_safe` was the last word."""
        self._clock = clock
        self._lock = threading.RLock()
        self._fault: OvenFault | None = None
        self._temperature_c = self._setpoint_c = self._safe_c = start_c
        self._max_c = 450.0
        self._updated_s = clock.now_s()

    @property
    def fault(self) -> OvenFault | None:
        """Set it to break the zone, and to None to mend it."""
        return self._fault

    @fault.setter
    def fault(self, fault: OvenFault | None) -> None:
        with self._lock:
            self.true_c()
            self._fault = fault

    def true_c(self) -> float:
        """The temperature, whatever the sensor says."""
        with self._lock:
            now_s = self._clock.now_s()
            elapsed_s, self._updated_s = now_s - self._updated_s, now_s
            target_c = {"runaway": 500.0, "stuck": self._temperature_c}.get(
                self._fault or "", max(self._setpoint_c, ROOM_C)
            )
            change_c = target_c - self._temperature_c
            change_c = min(max(change_c, -_COOLING_C_S * elapsed_s), _HEATING_C_S * elapsed_s)
            self._temperature_c += change_c
            return self._temperature_c

    def steer(self, setpoint_c: float) -> None:
        """Change the setpoint from inside the controller, where no link can fail."""
        with self._lock:
            self.true_c()
            self._setpoint_c = setpoint_c

    def protect(self, max_c: float, safe_c: float) -> None:
        self._answer()
        self._max_c, self._safe_c = max_c, safe_c

    def temperature_c(self) -> float:
        self._answer()
        if self._fault == "sensor_break":
            raise DeviceError(f"{self.name}: the temperature sensor is broken")
        return self.true_c()

    def follow(self, setpoint_c: float) -> None:
        self._answer()
        if setpoint_c > self._max_c:
            raise DeviceError(
                f"{self.name}: {setpoint_c:g} °C is above its limit of {self._max_c:g} °C"
            )
        self.steer(setpoint_c)
        self.safe = False

    def make_safe(self) -> None:
        self._answer()
        self.steer(self._safe_c)
        self.safe = True

    def close(self) -> None:
        """The zone lives on, and may be used again."""

    def _answer(self) -> None:
        if self._fault == "silent":
            raise DeviceError(f"{self.name}: no reply")
