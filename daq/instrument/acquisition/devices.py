"""Opens the devices that a config names: the only place that knows real from simulated."""

import hashlib
import json
import logging
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from daq.runtime.errors import UserError
from daq.settings.broker import is_loopback
from daq.settings.instrument import ROLES, SIMULATED, ZONES, Instrument
from daq.settings.method import Method
from drivers.catalogue import open_device
from drivers.clock import Clock
from drivers.interfaces import Cooled, Detector, DeviceError, Modulator, Oven, StartLine
from processing.library import Library

if TYPE_CHECKING:  # a daemon on real devices never loads the simulator
    from simulator import SimulatedInstrument

log = logging.getLogger(__name__)
_ADDRESS_KEYS = ("port", "address", "resource", "host", "tcp_port", "serial_number")


@dataclass(frozen=True)
class Devices:
    zones: dict[str, Oven]
    modulator: Modulator | None
    detector: Detector
    start_line: StartLine


class Connections:
    """The instrument's devices, which can be closed and opened again after a fault."""

    def __init__(self, settings: Instrument, clock: Clock) -> None:
        _check_speed(settings, clock.speed)
        self.settings = settings
        self.clock = clock
        self.simulator: SimulatedInstrument | None = None
        if any(table["driver"] == SIMULATED for table in settings.devices.values()):
            import simulator

            self.simulator = simulator.SimulatedInstrument(clock, settings.simulator.seed)
        self._opened = ExitStack()
        self._cold: Any = None
        """A detector with a cooler. It stays open and cold while the others are opened anew."""

    def claim(self) -> ExitStack:
        """Keep other daemons on this computer off the devices, until the result is closed."""
        with ExitStack() as claims:
            for place, table in self.settings.devices.items():
                if table["driver"] not in (SIMULATED, "none"):
                    claims.enter_context(_claim(place, table))
            return claims.pop_all()

    def open(self) -> Devices:
        """Open all, or none. Each is made safe as it is opened, even if another has failed."""
        self.close(keep_cold=True)
        opened, failures = {}, []
        for place in self.settings.devices:
            try:
                opened[place] = self.open_one(place)
            except DeviceError as error:
                failures.append(str(error))
        if failures:
            self.close(keep_cold=True)
            raise DeviceError("; ".join(failures))
        zones = {zone: opened[zone] for zone in ZONES if zone in opened}
        return Devices(zones, opened.get("modulator"), opened["detector"], opened["start_line"])

    def open_one(self, place: str) -> Any:
        try:
            device = self._still_cold() if place == "detector" else None
            if device is None:
                device = self._connect(place)
            if place == "start_line":
                device.set_ready(False)
            elif place != "detector":
                self._make_safe(place, device)
        except (DeviceError, ValueError) as error:
            raise DeviceError(f"[{place}] {error}") from error
        return device

    def close(self, *, keep_cold: bool = False) -> None:
        self._opened.close()
        if not keep_cold:
            self._close_cold()

    def _connect(self, place: str) -> Any:
        table = self.settings.devices[place]
        if table["driver"] == SIMULATED:
            device = getattr(self.simulator, place)
        else:
            device = open_device(ROLES[place], table, self.clock)
        if place == "detector" and isinstance(device, Cooled):
            self._cold = device
        else:
            self._opened.callback(_close, place, device)
        return device

    def _make_safe(self, place: str, device: Any) -> None:
        try:
            if limit_c := self.settings.limits.zone_max_c(place) if place in ZONES else None:
                device.protect(limit_c, self.settings.safety.safe_c)
        except DeviceError:
            with suppress(DeviceError):  # a zone that is refused may still be hot
                device.make_safe()
            raise
        device.make_safe()

    def _still_cold(self) -> Any:
        """The cooled detector, if it is open and answers."""
        try:
            if self._cold:
                self._cold.stop()
                self._cold.cooling()
        except DeviceError:
            self._close_cold()
        return self._cold

    def _close_cold(self) -> None:
        cold, self._cold = self._cold, None
        if cold:
            _close("detector", cold)

    def load_sample(self, method: Method, library: Library | None) -> None:
        """A simulated detector takes its sample from the method; a real one needs none."""
        if self.simulator and self.settings.devices["detector"]["driver"] == SIMULATED:
            from daq.instrument.simulation import load_run

            load_run(self.simulator, method, library)


def _check_speed(settings: Instrument, speed: float) -> None:
    """A faster clock would take a real oven up its ramps faster than the limits were checked."""
    for zone in ZONES if speed != 1 else ():
        port = str(settings.devices.get(zone, {}).get("port", ""))
        if "://" in port:
            emulated = is_loopback(urlsplit(port).hostname or "")
        else:
            emulated = not port or Path(port).resolve().is_relative_to("/dev/pts")
        if not emulated:
            raise UserError(
                f"--speed is for the simulator, and [{zone}] is on {port}. Leave it out."
            )


def _claim(place: str, table: dict[str, Any]) -> ExitStack:
    address = [ROLES[place], *(str(table.get(key)).lower() for key in _ADDRESS_KEYS)]
    digest = hashlib.sha256(json.dumps(address).encode()).hexdigest()[:16]
    lock = FileLock(Path(tempfile.gettempdir(), f"gcvuv-{digest}.lock"), thread_local=False)
    try:
        lock.acquire(blocking=False)
    except (Timeout, PermissionError):
        raise UserError(
            f"[{place}] is in use by another daemon on this computer, which holds "
            f"{lock.lock_file}. Stop that one first."
        ) from None
    claim = ExitStack()
    claim.callback(lock.release)
    return claim


def _close(place: str, device: Any) -> None:
    try:
        device.close()
    except DeviceError as error:
        log.warning("[%s] did not close cleanly: %s", place, error)
