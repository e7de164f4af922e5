"""The thread that waits for the start signal, and then moves frames from detector to ring."""

import threading
from collections import deque

from daq.instrument.acquisition.devices import Devices
from daq.instrument.acquisition.light import Lamp, Silence
from daq.instrument.acquisition.numbering import Numbering
from daq.instrument.acquisition.ring import Ring
from daq.runtime.threads import Worker
from daq.settings.method import Method
from daq.storage.run.spectra import Spectra
from drivers.clock import Clock
from drivers.interfaces import Frames
from drivers.timebase import Timebase

_READY_POLL_S = 0.01
GATHER_S = 0.097
"""A few frames cost as much to handle as one. It is no multiple of a usual frame time, so that
the detector's clock is read at every phase."""
_READ_TIMEOUT_S = 2 * GATHER_S
"""Longer than the wait between reads: a driver stays for a trigger that is due within it."""
_HELD_S = 3.0
"""The start signal is noticed late, so the frames of the last real seconds are kept."""
_DISK_PATIENCE_S = 5.0
_DRIVER_PATIENCE_S = 30.0


class Reader:
    """The detector is already running. The ring is closed when this thread ends, for any cause."""

    def __init__(
        self,
        devices: Devices,
        clock: Clock,
        ring: Ring,
        method: Method,
        lamp: Lamp,
        silent_s: float,
    ) -> None:
        self.worker = Worker("reader", self._work)
        self.lamp = lamp
        self.started_s: float | None = None
        """When the start signal came, on the instrument's clock."""
        self.start_unknown = False
        """The start line failed while a start could have come."""
        self.end_s = method.duration_s
        self.newest_s = 0.0
        self.numbering = Numbering(method.detector.rate_hz, devices.detector.info.counter_bits)
        self.overflowed = 0
        """Spectra that found the ring full."""
        self.timebase: Timebase | None = None
        self._devices = devices
        self._clock = clock
        self._ring = ring
        self._silence = Silence(silent_s, method.detector.rate_hz)
        self._fire = threading.Event()
        self._stalled_at: int | None = None

    def fire(self) -> None:
        """Give the start signal. This thread does it, so that the modulator follows at once."""
        self._fire.set()

    def check(self) -> None:
        self.worker.check()
        if self.worker.alive:  # it may be stuck inside a driver
            self._silence.check(grace_s=_DRIVER_PATIENCE_S)

    def _work(self) -> None:
        try:
            held = self._await_start()
            if self.started_s is not None:
                self._stream(self.started_s, held)
        finally:
            self._ring.close()

    def _await_start(self) -> deque[Frames]:
        held: deque[Frames] = deque()
        line, held_s = self._devices.start_line, _HELD_S * max(self._clock.speed, 1)
        while True:
            stopping = self.worker.stopping.is_set()
            self.start_unknown = True
            if self._fire.is_set() and not stopping:
                self._fire.clear()
                line.fire()
            self.started_s = line.started()
            self.start_unknown = False
            if self.started_s is not None or stopping:
                return held
            while held and held[-1].clock_s[-1] - held[0].clock_s[-1] > held_s:
                held.popleft()
            frames = self._devices.detector.read(_READY_POLL_S)
            self._silence.hear(len(frames.counter))
            self.lamp.watch(frames)
            if len(frames.counter):
                held.append(frames)

    def _stream(self, started_s: float, held: deque[Frames]) -> None:
        detector, modulator = self._devices.detector, self._devices.modulator
        if modulator and not self.worker.stopping.is_set():
            modulator.trigger()
        self.timebase = timebase = Timebase(self._clock, detector, modulator, started_s)
        ended = False
        while not ended and (held or not self.worker.stopping.is_set()):
            frames = held.popleft() if held else detector.read(_READ_TIMEOUT_S)
            repeated = self.numbering.repeated
            spectra, ended = self.numbering.accept(frames, timebase.time_s(frames), self.end_s)
            if spectra:
                self._put(spectra)
            self._silence.hear(len(frames.counter) - (self.numbering.repeated - repeated))
            self.lamp.watch(frames)
            if not (held or ended) and _is_brief(frames):
                self._clock.sleep(GATHER_S)

    def _put(self, spectra: Spectra) -> None:
        """The detector's own buffer bridges a brief wait for the disk, but not a stall."""
        if self._ring.stored != self._stalled_at:
            self._ring.await_room(len(spectra), _DISK_PATIENCE_S)
        if lost := len(spectra) - self._ring.put(spectra):
            self.overflowed += lost
            self._stalled_at = self._ring.stored
        self.newest_s = float(spectra.time_s[-1])


def _is_brief(frames: Frames) -> bool:
    """A longer block shows that the detector has more waiting."""
    return bool(len(frames.counter) and frames.clock_s[-1] - frames.clock_s[0] < 2 * GATHER_S)
