"""The modulator's clock and the start line."""

from collections.abc import Callable
from typing import Literal

from drivers.interfaces import DeviceError, Modulation


class SimulatedStartLine:
    """The GC's remote lines, with an autosampler on them."""

    def __init__(self, inject: Callable[[], float]) -> None:
        """`inject` puts the sample on the column, and returns the moment at which it did."""
        self.others_are_ready = True
        self.stop_pulled = False
        """Set it to signal STOP, as the GC's key does."""
        self.ready = False
        self._inject = inject
        self._started_s: float | None = None

    def inject(self) -> bool:
        """The autosampler's start, which it gives only if we are ready; tells whether it did."""
        if not self.ready or self._started_s is not None:
            return False
        self.fire()
        return True

    def set_ready(self, ready: bool) -> None:
        if ready:
            self._started_s = None
        self.ready = ready

    def others_ready(self) -> bool:
        return self.others_are_ready

    def fire(self) -> None:
        if self._started_s is None:
            self.stop_pulled = False
            self._started_s = self._inject()

    def started(self) -> float | None:
        return self._started_s

    def stop_requested(self) -> bool:
        return self.stop_pulled and self._started_s is not None

    def send_stop(self) -> None:
        """The simulated GC has no programme of its own to end."""

    def close(self) -> None:
        self.ready = False


class SimulatedModulator:
    """A pulse generator that is wired to the start line, and whose clock is the `Clock`."""

    def __init__(self, start_line: SimulatedStartLine) -> None:
        self.fault: Literal["silent"] | None = None
        self.modulation: Modulation | None = None
        self._start_line = start_line

    @property
    def safe(self) -> bool:
        """Whether no pulses are loaded."""
        return self.modulation is None

    def arm(self, modulation: Modulation) -> None:
        self.check()
        self.modulation = modulation

    def trigger(self) -> None:
        self.check()

    def check(self) -> None:
        if self.fault == "silent":
            raise DeviceError("modulator: no reply")

    def clock_at(self, moment_s: float) -> float | None:
        started_s = self._start_line.started()
        return None if self.safe or started_s is None else moment_s - started_s

    def make_safe(self) -> None:
        self.check()
        self.modulation = None

    def close(self) -> None:
        """The generator lives on, and may be used again."""
