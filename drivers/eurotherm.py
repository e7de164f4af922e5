"""Eurotherm 2400 and 3200 temperature controllers, over Modbus RTU."""

import threading
import time
from collections import deque
from contextlib import suppress
from enum import IntEnum
from functools import partial
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from drivers.catalogue import Driver, DriverSettings
from drivers.clock import Clock
from drivers.interfaces import DeviceError
from drivers.safety import take_every_step
from drivers.wire import shared_ports
from drivers.wire.links import checked_port

Series = Literal[2400, 3200]


class Register(IntEnum):
    PROCESS_VALUE = 1
    TARGET_SETPOINT = 2
    WORKING_SETPOINT = 5
    SETPOINT_SELECT = 15
    SETPOINT_1 = 24
    SETPOINT_2 = 25
    REMOTE_SETPOINT = 26
    RATE_LIMIT = 35
    STATUS = 75
    FIRMWARE = 107
    MODEL = 122
    HIGH_LIMIT = 111
    LOW_LIMIT = 112
    INSTRUMENT_MODE = 199
    MANUAL = 273
    REMOTE_SELECTED = 276
    UNITS = 516
    DECIMALS = 525
    REMOTE_TRACKING = 526
    REMOTE_ALLOWED = 535
    WHOLE_NUMBERS = 12550


_FAULT_BITS = {
    5: "the temperature sensor is broken",
    10: "the temperature is out of the sensor's range",
    6: "loop break: the temperature does not respond to the heater",
    7: "the heater has failed",
    4: "it is in manual mode; switch it to auto",
}
_SERIES_FAULT_BITS: dict[Series, dict[int, str]] = {
    2400: {11: "a DC module has failed", 14: "the sensor input has failed"},
    3200: {8: "current leaks through the heater's relay", 11: "the heater draws too much current"},
}
_VERIFY_EVERY_S = 2.0
_SETTLE_S = 1.0
"""The working setpoint changes only with the controller's next cycle."""


class EurothermSettings(DriverSettings):
    port: Annotated[str, AfterValidator(checked_port)]
    address: int = Field(ge=1, le=254)
    baud: Literal[1200, 2400, 4800, 9600, 19200] = 9600
    parity: Literal["none", "even", "odd"] = "none"
    timeout_s: float = Field(default=0.6, gt=0, le=60)
    model_code: int | None = None
    """What register 122 must hold, so that another device at this address is refused."""
    alarms: list[Literal[1, 2, 3, 4]] = Field(default=[])
    """The controller's own alarms that count as a fault."""


