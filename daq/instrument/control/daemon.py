"""The daemon without its transports: commands go to `submit`, and messages come from `hub`."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from daq.analysis.compiler import compile_kernels
from daq.analysis.supervisor import AnalyserFactory, pipeline_for
from daq.instrument.acquisition.devices import Connections
from daq.instrument.control.audit import AuditLog
from daq.instrument.control.controller import Controller
from daq.instrument.control.dispatcher import Dispatcher, Reply
from daq.instrument.control.heartbeat import Heartbeat
from daq.mqtt.hub import Hub
from daq.mqtt.message import Message, Topic
from daq.runtime.errors import UserError
from daq.settings.instrument import Instrument
from daq.storage.data_folder import DataFolder
from daq.storage.run.header import SOFTWARE_VERSION
from drivers.clock import Clock
from drivers.interfaces import DeviceError
from processing.results import Slice

log = logging.getLogger(__name__)


class Daemon:
    """Entering claims the folder and the devices; `start_up` then brings it to `idle`."""

    def __init__(
        self,
        settings: Instrument,
        data: Path,
        speed: float = 1.0,
        analyser: AnalyserFactory = pipeline_for,
        warm_up: Callable[[], None] = compile_kernels,
        compiling: Callable[[], bool] = lambda: False,
    ) -> None:
        """If `warm_up` leaves the compiler at work, `compiling` is true until that is done."""
        self.compiling = compiling
        self.settings = settings
        self.folder = DataFolder(data)
        self.hub = Hub()
        self.connections = Connections(settings, Clock(speed))
        self.controller = Controller(self.connections, self.folder, self.hub, analyser, compiling)
        self._audit = AuditLog(self.folder.audit_log)
        self._dispatcher = Dispatcher(self.controller, self._audit, self.hub)
        self._heartbeat = Heartbeat(self.controller, self.folder, self.hub)
        self._warm_up = warm_up
        self._claims = ExitStack()
        self._running = ExitStack()
        self._attended = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as claims:
            self.folder.lock()
            claims.callback(self.folder.unlock)
            claims.enter_context(self.connections.claim())
            self._claims = claims.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._claims:
            self.shut_down()

    def start_up(self) -> None:
        """Make the instrument safe, compile the kernels and recover what a crash left open."""
        running = self._running
        self._audit.append("daemon", event="started", software_version=SOFTWARE_VERSION)
        running.callback(self._audit.append, "daemon", event="ended")
        running.enter_context(self.hub.subscribe(self._audit.hear))
        running.enter_context(self.hub.subscribe(_log_message))
        running.callback(self._heartbeat.worker.stop)
        running.callback(self._attended.close)
        running.callback(self.controller.close)
        self._dispatcher.restore()
        failure = None
        try:
            if self.settings.devices:
                self.controller.open_devices()
        except DeviceError as error:
            failure = UserError(f"{error}. `gcvuv doctor` tries each device.")
        if not failure or self.folder.open_runs():
            self._warm_up()
            if not self.compiling():  # or else a later start does it
                self.controller.recovery.recover_all()
        if failure:
            raise failure
        self.controller.go_live()
        self._heartbeat.beat()
        self._heartbeat.worker.start()

    def attend(self, start: Callable[[], None], close: Callable[[], None]) -> None:
        """Start other work. It is closed once the instrument is safe, and before the audit log."""
        self._attended.callback(close)
        start()

    def hurry(self) -> None:
        """From any thread: have `start_up` leave further recovery to the next start."""
        self.controller.worker.stopping.set()

    def make_safe(self) -> None:
        """From any thread, when the process is about to be ended. `shut_down` does the rest."""
        self.controller.make_safe()

    def submit(self, payload: bytes, source: str, *, retained: bool = False) -> Reply:
        """Carry out a command in JSON. `source` says in the audit log how it came."""
        return self._dispatcher.submit(payload, source, retained=retained)

    def raw_plane(self, run: str) -> list[Slice]:
        """What has been drawn of the present run while its analysis was being compiled."""
        procedure = self.controller.procedure
        recording = procedure.recording if procedure and procedure.order.run == run else None
        return list(recording.raw_plane) if recording else []

    def shut_down(self) -> None:
        """Abort a run, keep its data, and leave the instrument safe."""
        self._running.close()


def _log_message(message: Message) -> None:
    fields = message.fields
    if message.topic is Topic.STATUS:
        log.info("%s is %s.", fields["instrument"], fields["state"])
    elif message.topic is Topic.RUN and "outcome" in fields:
        log.info("Run %s: %s, in %s", fields["run"], fields["outcome"], fields["file"])
