"""Accounts for every frame of a run: passed on, repeated or missing."""

import numpy as np

from daq.storage.spectra import Spectra
from drivers.interfaces import Frames
from processing.arrays import Floats


class Numbering:
    """Carries the detector's counter past its wrap, drops repeats, and counts the gaps."""

    def __init__(self, rate_hz: float, counter_bits: int) -> None:
        self.missing = 0
        self.repeated = 0
        self._rate_hz = rate_hz
        self._modulus: int = 2**counter_bits
        self._counter: int | None = None
        self._frame = 0
        self._time_s = 0.0

    def accept(self, frames: Frames, time_s: Floats, end_s: float) -> tuple[Spectra, bool]:
        """The new frames from the start signal up to `end_s`, and whether that has been reached."""
        rows, numbers, ended = [], [], False
        for row, (counter, t_s) in enumerate(zip(frames.counter.tolist(), time_s, strict=True)):
            if t_s < 0:
                continue
            step = self._step(counter, t_s)
            if t_s >= end_s:
                past_the_end = int((t_s - end_s) * self._rate_hz)
                self.missing += max(step - 1 - past_the_end, 0)
                ended = True
                break
            if step == 0:
                self.repeated += 1
                continue
            self.missing += step - 1
            self._frame = counter if self._counter is None else self._frame + step
            self._counter, self._time_s = counter, t_s
            rows.append(row)
            numbers.append(self._frame)
        return Spectra(time_s[rows], np.array(numbers, np.int64), frames.counts[rows]), ended

    def _step(self, counter: int, time_s: float) -> int:
        """How many frames after the last this one was taken; 0 if it is not new."""
        elapsed = (time_s - self._time_s) * self._rate_hz
        if self._counter is None:
            return int(elapsed) + 1
        step = (counter - self._counter) % self._modulus
        if elapsed <= 0 or (step == 0 and elapsed < self._modulus / 2):
            return 0
        # The counter was reset, or the gap is longer than it can count: only the clock knows.
        if step > 2 * elapsed + 10 or elapsed >= self._modulus / 2:
            return max(round(elapsed), 1)
        return step
