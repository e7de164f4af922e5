"""Finds the level at which a detector or an export has cut the signal off."""

import numpy as np

from processing.arrays import Bools, Singles

LEAST_FRAMES = 3
"""Of one value in a row. Two can straddle any apex."""
FLANK_FRAMES = 2
CORNER_STEPS = 12.0
"""In steps of the detector's resolution: the fall within `FLANK_FRAMES` of a clipped top. A round
top that is level for `LEAST_FRAMES` falls by less."""
LEAST_HEIGHT_SDS = 20.0
_KEPT_FRAMES = 16


class Clipping:
    """A clipped top is level, ends in a corner, and is as high as anything in the run.

    A signal in coarse steps has level tops too, but no corners. One that holds each value for some
    frames has corners, but is as level on its flanks.
    """

    def __init__(self, first: Singles, noise_sd: float) -> None:
        """`first` is the highest value of each of the run's first frames."""
        known = first[np.isfinite(first)]
        self._least = float(known.min(initial=np.inf)) + LEAST_HEIGHT_SDS * noise_sd
        self._highest = -np.inf
        self._is_clipped = False
        self._resolution = np.inf
        self._last = first[:0]
        self._learn_resolution(first)

    def __call__(self, tops: Singles) -> Bools:
        """Which of the next frames are clipped, from the highest value of each."""
        both = np.concatenate([self._last, tops])
        self._last = both[-_KEPT_FRAMES:]
        highest = float(np.fmax.reduce(tops, initial=-np.inf))
        if highest > self._highest:
            self._highest, self._is_clipped = highest, False
        at_top = both == self._highest
        if not self._is_clipped and self._highest > self._least and at_top.sum() >= LEAST_FRAMES:
            self._learn_resolution(both)
            runs = np.flatnonzero(np.diff(at_top, prepend=False, append=False)).reshape(-1, 2)
            self._is_clipped = any(
                self._has_corner(stop - start, flank)
                for start, stop in runs
                for flank in (both[:start][::-1], both[stop:])
            )
        return np.asarray(at_top[len(both) - len(tops) :] & self._is_clipped)

    def _has_corner(self, level_frames: int, flank: Singles) -> bool:
        """`flank` runs away from the top."""
        (changes,) = np.nonzero(np.diff(flank))
        if not len(changes) or level_frames < LEAST_FRAMES * (held := changes[0] + 1):
            return False
        fall = self._highest - flank[: FLANK_FRAMES * held].min()
        return bool(fall > CORNER_STEPS * self._resolution)

    def _learn_resolution(self, values: Singles) -> None:
        steps = np.abs(np.diff(values[np.isfinite(values)]))
        self._resolution = float(steps[steps > 0].min(initial=self._resolution))
