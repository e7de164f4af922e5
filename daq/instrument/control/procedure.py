"""The steps of one run: prepare, wait for the start, run, close and cool."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from daq.analysis.recovery import Recovery
from daq.analysis.supervisor import AnalyserFactory
from daq.instrument.acquisition.light import Lamp, measure_photometer
from daq.instrument.acquisition.reader import Reader
from daq.instrument.control.hardware import Hardware
from daq.instrument.control.memory import release_memory
from daq.instrument.control.plan import Plan, zone_setpoints_c
from daq.instrument.control.recording import Recording
from daq.instrument.control.states import Machine, State
from daq.instrument.control.thermostat import tick_s
from daq.mqtt.hub import Hub
from daq.runtime.errors import Fault
from daq.storage.data_folder import DataFolder
from daq.storage.run.header import RunHeader
from daq.storage.run.writer import Outcome
from drivers.interfaces import Cooled, Cooling, DetectorInfo, Modulation

log = logging.getLogger(__name__)
_POLL_S = 0.05
_COOL_ENOUGH_C = 10.0


@dataclass(frozen=True, eq=False)
class Order:
    run: str
    sample: str
    plan: Plan
    operator: str | None = None
    progress: Callable[[str], None] = lambda stage: None
    """Told `armed` before injection is allowed, `running` after it, and then how the run ended:
    its outcome, or `waiting` if the sample was not injected."""
    blank: Path | None = None
    is_blank: bool = False

    def about(self) -> dict[str, Any]:
        return {
            "run": self.run,
            "sample": self.sample,
            "method": self.plan.method.name,
            "operator": self.operator,
        }


@dataclass(frozen=True)
class Services:
    """What every run uses of the daemon."""

    machine: Machine
    hub: Hub
    folder: DataFolder
    factory: AnalyserFactory
    recovery: Recovery
    fail: Callable[[Exception], None]
    """Makes the instrument safe, raises the alarm and enters `fault`."""
    may_wait: Callable[[], bool]
    """False once a daemon that is shutting down has waited long enough."""
    closing: Callable[[], bool]
    compiling: Callable[[], bool]


class _Ended(Exception):
    """The operator has ended the run."""


class Procedure:
    def __init__(self, order: Order, hardware: Hardware, services: Services) -> None:
        self.order = order
        self.recording: Recording | None = None
        self.cooling: Cooling | None = None
        """The detector's cooler, while the run waits for it."""
        self._method = order.plan.method
        self._hardware = hardware
        self._devices = hardware.devices
        self._clock = hardware.connections.clock
        self._settings = hardware.connections.settings
        self._services = services
        self._machine = services.machine
        self._modulator_checked_s = 0.0

    def perform(self) -> None:
        """From `preparing` to `idle` or `fault`. Whatever happens, what was recorded is kept."""
        try:
            self._heat()
            self._await_cooler()
            recording = self._arm()
            self._await_start(recording)
            outcome = self._run(recording)
        except _Ended:
            outcome = self._machine.ending or Outcome.ABORTED
        except Exception as error:  # noqa: BLE001 - every failure takes the same safe way out
            outcome = Outcome.FAULT
            self._services.fail(error)
        self._wind_down(outcome)
        release_memory()
        self._cool()

    def _heat(self) -> None:
        programme, thermostat = self._method.programme, self._hardware.thermostat
        # A rate that the link cannot carry is refused here, while all is still cold.
        self._devices.detector.start(self._method.detector.rate_hz)
        self._devices.detector.stop()
        self._check()
        thermostat.follow(lambda: zone_setpoints_c(programme, programme.start_c))
        began_s = unsettled_s = self._clock.now_s()
        while True:
            self._pause()
            now_s = self._clock.now_s()
            if not thermostat.within(self._settings.run.ready_band_c):
                unsettled_s = now_s
            elif now_s - unsettled_s >= programme.equilibrate_s:
                return
            if unsettled_s - began_s > self._settings.run.prepare_timeout_s:
                raise Fault(
                    "not_following",
                    f"The zones have not settled in {unsettled_s - began_s:.0f} s: they are at "
                    f"{thermostat.temperatures_c} °C and should be at {thermostat.setpoints_c}.",
                )

    def _await_cooler(self) -> None:
        """The dark spectrum would not hold for the run while the sensor's temperature changes."""
        detector = self._devices.detector
        deadline_s = self._clock.now_s() + self._settings.run.prepare_timeout_s
        while isinstance(detector, Cooled) and not (cooling := detector.cooling()).stable:
            if self.cooling is None:
                log.info("Waiting for the detector to cool. %s", _describe(cooling))
            self.cooling = cooling
            if self._clock.now_s() > deadline_s:
                raise Fault(
                    "cooler",
                    f"The detector's temperature has not become stable. {_describe(cooling)} "
                    "Check its fan or cooling water, or raise cooler_c.",
                )
            self._pause()
        self.cooling = None

    def _report_cooler(self, recording: Recording) -> None:
        """Only after the run, since a camera may not tell its temperature while it acquires."""
        detector = self._devices.detector
        if isinstance(detector, Cooled) and not (cooling := detector.cooling()).stable:
            recording.reporter.alarm(
                "cooler",
                f"The detector's temperature did not stay stable. {_describe(cooling)}",
                "The run is kept. Its dark level may have drifted, so check its baseline.",
            )

    def _arm(self) -> Recording:
        detector, safety = self._devices.detector, self._settings.safety
        photometer = measure_photometer(
            detector, self._method.detector, safety.silent_s, self._check
        )
        lamp = Lamp(photometer, safety)
        reader = Reader(
            self._devices, self._clock, self._hardware.ring, self._method, lamp, safety.silent_s
        )
        drivers = {place: table["driver"] for place, table in self._settings.devices.items()}
        header = RunHeader(
            run=self.order.run,
            instrument=self._settings.name,
            sample=self.order.sample,
            method=self._method,
            library=self.order.plan.library,
            wavelength_nm=detector.info.wavelength_nm,
            photometer=photometer,
            blank=str(self.order.blank.absolute()) if self.order.blank else "",
            is_blank=self.order.is_blank,
            devices=drivers | _about(detector.info),
            operator=self.order.operator,
        )
        services = self._services
        self.recording = Recording(
            header,
            reader,
            self._hardware,
            services.folder,
            services.hub,
            services.factory,
            services.compiling,
        )
        if self._devices.modulator and (pulses := self._method.modulator) and pulses.hot_jet_s:
            count = math.ceil(self._method.duration_s / pulses.period_s)
            self._devices.modulator.arm(Modulation(pulses.period_s, pulses.hot_jet_s, count))
        return self.recording

    def _await_start(self, recording: Recording) -> None:
        line, reader = self._devices.start_line, recording.reader
        self._check()
        self.order.progress("armed")
        line.set_ready(True)
        reader.worker.start()
        self._machine.enter(State.READY, **self.order.about())
        to_fire = self._settings.run.start == "daemon"
        while reader.started_s is None:
            self._pause()
            if to_fire and line.others_ready():
                to_fire = False
                reader.fire()

    def _run(self, recording: Recording) -> Outcome:
        reader, programme = recording.reader, self._method.programme
        started_s = reader.started_s or 0.0
        self._hardware.thermostat.follow(
            lambda: zone_setpoints_c(
                programme, programme.setpoint_c(self._clock.now_s() - started_s)
            )
        )
        self._devices.start_line.set_ready(False)
        self._begin(recording)
        self._machine.enter(State.RUNNING, **self.order.about())
        while reader.worker.alive:
            if self._devices.start_line.stop_requested():
                self._machine.end(Outcome.STOPPED)
            if self._machine.ending is Outcome.STOPPED and reader.end_s == programme.duration_s:
                reader.end_s = min(self._end_of_modulation_s(reader.newest_s), reader.end_s)
            self._pause()
        recording.check()
        return Outcome.COMPLETED if reader.end_s == programme.duration_s else Outcome.STOPPED

    def _begin(self, recording: Recording) -> None:
        if not recording.begun:
            recording.begin()
            self.order.progress("running")

    def _end_of_modulation_s(self, time_s: float) -> float:
        period_s = self._method.period_s
        return (time_s // period_s + 1) * period_s if period_s else time_s

    def _wind_down(self, outcome: Outcome) -> None:
        services, recording = self._services, self.recording
        if outcome is not Outcome.FAULT and (unsafe := self._hardware.make_safe()):
            services.fail(Fault("device", f"No answer from: {', '.join(unsafe)}."))
        if outcome is not Outcome.COMPLETED and recording and recording.begun:
            with suppress(Exception):  # the GC then runs its programme to the end, which is safe
                self._devices.start_line.send_stop()
        try:
            if recording:
                recording.drain()
        except Fault as error:
            outcome = Outcome.FAULT
            services.fail(error)
        with suppress(Exception):  # the next run finds out, before anything heats
            self._devices.detector.stop()
            if recording and recording.begun:
                self._report_cooler(recording)
        if self._machine.state is not State.FAULT:
            self._machine.enter(State.COOLING, **self.order.about())
        if recording and recording.reader.started_s is not None:
            self._begin(recording)
            self.order.progress(outcome)
            recording.close(outcome, self._may_wait, services.recovery)
        else:
            # With the start line itself in doubt, so is whether the sample went in.
            doubtful = recording and recording.reader.start_unknown
            self.order.progress("uncertain" if doubtful else "waiting")
            if recording:
                recording.discard()
        self.recording = None

    def _cool(self) -> None:
        cool_c = max(self._method.programme.start_c, self._settings.safety.safe_c) + _COOL_ENOUGH_C
        deadline_s = self._clock.now_s() + self._settings.run.cool_timeout_s
        while self._may_wait() and self._machine.state is State.COOLING:
            oven_c = self._hardware.thermostat.temperatures_c.get("oven")
            if oven_c is None or oven_c <= cool_c or self._clock.now_s() > deadline_s:
                self._machine.enter(State.IDLE)
            elif self._services.closing():
                return
            else:
                time.sleep(_POLL_S)

    def _may_wait(self) -> bool:
        try:
            self._hardware.thermostat.check()
        except Exception as error:  # noqa: BLE001 - handed on
            self._services.fail(error)
        return self._services.may_wait()

    def _pause(self) -> None:
        time.sleep(min(tick_s(self._clock), _POLL_S))
        self._check()

    def _check(self) -> None:
        self._hardware.thermostat.check()
        if self.recording:
            self.recording.check()
            self._check_modulator()
        ending = self._machine.ending
        # A run that is stopped goes on to the end of its modulation.
        if ending is Outcome.ABORTED or (ending and self._machine.state is not State.RUNNING):
            raise _Ended

    def _check_modulator(self) -> None:
        modulator, now_s = self._devices.modulator, time.monotonic()
        if modulator and self._method.modulator and now_s >= self._modulator_checked_s:
            self._modulator_checked_s = now_s + 2 * tick_s(self._clock)
            modulator.check()


def _describe(cooling: Cooling) -> str:
    return f"It is at {cooling.temperature_c:.1f} °C and should be at {cooling.setpoint_c:g} °C."


def _about(detector: DetectorInfo) -> dict[str, str]:
    about = {"detector_identity": detector.identity}
    if pixels := detector.pixels:
        about["detector_pixels"] = f"{pixels[0]} to {pixels[-1]}"
    return about
