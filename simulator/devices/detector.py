"""A spectrometer that runs freely."""

import math
import threading
import time
from dataclasses import replace
from typing import Literal

from drivers.clock import Clock
from drivers.interfaces import DetectorInfo, DeviceError, Frames
from simulator.run import COUNTER_BITS, Light, SimulatedRun

_LARGEST_BLOCK = 500
_POLL_S = 0.02


class SimulatedDetector:
    """Gives the frames of a `SimulatedRun` as their time comes. Its buffer never overflows."""

    def __init__(self, clock: Clock, run: SimulatedRun) -> None:
        self.fault: Literal["silent", "lamp"] | None = None
        self.run = run
        self.clock = clock
        self._lock = threading.RLock()
        self._origin_s = 0.0
        self._running = False
        self._next = 0
        self._dark = False
        self._shutter: list[tuple[int, bool]] = []
        """The frames at which the shutter moved since the start, and whether it closed."""
        self.injected: int | None = None
        """The first frame of the run, counted from `start`."""

    @property
    def info(self) -> DetectorInfo:
        run = self.run
        return DetectorInfo(
            "simulated CCD", run.wavelength_nm, run.full_scale, run.dtype, run.nonlinearity
        )

    @property
    def running(self) -> bool:
        return self._running

    def load(self, run: SimulatedRun) -> None:
        """Stop, and have this run ready for the next injection."""
        with self._lock:
            self.run, self._running = run, False

    def start(self, rate_hz: float) -> None:
        self._answer()
        with self._lock:
            if not math.isclose(rate_hz, self.run.conditions.rate_hz):
                self.run = self.run.under(replace(self.run.conditions, rate_hz=rate_hz))
            self._origin_s, self._running = self.clock.now_s(), True
            self._next, self.injected, self._shutter = 0, None, [(0, self._dark)]

    def inject(self) -> float:
        """Begin the run with the frame that is being exposed; returns when that began."""
        with self._lock:
            if not self._running:
                return self.clock.now_s()
            self.injected = self._exposing()
            return self._origin_s + self.injected * self.run.frame_s

    @property
    def position(self) -> int:
        """The next frame to be read, counted from `start`."""
        return self._next

    def waiting(self) -> int:
        """The frames that are complete and not yet read."""
        with self._lock:
            return self._exposing() - self._next if self._running else 0

    def skip(self, frames: int) -> None:
        """Lose the oldest waiting frames."""
        with self._lock:
            self._next += min(frames, self.waiting())

    def wait(self, timeout_s: float, poll_s: float = 0.001) -> None:
        """Until a frame is waiting, for at most so many real seconds."""
        deadline_s = time.monotonic() + timeout_s
        while not self.waiting() and (left_s := deadline_s - time.monotonic()) > 0:
            time.sleep(min(left_s, poll_s))

    def read(self, timeout_s: float) -> Frames:
        self.wait(timeout_s, _POLL_S)
        self._answer()
        return self.take(_LARGEST_BLOCK)

    def take(self, most: int) -> Frames:
        """Up to so many of the waiting frames, all of them taken in the same light."""
        with self._lock:
            first, run = self._next, self.run
            changes = [frame for frame, _ in self._shutter] + [self.injected or 0]
            stop = min([first + min(most, self.waiting()), *(c for c in changes if c > first)])
            self._next = stop
            light, offset = self._light(first)
            origin_s = self._origin_s
        block = run.frames(first - offset, stop - offset, light)
        frame = block.frame + offset
        return Frames(
            counter=(frame + run.conditions.wear.first_counter) % 2**COUNTER_BITS,
            clock_s=origin_s + (frame + 0.5) / run.conditions.rate_hz,
            counts=block.counts,
        )

    def clock_at(self, moment_s: float) -> float:
        frames = (moment_s - self._origin_s) / self.run.frame_s
        return self._origin_s + frames / self.run.conditions.rate_hz

    def set_dark(self, dark: bool) -> None:
        self._answer()
        with self._lock:
            self._dark = dark
            if self._running:
                self._shutter.append((self._exposing(), dark))

    def stop(self) -> None:
        self._answer()
        self.close()

    def close(self) -> None:
        with self._lock:
            self._running = False

    def _exposing(self) -> int:
        return math.floor((self.clock.now_s() - self._origin_s) / self.run.frame_s)

    def _light(self, frame: int) -> tuple[Light, int]:
        """What a frame sees, and the frame from which that stream is numbered."""
        closed = next((dark for at, dark in reversed(self._shutter) if at <= frame), False)
        if closed or self.fault == "lamp":
            return "dark", 0
        if self.injected is not None and frame >= self.injected:
            return "sample", self.injected
        return "reference", 0

    def _answer(self) -> None:
        if self.fault == "silent":
            raise DeviceError("detector: no reply")
