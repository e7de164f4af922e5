"""The thread that owns the instrument: it carries out runs, faults and resets, one at a time."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue

from daq.analysis.recovery import Recovery
from daq.analysis.supervisor import AnalyserFactory
from daq.instrument.acquisition.devices import Connections
from daq.instrument.control.hardware import Hardware
from daq.instrument.control.plan import check_space, plan_run
from daq.instrument.control.procedure import Order, Procedure, Services
from daq.instrument.control.sequence import Row, Sequence
from daq.instrument.control.states import Machine, State
from daq.mqtt.hub import Hub
from daq.runtime.errors import Fault, UserError
from daq.runtime.threads import Worker
from daq.storage.data_folder import DataFolder, new_run_id
from daq.storage.run.writer import Outcome
from drivers.interfaces import DeviceError

log = logging.getLogger(__name__)
_IDLE_POLL_S = 0.1
_REOPEN_S = 2.0
_RESET_PATIENCE_S = 20.0
_SHUTDOWN_PATIENCE_S = 20.0
"""How long a daemon that is shutting down waits for the analysis; recovery does the rest."""


class Controller:
    """Its public methods may be called from any thread; a refusal is a `UserError`."""

    def __init__(
        self,
        connections: Connections,
        folder: DataFolder,
        hub: Hub,
        factory: AnalyserFactory,
        compiling: Callable[[], bool],
    ) -> None:
        self.machine = Machine(hub, connections.settings.name)
        self.sequence = Sequence(folder.sequence, hub)
        self.hardware: Hardware | None = None
        self.procedure: Procedure | None = None
        self.worker = Worker("controller", self._work)
        self._connections = connections
        self._folder = folder
        self._hub = hub
        self._lock = threading.RLock()
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._give_up_s: float | None = None
        self._next_opening_s = 0.0
        closing = self.worker.stopping.is_set
        self.recovery = Recovery(
            folder, hub, factory, connections.settings.run.analysis_timeout_s, closing
        )
        self._services = Services(
            self.machine,
            hub,
            folder,
            factory,
            self.recovery,
            self._fail,
            self._may_wait,
            closing,
            compiling,
        )

    def open_devices(self) -> Hardware:
        if self.hardware:
            self.hardware.close()
            self.hardware = None
        self.hardware = Hardware(self._connections)
        return self.hardware

    def go_live(self) -> None:
        self.sequence.restore()
        self.machine.enter(State.IDLE)
        self.worker.start()

    def start(self, method: str | None, sample: str, operator: str | None = None) -> str:
        """Begin a run, and give its id."""
        with self._lock:
            if self.sequence.unfinished and not self.sequence.paused:
                raise UserError("a sequence is under way. Pause or cancel it first.")
            order = self._order(method, sample, operator)
            self._begin(order)
            return order.run

    def start_sequence(self, rows: list[Row]) -> None:
        """Every method is checked now, while someone is there to hear of a mistake."""
        self._require_devices()
        for method in dict.fromkeys(row.method for row in rows):
            try:
                plan_run(self._connections.settings, method)
            except UserError as error:
                number = [row.method for row in rows].index(method) + 1
                raise UserError(f"sample {number}: {error}") from None
        with self._lock:
            self.machine.require_no_fault()
            self.sequence.begin(rows)

    def pause_sequence(self) -> None:
        with self._lock:
            self.sequence.pause("The operator paused it.")

    def resume_sequence(self, retry: bool) -> None:
        with self._lock:
            self.machine.require_no_fault()
            self.sequence.resume(retry)

    def cancel_sequence(self) -> None:
        with self._lock:
            self.sequence.cancel()

    def end(self, outcome: Outcome) -> None:
        with self._lock:
            self.machine.end(outcome)
            self.sequence.pause(f"The operator {outcome} the run.")

    def reset(self) -> None:
        """Leave `fault` if nothing is wrong with the devices, and finish any run left open."""
        if self.machine.state is not State.FAULT:
            self.machine.require_idle()
        done: Future[None] = Future()
        self._jobs.put(partial(self._reset, done))
        with suppress(TimeoutError):
            done.exception(_RESET_PATIENCE_S)
        if done.cancel():
            raise UserError("the run that failed is still being closed. Try again.")
        done.result()

    def make_safe(self) -> None:
        """Abort what is going on and begin nothing more. The devices wait for no lock or file."""
        self.worker.stopping.set()
        hardware = self.hardware  # without one nothing heats, and opening a device makes it safe
        with (
            hardware.shutting_down() if hardware and not hardware.closed else nullcontext(),
            self._lock,
        ):
            self.machine.end(Outcome.ABORTED)

    def close(self) -> None:
        """Abort what is going on, keep its data, and leave the instrument safe."""
        self._give_up_s = time.monotonic() + _SHUTDOWN_PATIENCE_S
        self.make_safe()  # at once, in case the controller's thread is held up in a device
        self.worker.join(3 * _SHUTDOWN_PATIENCE_S)
        if self.hardware:
            self.hardware.close()
        self._connections.close()

    def _order(self, method: str | None, sample: str, operator: str | None) -> Order:
        self._require_devices()
        self.machine.require_idle()
        if self.hardware is None or self.worker.stopping.is_set():
            raise UserError("the daemon is shutting down.")
        settings, folder = self._connections.settings, self._folder
        plan = plan_run(settings, method)
        detector = self.hardware.devices.detector.info
        reserve_mb = settings.storage.reserve_mb
        check_space(plan.method, detector, folder.root, folder.free_bytes(), reserve_mb)
        self._connections.load_sample(plan.method, plan.library)
        return Order(new_run_id(), sample, plan, operator, blank=plan.method.blank_path)

    def _require_devices(self) -> None:
        if not self._connections.settings.devices:
            raise UserError("the config has no devices, so this daemon only processes its inbox.")

    def _begin(self, order: Order) -> None:
        self.machine.begin(**order.about())
        order.progress("preparing")
        self._jobs.put(partial(self._perform, order))

    def _work(self) -> None:
        while not (self.worker.stopping.is_set() and self._jobs.empty()):
            try:
                self._next_job()()
            except Exception as error:  # noqa: BLE001 - the daemon holds `fault`, and lives on
                self._fail(error)

    def _next_job(self) -> Callable[[], None]:
        try:
            return self._jobs.get(timeout=_IDLE_POLL_S)
        except Empty:
            return self._idle

    def _idle(self) -> None:
        unopened = self.hardware is None and self._connections.settings.devices
        if unopened and time.monotonic() > self._next_opening_s:
            # A reset has failed. Opening a device makes it safe, and has it watched again.
            with suppress(DeviceError):
                self.open_devices()
            self._next_opening_s = time.monotonic() + _REOPEN_S
        with self._lock:
            if not self.hardware or self.machine.state is not State.IDLE:
                return
            self.hardware.thermostat.check()
            if self.worker.stopping.is_set() or not (due := self.sequence.next()):
                return
            index, row = due
            try:
                order = self._order(row.method, row.sample, row.operator)
            except UserError as error:
                self.sequence.hold(f"Row {index + 1} ({row.sample}) cannot start: {error}")
                return
            if row.blank:
                order = replace(order, blank=None, is_blank=True)
            elif blank := self.sequence.blank_before(index):
                order = replace(order, blank=self._folder.run_file(blank))
            mark = partial(self.sequence.mark, index, run=order.run)
            self._begin(replace(order, progress=mark))

    def _perform(self, order: Order) -> None:
        assert self.hardware, "a run is only ordered while the devices are open"
        self.procedure = Procedure(order, self.hardware, self._services)
        try:
            self.procedure.perform()
        finally:
            self.procedure = None

    def _reset(self, done: Future[None]) -> None:
        if not done.set_running_or_notify_cancel():
            return
        try:
            if self.machine.state is State.FAULT:
                self.open_devices().thermostat.check()
                self.machine.enter(State.IDLE)
        except Exception as error:  # noqa: BLE001 - handed to the thread that asked
            done.set_exception(UserError(f"the fault remains: {error}"))
        else:
            done.set_result(None)
            self.recovery.recover_all()

    def _fail(self, error: Exception) -> None:
        if self.machine.state is State.FAULT:
            return
        unsafe = self.hardware.make_safe() if self.hardware else []
        if isinstance(error, Fault):
            kind, what = error.kind, str(error)
        elif isinstance(error, DeviceError):
            kind, what = "device", f"{error}."
        else:
            log.error("Run control failed", exc_info=error)
            kind, what = "internal", f"Run control failed ({type(error).__name__}: {error})."
        action = "Heaters and jets were made safe"
        if unsafe:
            action += f", except {' and '.join(unsafe)}: no answer, so check by hand"
        recording = self.procedure.recording if self.procedure else None
        about = recording.reporter.about_run() if recording and recording.begun else {}
        action += ". The run is closed with its data" if about else ""
        self._hub.alarm(kind, what, f"{action}. Fix the cause, then send reset.", **about)
        self.machine.enter(State.FAULT, error=what, **about)
        self.sequence.hold("The instrument has a fault.")

    def _may_wait(self) -> bool:
        if self._give_up_s is None:
            return True
        return time.monotonic() < self._give_up_s and not self._services.compiling()
