"""A sensor's thermoelectric cooler."""

from drivers.clock import Clock
from simulator.devices.oven import ROOM_C

_RATE_C_S = 1.0
_SETTLING_S = 10.0


class SimulatedCooler:
    """Moves at a steady rate, to its setpoint or to the room's temperature, and then settles."""

    def __init__(self, clock: Clock) -> None:
        self.lowest_c = -100.0
        """What it can reach. Raise it to stand for a failed fan."""
        self.setpoint_c: float | None = None
        """None while it is off."""
        self._clock = clock
        self._temperature_c = ROOM_C
        self._updated_s = self._arrived_s = clock.now_s()

    def steer(self, setpoint_c: float | None) -> None:
        self.temperature_c()
        self.setpoint_c = setpoint_c

    def temperature_c(self) -> float:
        now_s = self._clock.now_s()
        target_c = ROOM_C if self.setpoint_c is None else max(self.setpoint_c, self.lowest_c)
        if gap_c := target_c - self._temperature_c:
            self._arrived_s = self._updated_s + abs(gap_c) / _RATE_C_S
            left_c = max(self._arrived_s - now_s, 0.0) * _RATE_C_S
            self._temperature_c = target_c - left_c if gap_c > 0 else target_c + left_c
        self._updated_s = now_s
        return self._temperature_c

    def reached(self) -> bool:
        return self.temperature_c() == self.setpoint_c

    def stable(self) -> bool:
        return self.reached() and self._clock.now_s() >= self._arrived_s + _SETTLING_S
