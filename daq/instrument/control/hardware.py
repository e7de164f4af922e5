"""The open instrument: its devices, the thermostat on its zones, and the ring for its detector."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from daq.instrument.acquisition.devices import Connections
from daq.instrument.acquisition.ring import Ring
from daq.instrument.control.thermostat import Thermostat
from daq.runtime.threads import Worker

log = logging.getLogger(__name__)
_THERMOSTAT_PATIENCE_S = 30.0


class Hardware:
    """Made when the daemon starts, and anew by `reset`. It is safe when made and when closed."""

    def __init__(self, connections: Connections) -> None:
        self.connections = connections
        self.closed = False
        self.devices = connections.open()
        info = self.devices.detector.info
        self.ring = Ring(
            connections.settings.storage.buffer_spectra, len(info.wavelength_nm), info.dtype
        )
        self.thermostat = Thermostat(self.devices.zones, connections.settings, connections.clock)
        self.thermostat.tick()
        self.thermostat.worker.start()

    def make_safe(self) -> list[str]:
        """Turn down the heaters, stop the jets and forbid injection; tells what would not."""
        return self.thermostat.make_safe() + self._stop_jets_and_injection()

    @contextmanager
    def shutting_down(self) -> Iterator[None]:
        """Make safe for good, while the block runs. A silent zone does not hold up the jets."""

        def stop_jets() -> None:
            self._stop_jets_and_injection()

        workers = [Worker("heaters off", self.thermostat.shut_down), Worker("jets off", stop_jets)]
        for worker in workers:
            worker.start()
        try:
            yield
        finally:
            for worker in workers:
                worker.join(_THERMOSTAT_PATIENCE_S)

    def close(self) -> None:
        self.make_safe()
        self.closed = True
        self.thermostat.worker.stop(_THERMOSTAT_PATIENCE_S)
        self.connections.close(keep_cold=True)

    def _stop_jets_and_injection(self) -> list[str]:
        failed = []
        steps: dict[str, Callable[[], None]] = {}
        if self.devices.modulator:
            steps["modulator"] = self.devices.modulator.make_safe
        steps["start_line"] = lambda: self.devices.start_line.set_ready(False)
        for place, step in steps.items():
            try:
                step()
            except Exception as error:  # noqa: BLE001 - the next device must have its turn
                log.warning("[%s] could not be made safe: %s", place, error)
                failed.append(place)
        return failed
