"""Run time for each frame, on the modulator's clock."""

import numpy as np
from numpy.typing import NDArray

from drivers.clock import Clock
from drivers.interfaces import Detector, Frames, Modulator

MAX_SLEW = 500e-6
"""The fastest correction, in seconds per second: beyond any crystal, too slow to bend a peak."""
_DEAD_BAND_S = 0.5e-3


class Timebase:
    """Turns the detector's time stamps into seconds since the start signal.

    Modulation k is released at k periods by the modulator's crystal, while frames are stamped by
    the detector's. At 100 ppm they part by 36 frames an hour. Both drivers follow their device's
    clock against the host's, and this class slews the difference out. It uses only what is already
    known, so the times that it has given never change.
    """

    def __init__(
        self, clock: Clock, detector: Detector, modulator: Modulator | None, started_s: float
    ) -> None:
        self._clock = clock
        self._detector = detector
        self._modulator = modulator
        self._zero_s = detector.clock_at(started_s)
        self._newest_s = 0.0
        self.correction_s = 0.0
        """What has been added to the detector's time so far."""

    def time_s(self, frames: Frames) -> NDArray[np.float64]:
        """Run times for the next block of frames, to the microsecond; negative before the start."""
        own_s = frames.clock_s - self._zero_s
        if not len(own_s):
            return own_s
        allowed_s = MAX_SLEW * np.maximum(own_s - self._newest_s, 0.0)
        corrections_s = self.correction_s + np.clip(self._error_s(), -allowed_s, allowed_s)
        self._newest_s = max(self._newest_s, float(own_s[-1]))
        self.correction_s = float(corrections_s[-1])
        return np.asarray(own_s + corrections_s, dtype=np.float64).round(6)

    def _error_s(self) -> float:
        now_s = self._clock.now_s()
        modulator_s = self._modulator.clock_at(now_s) if self._modulator else None
        if modulator_s is None:
            return 0.0
        error_s = modulator_s - (self._detector.clock_at(now_s) - self._zero_s) - self.correction_s
        return error_s if abs(error_s) > _DEAD_BAND_S else 0.0
