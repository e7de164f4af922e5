"""A driver for a made-up oven that reaches any setpoint at once."""

from drivers.catalogue import Driver, DriverSettings
from drivers.clock import Clock
from drivers.interfaces import DeviceError


class Settings(DriverSettings):
    port: str


class LabOven:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        self.name = f"lab oven at {settings.port}"
        self.max_c, self.safe_c, self.setpoint_c = 400.0, 25.0, 25.0

    def protect(self, max_c: float, safe_c: float) -> None:
        self.max_c, self.safe_c = max_c, safe_c

    def temperature_c(self) -> float:
        return self.setpoint_c

    def follow(self, setpoint_c: float) -> None:
        if setpoint_c > self.max_c:
            raise DeviceError(f"{self.name}: {setpoint_c:g} °C is above its limit")
        self.setpoint_c = setpoint_c

    def make_safe(self) -> None:
        self.setpoint_c = self.safe_c

    def close(self) -> None:
        """A real driver lets go of its port here."""


DRIVER = Driver(Settings, LabOven)