class Eurotherm:
    """One controller, which is one heated zone."""

    def __init__(self, series: Series, settings: EurothermSettings) -> None:
        self.name = f"Eurotherm {series} at {settings.port}, address {settings.address}"
        self._settings = settings
        self._faults = _FAULT_BITS | _SERIES_FAULT_BITS[series]
        self._faults |= {n - 1: f"its alarm {n} is on" for n in settings.alarms}
        self._lock = threading.RLock()
        self._safe_c = 25.0
        self._max_c: float | None = None
        self._recent: deque[int] = deque(maxlen=8)
        """The latest remote setpoints; empty while the local one rules."""
        self._verified_s = 0.0
        self._doubted = False
        parity = settings.parity[0].upper()
        self._bus = shared_ports.join(settings.port, settings.baud, parity, settings.address)
        self._open = True
        try:
            self._per_degree = self._examine(series)
        except DeviceError:
            self.close()
            raise

    def protect(self, max_c: float, safe_c: float) -> None:
        with self._lock:
            self._safe_c = safe_c
            if self._recent:
                self._store(Register.SETPOINT_1, self._word(safe_c))
                self._store(Register.SETPOINT_2, self._word(safe_c))
            else:  # An earlier host may have died and left it hot.
                self.make_safe()
            own_limit = self._read(Register.HIGH_LIMIT)
            if own_limit < self._word(max_c):
                raise self._error(
                    f"its own setpoint limit, {own_limit / self._per_degree:g} °C, is below the "
                    f"configured {max_c:g} °C; raise it on the controller, or configure less"
                )
            self._max_c = max_c
            self._store(Register.HIGH_LIMIT, self._word(max_c))
            self._store(Register.RATE_LIMIT, 0)

    def temperature_c(self) -> float:
        with self._lock:
            value = self._read(Register.PROCESS_VALUE)
            status = self._read(Register.STATUS)
        if faults := [text for bit, text in self._faults.items() if status >> bit & 1]:
            raise self._error("; ".join(faults))
        return value / self._per_degree

    def follow(self, setpoint_c: float) -> None:
        if self._max_c is not None and setpoint_c > self._max_c:
            raise self._error(f"{setpoint_c:g} °C is above its limit of {self._max_c:g} °C")
        with self._lock:
            self._verify()
            # Retained registers wear out after 100,000 writes, so a ramp goes to the remote one.
            self._write(Register.REMOTE_SETPOINT, self._word(setpoint_c))
            if not self._recent:
                self._store(Register.REMOTE_SELECTED, 1)
                self._verified_s, self._doubted = time.monotonic(), False
            self._recent.append(self._word(setpoint_c))

    def make_safe(self) -> None:
        with self._lock:
            self._recent.clear()
            safe = self._word(self._safe_c)
            # First, since a 2400 with remote tracking copies it over the local setpoint. If it
            # fails, the other steps still suffice.
            with suppress(DeviceError):
                self._write(Register.REMOTE_SETPOINT, safe)
            take_every_step(
                self.name,
                partial(self._store, Register.MANUAL, 0),
                partial(self._store, Register.REMOTE_SELECTED, 0),
                partial(self._store, Register.SETPOINT_1, safe),
                partial(self._store, Register.SETPOINT_2, safe),
                partial(self._store, Register.RATE_LIMIT, 0),
                partial(self._confirm_at_most, safe),
            )

    def close(self) -> None:
        with self._lock:
            if self._open:
                self._open = False
                shared_ports.leave(self._settings.port, self._settings.address)

    def _examine(self, series: Series) -> int:
        """Check that this is a controller that we can drive; returns its steps per degree."""
        model, wanted = self._read(Register.MODEL) & 0xFFFF, self._settings.model_code
        if wanted is not None and model != wanted:
            raise self._error(f"its model code is {model:#06x}, not {wanted:#06x}")
        units, decimals = self._read(Register.UNITS), self._read(Register.DECIMALS)
        if units not in (0, 1, 2) or decimals not in (0, 1, 2):
            raise self._error("it does not answer like a Eurotherm; check the address")
        if units != 0:
            raise self._error("it does not count in °C; change its units")
        self._check_running()
        if series == 2400 and self._read(Register.REMOTE_ALLOWED) != 1:
            raise self._error("it takes no remote setpoint; set register 535 to 1")
        if series == 2400 and self._read(Register.WHOLE_NUMBERS) == 1:
            return 1
        if decimals == 2:
            raise self._error("two decimals overflow above 327 °C; set it to one decimal place")
        return 10 if decimals else 1

    def _verify(self) -> None:
        """The echo shows only that a setpoint arrived. See that the loop is working to it."""
        if not self._recent or time.monotonic() - self._verified_s < _VERIFY_EVERY_S:
            return
        self._verified_s = time.monotonic()
        self._check_running()
        working = self._read(Register.WORKING_SETPOINT)
        doubtful = not min(self._recent) - 1 <= working <= max(self._recent) + 1
        if doubtful and self._doubted:
            raise self._error(
                f"it controls to {working / self._per_degree:g} °C, not to the remote setpoint of "
                f"{self._recent[-1] / self._per_degree:g} °C; check its setpoint source and limits"
            )
        self._doubted = doubtful

    def _check_running(self) -> None:
        if self._read(Register.INSTRUMENT_MODE) != 0:
            raise self._error("it is in standby or configuration mode; set it running")

    def _confirm_at_most(self, setpoint: int) -> None:
        deadline_s = time.monotonic() + _SETTLE_S
        while (working := self._read(Register.WORKING_SETPOINT)) > setpoint + 1:
            if time.monotonic() >= deadline_s:
                raise self._error(
                    f"it still controls to {working / self._per_degree:g} °C; switch its heater off"
                )
            time.sleep(_SETTLE_S / 10)

    def _store(self, register: Register, value: int) -> None:
        """Write a retained register only if it differs, and read it back."""
        if self._read(register) != value:
            self._write(register, value)
            if (kept := self._read(register)) != value:
                raise self._error(f"register {register:d} holds {kept} after {value} was written")

    def _word(self, celsius: float) -> int:
        if not abs(celsius) * self._per_degree <= 32_767:
            raise self._error(f"{celsius:g} °C is beyond its range")
        return round(celsius * self._per_degree)

    def _read(self, register: Register) -> int:
        try:
            return self._bus.read(self._address(), register, self._settings.timeout_s)
        except DeviceError as error:
            raise self._error(str(error)) from error

    def _write(self, register: Register, value: int) -> None:
        try:
            self._bus.write(self._address(), register, value, self._settings.timeout_s)
        except DeviceError as error:
            raise self._error(str(error)) from error

    def _address(self) -> int:
        if not self._open:
            raise DeviceError("it has been closed")
        return self._settings.address

    def _error(self, cause: str) -> DeviceError:
        return DeviceError(f"{self.name}: {cause}")


def _open(series: Series, settings: EurothermSettings, _: Clock) -> Eurotherm:
    return Eurotherm(series, settings)


SERIES_2400 = Driver(EurothermSettings, partial(_open, 2400))
SERIES_3200 = Driver(EurothermSettings, partial(_open, 3200))
