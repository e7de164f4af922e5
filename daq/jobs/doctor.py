"""Tries each thing that a run needs, without heating anything."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from shutil import disk_usage
from typing import Any

from daq.formats.library import read_library
from daq.instrument.acquisition.devices import Connections
from daq.instrument.acquisition.light import Lamp, measure_photometer
from daq.instrument.control.plan import check_space, find_method, methods_in, plan_run
from daq.mqtt.broker import listening_address
from daq.mqtt.connection import run_loop
from daq.mqtt.round_trip import round_trip
from daq.runtime.errors import Fault, UserError
from daq.settings.broker import BrokerSettings
from daq.settings.instrument import ZONES, Instrument
from daq.settings.method import DetectorSettings, Method, load_method
from daq.settings.web import OFF
from drivers.clock import Clock
from drivers.interfaces import Cooled, Detector, DeviceError

_LAMP_TEST_S = 0.5


@dataclass(frozen=True)
class Finding:
    subject: str
    ok: bool
    text: str
    """What was found, and what to do if it is not in order."""
    warning: bool = False
    """Runs can be made, so it is `ok`, but the user should know."""


class Doctor:
    def __init__(self, settings: Instrument, broker: BrokerSettings, data: Path) -> None:
        self._settings = settings
        self._broker = broker
        self._data = data
        self.connections = Connections(settings, Clock())
        self._methods: list[Method] = []
        self._devices: dict[str, Any] = {}

    def findings(self) -> Iterator[Finding]:
        if self._settings.devices:
            yield from self._method_findings()
            yield from self._device_findings()
        if self._settings.inbox.folder or not self._settings.devices:
            yield _finding("inbox", self._try_inbox)
        for name in dict.fromkeys(r.method for r in self._settings.inbox.rules if r.method):
            yield _finding(f"inbox method {name}", partial(self._try_inbox_method, name))
        yield _finding("disk", self._try_disk)
        yield from self.access_findings()

    def access_findings(self) -> Iterator[Finding]:
        """The page only ever gets a warning, since `serve --web` may turn it off."""
        yield _finding("broker", self._try_broker)
        web = self._settings.web
        try:
            if web.listen != OFF:
                web.token()
            warning = web.warning_beside(self._broker)
        except UserError as error:
            warning = str(error)
        if warning:
            yield Finding("page", True, warning, warning=True)

    def _method_findings(self) -> Iterator[Finding]:
        folder = self._settings.methods
        names = list(methods_in(folder)) if folder.is_dir() else []
        if not names:
            yield Finding("methods", False, f"{folder} has no .toml file. Write a method there.")
        for_files = {rule.method for rule in self._settings.inbox.rules}
        for name in names:
            if name in for_files and not _has_programme(folder, name):
                continue
            yield _finding(f"method {name}", partial(self._try_method, name))

    def _device_findings(self) -> Iterator[Finding]:
        try:
            claim = self.connections.claim()
        except UserError as error:  # opening a device would make it safe, and so ruin a run
            yield Finding("devices", False, str(error))
            return
        with claim:
            try:
                for place in self._settings.devices:
                    yield _finding(place, partial(self._try_device, place))
                if "detector" in self._devices:
                    yield _finding("lamp", self._try_lamp)
            finally:
                self.connections.close()

    def _try_method(self, name: str) -> str:
        plan = plan_run(self._settings, name)
        self._methods.append(plan.method)
        library = f"{len(plan.library.entries)} library entries" if plan.library else "no library"
        return f"{plan.method.duration_s / 60:.1f} min, within the limits, {library}"

    def _try_inbox(self) -> str:
        if not (folder := self._settings.inbox.folder):
            raise UserError("The config has no [detector], and no folder under [inbox]. Add one.")
        try:
            next(folder.iterdir(), None)
        except OSError as error:
            raise UserError(
                f"{folder} cannot be read ({error.strerror}). Check the path and the share."
            ) from None
        return f"{folder} can be read"

    def _try_inbox_method(self, name: str) -> str:
        library = load_method(find_method(self._settings.methods, name)).library_path
        return f"{len(read_library(library).entries)} library entries" if library else "no library"

    def _try_device(self, place: str) -> str:
        driver = self._settings.devices[place]["driver"]
        try:
            device = self._devices[place] = self.connections.open_one(place)
            if place in ZONES:
                return f"{driver}, at {device.temperature_c():.1f} °C"
            if place == "modulator":
                device.check()
        except DeviceError as error:
            remedy = f"Check its power and its cable, and [{place}] in the config."
            raise UserError(f"{str(error).removeprefix(f'[{place}] ')}. {remedy}") from None
        if place != "detector":
            return str(driver)
        axis_nm = device.info.wavelength_nm
        return (
            f"{device.info.identity}, {len(axis_nm)} pixels "
            f"from {axis_nm[0]:.1f} to {axis_nm[-1]:.1f} nm{_cooler_text(device)}"
        )

    def _try_lamp(self) -> str:
        """At the rate of every method, since that sets both the exposure and the link's load."""
        detector, safety = self._devices["detector"], self._settings.safety
        rates_hz = {method.detector.rate_hz for method in self._methods}
        levels = []
        for rate_hz in sorted(rates_hz or {DetectorSettings().rate_hz}):
            brief = DetectorSettings(rate_hz=rate_hz, reference_s=_LAMP_TEST_S)
            photometer = measure_photometer(detector, brief, safety.silent_s, lambda: None)
            detector.stop()
            levels.append(f"{Lamp(photometer, safety).level_pct:.0f} % at {rate_hz:g} Hz")
            if full := int((photometer.reference >= photometer.full_scale).sum()):
                raise UserError(
                    f"At {rate_hz:g} Hz the lamp alone saturates {full} pixels, which then "
                    "measure nothing. Dim it, or raise rate_hz."
                )
        return f"{', '.join(levels)}, of full scale"

    def _try_disk(self) -> str:
        folder = next(
            path for path in (self._data, *self._data.absolute().parents) if path.exists()
        )
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise UserError(
                f"{folder} cannot be written ({error.strerror}). Choose another data folder."
            ) from None
        free_bytes = disk_usage(folder).free
        for method in self._methods if "detector" in self._devices else ():
            detector = self._devices["detector"].info
            check_space(method, detector, folder, free_bytes, self._settings.storage.reserve_mb)
        return f"{free_bytes / 1e9:.1f} GB free for {self._data}"

    def _try_broker(self) -> str:
        if not self._broker.url:
            return f"embedded, at {listening_address(self._broker)}"
        run_loop(round_trip(self._broker, self._settings.name))
        return f"{self._broker.address} accepts us, and lets us publish and read"


def _has_programme(folder: Path, name: str) -> bool:
    try:
        return load_method(find_method(folder, name)).oven is not None
    except UserError:
        return False


def _cooler_text(detector: Detector) -> str:
    if not isinstance(detector, Cooled):
        return ""
    cooling = detector.cooling()
    waits = "" if cooling.stable else f"; a run waits until it is stable at {cooling.setpoint_c:g}"
    return f", at {cooling.temperature_c:.1f} °C{waits}"


def _finding(subject: str, check: Callable[[], str]) -> Finding:
    try:
        return Finding(subject, True, check())
    except (UserError, Fault, DeviceError) as error:
        return Finding(subject, False, str(error))
