"""Accounts for every frame of a run: passed on, repeated or missing."""

from collections import deque
from statistics import median

import numpy as np

from daq.storage.run.spectra import Spectra
from drivers.interfaces import Frames
from processing.arrays import Floats

_INTERVALS = 15
_FEWEST_INTERVALS = 3


class Numbering:
    """Carries the detector's counter past its wrap, drops repeats, and counts the gaps.

    A gap shows in the counter or, if the detector paused, only in the clock. The time from frame
    to frame is measured, since dead time makes it longer than the method's rate says.
    """

    def __init__(self, rate_hz: float, counter_bits: int) -> None:
        self.missing = 0
        self.repeated = 0
        self._frame_s = 1 / rate_hz
        self._intervals_s: deque[float] = deque(maxlen=_INTERVALS)
        self._seen: tuple[list[int], list[float]] = [], []
        """The counter and time of the last frame, if any, whether or not it belongs to the run."""
        self._modulus: int = 2**counter_bits
        self._counter: int | None = None
        self._frame = 0
        self._time_s = 0.0

    def accept(self, frames: Frames, time_s: Floats, end_s: float) -> tuple[Spectra, bool]:
        """The new frames from the start signal up to `end_s`, and whether that has been reached."""
        self._measure_interval(frames.counter.tolist(), time_s.tolist())
        rows, numbers, ended = [], [], False
        for row, (counter, t_s) in enumerate(zip(frames.counter.tolist(), time_s, strict=True)):
            if t_s < 0:
                continue
            step = self._step(counter, t_s)
            if t_s >= end_s:
                past_the_end = int((t_s - end_s) / self._frame_s)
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
        elapsed = (time_s - self._time_s) / self._frame_s
        if self._counter is None:
            return int(elapsed) + 1
        step = (counter - self._counter) % self._modulus
        if elapsed <= 0 or (step == 0 and elapsed < self._modulus / 2):
            return 0
        # The counter was reset, or the gap is longer than it can count: only the clock knows.
        if step > 2 * elapsed + 10 or elapsed >= self._modulus / 2:
            return max(round(elapsed), 1)
        return max(step, round(elapsed))

    def _measure_interval(self, counters: list[int], times_s: list[float]) -> None:
        counters, times_s = self._seen[0] + counters, self._seen[1] + times_s
        self._seen = counters[-1:], times_s[-1:]
        for n in range(max(len(counters) - _INTERVALS, 1), len(counters)):
            if counters[n] - counters[n - 1] == 1 and times_s[n] > times_s[n - 1]:
                self._intervals_s.append(times_s[n] - times_s[n - 1])
        if len(self._intervals_s) >= _FEWEST_INTERVALS:
            self._frame_s = median(self._intervals_s)
