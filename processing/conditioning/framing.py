"""Cut the stream at fixed times, so that nothing later depends on how it arrived."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Singles

FIRST_FRAMES = 1024
"""Frames from which the frame interval and the noise are learnt."""
UNMODULATED_S, UNMODULATED_FRAMES = 12.0, (120, 512)
"""Where no modulator sets it, a stretch lasts this long, so that peaks are published in time; but
within these numbers of frames, since each stretch has a cost of its own."""


@dataclass(frozen=True)
class Grid:
    """Stretch k begins at `phase_s + k × length_s`."""

    phase_s: float
    length_s: float
    frame_s: float

    def start_s(self, number: int) -> float:
        return self.phase_s + number * self.length_s

    def number(self, time_s: float) -> int:
        number = math.floor((time_s - self.phase_s) / self.length_s)
        return number + 1 if time_s >= self.start_s(number + 1) else number


class Framer:
    """Gathers blocks of any size and hands on whole stretches."""

    def __init__(self, period_s: float | None, phase_s: float) -> None:
        self._period_s, self._phase_s = period_s, phase_s
        self._waiting: list[tuple[Floats, Singles]] = []
        self._last_s = -math.inf
        self.grid: Grid | None = None
        self.spectra = 0

    def add(self, time_s: Floats, absorbance: Singles) -> None:
        """Take a block. It is used in place until `stretches` has been read to its end."""
        if not (np.isfinite(time_s).all() and (np.diff(time_s, prepend=self._last_s) > 0).all()):
            raise ValueError(f"the times after spectrum {self.spectra} do not increase")
        if len(time_s):
            self._waiting.append((time_s, absorbance))
            self._last_s = float(time_s[-1])
            self.spectra += len(time_s)

    def begin(self, ending: bool) -> Singles | None:
        """Lay the grid once there are enough frames, and give those first frames."""
        if self.spectra < (2 if ending else FIRST_FRAMES):
            return None
        time_s, absorbance = self._joined(FIRST_FRAMES)
        frame_s = float(np.median(np.diff(time_s)))
        if self._period_s:
            self.grid = Grid(self._phase_s, self._period_s, frame_s)
        else:
            frames = int(np.clip(round(UNMODULATED_S / frame_s), *UNMODULATED_FRAMES))
            self.grid = Grid(float(time_s[0]), frames * frame_s, frame_s)
        return absorbance

    def stretches(self, ending: bool) -> Iterator[tuple[int, Floats, Singles]]:
        """Each stretch that is complete, as a copy with its number; at the end, the last too."""
        while self.grid and self._waiting:
            number = self.grid.number(self._waiting[0][0][0])
            end_s = self.grid.start_s(number + 1)
            if self._last_s < end_s and not ending:
                break
            count = sum(int(np.searchsorted(times, end_s)) for times, _ in self._waiting)
            yield number, *self._joined(count)
            self._drop(count)
        if self._waiting:
            # The caller may use its arrays again.
            times, values = self._waiting[-1]
            self._waiting[-1] = times.copy(), values.copy()

    def _joined(self, count: int) -> tuple[Floats, Singles]:
        parts = []
        for times, values in self._waiting:
            parts.append((times[:count], values[:count]))
            count -= len(parts[-1][0])
            if not count:
                break
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def _drop(self, count: int) -> None:
        while self._waiting and count >= len(self._waiting[0][0]):
            count -= len(self._waiting.pop(0)[0])
        if count:
            times, values = self._waiting[0]
            self._waiting[0] = times[count:], values[count:]
