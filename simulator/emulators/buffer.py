"""The memory in which a spectrometer keeps its spectra until they are asked for."""

import math

from drivers.interfaces import Frames
from simulator.devices.detector import SimulatedDetector
from simulator.run import COUNTER_BITS


class SpectrumBuffer:
    """Holds a detector's frames, which are made only when they are taken.

    The sensor keeps its beat while no trigger is in force, but those frames are neither kept nor
    counted.
    """

    def __init__(self, detector: SimulatedDetector) -> None:
        self._detector = detector
        self._stop = math.inf
        """The frame after the present trigger's last, counted from the detector's start."""
        self._uncounted = 0

    def start(self, rate_hz: float, count: float = math.inf) -> None:
        self._detector.start(rate_hz)
        self._stop, self._uncounted = count, 0

    def end(self) -> None:
        """Keep what is there, and take no more."""
        self._stop = self._detector.position + self.waiting()

    def used_up(self) -> bool:
        """Whether the trigger's last frame has left the buffer."""
        return self._detector.position >= self._stop

    def resume(self, count: float) -> None:
        """Keep so many frames more, from the one that is being exposed."""
        self._detector.skip(self._detector.waiting())
        self._uncounted += int(self._detector.position - self._stop)
        self._stop = self._detector.position + count

    def waiting(self, size: float = math.inf) -> int:
        """A buffer of this size loses its oldest frames when it is full."""
        detector = self._detector
        waiting = int(min(detector.waiting(), self._stop - detector.position))
        if waiting > size:
            detector.skip(int(waiting - size))
        return int(min(waiting, size))

    def clear(self) -> None:
        self._detector.skip(self.waiting())

    def take(self, most: int) -> Frames:
        """The oldest frames."""
        detector = self._detector
        stop = detector.position + min(most, self.waiting())
        blocks = [detector.take(stop - detector.position)]
        while detector.running and detector.position < stop:
            blocks.append(detector.take(stop - detector.position))
        frames = Frames.joined(blocks)
        counter = (frames.counter - self._uncounted) % 2**COUNTER_BITS
        return Frames(counter, frames.clock_s, frames.counts)
