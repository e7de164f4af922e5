"""The start line of an instrument that has none: the daemon's own word starts the run."""

from drivers.catalogue import Driver, DriverSettings
from drivers.clock import Clock


class SoftwareStart:
    """Nothing is wired, so the others always count as ready."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._started_s: float | None = None

    def set_ready(self, ready: bool) -> None:
        if ready:
            self._started_s = None

    def others_ready(self) -> bool:
        return True

    def fire(self) -> None:
        if self._started_s is None:
            self._started_s = self._clock.now_s()

    def started(self) -> float | None:
        return self._started_s

    def stop_requested(self) -> bool:
        return False

    def send_stop(self) -> None:
        """There is nobody to tell."""

    def close(self) -> None:
        """There is nothing to let go of."""


DRIVER = Driver(DriverSettings, lambda _, clock: SoftwareStart(clock))
