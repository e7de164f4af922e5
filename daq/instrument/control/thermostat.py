"""Keeps the heated zones on their setpoints, and notices when they are not."""

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress

from daq.runtime.errors import Fault
from daq.runtime.threads import Worker, repeating
from daq.settings.instrument import Instrument, Safety
from drivers.clock import Clock
from drivers.interfaces import DeviceError, Oven

Setpoints = Callable[[], Mapping[str, float]]
_TICK_S = 0.5
_SHORTEST_TICK_S = 0.02
_PROGRESS_C = 1.0
_FEWEST_READINGS = 3


def tick_s(clock: Clock) -> float:
    """Real seconds between two looks at the devices."""
    return max(_TICK_S / clock.speed, _SHORTEST_TICK_S)


class Following:
    """A zone may be far from its setpoint for as long as it keeps coming closer."""

    def __init__(self, safety: Safety) -> None:
        self._safety = safety
        self._closest_c: float | None = None
        self._since_s = 0.0
        self._readings = 0

    def has_failed(self, distance_c: float, now_s: float) -> bool:
        if distance_c <= self._safety.follow_band_c:
            self._closest_c = None
            return False
        if self._closest_c is None or distance_c <= self._closest_c - _PROGRESS_C:
            self._closest_c, self._since_s, self._readings = distance_c, now_s, 0
        self._readings += 1
        return now_s - self._since_s > self._safety.follow_s and self._readings > _FEWEST_READINGS


class Thermostat:
    """Has a thread of its own, so that no slow step of a run leaves the heaters unwatched."""

    def __init__(self, zones: Mapping[str, Oven], settings: Instrument, clock: Clock) -> None:
        self.worker: Worker = repeating("thermostat", tick_s(clock), self.tick)
        self.temperatures_c: dict[str, float | None] = dict.fromkeys(zones)
        self.setpoints_c: dict[str, float | None] = dict.fromkeys(zones)
        self._zones = zones
        self._settings = settings
        self._clock = clock
        self._lock = threading.RLock()
        self._setpoints: Setpoints | None = None
        self._following: dict[str, Following] = {}
        self._unsafe: set[str] = set()
        self._fault: Exception | None = None
        self._shut_down = False

    def follow(self, setpoints: Setpoints) -> None:
        with self._lock:
            self.check()
            self._following = {zone: Following(self._settings.safety) for zone in self._zones}
            self._setpoints = None if self._shut_down else setpoints

    def shut_down(self) -> None:
        """Make safe, and follow no setpoint again."""
        self._shut_down = True
        self.make_safe()

    def make_safe(self) -> list[str]:
        """Tells which zones would not; those are tried again at every tick."""
        with self._lock:
            self._setpoints = None
            self.setpoints_c = dict.fromkeys(self._zones)
            self._unsafe = set(self._zones)
            self._insist()
            return sorted(self._unsafe)

    def check(self) -> None:
        if self._fault:
            raise self._fault
        self.worker.check()

    def within(self, band_c: float) -> bool:
        """Whether every zone is this near to its setpoint."""
        pairs = [(self.temperatures_c[zone], self.setpoints_c[zone]) for zone in self._zones]
        return all(a is not None and b is not None and abs(a - b) <= band_c for a, b in pairs)

    def tick(self) -> None:
        with self._lock:
            self._insist()
        for zone in self._zones:
            with self._lock:
                try:
                    self._tend(zone)
                except Exception as error:  # noqa: BLE001 - whatever it is, the heaters go off
                    if self._fault is None:
                        self._fault = error
                        self.make_safe()

    def _tend(self, zone: str) -> None:
        oven = self._zones[zone]
        try:
            self.temperatures_c[zone] = measured_c = oven.temperature_c()
            self._check_reading(zone, measured_c)
            if setpoints := self._setpoints:
                setpoint_c = setpoints()[zone]
                oven.follow(setpoint_c)
                self.setpoints_c[zone] = setpoint_c
        except DeviceError as error:
            self.temperatures_c[zone] = None
            raise Fault("device", f"[{zone}] {error}.") from error

    def _check_reading(self, zone: str, measured_c: float) -> None:
        limit_c = self._limit_c(zone)
        if not measured_c <= limit_c + self._settings.safety.overshoot_c:
            raise Fault(
                "over_temperature",
                f"[{zone}] is at {measured_c:.1f} °C, above its limit of {limit_c:g} °C.",
            )
        setpoint_c = self.setpoints_c[zone]
        if setpoint_c is not None and self._following[zone].has_failed(
            abs(measured_c - setpoint_c), self._clock.now_s()
        ):
            raise Fault(
                "not_following",
                f"[{zone}] is at {measured_c:.1f} °C and is not coming closer to its setpoint "
                f"of {setpoint_c:.1f} °C. Check the heater, the door and the ramp.",
            )

    def _limit_c(self, zone: str) -> float:
        limits = self._settings.limits
        column_c = {
            "oven": limits.column_max_c,
            "second_oven": limits.second_column_max_c or limits.column_max_c,
        }.get(zone)
        return min(each for each in (limits.zone_max_c(zone), column_c) if each is not None)

    def _insist(self) -> None:
        # A zone that gave no reading may take its whole timeout again, so the others go first.
        for zone in sorted(self._unsafe, key=lambda zone: self.temperatures_c[zone] is None):
            with suppress(Exception):  # it stays among the unsafe, which the alarm names
                self._zones[zone].make_safe()
                self._unsafe.remove(zone)
